"""The limits that a random mix's dispatch must keep, from dispatch.csv and the study's terms alone."""

import numpy as np
import pandas as pd

from tests.mixes import coupled, held, held_by, limit_mw, net_of_gensets, to_grid, windows

SLACK = 1e-7


def _powers(document, steps):
    """Of each store, at its terminals and as AC."""
    own = pd.DataFrame({name: steps[f"{name}_mw"] for name in document["storage"]})
    return own, own * [to_grid(document, name) for name in own]


def _unbanned_mw(document, steps):
    """What the stores may charge and discharge under the bans. Gensets may charge them, and need not go first."""
    clipped = steps["inverter.clipped_mw"] if coupled(document) else 0
    surplus = steps.generation_mw - steps.load_mw
    return surplus.clip(lower=0) + clipped, (steps.whole_load_mw - steps.generation_mw).clip(lower=0)


def assert_balanced_and_within_limits(document, steps, step_h):
    assert (steps.unserved_mw <= steps.load_mw + SLACK).all()
    if "gensets" in document:
        _assert_gensets_keep_their_limits(document, steps, step_h)
    steps = net_of_gensets(document, steps)
    grid, (power, as_ac) = document["grid"], _powers(document, steps)
    surplus = steps.generation_mw - steps.load_mw + steps.get("inverter.recovered_mw", 0)
    stored = power.sum(axis=1) - steps.get("inverter.storage_loss_mw", 0)
    assert np.abs(surplus - steps.curtailed_mw + stored + steps.unserved_mw - steps.grid_mw).max() < SLACK
    assert steps.curtailed_mw.between(0, steps.generation_mw + SLACK).all()
    assert steps.grid_mw.between(-limit_mw(document, "import") - SLACK, limit_mw(document, "export") + SLACK).all()
    assert (power.clip(lower=0).sum(axis=1) <= limit_mw(document, "export", "storage") + SLACK).all()
    assert (-power.clip(upper=0).sum(axis=1) <= limit_mw(document, "import", "storage") + SLACK).all()
    inverter_is_full = _assert_within_the_inverter(document, steps, power) if coupled(document) else False
    if grid["must_run"]:
        is_full = steps.grid_mw + held(document, steps, "up") > limit_mw(document, "export") - SLACK
        assert (is_full | inverter_is_full)[steps.curtailed_mw > SLACK].all()
    most_charge_mw, most_discharge_mw = _unbanned_mw(document, steps)
    if not grid["storage_may_import"]:
        assert (-as_ac.clip(upper=0).sum(axis=1) <= most_charge_mw + SLACK).all()
        used = steps.generation_mw - steps.curtailed_mw + steps.get("inverter.recovered_mw", 0)
        used += (-steps.load_mw).clip(lower=0)  # what gensets give beyond the load
        assert (-as_ac.sum(axis=1) <= used + SLACK).all()
    if not grid["storage_may_export"]:
        assert (as_ac.clip(lower=0).sum(axis=1) <= most_discharge_mw + SLACK).all()
    for name in document["storage"]:
        _assert_within_its_own_limits(document, steps, step_h, name)


def _assert_gensets_keep_their_limits(document, steps, step_h):
    for name, genset in document["gensets"].items():
        output, is_on, rating = steps[f"{name}_mw"], steps[f"{name}_on"], genset["existing_mw"]
        assert output.between(genset["min_load"] * rating * is_on - SLACK, rating * is_on + SLACK).all()
        fuel_l = (genset["no_load_fuel_l_per_mwh"] * rating * is_on + genset["fuel_l_per_mwh"] * output) * step_h
        assert np.abs(steps[f"{name}_fuel_l"] - fuel_l).max() < SLACK
        runs = is_on.groupby(is_on.diff().ne(0).cumsum()).sum().iloc[1:-1]  # the data may cut the first and the last
        assert (runs[runs > 0] * step_h >= genset["min_run_h"]).all()
        assert (output > rating - SLACK)[steps.unserved_mw > 10 * SLACK].all(), "no load fails while a set has room"
    from_others = steps.generation_mw + _powers(document, steps)[0].clip(lower=0).sum(axis=1)
    assert (steps.grid_mw <= from_others + SLACK).all(), "a set's output is never sold"


def _assert_within_its_own_limits(document, steps, step_h, name):
    store, power, soc = document["storage"][name], steps[f"{name}_mw"], steps[f"{name}_soc"].to_numpy()
    low, high = (limit[1:] for limit in windows(store, steps))
    up, down = (held(document, steps, way, "activation", [name]) / to_grid(document, name) for way in ("up", "down"))
    assert power.abs().max() <= store["power_mw"] + SLACK
    if "ramp_per_minute" in store:
        changes = np.diff(power) if "finance" in document else np.diff(power, prepend=0)  # short data follows itself
        assert np.abs(changes).max() <= store["ramp_per_minute"] * store["power_mw"] * 60 * step_h + SLACK
    if "max_cycles_per_day" in store:
        most_mwh = store["max_cycles_per_day"] * store["energy_mwh"]
        assert (power.clip(lower=0) + up).groupby(steps.time.str[:10]).sum().max() * step_h <= most_mwh + 10 * SLACK
    if "max_cycles_per_year" in store and "finance" not in document:
        most_mwh = store["max_cycles_per_year"] * store["energy_mwh"] * len(steps) * step_h / 8760
        assert (power.clip(lower=0) + up).sum() * step_h <= most_mwh + 10 * SLACK
    assert (soc[1:] >= np.minimum(low, soc[:-1]) - SLACK).all()
    assert (soc[1:] <= np.maximum(high, soc[:-1]) + SLACK).all()
    if not store.keys() & {"ageing", "discharge_efficiency_curve"}:
        leak = 1 - (1 - store.get("self_discharge_per_day", 0)) ** (step_h / 24)
        drawn = (power.clip(lower=0) + up) / store.get("discharge_efficiency", 0.95)
        drawn += (power.clip(upper=0) - down) * store.get("charge_efficiency", 0.95)
        lost = leak * np.maximum(soc[:-1] - low, 0)
        assert np.abs(np.diff(soc) + lost + drawn[1:] * step_h / store["energy_mwh"]).max() < SLACK


def _assert_within_the_inverter(document, steps, power):
    """Some use of the generators gives the grid flow, through an inverter that works as the manual says.

    Return where it has no room for more.
    """
    pv, wind, behind = document["generation"]["pv"], document["generation"].get("wind"), coupled(document)
    efficiency, dc_mw, slack = pv["inverter_efficiency"], power[behind].sum(axis=1), 10 * SLACK
    most_out, most_in = (pv["inverter_mw"] - held(document, steps, way, stores=behind) for way in ("up", "down"))

    def inverted(net):
        return np.where(net > 0, net * efficiency, net / efficiency)

    others = wind["profile"].to_numpy() * wind["existing_mw"] if wind else 0
    unclipped = inverted(pv["profile"].to_numpy() * pv["existing_mw"] + dc_mw)
    most = np.minimum(unclipped, most_out)
    supplied = steps.grid_mw + steps.load_mw - steps.unserved_mw - (power.sum(axis=1) - dc_mw)
    assert (supplied <= most + others + SLACK).all()
    assert (supplied >= np.maximum(inverted(dc_mw), -most_in) - slack).all()
    assert (most >= -most_in - slack).all()
    assert (inverted(dc_mw) <= most_out + slack).all()
    assert (np.abs(supplied - most - others)[steps.curtailed_mw < SLACK] < 2 * SLACK).all()
    return unclipped > most_out


def assert_deliverable(document, steps, step_h):
    """In every step, the stores and the connection have the power and the energy for all that was sold."""
    steps = net_of_gensets(document, steps)
    grid, (power, as_ac), slack = document["grid"], _powers(document, steps), 10 * SLACK
    most_charge_mw, most_discharge_mw = _unbanned_mw(document, steps)
    for way, flow, sign, unbanned_mw in (
        ("up", "export", 1, most_discharge_mw),
        ("down", "import", -1, most_charge_mw),
    ):
        total = held(document, steps, way)
        assert (sign * steps.grid_mw + total <= limit_mw(document, flow) + slack).all()
        assert grid[f"storage_may_{flow}"] or (sign * as_ac.sum(axis=1) + total <= unbanned_mw + slack).all()
        at_terminals = sum(held(document, steps, way, stores=[name]) / to_grid(document, name) for name in power)
        assert (sign * power.sum(axis=1) + at_terminals <= limit_mw(document, flow, "storage") + slack).all()
    for name, store in document["storage"].items():

        def own(way, times, name=name):
            return held(document, steps, way, times, [name]) / to_grid(document, name)

        assert (power[name] + own("up", "headroom") <= store["power_mw"] + slack).all()
        assert (-power[name] + own("down", "headroom") <= store["power_mw"] + slack).all()
        soc, (low, high) = steps[f"{name}_soc"].to_numpy(), windows(store, steps)
        for end in (soc, np.append(store.get("soc_initial", 0), soc[:-1])):
            above, below = (np.maximum(gap, 0) * store["energy_mwh"] for gap in (end - low, high - end))
            assert (own("up", "duration_h") / store.get("discharge_efficiency", 0.95) <= above + slack).all()
            assert (own("down", "duration_h") * store.get("charge_efficiency", 0.95) <= below + slack).all()
        for product, reserve in document["reserves"].items():
            since_start = pd.to_datetime(steps.time.str[:16]) - pd.Timedelta(hours=reserve.get("block_start_h", 0))
            sold = held_by(steps, product, name)
            assert sold.between(0, reserve["max_share"] * store["power_mw"] + slack).all()
            if reserve["activation"]:  # more only in a block that was cut after midnight, when it had begun already
                beyond = held_by(steps, product, name, "activated_mw") - reserve["activation"] * sold
                assert beyond.min() > -slack
                assert beyond.max() < slack or reserve.get("block_start_h", 0) % reserve["block_h"]
            assert sold.groupby(since_start.dt.floor(f"{reserve['block_h']}h")).agg(np.ptp).max() < slack
