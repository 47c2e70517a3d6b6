import numpy as np
import pytest

import sizing
from tests.cases import DAY, LOSSLESS, SUN, plant, random_study, study, trading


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


@pytest.mark.parametrize(
    ("changes", "paid_mw"),
    [
        ({}, 1),
        ({"grid.export_limit_mw": 0.4}, 0.4),
        ({"storage.battery.power_mw": 100}, 4),
        ({"contracts.capacity.duration_h": 4, "storage.battery.soc_min": 0.2}, 0.4),
        ({"grid.storage_may_export": False}, 0),
        ({"grid.storage_may_import": False}, 0),
    ],
)
def test_capacity_is_paid_within_the_stores_energy_and_the_connection(changes, paid_mw):
    """SAM 1036."""
    document = trading(LOSSLESS, contracts={"capacity": {"price_per_mw_year": 1000}})
    assert sizing.simulate(document, overrides=changes).summary["contract_income"] == pytest.approx(1000 * paid_mw)
