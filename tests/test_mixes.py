"""What must hold for any mix of features. MIXES=1000 tries more of them."""

import os
import re
from functools import reduce

import numpy as np
import pytest

import sizing
from problems.money import sensitivity
from tests.mixes import ANY_STORES, held, random_mix, resized, strategies_for, windows
from tests.plain_income import deliverable_mw, plain_income

SEEDS = [
    pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 12)) for seed in range(int(os.environ.get("MIXES", 30)))
]
SLACK = 1e-7
NOT_LINEAR = ("summer", "discharge_efficiency_curve", "ageing", "forecast")
FORCED = {
    "any": (),
    "reserves": ("reserves",),
    "inverter": ("coupled", "negative"),
    "bills": ("tiers", "net metering", "ratchet", "zone's price"),
    "toll": ("scaled", "toll", "second store", "own outages"),
}
CASES = [  # the everyday tests take three seeds of each later kind
    pytest.param(seed, always, id=f"{seed}-{name}", marks=[pytest.mark.slow] * (seed >= (12 if place < 2 else 3)))
    for place, (name, always) in enumerate(FORCED.items())
    for seed in range(len(SEEDS) if place < 2 else len(SEEDS) // 2)
]
RARE = [  # mixes that the first seeds do not draw
    pytest.param(75, (), id="must run, clipped, and no export limit"),
    pytest.param(97, ("reserves",), id="sold reserves that shorter steps cannot keep"),
]


@pytest.fixture
def no_other_spreads(monkeypatch):
    """Each price spread in the table of sensitivities is one more simulation. The laws that run few keep them."""
    monkeypatch.setattr(sensitivity, "follows_a_market", lambda price: False)


def simulated(document, strategy):
    return sizing.simulate({**document, "strategy": strategy})


def tolerance(summary, share=1e-6):
    return share * (1 + abs(summary["export_income"]) + abs(summary["import_cost"]) + abs(summary["contract_income"]))


def assert_balanced_and_within_limits(document, steps, step_h):
    grid, stores = document["grid"], document["storage"]
    power = steps[[f"{name}_mw" for name in stores]]
    surplus = steps.generation_mw - steps.load_mw + steps.get("inverter.recovered_mw", 0)
    stored = power.sum(axis=1) - steps.get("inverter.storage_loss_mw", 0)
    assert np.abs(surplus - steps.curtailed_mw + stored + steps.unserved_mw - steps.grid_mw).max() < SLACK
    if "coupled_to" in stores["battery"]:
        assert_within_the_inverter(document, steps, power.sum(axis=1))
        surplus += steps["inverter.clipped_mw"] - steps["inverter.recovered_mw"]
        surplus = surplus.mask(steps["inverter.clipped_mw"] > 0, np.maximum(surplus, steps["inverter.clipped_mw"]))
        power = power * document["generation"]["pv"]["inverter_efficiency"]
    assert steps.curtailed_mw.between(0, steps.generation_mw + SLACK).all()
    assert steps.grid_mw.between(
        -grid.get("import_limit_mw", 1e9) - SLACK, grid.get("export_limit_mw", 1e9) + SLACK
    ).all()
    if grid["must_run"]:
        taken_mw = steps.grid_mw + held(document, steps, "up")
        assert (taken_mw[steps.curtailed_mw > SLACK] > grid.get("export_limit_mw", 1e9) - SLACK).all()
    if not grid["storage_may_import"]:
        assert (-power.clip(upper=0).sum(axis=1) <= surplus.clip(lower=0) + SLACK).all()
        assert (
            -power.sum(axis=1)
            <= steps.generation_mw - steps.curtailed_mw + steps.get("inverter.recovered_mw", 0) + SLACK
        ).all()
    if not grid["storage_may_export"]:
        assert (power.clip(lower=0).sum(axis=1) <= (-surplus).clip(lower=0) + SLACK).all()
    for name, store in stores.items():
        own, soc = steps[f"{name}_mw"].to_numpy()[1:], steps[f"{name}_soc"].to_numpy()
        low, high = (limit[1:] for limit in windows(store, steps))
        assert np.abs(own).max() <= store["power_mw"] + SLACK
        if "max_cycles_per_day" in store:
            discharged = steps[f"{name}_mw"].clip(lower=0) + held(document, steps, "up", "activation")
            most_mwh = store["max_cycles_per_day"] * store["energy_mwh"]
            assert discharged.groupby(steps.time.str[:10]).sum().max() * step_h <= most_mwh + 10 * SLACK
        assert (soc[1:] >= np.minimum(low, soc[:-1]) - SLACK).all()
        assert (soc[1:] <= np.maximum(high, soc[:-1]) + SLACK).all()
        if not store.keys() & {"ageing", "discharge_efficiency_curve"}:
            leak = 1 - (1 - store.get("self_discharge_per_day", 0)) ** (step_h / 24)
            drawn = np.where(
                own > 0, own / store.get("discharge_efficiency", 0.95), own * store.get("charge_efficiency", 0.95)
            )
            drawn += held(document, steps, "up", "activation")[1:] / store.get("discharge_efficiency", 0.95)
            drawn -= held(document, steps, "down", "activation")[1:] * store.get("charge_efficiency", 0.95)
            lost = leak * np.maximum(soc[:-1] - low, 0)
            assert np.abs(np.diff(soc) + lost + drawn * step_h / store["energy_mwh"]).max() < SLACK


def assert_within_the_inverter(document, steps, power):
    """Some use of the generators gives the grid flow, through an inverter that works as the manual says."""
    pv, wind = document["generation"]["pv"], document["generation"].get("wind")
    rating, efficiency = pv["inverter_mw"], pv["inverter_efficiency"]

    def inverted(net):
        return np.minimum(np.where(net > 0, net * efficiency, net / efficiency), rating)

    others = wind["profile"].to_numpy() * wind["existing_mw"] if wind else 0
    most = inverted(pv["profile"].to_numpy() * pv["existing_mw"] + power)
    supplied = steps.grid_mw + steps.load_mw - steps.unserved_mw
    assert (supplied <= most + others + SLACK).all()
    assert (supplied >= np.maximum(inverted(power), -rating) - SLACK).all()
    assert (most >= -rating - SLACK).all()
    assert (power * efficiency <= rating + SLACK).all()
    assert (np.abs(supplied - most - others)[steps.curtailed_mw < SLACK] < SLACK).all()


def assert_deliverable(document, steps, step_h):
    """In every step, the store and the connection have the power and the energy for all that was sold."""
    grid, store = document["grid"], document["storage"]["battery"]
    power, soc, slack = steps.battery_mw, steps.battery_soc.to_numpy(), 10 * SLACK
    up, down = (held(document, steps, way) for way in ("up", "down"))
    assert (power + held(document, steps, "up", "headroom") <= store["power_mw"] + slack).all()
    assert (-power + held(document, steps, "down", "headroom") <= store["power_mw"] + slack).all()
    assert (steps.grid_mw + up <= grid.get("export_limit_mw", 1e9) + slack).all()
    assert (-steps.grid_mw + down <= grid.get("import_limit_mw", 1e9) + slack).all()
    surplus = steps.generation_mw - steps.load_mw
    assert grid["storage_may_export"] or (power + up <= (-surplus).clip(lower=0) + slack).all()
    assert grid["storage_may_import"] or (-power + down <= surplus.clip(lower=0) + slack).all()
    for end in (soc, np.append(store["soc_initial"], soc[:-1])):
        above, below = (gap * store["energy_mwh"] for gap in (end - store["soc_min"], store["soc_max"] - end))
        assert (held(document, steps, "up", "duration_h") / store["discharge_efficiency"] <= above + slack).all()
        assert (held(document, steps, "down", "duration_h") * store["charge_efficiency"] <= below + slack).all()
    for name, reserve in document["reserves"].items():
        own, block = steps[f"reserves.{name}.held_mw"], steps.time.str[11:13].astype(int) // reserve["block_h"]
        assert own.between(0, reserve["max_share"] * store["power_mw"] + slack).all()
        assert own.groupby([steps.time.str[:10], block]).agg(np.ptp).max() < slack
    if "max_cycles_per_year" in store:
        discharged_mwh = (power.clip(lower=0) + held(document, steps, "up", "activation")).sum() * step_h
        assert discharged_mwh <= store["max_cycles_per_year"] * store["energy_mwh"] * len(steps) * step_h / 8760 + slack


def assert_earns_what_the_terms_say(document, result):
    summary, near = result.summary, tolerance(result.summary)
    before_outages = plain_income(document, result)
    assert summary["income"] + summary["outage_cost"] == pytest.approx(before_outages, abs=near)
    availability = np.array([store.get("availability", 1) for store in document["storage"].values()])
    least = (1 - availability.max()) * max(before_outages - summary["no_storage_income"], 0)
    assert summary["outage_cost"] >= least - near
    assert summary["outage_cost"] <= least + near or np.ptp(availability)
    contracts, years = document.get("contracts", {}), summary["steps"] * summary["step_minutes"] / 60 / 8760

    def fee(name):
        return availability @ deliverable_mw(document, result.dispatch, name) * contracts[name]["price_per_mw_year"]

    for name in contracts.keys() & {"toll", "floor"}:
        gain = (summary["income"] - summary["no_storage_income"]) / years
        short = fee(name) - (gain - (fee("capacity") if "capacity" in contracts else 0))
        paid = contracts[name]["share"] * (short if name == "toll" else max(short, 0))
        assert result.cashflow[name][1] == pytest.approx(paid, abs=near / years)


def assert_advises_nothing_that_is_set(document, strategy, summary):
    advice = " ".join(each["text"] for each in summary["warnings"])
    assert f'"{strategy["name"]}"' not in advice
    for key in re.findall(r"(?:Set|or|add) ((?:grid|strategy|forecast)(?:\.\w+)+)", advice):
        given = reduce(lambda table, name: (table or {}).get(name), key.split("."), document | {"strategy": strategy})
        assert given is None or given is True, advice  # a permission is advised to be taken away


@pytest.mark.usefixtures("no_other_spreads", "no_highs")
@pytest.mark.parametrize(("seed", "always"), CASES + RARE)
def test_every_strategy_keeps_the_physics_the_bill_and_the_bound(seed, always):
    document = random_mix(seed, always=always)
    for strategy in strategies_for(document):
        result = simulated(document, strategy)
        summary = result.summary
        assert_balanced_and_within_limits(document, result.dispatch, summary["step_minutes"] / 60)
        if "reserves.a.held_mw" in result.dispatch:
            assert_deliverable(document, result.dispatch, summary["step_minutes"] / 60)
        if not any("ways in turn" in note for note in summary["notes"]):
            assert_earns_what_the_terms_say(document, result)
        assert_advises_nothing_that_is_set(document, strategy, summary)
        if summary["bound_income"] is not None:
            assert summary["income_after_wear"] <= summary["bound_income"] + tolerance(summary), strategy
        assert 0 <= (summary["self_sufficiency"] or 0) <= 1


@pytest.mark.parametrize(("seed", "always"), CASES)
def test_a_store_under_optimal_never_earns_less_than_resting(seed, always):
    document = random_mix(seed, without=("forecast", "short"), always=always)
    nothing = dict.fromkeys(document["storage"], 0 * document["grid"]["sell_price"])
    resting = simulated(document | {"reserves": {}}, {"name": "schedule", "stores": nothing}).summary
    planned = simulated(document, {"name": "optimal"}).summary
    if planned["unserved_mwh"] >= resting["unserved_mwh"] - SLACK:  # load that it serves has to be bought
        assert planned["income_after_wear"] >= resting["income_after_wear"] - tolerance(resting)


@pytest.mark.parametrize("seed", SEEDS)
def test_two_halves_of_a_store_earn_what_the_whole_does(seed):
    document = random_mix(seed, without=(*NOT_LINEAR, "second store", "reserves", "intraday", "day limit"))
    half = resized(document["storage"]["battery"], 0.5)
    halved = {**document, "storage": {"a": half, "b": half}}
    whole, halves = (simulated(each, {"name": "optimal"}).summary for each in (document, halved))
    assert halves["unserved_mwh"] == pytest.approx(whole["unserved_mwh"], abs=1e-6)
    if not whole["unserved_mwh"]:
        # Where a step's cash is not concave, each falls short of its bound a little.
        # A bill that goes by the month has no bound, and its plans are held to the 5 % alone.
        bounds = [np.inf if each["bound_income"] is None else each["bound_income"] for each in (whole, halves)]
        gain = (whole["bound_income"] or whole["income_after_wear"]) - whole["no_storage_income"]
        short = max(bounds[0] - whole["income_after_wear"], bounds[1] - halves["income_after_wear"])
        near = min(short, 0.05 * abs(gain)) + tolerance(whole)
        assert halves["income_after_wear"] >= whole["income_after_wear"] - near
        if "contracts" not in document and (document["grid"]["sell_price"] > 0).all():
            # Elsewhere wasting energy can pay, and two stores can do that by feeding each other.
            assert halves["income_after_wear"] <= bounds[0] + tolerance(whole)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_site_four_times_as_large_earns_four_times_as_much(seed):
    document = random_mix(seed)
    larger = {
        **document,
        "grid": resized(document["grid"], 4),
        "generation": {name: resized(generator, 4) for name, generator in document["generation"].items()},
        "storage": {name: resized(store, 4) for name, store in document["storage"].items()},
    }
    if "load" in document:
        larger["load"] = {"profile": document["load"]["profile"] * 4}
    if "load" in document.get("forecast", {}):
        larger["forecast"] = document["forecast"] | {"load": document["forecast"]["load"] * 4}
    strategies = strategies_for(document)
    strategy = strategies[seed % len(strategies)]
    small, large = simulated(document, strategy).summary, simulated(larger, resized(strategy, 4)).summary
    assert large["income_after_wear"] == pytest.approx(4 * small["income_after_wear"], abs=tolerance(large))


@pytest.mark.usefixtures("no_other_spreads")
@pytest.mark.parametrize(
    "seed", [*SEEDS, pytest.param(193, id="a daily limit on data that repeats in mid-day", marks=pytest.mark.slow)]
)
def test_more_foresight_never_earns_less(seed):
    document = random_mix(seed, without=("forecast", "short", "intraday"))
    knowing = simulated(document, {"name": "optimal"}).summary
    for strategy in ({"name": "optimal", "horizon_h": 24}, {"name": "optimal", "horizon_h": 48}, {"name": "economic"}):
        other = simulated(document, strategy).summary
        if not other["unserved_mwh"]:
            assert knowing["income_after_wear"] >= other["income_after_wear"] - tolerance(other, 1e-3), strategy


@pytest.mark.usefixtures("no_other_spreads", "no_highs")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_search_earns_what_simulate_does(seed):
    document = random_mix(seed) | {"strategy": ANY_STORES[2:][seed % 5]}
    one_value = {"storage.battery.energy_mwh": {"values": [document["storage"]["battery"]["energy_mwh"]]}}
    searched = sizing.sweep(document, overrides=one_value, progress=False).evaluations
    assert searched.income_after_wear[0] == sizing.simulate(document).summary["income_after_wear"]
