import numpy as np
import pytest

import sizing
from tests.cases import DAY, FLAT, LOSSLESS, SUN, plant, random_study, study


@pytest.mark.parametrize(
    ("contracts", "income", "curtailed"),
    [
        ({"ppa": {"price_per_mwh": 50}}, 150, 0),
        ({"ppa": {"price_per_mwh": 50, "share": 0.25}}, 12.5 + 15 + 12.5 + 75, 1),
        ({"cfd": {"price_per_mwh": 50}}, 150, 0),
        ({"cfd": {"price_per_mwh": 50, "stop_at_negative_prices": True}}, 100, 1),
        ({"premium": {"price_per_mwh": 40}}, 210, 0),
        ({"premium": {"price_per_mwh": 40, "stop_at_negative_prices": True}}, 200, 1),
    ],
)
def test_the_dispatch_sees_what_a_contract_pays(contracts, income, curtailed):
    summary = sizing.simulate(study([-30, 20, 100], pv=[1, 1, 1], contracts=contracts)).summary
    assert (summary["income"], summary["curtailed_mwh"]) == (income, curtailed)


def test_a_store_cannot_resell_grid_energy_at_the_contract_price():
    summary = sizing.simulate(study([20, 20], store=LOSSLESS, contracts={"ppa": {"price_per_mwh": 90}})).summary
    assert summary["income"] == summary["bound_income"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_under_a_contract_the_kernel_and_highs_agree(seed):
    document = random_study(seed, negative=False, short=False, contracts={"premium": {"price_per_mwh": 25}})
    document["grid"].pop("export_limit_mw", None)  # at the limit a premium acts like a negative price
    with_highs = sizing.simulate(document, overrides={"grid.demand_charge_per_mw_month": 1e-9}).summary
    assert sizing.simulate(document).summary["income_after_wear"] == pytest.approx(with_highs["bound_income"], rel=1e-7)


def test_terms_capacity_payments_and_fees():
    ppa = {"price_per_mwh": 1000 / 8760, "years": 2, "escalation": 0.1}
    sections = {
        "contracts": {"ppa": ppa, "capacity": {"price_per_mw_year": 80, "share": 0.5, "years": 3}},
        "store": LOSSLESS,
    }
    result = plant(sections=sections | {"grid": {"export_fee_per_mwh": 100 / 8760, "import_fee_per_mwh": 1}})
    assert result.cashflow.income.tolist() == pytest.approx([0, 940, 1040, 440, 400])


@pytest.mark.parametrize("contract", ["ppa", "cfd"])
@pytest.mark.parametrize(("store", "sold_mwh"), [(None, 3), (LOSSLESS, 1)])
def test_a_contract_pays_on_no_energy_that_is_used_on_site(contract, store, sold_mwh):
    load = np.where(DAY < 20, 0.5, 0.0) * (DAY >= 9)
    document = study(0 * DAY, buy=0 * DAY + 200, pv=SUN, load=load, store=store)
    summary = sizing.simulate(document | {"contracts": {contract: {"price_per_mwh": 80}}}).summary
    assert (summary["export_mwh"], summary["contract_income"]) == pytest.approx((sold_mwh, 80 * sold_mwh))


SALES = ["ppa", "cfd", "sliding_premium"]
OWN_SELL_PRICE = {"zones": {"all": {"price_per_mwh": 200, "sell_price_per_mwh": 60, "when": "otherwise"}}}


def roof(contract, share, **grid):
    """In a day it buys 9 MWh at 200 and exports 3 MWh, for which the contract agrees 80."""
    document = study(0 * DAY + 20, pv=SUN, load=0 * DAY + 0.5, grid={"buy_price": 200, **grid})
    return document | {"contracts": {contract: {"price_per_mwh": 80, "share": share}}}


@pytest.mark.parametrize("contract", SALES)
@pytest.mark.parametrize("share", [1, 0.25])
def test_a_contract_replaces_a_zones_own_sell_price(contract, share):
    summary = sizing.simulate(roof(contract, share, buy_price=OWN_SELL_PRICE)).summary
    assert summary["income"] == pytest.approx(3 * (80 * share + 60 * (1 - share)) - 9 * 200)


@pytest.mark.parametrize("contract", SALES)
@pytest.mark.parametrize("metering", ["net_metering", "net_metering_kwh"])
@pytest.mark.parametrize(("share", "fee"), [(1, 0), (0.25, 0), (0.25, 5)])
def test_energy_that_a_contract_buys_is_not_netted_too(contract, metering, share, fee):
    result = sizing.simulate(roof(contract, share, metering=metering, export_fee_per_mwh=fee))
    bill = (9 - 3 * (1 - share)) * 200 + 3 * (1 - share) * fee
    assert result.bill["total_after"].sum() == pytest.approx(bill)
    assert result.summary["income"] == pytest.approx(3 * share * (80 - fee) - bill)


@pytest.mark.parametrize("contract", SALES)
@pytest.mark.parametrize("former", [{"buy_price": OWN_SELL_PRICE}, {"buy_price": 200, "metering": "net_metering"}])
def test_on_the_baselines_tariff_too_a_mwh_is_paid_for_once(contract, former):
    summary = sizing.simulate(roof(contract, 1, existing_tariff=former)).summary
    assert (summary["baseline_income"], summary["income"]) == pytest.approx([3 * 80 - 9 * 200] * 2)


def test_exports_are_netted_again_once_the_contract_has_ended():
    document = study([20] * 8760, pv=np.tile(SUN, 365), load=[0.5] * 8760, start="2023-01-01", finance=FLAT)
    document["generation"]["pv"] |= {"existing_mw": 0, "added_mw": 1}
    terms = {"grid.buy_price": 200, "grid.metering": "net_metering", "contracts.ppa": {"price_per_mwh": 80, "years": 4}}
    income = sizing.simulate(document, overrides=terms).cashflow.income[1:] / 365
    assert income.tolist() == pytest.approx([3 * 200 + 3 * 80] * 4 + [6 * 200] * 6)
