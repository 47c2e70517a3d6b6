"""Following a plan with an eye on the meter, where the load may differ from what the plan expects.

A store never charges above the peak that has really been billed so far. A tuned guard adds a threshold to that. The
stores may then charge up to it, they discharge whenever the import would pass it, and they keep energy for that.

- Where buying costs more than selling pays, the stores follow the real load if the plan meant to cover it. They also
  store a surplus that the plan did not expect.
- A reserve that was sold is cut if holding it would take a charge above the peak. No penalty is counted for that. A
  reserve is never given up in order to shave a peak.
- A ramp limit can still force a store to go on charging.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.accounting.metering import free_import_mw, note_step
from kernels.accounting.step_cash import first_delivery_gain, uncurtailed_import_mw
from kernels.physics.connection import clipped_mw, moment
from kernels.physics.days import day_of
from kernels.physics.following import follow_steps
from kernels.physics.operating import open_step
from kernels.physics.reserves import backing_socs, held_by, secure_day
from kernels.physics.storage_step import after_leak, attempt, limits, power_for
from kernels.rules.price_rules import gather, kept_soc
from kernels.runtime.jit import inline, kernel, least, most, short_kernel, subroutine
from kernels.runtime.references import by_reference
from kernels.state import Fleet, Floats, Ints, Moment, Site

_LEVEL = 1e-4  # of the stores' rating: a planned flow this small is none
_ROUNDING_MW = 1e-12
_READY_H = 2.0  # so long before a reserve's block, a guard has its energy in the store


@by_reference
class Guard(NamedTuple):
    """The site that goes with it needs an `import_cap_mw` of its own, which is written into."""

    peaks_mw: Floats  # so far, as `note_step` keeps them
    threshold_mw: Floats  # by step, like the next. Without a tuned guard, the peak that the plan means to hold
    kept_share: Floats  # of each store's SOC window. Empty without a tuned guard, like the next
    kept_cycles: Floats  # of a year's allowance, for the peaks that are still to come; in SOC windows


NO_GUARD = Guard(*[np.zeros(0)] * len(Guard._fields))


@short_kernel
def kept_shares(parameters: Floats, row: Ints, hour: Floats, is_weekend: NDArray[np.bool_]) -> Floats:
    """`kept_soc` at each of these times, by that time's `row` of parameters."""
    shares = np.empty(len(hour))
    for i in range(len(hour)):
        shares[i] = kept_soc(gather(parameters[row[i]], 0, 1), hour[i], 1.0 * is_weekend[i])
    return shares


@inline
def _level_mw(site: Site, guard: Guard, first: int, t: int) -> float:
    """The import up to which the stores may charge in step `t`, as far as that is known at `first`."""
    return most(free_import_mw(site, t, guard.peaks_mw), guard.threshold_mw[first] if len(guard.kept_share) else 0.0)


@subroutine
def charging_room_mw(site: Site, guard: Guard, first: int, t: int, expected: Moment) -> float:
    """How much the stores could charge in step `t`, for a plan that is made at `first`."""
    return most(_level_mw(site, guard, first, t) + expected.generation_mw - expected.load_mw, clipped_mw(expected))


@inline
def _spare_mw(fleet: Fleet, guard: Guard, k: int, t: int, step_h: float) -> float:
    """The most that store `k` may discharge for a trade. It is negative while the store lacks its kept energy."""
    record = fleet.stores[k]
    window, floor = record.soc_max - record.soc_min, record.soc_min
    for ahead in range(t, min(t + 1 + int(_READY_H / step_h), fleet.reserves.block.shape[1])):
        floor = most(floor, backing_socs(held_by(fleet.reserves, k, ahead), limits(record)).low)
    floor += guard.kept_share[t] * window
    by_soc_mw = power_for(record, after_leak(record, record.soc) - floor) if floor > record.soc_min else np.inf
    window_mw = window * record.discharge_mw_per_soc
    today_mw = record.today_mwh / step_h - guard.kept_share[t] * window_mw
    this_year_mw = record.allowance_mwh / step_h - most(guard.kept_share[t], guard.kept_cycles[t]) * window_mw
    return least(by_soc_mw, most(least(today_mw, this_year_mw), 0.0))


@inline
def _wanted_flow_mw(now: Moment, flow_mw: float, planned_mw: float, worth: float, near_mw: float) -> float:
    """Where buying costs more than selling pays, a wrong forecast should not move the flow to the meter's other side.

    `flow_mw` is what the planned powers would bring, and `planned_mw` what they were meant to. `worth` is that of a
    stored MWh.
    """
    sell_price = now.sell_price + now.export_premium + first_delivery_gain(now)
    if now.buy_price <= sell_price:
        return flow_mw
    if abs(planned_mw) <= near_mw:
        return 0.0
    if planned_mw < 0.0:
        return least(flow_mw, 0.0) if sell_price < worth else flow_mw
    return most(flow_mw, 0.0) if now.buy_price > worth else flow_mw


@subroutine
def trade_above_kept(
    site: Site, fleet: Fleet, guard: Guard, t: int, expected: Moment, worth: float, order: Ints, plan_mw: Floats
) -> None:
    """Mend the stores' planned powers for step `t`, which are the one column of `plan_mw`, for what really happens."""
    open_step(fleet, t, site.step_h)
    now, total_mw, rating_mw = moment(site, t), 0.0, 0.0
    for k in order:
        total_mw, rating_mw = total_mw + plan_mw[k, 0], rating_mw + fleet.stores[k].power_mw
    flow_mw = now.generation_mw - now.load_mw + total_mw
    planned_mw = expected.generation_mw - expected.load_mw + total_mw
    missing_mw = _wanted_flow_mw(now, flow_mw, planned_mw, worth, _LEVEL * rating_mw) - flow_mw
    if clipped_mw(now) or clipped_mw(expected):  # what the stores then take does not pass the meter
        missing_mw = 0.0
    for k in order:
        spare_mw = _spare_mw(fleet, guard, k, t, site.step_h)
        power_mw = least(plan_mw[k, 0], spare_mw)
        if missing_mw:
            moved_mw = attempt(fleet.stores[k], least(power_mw + missing_mw, spare_mw), site.step_h)[0]
            missing_mw -= moved_mw - attempt(fleet.stores[k], power_mw, site.step_h)[0]
            power_mw = moved_mw
        plan_mw[k, 0] = power_mw


@subroutine
def _most_given_mw(site: Site, fleet: Fleet, t: int) -> float:
    """What the stores could discharge in step `t` and still keep their reserves. It is negative if they must charge."""
    open_step(fleet, t, site.step_h)
    total_mw = 0.0
    for k in range(len(fleet.stores)):
        total_mw += attempt(fleet.stores[k], fleet.stores[k].power_mw, site.step_h)[0]
    return total_mw


@subroutine
def spare_the_peak(site: Site, fleet: Fleet, t: int, level_mw: float) -> None:
    """Cut the reserves for which a store would have to charge in step `t` to an import above `level_mw`."""
    if not len(fleet.reserves.products):
        return
    resting_mw = uncurtailed_import_mw(moment(site, t), 0.0)
    if -_most_given_mw(site, fleet, t) > most(level_mw - resting_mw, 0.0) + _ROUNDING_MW:
        site.import_cap_mw[t] = most(level_mw, resting_mw) + site.activation_mw[t]
        secure_day(site, fleet, t, site.day_starts[day_of(site, t) + 1])
        site.import_cap_mw[t] = np.inf


@subroutine
def guarded_step(
    site: Site, fleet: Fleet, guard: Guard, t: int, plan_mw: Floats, order: Ints, absorbs: int, wishes: Floats
) -> None:
    """Operate the stores in step `t` by the one column of `plan_mw`, with the import capped. Then read the meter."""
    level_mw = _level_mw(site, guard, t, t)
    spare_the_peak(site, fleet, t, level_mw)
    resting_mw = uncurtailed_import_mw(moment(site, t), 0.0)
    # A sold reserve is not given up in order to shave a peak.
    shaved_mw = most(guard.threshold_mw[t], resting_mw - most(_most_given_mw(site, fleet, t), 0.0))
    site.import_cap_mw[t] = most(level_mw, least(shaved_mw, resting_mw)) + site.activation_mw[t]
    follow_steps(site, fleet, plan_mw, t, t + 1, order, absorbs, wishes)
    site.import_cap_mw[t] = np.inf
    note_step(site, fleet, t, guard.peaks_mw)


@kernel
def follow_below_peaks(site: Site, fleet: Fleet, guard: Guard, plan_mw: Floats, first: int, absorbs: int) -> None:
    """`follow`, without a tuned guard."""
    order, wishes, column = np.arange(len(plan_mw)), np.empty(len(plan_mw)), np.empty((len(plan_mw), 1))
    for i in range(plan_mw.shape[1]):
        for k in order:
            column[k, 0] = plan_mw[k, i]
        guarded_step(site, fleet, guard, first + i, column, order, absorbs, wishes)
