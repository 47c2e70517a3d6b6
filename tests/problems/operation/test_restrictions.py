"""A flexible connection: cases worked by hand, bad input, and what the result says of it."""

import numpy as np
import pytest

import sizing
from tests import plain_programme
from tests.cases import DAY, FLAT, LOSSLESS, SUN, ZONES, series, study, trading, year_study
from tests.mixes import ANY_STORES, ONE_STORE, random_mix

EVENING = {"hours": "18-22"}
NO_EXPORT = {"flow": "export", "limit_mw": 0, "when": EVENING}


def restricted(*given, grid=(), restrictions, **rest):
    return study(*given, grid={**dict(grid), "restrictions": restrictions}, **rest)


def test_a_restriction_costs_what_the_store_loses_and_says_so_for_a_year():
    """Without it, 2 MWh are bought at 20 and sold at 120. With it, they fetch 50."""
    result = sizing.simulate(restricted(ZONES, store=LOSSLESS, restrictions={"evening": NO_EXPORT}))
    assert result.summary["income"] == pytest.approx(60)
    said = result.summary["restrictions"]["evening"]
    assert (said["hours"], said["cost"], said["baseline_cost"]) == pytest.approx((4 * 365, 140 * 365, 0))
    assert result.dispatch["restrictions.evening.limit_mw"].notna().tolist() == ((DAY >= 18) & (DAY < 22)).tolist()
    assert "51,100" in repr(result)


@pytest.mark.parametrize(("on", "baseline"), [("connection", 6 * 50 * 1.5), ("storage", 6 * 50 * 2)])
def test_a_share_is_of_the_baselines_own_limit_and_one_on_the_stores_leaves_the_baseline_alone(on, baseline):
    grid = {"export_limit_mw": 4, "existing_export_limit_mw": 3}
    half = {"half": {"flow": "export", "share": 0.5, "on": on}}
    result = sizing.simulate(restricted(ZONES, pv=2 * SUN, store=LOSSLESS, grid=grid, restrictions=half))
    assert result.summary["baseline_income"] == pytest.approx(baseline)
    assert result.dispatch.battery_mw.max() == pytest.approx(0.5 if on == "storage" else 1)


def test_of_several_the_lowest_holds_and_together_they_cost_more_than_each_adds():
    both = {"a": NO_EXPORT, "b": {"flow": "export", "limit_kw": 250, "on": "storage", "when": EVENING}}
    summary = sizing.simulate(restricted(ZONES, store=LOSSLESS, restrictions=both)).summary
    costs = [each["cost"] / 365 for each in (*summary["restrictions"].values(), summary["all_restrictions"])]
    assert costs == pytest.approx([70, 0, 140])


def test_a_step_that_lies_partly_in_a_period_is_restricted():
    late = {"late": NO_EXPORT | {"when": {"hours": "18:45-19:15"}}}
    steps = sizing.simulate(restricted(ZONES, store=LOSSLESS, restrictions=late)).dispatch
    assert np.flatnonzero(steps["restrictions.late.limit_mw"].notna()).tolist() == [18, 19]


@pytest.mark.parametrize(("quarters_kw", "is_hidden"), [([0, 1000, 1000, 1000], True), ([750] * 4, False)])
def test_a_result_says_where_longer_steps_hide_a_limit(quarters_kw, is_hidden):
    schedule = {"schedule": {"flow": "export", "limit_kw": series(np.tile(quarters_kw, 24), minutes=15)}}
    result = sizing.simulate(restricted(ZONES, store=LOSSLESS, restrictions=schedule, step_minutes=60))
    assert result.dispatch["restrictions.schedule.limit_mw"].to_numpy() == pytest.approx(0.75)
    assert any("set step_minutes = 15" in line for line in result.summary["repairs"]) == is_hidden


@pytest.mark.parametrize("strategy", [*ANY_STORES, *ONE_STORE], ids=str)
@pytest.mark.parametrize("on", ["connection", "storage"])
def test_no_reserve_is_sold_in_a_block_that_a_ban_touches(on, strategy):
    ban = {"ban": {"flow": "import", "limit_mw": 0, "on": on, "when": {"hours": "17-18"}}}
    down = {"price": 1000, "direction": "down", "block_h": 4, "duration_h": 0}
    grid = {"export_limit_mw": 0}  # so that the store cannot make room by discharging
    steps = sizing.simulate(
        restricted(ZONES, store=LOSSLESS, grid=grid, reserves={"r": down}, restrictions=ban, strategy=strategy)
    ).dispatch
    assert steps["reserves.r.held_mw"].to_numpy() == pytest.approx(1.0 * (DAY // 4 != 4), abs=1e-3)


@pytest.mark.parametrize("on", ["connection", "storage"])
def test_capacity_is_paid_on_the_most_restricted_hour(on):
    document = trading(LOSSLESS, contracts={"capacity": {"price_per_mw_year": 1000}})
    document["grid"]["restrictions"] = {"evening": NO_EXPORT | {"limit_mw": 0.4, "on": on}}
    summary = sizing.simulate(document).summary
    assert summary["contract_income"] == pytest.approx(400)
    assert any("0.4 of 1 MW" in note and "restricted" in note for note in summary["notes"])


def test_load_that_a_restriction_leaves_unserved_is_warned_of_and_priced():
    cut = {"cut": {"flow": "import", "limit_mw": 0, "when": EVENING}}
    document = restricted(0 * DAY + 50, load=0 * DAY + 1, store=LOSSLESS, restrictions=cut)
    summary = sizing.simulate(document, overrides={"load.unserved_cost_per_mwh": 1050}).summary
    assert (summary["unserved_mwh"], summary["warnings"][0]["code"]) == (pytest.approx(2), "unserved_load")
    said = summary["restrictions"]["cut"]
    assert [said[word] / 365 for word in ("cost", "baseline_cost", "unserved_mwh")] == pytest.approx([2000, 4000, 2])


def test_the_cost_counts_the_load_that_fails_while_the_store_is_out():
    """The store serves the 2 MWh that are cut, but on one day in four it is out."""
    cut = {"cut": {"flow": "import", "limit_mw": 0.5, "when": EVENING}}
    document = restricted(0 * DAY, load=0 * DAY + 1, store=LOSSLESS | {"availability": 0.75}, restrictions=cut)
    said = sizing.simulate(document, overrides={"load.unserved_cost_per_mwh": 1000}).summary["restrictions"]["cut"]
    assert (said["cost"] / 365, said["unserved_mwh"] / 365) == pytest.approx((500, 0.5))


@pytest.mark.parametrize(("short_mw", "unserved_mwh"), [(1e-9, 0), (1e-6, 1e-6)])
def test_a_plans_rounding_is_no_unserved_load(short_mw, unserved_mwh):
    plan = {"name": "schedule", "power_mw": series([0, 1 - short_mw])}
    store = LOSSLESS | {"soc_initial": 1, "power_mw": 1 - short_mw}
    summary = sizing.simulate(
        study([50, 50], load=[0, 1], store=store, grid={"import_limit_mw": 0}, strategy=plan)
    ).summary
    assert summary["unserved_mwh"] == pytest.approx(unserved_mwh, rel=1e-6, abs=0)


def test_compare_says_which_load_its_bound_is_for():
    cut = {"cut": {"flow": "import", "limit_mw": 0.5, "when": EVENING}}
    document = restricted(
        ZONES, load=0 * DAY + 1, store=LOSSLESS, restrictions=cut, compare={"b": {"name": "balancing"}}
    )
    assert "serves as much load" in " ".join(repr(sizing.compare(document, progress=False)).split())


@pytest.mark.parametrize(("when", "is_told"), [(EVENING, False), (EVENING | {"months": "may-aug"}, True)])
def test_a_season_that_short_data_cannot_stand_for_is_told(when, is_told):
    document = restricted(ZONES, store=LOSSLESS, restrictions={"x": NO_EXPORT | {"when": when}})
    summary = sizing.simulate(document | {"finance": FLAT | {"scale_to_year": True}}).summary
    assert any("x holds in some months only" in note for note in summary["notes"]) == is_told


@pytest.mark.parametrize("price", ["buy_price", "sell_price"])
def test_periods_go_by_the_holidays_of_either_price(price):
    """The day is Monday, the first of January."""
    working_days = {"x": NO_EXPORT | {"when": {"days": "mon-fri"}}}
    grid = {"buy_price": {"market": series(ZONES)}, price: {"market": series(ZONES), "holidays": "DE"}}
    summary = sizing.simulate(restricted(ZONES, store=LOSSLESS, grid=grid, restrictions=working_days)).summary
    assert summary["restrictions"]["x"]["hours"] == 0


def test_a_scenario_can_lift_all_restrictions():
    document = restricted(ZONES, store=LOSSLESS, restrictions={"x": NO_EXPORT}, finance=FLAT | {"scale_to_year": True})
    lifted = sizing.simulate(document | {"scenarios": {"free": {"grid": {"restrictions": {}}}}}).summary
    free = sizing.simulate(document, overrides={"grid.restrictions": None}).summary
    assert lifted["npv"] < lifted["npv_mean"] == pytest.approx(free["npv"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"share": 1.5}, r"restrictions\.x\.share: must be a fraction from 0 up to 1, not 1\.5"),
        ({"share": series(0 * DAY + 60)}, r"restrictions\.x\.share: .*between 0 and 1"),
        ({"share": series(np.where(DAY == 5, np.nan, 1))}, r"restrictions\.x\.share: .*has a gap"),
        ({"limit_mw": -1}, r"restrictions\.x\.limit_mw: must be greater than or equal to 0"),
        ({"limit_mw": series(0 * DAY - 1)}, r"restrictions\.x\.limit_mw: .*cannot be negative"),
        ({"limit_mw": 1, "share": 1}, r"restrictions\.x: give either limit_mw or share"),
        ({}, r"restrictions\.x: give either limit_mw or share"),
        ({"share": 1, "flow": "import"}, r"restrictions\.x\.share: is a share of grid\.import_limit_mw"),
        ({"share": 1, "flow": "out"}, r"restrictions\.x\.flow: must be 'import' or 'export'"),
        ({"share": 1, "when": {"hours": "5pm-8pm"}}, r"restrictions\.x\.when\.hours: cannot read '5pm-8pm'"),
        ({"share": 1, "when": {"months": "winter"}}, r"restrictions\.x\.when\.months: cannot read 'winter'"),
        ({"share": 1, "when": {"days": "holiday"}}, r"restrictions\.x\.when: names holidays"),
        ({"share": 1, "when": "otherwise"}, r"restrictions\.x\.when: must name its periods"),
        ({"share": 1, "when": []}, r"restrictions\.x\.when: must name its periods"),
    ],
)
def test_bad_input_is_refused_with_its_key(changes, words):
    document = restricted(
        ZONES, store=LOSSLESS, grid={"export_limit_mw": 1}, restrictions={"x": {"flow": "export"} | changes}
    )
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(document)


NOT_IN_THE_PLAIN_PROGRAMME = {
    *("negative", "short", "ban", "crossed", "contracts", "capacity", "scaled", "forecast", "intraday"),
    *("demand", "timed demand", "ratchet", "tiers", "net metering", "zone's price", "second generator"),
    *("standby_mw", "summer", "charge_curve", "discharge_efficiency_curve", "ageing", "outages", "own outages"),
    "gensets",
}


@pytest.mark.usefixtures("no_highs")
@pytest.mark.parametrize(
    "always",
    [
        ("restrictions", "ramp"),
        ("restrictions", "reserves", "coupled"),
        ("second store", "coupled", "both sides", "reserves"),
        ("firm", "quotas"),
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", range(8))
def test_the_plan_and_the_bound_enclose_a_plain_programme(seed, always):
    document = random_mix(seed, without=NOT_IN_THE_PLAIN_PROGRAMME, always=always)
    document["grid"]["must_run"] = False
    summary, best = sizing.simulate(document).summary, plain_programme.best_cash(document, exclusive=True)
    gain = best - summary["no_storage_income"]
    # Like crossed prices, a firm contract beside imports makes each step an either-or choice, where the aim is 0.98.
    near = 0.02 if "firm" in document.get("contracts", {}) and document["grid"].get("import_limit_mw") != 0 else 0.005
    # 0.1 is for reserves below a thousandth of the rating, which are not sold.
    assert best - near * gain - 0.1 <= summary["income_after_wear"] <= best + 1e-6 * abs(gain) + 1e-6
    relaxed = plain_programme.best_cash(document)
    assert best - 1e-6 * abs(gain) - 1e-6 <= summary["bound_income"] <= relaxed + 1e-3 * gain + 1e-6


def test_one_sweep_compares_the_two_sides_of_an_inverter():
    """On the DC side, the store takes the 2 MWh that are clipped, and need not buy them at 20."""
    document = study(ZONES, pv=2 * SUN, store=LOSSLESS)
    document["generation"]["pv"] |= {"inverter_mw": 1, "inverter_efficiency": 1}
    sides = {"storage.battery.coupled_to": {"values": ["pv", "none"]}, "storage.battery.max_cycles_per_day": 1}
    table = sizing.sweep(document, overrides=sides, progress=False).evaluations.set_index("storage.battery.coupled_to")
    assert table.income.to_dict() == pytest.approx({"pv": 300 + 240, "none": 300 + 200})


def test_a_generator_that_is_named_none_can_still_be_coupled_to():
    document = study(ZONES, pv=2 * SUN, store=LOSSLESS | {"coupled_to": "none"})
    document["generation"] = {"none": document["generation"]["pv"] | {"inverter_mw": 1}}
    assert sizing.simulate(document).summary["recovered_mwh"] > 1


def test_a_store_on_the_ac_side_may_serve_the_load_that_a_full_inverter_leaves():
    stores = {"dc": LOSSLESS | {"coupled_to": "pv"}, "ac": LOSSLESS | {"soc_initial": 1}}
    grid = {"import_limit_mw": 0, "storage_may_export": False}
    document = study([50, 50], pv=[3, 3], load=[2, 2], storage=stores, grid=grid)
    document["generation"]["pv"] |= {"inverter_mw": 1}
    assert sizing.simulate(document).summary["unserved_mwh"] == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_restrictions_pass_through_a_search_and_the_report(tmp_path):
    name = "<b>noon</b>"
    changes = {
        "grid.restrictions": {name: {"flow": "export", "share": 0.5, "when": {"hours": "11-15", "months": "jul"}}},
        "storage.battery.ramp_per_minute": 0.01,
        "storage.battery.energy_mwh": {"values": [5, 10]},
        "generation.pv.added_mw": 5,
        "finance": FLAT,
    }
    result = sizing.sweep(year_study(), overrides=changes, out=tmp_path, progress=False)
    page, again = (tmp_path / "report.html").read_text(encoding="utf-8"), sizing.load(tmp_path)
    assert "What the restrictions cost" in page
    assert name not in page
    assert again.summary["restrictions"] == result.summary["restrictions"]
    for plot in ("day", "week"):
        figure = again.plot(plot)
        assert "July" in figure.get_suptitle() or "June" in figure.get_suptitle()
        assert f"{name}:\nlimit on export" in [text.get_text() for text in figure.axes[1].get_legend().get_texts()]


@pytest.mark.slow
def test_another_design_is_drawn_from_a_choice_whose_keys_are_saved_in_another_order(cli, tmp_path):
    series(0 * DAY + 0.5).rename("limit").to_csv("limit.csv")
    by_series = {"limit_mw": {"file": "limit.csv", "column": "limit", "unit": "MW"}, "flow": "export", "on": "storage"}
    document = restricted(ZONES, store=LOSSLESS, restrictions={"x": {"values": [NO_EXPORT, by_series]}})
    front = sizing.sweep(document | {"search": {"objectives": ["income"]}}, out="out", progress=False).front
    for row, label in enumerate(front["grid.restrictions.x"], 1):
        assert cli("report", "out", "--design", row, "--out", row)[0] == 0
        assert sizing.load(tmp_path / str(row)).summary["design"] == {"grid.restrictions.x": label}
    assert len(front) == 2


@pytest.mark.parametrize("metering", [{}, {"metering": "net_metering", "true_up_share": 1}], ids=str)
def test_what_one_side_loses_in_feeding_the_other_is_no_discharge(metering):
    """Of the AC side's 1 MW, the DC side draws 0.5. So 1.5 MW are exported, and the PPA buys the wind's 1 MW."""
    stores = {"dc": LOSSLESS | {"coupled_to": "pv"}, "ac": LOSSLESS | {"soc_initial": 1}}
    plan = {"name": "schedule", "stores": {"dc": series([-0.4, 0]), "ac": series([1, 0])}}
    grid, ppa = {"buy_price": 50, **metering}, {"ppa": {"price_per_mwh": 150}}
    document = study([50, 50], load=[0, 0], storage=stores, strategy=plan, grid=grid, contracts=ppa)
    document["generation"]["pv"] |= {"inverter_mw": 1, "inverter_efficiency": 0.8}
    document["generation"]["wind"] = {"profile": series([1, 0]), "existing_mw": 1}
    assert sizing.simulate(document).summary["income"] == pytest.approx(150 + 0.5 * 50)
