import numpy as np
import pytest

import sizing
from sizing.examples import EXAMPLES
from tests.cases import (
    BATTERY,
    DAY,
    FIXED,
    LOSSLESS,
    PRICE,
    PV,
    SCALED,
    SUN,
    WELL_POSED,
    ZONES,
    series,
    study,
    swept,
    year_study,
)


def codes(result):
    return [each["code"] for each in result.summary["warnings"]]


def test_a_well_posed_study_has_no_warning():
    assert codes(sizing.simulate(year_study(), overrides=FIXED | WELL_POSED)) == []


def test_a_loose_bound_is_no_fault_of_the_strategy():
    summer = {"storage.battery.summer": {"soc_min": 0.4, "soc_max": 0.6}}
    result = sizing.simulate(year_study(), overrides=FIXED | WELL_POSED | summer)
    assert (result.summary["capture"] < 0.8, codes(result)) == (True, [])


NIGHTS = {"night": {"price_per_mwh": 20, "when": {"hours": "0-6"}}, "day": {"price_per_mwh": 300, "when": "otherwise"}}
CURVE = {"market": PRICE, "mean_by_year": [70, 90]}
FREE_DURATION = {"values": [1, 2], "default": 2}


@pytest.mark.parametrize(
    ("code", "changes"),
    [
        ("unserved_load", {"load.profile": series(np.full(8784, 9.0))}),
        ("moving_baseline", {"grid.export_limit_mw": {"values": [6, 8], "default": 8}}),
        ("moving_baseline", {"grid.capex_per_mw": 1000}),
        ("buy_price_from_sell_tariff", {"grid.sell_price": {"market": PRICE, "factor": 0.9}}),
        ("dscr_below_one", {"finance.debt": {"share": 1, "rate": 0.1, "years": 3}}),
        (
            "outlives_cells",
            {"storage.battery.replacement": None, "storage.battery.wear": {"cycles": 900, "block_cost": 1}},
        ),
        ("free_replacement", {"storage.battery.replacement.cost_per_mwh": 0}),
        ("no_ageing", {"storage.battery.replacement": None}),
        ("no_ageing", {"storage.battery.replacement": None, "storage.battery.ageing.calendar_rate": 0}),
        ("no_cycle_ageing", {"storage.battery.ageing": {}}),
        ("no_opex", {"finance.opex_per_year": 0}),
        ("credit_lapses", {"finance.tax_rate": 0.01, "finance.tax_credit.share": 0.5}),
        ("flat_prices", {"grid.sell_price": {"by_year": [PRICE, 60]}}),
        ("perfect_foresight", {"strategy.horizon_h": None}),
        ("worse_than_resting", {"storage.battery.standby_mw": 1}),
        ("one_sided_curve", {"grid.sell_price": CURVE, "grid.buy_price": PRICE + 5}),
        ("one_sided_curve", {"grid.sell_price": PRICE, "grid.buy_price": {"market": PRICE, "spread": [1, 0.8]}}),
        ("paid_twice", {"contracts": {"ppa": {"price_per_mwh": 60}, "sliding_premium": {"price_per_mwh": 70}}}),
        ("unpaired_weather", {"generation.pv.profile": {"example": "pv"}}),
        (
            "unpaired_weather",
            {"generation.pv.profile": {"example": "pv"}, "contracts.ppa": {"price_per_mwh": 60, "years": 10}},
        ),
        ("toll_sets_size", {"contracts.floor.price_per_mw_year": 1, "storage.battery.duration_h": FREE_DURATION}),
        ("low_capture", {"strategy": {"name": "expert", "margin": 0.5}}),
    ],
)
def test_each_warning_comes_alone_and_first(code, changes):
    result = sizing.simulate(year_study(), overrides=FIXED | WELL_POSED | changes)
    assert codes(result) == [code]
    assert f"Warning: {result.summary['warnings'][0]['text']}" in repr(result).splitlines()[:2]


@pytest.mark.parametrize(
    "changes",
    [
        {"grid.sell_price": CURVE, "grid.buy_price": CURVE | {"fee_per_mwh": 5}},
        {"grid.sell_price": CURVE, "grid.buy_price": 200},
        {"generation.pv.profile": {"example": "pv"}, "contracts.ppa.price_per_mwh": 60},
        {"generation.pv.profile": {"example": "pv"}, "grid.export_limit_mw": 0, BATTERY: 0},
        {"contracts": {name: {"price_per_mwh": 60, "share": 0.5} for name in ("ppa", "sliding_premium")}},
        {
            "generation.pv.profile": {"example": "pv"},
            "grid.sell_price": {"zones": NIGHTS},
            "grid.storage_may_import": False,
        },
        {"contracts.floor.price_per_mw_year": 1, BATTERY: {"values": [5, 10], "default": 10}},
    ],
)
def test_what_only_looks_like_a_fault_is_not_warned_of(changes):
    assert codes(sizing.simulate(year_study(), overrides=FIXED | WELL_POSED | changes)) == []


def text_of(code, document, changes):
    return next(
        each["text"]
        for each in sizing.simulate(document, overrides=changes).summary["warnings"]
        if each["code"] == code
    )


def test_output_of_another_year_is_told_with_both_years(tmp_path):
    output = series(np.tile(SUN, 365), start="2023-01-01").rename("pv").rename_axis("time")
    output.to_csv(tmp_path / "pv.csv")
    profile = {"generation.pv.profile": {"file": str(tmp_path / "pv.csv"), "unit": "pu", "align": "date"}}
    text = text_of("unpaired_weather", year_study(), FIXED | profile)
    assert "is that of 2023, but it is sold at the prices of 2024" in text


def test_a_reserve_that_is_held_at_a_loss_is_named():
    """Holding all of the store's power earns 24 a day, and trading 200."""
    document = study(ZONES, store=LOSSLESS, strategy={"name": "expert"})
    reserve = {"price": 1, "direction": "both", "max_share": 1, "block_h": 4, "duration_h": 0.25}
    assert "The reserve fcr lowers the result" in text_of("market_loses", document, {"reserves.fcr": reserve})
    assert "market_loses" not in codes(sizing.simulate(document, overrides={"reserves.fcr": reserve | {"price": 100}}))


def test_an_intraday_market_that_loses_is_told_with_the_loss():
    """The forecast has the prices the wrong way round, so the store undoes a good trade."""
    document = study([10, 100], store=LOSSLESS, intraday={"price": series([10, 100])})
    wrong = {"forecast.intraday": series([100, 0])}
    assert "The intraday market lowers the result. After wear, the design earns 90 less" in text_of(
        "market_loses", document, wrong
    )
    assert "market_loses" not in codes(sizing.simulate(document))


@pytest.mark.parametrize(("may_export", "strategy"), [(True, "economic"), (False, "economic"), (False, "balancing")])
def test_no_warning_advises_what_is_set(may_export, strategy):
    """The losses of a cycle are bought, while exports would have been netted in full."""
    store = {"energy_mwh": 2, "power_mw": 1, "charge_efficiency": 0.7}
    document = study(0 * DAY, pv=SUN, load=0 * DAY + 0.5, store=store, strategy={"name": strategy})
    grid = {"buy_price": {"zones": NIGHTS}, "metering": "net_metering_kwh", "storage_may_export": may_export}
    advice = str(sizing.simulate(document | {"grid": grid}).summary["warnings"])
    assert ("storage_may_export" in advice) == may_export
    assert f'"{strategy}"' not in advice
    assert "worse_than_resting" in advice or strategy != "balancing"


def test_a_tolled_store_that_loses_on_the_market_is_not_called_worthless():
    document = study(0 * DAY + 50, store=LOSSLESS | {"standby_mw": 0.001}, finance=SCALED)
    assert "better without them" in text_of("worse_than_resting", document, {})
    assert "comes from the toll" in text_of("worse_than_resting", document, {"contracts.toll.price_per_mw_year": 1e5})


def test_the_share_of_the_value_that_is_assumed_is_told():
    """Beside its daily cycle, the store serves 1 MWh at noon. That is bought at 50 and valued at 1,000."""
    document = study(ZONES, load=2.0 + 2 * (DAY == 12), store=LOSSLESS, finance=SCALED)
    changes = {"grid.import_limit_mw": 3, "load.unserved_cost_per_mwh": 1000, "storage.battery.capex_per_mwh": 5e5}
    text = text_of("unserved_load", document, changes)
    cash = 2 * 120 - 2 * 20 - 50
    assert f"{100_000 / (1000 + cash):.0f} % of the project's gain" in text
    assert f"without it the NPV is {3650 * cash - 1e6:,.0f}." in text
    assert f"the NPV is {3650 * cash - 1e6:,.0f} CHF." in text_of(
        "unserved_load", document, changes | {"currency": "CHF"}
    )


@pytest.mark.parametrize(("low", "high", "warns"), [(0, 4, True), (0, 60, False), (40, 60, True)])
def test_a_design_at_the_end_of_its_range_is_told(low, high, warns):
    result = swept(**WELL_POSED, **{PV: {"min": low, "max": high, "step": 2}, BATTERY: 0})
    assert codes(result) == ["at_range_end"] * warns


@pytest.mark.slow
@pytest.mark.parametrize("example", [name for name in EXAMPLES if name not in ("tender", "island")])
def test_the_examples_are_well_posed(example):
    """The other two are worked studies of the manual, whose test runs them and asks the same."""
    summary = sizing.run(example, progress=False).summary
    assert summary["verdict"] == "buy"
    assert [each["text"].split(",")[0] for each in summary["warnings"]] == (
        ["The demand savings assume a known load"] if summary["demand_cost"] else []
    )


def test_resale_is_told_also_where_it_starts_in_a_later_year():
    document = study(0 * DAY + 100, load=0 * DAY + 0.1, store=LOSSLESS, finance=SCALED | {"years": 2})
    assert "resells_grid_energy" not in codes(sizing.simulate(document, overrides={"grid.buy_price": 200}))
    later = {"grid.buy_price": {"by_year": [200, {"zones": NIGHTS}]}}
    assert "resells_grid_energy" in codes(sizing.simulate(document, overrides=later))
