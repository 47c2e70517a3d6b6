"""The ramp limit against a plain twin that tries the tail, and cases worked by hand."""

import numpy as np
import pytest

import sizing
from kernels.physics.following import NOTHING, follow
from problems.dispatch.fleet import copy_of
from problems.dispatch.reserves import cut_undelivered, hold
from tests import plain
from tests.cases import LOSSLESS, random_study, series, strategy_and_year, study
from tests.mixes import ANY_STORES, ONE_STORE, limit_mw

SLOW = LOSSLESS | {"ramp_per_minute": 0.25 / 60}  # a quarter of a MW in an hour


def can_rest(site, limits, t, power, ramp):
    """Whether the store and the connection can do the step and its whole tail, as far as the data goes."""
    store, energy = site.stores[0], site.stores[0].energy
    for at in range(t, len(site.net)):
        energy -= power * site.dt * (1 / store.out if power > 0 else store.into)
        low, high = min(-limits["import"][at] - site.net[at], 0), limits["export"][at] + site.load[at]
        if not (store.low - 1e-12 <= energy <= store.high + 1e-12 and low - 1e-12 <= power <= high + 1e-12):
            return False
        power -= np.clip(power, -ramp, ramp)
    return True


def plain_ramped(document, wishes, ramp):
    site, powers = plain.Site(document), [0.0]
    limits, rating = {flow: limit_mw(document, flow) for flow in ("import", "export")}, site.stores[0].rating
    for t, wish in enumerate(wishes):
        safe = powers[-1] - np.clip(powers[-1], -ramp, ramp)
        wanted = np.clip(np.clip(wish, -rating, rating), powers[-1] - ramp, powers[-1] + ramp)
        for _ in range(0 if can_rest(site, limits, t, wanted, ramp) else 50):
            middle = (safe + wanted) / 2
            safe, wanted = (middle, wanted) if can_rest(site, limits, t, middle, ramp) else (safe, middle)
        powers.append(site.stores[0].step(wanted))
    return powers[1:]


@pytest.mark.parametrize("seed", range(10))
def test_a_wish_is_cut_no_more_than_coming_to_rest_needs(seed):
    rng, document = np.random.default_rng(seed), random_study(seed, short=False, steps=40)
    price, store = document["grid"]["sell_price"], document["storage"]["battery"]
    document["grid"]["restrictions"] = {"x": {"flow": "export", "limit_mw": 0 * price + rng.uniform(0, 6, 40)}}
    share, minutes = rng.uniform(0.1, 0.8), plain.Site(document).dt * 60
    store["ramp_per_minute"], wishes = share / minutes, np.repeat(rng.normal(0, 3, 8), 5)
    year = strategy_and_year(document)[1]
    follow(year.site, year.fleet, wishes[None], 0, np.arange(1), NOTHING)
    assert year.fleet.power_mw[0] == pytest.approx(plain_ramped(document, wishes, share * store["power_mw"]), abs=1e-8)


def test_a_store_starts_from_rest_and_slows_down_before_it_is_empty():
    document = study([50] * 8, store=SLOW | {"energy_mwh": 2.25, "soc_initial": 1})
    steps = sizing.simulate(document | {"strategy": {"name": "schedule", "power_mw": series([1] * 8)}}).dispatch
    assert steps.battery_mw.tolist() == pytest.approx([0.25, 0.5, 0.75, 0.5, 0.25, 0, 0, 0])


@pytest.mark.parametrize("strategy", [*ANY_STORES, *ONE_STORE], ids=str)
def test_every_strategy_slows_down_in_time_for_a_restriction(strategy):
    ban = {"ban": {"flow": "export", "limit_mw": 0, "on": "storage", "when": {"hours": "6-7"}}}
    store, load = SLOW | {"energy_mwh": 20, "soc_initial": 1}, [5] * 12
    document = study([500] * 7 + [1] * 5, load=load, store=store, grid={"restrictions": ban}, strategy=strategy)
    power_mw = sizing.simulate(document).dispatch.battery_mw
    assert 0.25 <= power_mw[:6].max() <= 0.75 + 1e-7
    assert power_mw[6] <= 1e-9
    assert np.abs(np.diff(power_mw, prepend=0)).max() <= 0.25 + 1e-7


def test_daily_plans_go_on_at_midnight_from_the_power_that_they_have():
    document = study([50] * 72, load=[5] * 72, store=SLOW | {"energy_mwh": 100, "soc_initial": 1})
    power_mw = sizing.simulate(document | {"strategy": {"name": "economic"}}).dispatch.battery_mw
    assert power_mw[3:].to_numpy() == pytest.approx(1, abs=1e-6)


def test_activation_does_not_count_towards_the_ramp():
    both = {"price": 10, "direction": "both", "block_h": 4, "duration_h": 0, "activation": 0.5}
    summary = sizing.simulate(study([0] * 8, store=SLOW | {"soc_initial": 0.5}, reserves={"r": both})).summary
    assert summary["reserves"]["r"]["mean_mw"] == pytest.approx(1, rel=1e-3)


def test_a_block_that_the_ramp_cannot_get_ready_for_is_cut():
    """From empty, two hours of ramping store 0.25 + 0.5 MWh. Without the ramp they would store all that is needed."""
    up = {"price": 10, "direction": "up", "block_h": 2, "duration_h": 1}
    year = strategy_and_year(study([0] * 4, store=SLOW, reserves={"r": up}))[1]
    hold(year.site, year.fleet, np.array([[[0, 0, 1.0, 1]]]))
    before = copy_of(year.fleet.stores)
    follow(year.site, year.fleet, np.zeros((1, 4)), 0, np.arange(1), NOTHING)
    cut_undelivered(year.site, year.fleet, before)
    assert year.fleet.power_mw[0, :2] == pytest.approx([-0.25, -0.5], abs=0.13)
    assert 0.6 <= year.fleet.reserves.held_mw[0, 0, 2] <= 2 * year.fleet.soc[0, 1] + 1e-8 <= 0.75 + 1e-8


@pytest.mark.parametrize(("ramp", "says_so"), [(0.04, True), (0.03, False)])
def test_the_result_says_where_steps_are_too_long_for_a_ramp_to_bind(ramp, says_so):
    notes = sizing.simulate(study([1, 90], store=LOSSLESS | {"ramp_per_minute": ramp})).summary["notes"]
    assert (
        any("has no effect in steps of 60 minutes" in note and "step_minutes below 50." in note for note in notes)
        == says_so
    )


@pytest.mark.parametrize("ramp", [0, -0.1, 10, "fast"])
def test_a_ramp_that_is_no_share_is_refused(ramp):
    with pytest.raises(sizing.InputError, match=r"storage\.battery\.ramp_per_minute: must"):
        sizing.simulate(study([1, 90], store=LOSSLESS | {"ramp_per_minute": ramp}))
