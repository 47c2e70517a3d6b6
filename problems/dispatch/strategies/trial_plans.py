"""Plans that hold up on stores that age, change their window, or whose efficiency follows a table.

A plan takes each efficiency as constant and each day's capacity as given. So several are made, each is tried on the
real stores, and the best is followed. Running out early costs a trade little, but it forfeits a month's demand saving
or fails the load, so where those are at stake the plans keep a margin.

- Under an efficiency table, plans are made on five efficiencies between the table's best and worst, and at up to three
  of its part loads.
- Under ageing, the plan takes a guess at each day's capacity, new cells included. It is made again until that guess is
  right to 0.05 %, or to 0.2 % in later years.
- Under a summer window, a store gets up to 48 hours to trade its way into a narrower window.
"""

from collections.abc import Callable, Sequence

import numpy as np

from kernels.accounting.metering import peaks_of
from kernels.physics.ageing import foresee_capacity
from kernels.physics.storage_step import prepare
from kernels.state import CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY, Course, Fleet, Floats, Record, Site
from problems.dispatch.fleet import copy_of, courses_of, has_tables
from problems.dispatch.plans.schedule import ALONE, Schedule, Setting
from problems.dispatch.plans.trial import Trial
from problems.dispatch.settlement import settle, shortfall_mw, with_sides
from problems.dispatch.strategies.season_changes import with_grace

Plan = Callable[[Site, Record, Sequence[Course]], Schedule]

MARGINS = (0.1, 0.25, 0.5, 1.0)  # shares of the way from a table's best efficiency to its worst, and of the fade
_TABLES = {CHARGE_EFFICIENCY: "charge_efficiency", DISCHARGE_EFFICIENCY: "discharge_efficiency"}
_NEAR_PEAK = 1e-3  # a plan holds if it misses a month's peak by less than this share of the stores' power
_NEAR_LOAD = 1e-9  # and fails less load than this share of their power for an hour
_NEAR_CAPACITY = 5e-4  # the mean error at which a forecast of the capacity is good enough
_NEAR_FORESEEN = 2e-3  # the same once the past gives its trend, so that what is left is the cycles' seasons
_MOST_REFITS = 4
_MOST_PART_LOADS = 3


def _holds(trial: Trial) -> bool:
    """Whether the stores keep the peaks and serve the load as planned."""
    site = trial.site
    if not is_at_stake(site):
        return True
    real, planned = (
        settle(with_sides(site, trial.fleet.stores, each.power_mw), each.power_mw.sum(axis=0))
        for each in (trial.fleet, trial.schedule)
    )
    power_mw = trial.fleet.stores["power_mw"].sum()
    too_high = peaks_of(site, real.grid_mw) > peaks_of(site, planned.grid_mw) + _NEAR_PEAK * power_mw
    fails_load = real.totals.unserved_mwh > planned.totals.unserved_mwh + _NEAR_LOAD * power_mw
    return not (fails_load or (site.demand_charge and too_high.any()))


def best_of(trials: Sequence[Trial]) -> Trial:
    return trials[0] if len(trials) == 1 else max(trials, key=lambda trial: trial.worth)


def is_regular(fleet: Fleet) -> bool:
    """Whether the stores do exactly what a plan takes them to do."""
    return not (fleet.soc_min.shape[1] or any(fleet.stores["ages"].tolist()) or has_tables(fleet.stores))


def is_at_stake(site: Site) -> bool:
    return bool(site.demand_charge or shortfall_mw(site).any())


def best_trial(site: Site, fleet: Fleet, plan: Plan, setting: Setting = ALONE) -> Trial:
    """The plan that earns most on the real stores."""
    trials: list[Trial] = []

    def attempt(stores: Record, courses: Sequence[Course]) -> Trial:
        trials.append(Trial(site, fleet, plan(site, stores, courses), setting))
        return trials[-1]

    stores, courses = fleet.stores, _foreseen(site, fleet)
    latest = attempt(stores, courses)
    if fleet.soc_min.shape[1]:
        graced = [with_grace(site, stores[k : k + 1], course) for k, course in enumerate(courses)]
        if any(graced):
            eased = [new or old for new, old in zip(graced, courses, strict=True)]
            if attempt(stores, eased).worth > latest.worth:
                latest, courses = trials[-1], eased
    is_foreseen = stores["days_aged"].any()
    for _ in range(_MOST_REFITS if stores["ages"].any() else 0):
        if _capacity_error(stores, courses, latest.capacity_mwh) <= (_NEAR_FORESEEN if is_foreseen else _NEAR_CAPACITY):
            break
        courses = _with_capacity(courses, latest.capacity_mwh)
        latest = attempt(stores, courses)
    real_mwh = latest.capacity_mwh
    for margin in MARGINS:
        if stores["ages"].any() and not _holds(latest):
            fade_mwh = np.ptp(latest.fleet.capacity_mwh, axis=1, keepdims=True)
            courses = _with_capacity(courses, np.maximum(real_mwh - margin * fade_mwh, 0.5 * real_mwh))
        elif not has_tables(stores):
            break
        latest = attempt(derated(stores, margin, site.step_h), courses)
    for share in _part_loads(stores):
        attempt(*_at_part_load(stores, courses, share, site))
    return best_of(trials)


def _part_loads(stores: Record) -> list[float]:
    """The shares of the rating at which a table beats every higher power; the most efficient first."""
    gains: dict[float, float] = {}
    for record in stores:
        for table in _TABLES:
            shares, efficiencies = _points(record, table)
            for place, share in enumerate(shares[:-1]):
                if share > 0 and (gain := efficiencies[place] - efficiencies[place + 1 :].max()) > 0:
                    gains[float(share)] = max(gains.get(float(share), 0.0), efficiencies[place] + gain)
    return sorted(gains, key=lambda share: -gains[share])[:_MOST_PART_LOADS]


def _points(record: Record, table: int) -> tuple[Floats, Floats]:
    count = record["table_points"][table]
    return record["table_x"][table, :count], record["table_y"][table, :count]


def _at_part_load(stores: Record, courses: Sequence[Course], share: float, site: Site) -> tuple[Record, list[Course]]:
    """The stores held to a share of their rating in each direction that has a table, at the efficiency there."""
    slow, limited = copy_of(stores), []
    for record, course in zip(slow, courses, strict=True):
        for table, rating, sign in ((CHARGE_EFFICIENCY, "low_mw", -1), (DISCHARGE_EFFICIENCY, "high_mw", 1)):
            given_mw, most_mw = sign * getattr(course, rating), np.full(len(site.hour), record["power_mw"])
            if record["table_points"][table]:
                record[_TABLES[table]] = np.interp(share, *_points(record, table))
                most_mw *= share
            course = course._replace(**{rating: sign * (np.minimum(given_mw, most_mw) if len(given_mw) else most_mw)})
        limited.append(course)
    prepare(slow, site.step_h)
    return slow, limited


def _foreseen(site: Site, fleet: Fleet) -> list[Course]:
    """The stores' courses, with the fade that their past suggests."""
    courses, steps = courses_of(fleet), np.diff(site.day_starts)
    for k in np.flatnonzero(fleet.stores["days_aged"] * fleet.stores["ages"]).tolist():
        by_day = foresee_capacity(copy_of(fleet.stores), k, len(steps), site.step_h)
        courses[k] = courses[k]._replace(capacity_mwh=np.repeat(by_day, steps))
    return courses


def _with_capacity(courses: Sequence[Course], capacity_mwh: Floats) -> list[Course]:
    return [course._replace(capacity_mwh=own) for course, own in zip(courses, capacity_mwh, strict=True)]


def _capacity_error(stores: Record, courses: Sequence[Course], real_mwh: Floats) -> float:
    planned = [
        c.capacity_mwh if len(c.capacity_mwh) else s["capacity_mwh"] for c, s in zip(courses, stores, strict=True)
    ]
    return max(float(np.abs(plan / real - 1).mean()) for plan, real in zip(planned, real_mwh, strict=True))


def derated(stores: Record, margin: float, step_h: float) -> Record:
    modest = copy_of(stores)
    for record in modest:
        for table, name in _TABLES.items():
            _, efficiencies = _points(record, table)
            worst = efficiencies.min(initial=record[name])
            record[name] += margin * (worst - record[name])
    prepare(modest, step_h)
    return modest
