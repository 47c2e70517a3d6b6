"""The kernels that serve the others, each against a plain twin or a case worked by hand."""

import numba
import numpy as np
import pytest

from kernels.accounting.metering import lay_caps, peaks_of, registers
from kernels.accounting.settlement import charging_cost, losses, settle_span, throughput
from kernels.accounting.step_table import tabulate
from kernels.accounting.tracing import trace_own_energy
from kernels.exact.cap_prices import duals_of
from kernels.exact.cycle_price import Pace, cycle_price_on
from kernels.exact.level_dispatch import plan_on_levels
from kernels.exact.outlook import look_ahead, mean_price
from kernels.exact.plans import course_under_reserves
from kernels.features import count_others
from kernels.physics.ageing import age_alike, foresee_capacity, renew
from kernels.physics.days import day_of
from kernels.physics.following import NOTHING, follow, open_allowance
from kernels.physics.smoothing import smooth
from kernels.physics.storage_step import prepare
from kernels.rules.plan_costs import Aim, schedule_costs
from kernels.rules.price_averages import price_size
from kernels.rules.rule_tuning import scales_of
from kernels.stages.readout import net_powers, tidy_reserves
from kernels.state import FORECAST_COUNT, STEADY, KnownSteps
from problems.dispatch.fleet import copy_of
from problems.dispatch.plans.one_store import plan_alone
from problems.dispatch.plans.schedule import worth_of
from problems.dispatch.reserves import hold
from tests import plain, plain_programme
from tests.cases import DAY, LOSSLESS, ZONES, random_store, random_study, strategy_and_year, study

SEEDS = pytest.mark.parametrize("seed", range(5))


def year_of(document):
    return strategy_and_year(document)[1]


def plain_run(document, wishes_mw):
    site = plain.Site(document)
    power_mw = np.array([site.stores[0].step(site.allowed(t, wish)) for t, wish in enumerate(wishes_mw)])
    return site, power_mw, np.array([site.flow(t, power) for t, power in enumerate(power_mw)])


def wishes(seed, year):
    return np.random.default_rng(seed).normal(0, 2, len(year.site.hour))


@SEEDS
def test_following_and_settling_a_plan_equal_their_plain_twins(seed):
    document = random_study(seed)
    year = year_of(document)
    site, power_mw, flow_mw = plain_run(document, wishes(seed, year))
    follow(year.site, year.fleet, wishes(seed, year)[None], 0, np.arange(1), NOTHING)
    assert year.fleet.power_mw[0] == pytest.approx(power_mw)

    grid_mw = np.empty(len(power_mw))
    totals, left_mw = settle_span(year.site, power_mw, grid_mw), site.net + power_mw - flow_mw
    assert grid_mw == pytest.approx(flow_mw)
    assert totals[7] - totals[8] == pytest.approx(sum(site.cash(t, flow) for t, flow in enumerate(flow_mw)))
    np.testing.assert_allclose(losses(year.site, power_mw, grid_mw), [left_mw.clip(0), (-left_mw).clip(0)], atol=1e-9)
    assert throughput(power_mw, site.dt) == pytest.approx(
        [(sign * power_mw).clip(0).sum() * site.dt for sign in (-1, 1)]
    )
    lost = [site.cash(t, site.flow(t, 0)) - site.cash(t, site.flow(t, min(p, 0))) for t, p in enumerate(power_mw)]
    assert charging_cost(year.site, power_mw, 0.0) == pytest.approx(sum(lost))


@SEEDS
def test_the_table_of_steps_holds_the_plain_range(seed):
    document = random_study(seed)
    site, table = plain.Site(document), tabulate(year_of(document).site)
    assert table.low_mw == pytest.approx(np.minimum(-site.imports - site.net, 0))
    assert table.high_mw == pytest.approx(site.export + site.load)
    assert table.may_curtail.tolist() == ((site.sell < 0) & (not site.must_run)).tolist()


@SEEDS
def test_the_cost_of_a_swarms_schedule_is_its_plain_bill_and_error(seed):
    document = random_study(seed, short=False)
    document["grid"].pop("export_limit_mw", None)
    year = year_of(document)
    site, power_mw, flow_mw = plain_run(document, wishes(seed, year))
    steps, written_mw = np.arange(len(power_mw)), np.empty((1, len(power_mw)))
    aim = Aim(2.0, 1e-4, np.ones(len(steps)), np.zeros(0), False)
    (cost,) = schedule_costs(year.site, year.fleet, 0, aim, steps, wishes(seed, year)[None], written_mw)
    bill = site.stores[0].wear * power_mw.clip(0).sum() * site.dt - sum(map(site.cash, steps, flow_mw))
    assert cost == pytest.approx(2 * bill + 1e-4 * np.mean((1000 * (flow_mw - 1)) ** 2))
    assert written_mw[0] == pytest.approx(power_mw)


def test_the_meter_keeps_peaks_caps_and_registers():
    charges = {"a": {"price_per_mw": 1, "window_minutes": 120}, "b": {"price_per_mw": 1, "when": {"hours": "2-4"}}}
    site = year_of(study([10] * 6, buy=[20] * 6, load=[1] * 6, grid={"demand_charges": charges})).site
    grid_mw, caps_mw = np.array([-6.0, 2, -3, -4, 1, -1]), np.empty(4)
    assert peaks_of(site, grid_mw).tolist() == [3.5, 4]
    lay_caps(site, np.array([5.0, 2]), 1, caps_mw)
    assert caps_mw.tolist() == [5, 2, 2, 5]
    sums = registers(grid_mw, np.array([0, 0, 1, 1, 1, 0]), 2, site.buy_price, site.sell_price)
    assert sums.tolist() == [[7, 7], [2, 1], [140, 140], [20, 10]]


def test_a_look_ahead_repeats_what_is_not_known():
    site = year_of(study(DAY, buy=DAY + 100, load=DAY + 1.0, pv=0 * DAY + 5)).site._replace(
        known_steps=KnownSteps(24, 24, 3, 24)
    )
    view = look_ahead(site, 2, 8, 4, np.empty((FORECAST_COUNT, 6)), np.zeros(2, np.int64))
    assert (view.buy_price - 100).tolist() == [2, 3, 4, 2, 3, 4]
    assert (view.sell_price.tolist(), view.load_mw.tolist()) == ([2, 3, 4, 5, 6, 7], [3, 4, 5, 6, 3, 4])
    assert mean_price(site, 3, 7) == (3 + 4 + 105 + 106) / 4
    assert (price_size(site, 3), tuple(scales_of(site, 8, 1.0))) == (51, (53.5, 2, 3))


@pytest.mark.parametrize(("left_mwh", "price"), [(100, 5), (50, 25), (10, 45), (400, 0), (0, 0)])
def test_the_cycle_price_rises_as_a_store_gets_ahead_of_its_plan(left_mwh, price):
    assert cycle_price_on(Pace(5.0, 20.0, np.array([100.0])), 0, left_mwh) == price


def test_a_years_allowance_is_opened_at_once():
    stores = year_of(study(np.tile(ZONES, 2), store=LOSSLESS | {"max_cycles_per_year": 365})).fleet.stores
    assert open_allowance(stores, 0, 2) == pytest.approx(4, rel=0.003)
    assert (stores["allowance_mwh"][0], stores["daily_allowance_mwh"][0]) == (pytest.approx(4, rel=0.003), 0)


def test_a_prepared_store_knows_the_power_that_moves_its_soc_by_one():
    stores = year_of(study(ZONES, store=LOSSLESS)).fleet.stores
    stores["capacity_mwh"], stores["charge_efficiency"], stores["discharge_efficiency"] = 4, 0.8, 0.5
    prepare(stores, 0.25)
    fields = "charge_mw_per_soc", "discharge_mw_per_soc", "soc_per_charge_mw", "soc_per_discharge_mw"
    assert [stores[name][0] for name in fields] == pytest.approx([20, 8, 1 / 20, 1 / 8])


@SEEDS
def test_the_price_of_a_cap_is_what_a_higher_one_gains(seed):
    rng = np.random.default_rng(seed)
    price, load, grid = rng.uniform(20, 90, 48), rng.uniform(0, 2, 48), {"demand_charge_per_mw_month": 1}
    year = year_of(study(price, load=load, store=random_store(rng), grid=grid))

    def under(cap_mw):
        site = year.site._replace(import_cap_mw=np.full(48, cap_mw), unserved_penalty=500.0)
        return site, *plan_alone(site, year.fleet.stores, STEADY)

    site, power_mw, cash = under(1.3)
    duals = duals_of(site, year.fleet.stores, STEADY, 0.0, power_mw, np.array([0, 20, 48]))
    assert duals.cash.sum() == pytest.approx(cash)
    assert duals.cap_price.sum() == pytest.approx((under(1.3 + 1e-6)[2] - cash) / 1e-6, rel=1e-4)
    assert duals.slopes[:, 0] == pytest.approx([duals.cap_price[:20].sum(), duals.cap_price[20:].sum()])


@SEEDS
def test_a_plan_on_soc_levels_is_near_the_plain_optimum_with_whole_numbers(seed):
    rng = np.random.default_rng(seed)
    sell = rng.uniform(40, 90, 20)
    document = study(sell, buy=sell - rng.uniform(-10, 30, 20), load=rng.uniform(0, 2, 20), store=random_store(rng))
    year, power_mw = year_of(document), np.empty((1, 20))
    plan_on_levels(year.site, year.fleet.stores, STEADY, 0.0, power_mw[0])
    own, idle = (worth_of(year.site, year.fleet.stores, each) for each in (power_mw, 0 * power_mw))
    assert 0.98 <= (own - idle) / (plain_programme.best_cash(document, exclusive=True) - idle) <= 1 + 1e-9


def test_reserves_are_cut_to_what_the_store_can_hold_and_leave_it_the_rest():
    """Half full, it has 1 MWh, and so can back 0.5 MW for 2 h."""
    reserve = {"price": 10, "direction": "up", "block_h": 24, "duration_h": 2, "headroom": 1.2, "activation": 0.1}
    year = year_of(study(ZONES, store=LOSSLESS | {"soc_initial": 0.5}, reserves={"r": reserve}))
    hold(year.site, year.fleet, np.ones((1, 1, 24)))
    course, activated_mwh = course_under_reserves(year.fleet, 0, 24)
    assert year.site.held_up_mw == pytest.approx(0.5, rel=1e-3)
    left = course.soc_min, course.high_mw, course.drift, np.full(24, activated_mwh)
    np.testing.assert_allclose(np.transpose(left), [[0.5, 0.4, 0.025, 1.2]] * 24, rtol=1e-3)


def test_two_flows_become_the_one_that_stores_as_much():
    power_mw = np.empty(4)
    net_powers(np.array([1.0, 0, 1, 1]), np.array([0.0, 1, 0.4, 0.8]), 0.8, 1.0, power_mw)
    assert power_mw.tolist() == [-1, 1, -0.5, 0]


def test_no_reserve_is_sold_below_a_thousandth_of_the_rating_or_above_the_solution():
    held_mw = np.array([-1e-9, 0.0019, 0.0021, 2.0])
    tidy_reserves(held_mw, 2.0)
    assert held_mw == pytest.approx([0, 0, 0.0021, 2], rel=1e-8)
    assert held_mw[-1] < 2


def test_ageing_that_is_not_simulated_goes_on_as_it_has():
    store = LOSSLESS | {"ageing": {"calendar_rate": 0, "loss_per_cycle": 0.001}, "replacement": {"year": 2, "share": 1}}
    stores = year_of(study(ZONES, store=store)).fleet.stores
    age_alike(stores, np.zeros(1), np.array([100.0]), 50, 1.0)
    assert stores["capacity_mwh"][0] == pytest.approx(1.8)
    assert foresee_capacity(copy_of(stores), 0, 3, 1.0) == pytest.approx([1.8, 1.796, 1.792])
    renew(stores, 0, False, 0.5, 1.0)
    assert (stores["capacity_mwh"][0], stores["charge_mw_per_soc"][0]) == pytest.approx((2.3, 2.3))
    renew(stores, 0, True, 0.0, 1.0)
    assert stores["capacity_mwh"][0] == pytest.approx(2.5)


def test_own_and_bought_energy_mix_in_a_store():
    """It takes 1 MWh of PV and 1 MWh from the grid, so half of what it then gives the load is own."""
    site = year_of(study([1] * 3, pv=[1.5, 0, 0], load=[0.5, 0, 1])).site
    storage_mw, grid_mw, stored_mwh = np.array([-1.0, -1, 1]), np.array([0.0, -1, 0]), np.array([0.0, 1, 2, 1])
    assert trace_own_energy(site, storage_mw, grid_mw, stored_mwh, 0.0) == pytest.approx((1.0, 0.5))


def test_a_smoothing_store_follows_its_command_and_returns_evenly():
    stores, power_mw = year_of(study(ZONES, store=LOSSLESS | {"soc_initial": 0.5})).fleet.stores, np.empty(6)
    smooth(np.array([0.4, 2, 0, 0, 0, 0]), np.array([0, 6]), stores, power_mw)
    assert power_mw == pytest.approx([0.4, 0.6, -0.25, -0.25, -0.25, -0.25])


def test_each_step_lies_in_its_day():
    site = year_of(study([1] * 100, start="2024-03-29 17:00")).site  # with a short first day, and one of 23 hours
    found = numba.njit(lambda site: [day_of(site, t) for t in range(100)])(site)
    assert found == np.repeat(np.arange(len(site.month)), np.diff(site.day_starts)).tolist()


@SEEDS
def test_others_are_counted(seed):
    series = np.random.default_rng(seed).choice([0.0, 1.0, np.inf], 37)
    assert [count_others(series, value) for value in (0.0, np.inf)] == [sum(series != 0), sum(series < np.inf)]
