"""One plan for a whole span, by the programme."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kernels.stages.choices import Care, Solved
from kernels.stages.interior_point import Accuracy
from kernels.stages.readout import net_powers, tidy_reserves
from kernels.state import Course, Ints, Record, Site
from problems.base.sums import sum_product
from problems.dispatch.fleet import fleet_as_planned
from problems.dispatch.plans.schedule import SHORT_STEPS, Schedule, Setting, nearness, worth_of
from problems.dispatch.plans.trial import Trial
from problems.dispatch.reserves import Sale, without_reserves
from problems.dispatch.rows.assembly import Dispatch, new_programme, usable_mw, write_dispatch
from problems.dispatch.rows.layout import whole_span
from problems.dispatch.rows.store import as_it_stands
from problems.programme.solving import solve
from problems.programme.stages import Staged

# Shares of the stores' gain
_NEAR_WITH_RESERVES = 5e-4  # the `nearness` where reserves are chosen, which takes many more iterations
_NEAR_CHOICES = 5e-3  # how near the bound a plan must be for the search among either-or choices to stop
_NEAR_CHOICES_IF_SHORT = 1e-3
_NEAR_CHOICES_IF_FEW = 1e-6
_FEW_STEPS = 700
_NEAR_AS_TRIED = 2e-3  # and how near on the storage step, for that search not to start
_ONE_BY_ONE_STEPS = 6000  # the steps of a span times the choices that it may make one by one
_NO_GAIN = 1e-5  # of what steps typically gain: less is the method's rounding, and would give a capture of mere noise
_LEAST_GAIN = 1e-2  # of what steps typically gain: a smaller gain counts as this

Around = Callable[[Sale], Schedule]


class Written(NamedTuple):
    staged: Staged
    dispatch: Dispatch
    working: Ints  # the stores that have any power


def write_plan(site: Site, stores: Record, courses: Sequence[Course], setting: Setting) -> Written:
    working = np.flatnonzero(stores["power_mw"])
    site = without_reserves(site) if setting.bids else site
    layout = whole_span(site, cyclic=setting.cyclic, ends_in_first_day=setting.ends_in_first_day)
    power_mw = usable_mw(site, layout, stores["power_mw"].sum(), stores["capacity_mwh"][working].sum(), setting.bids)
    programme = new_programme(site, layout, power_mw, setting.bids)
    planned = [as_it_stands(stores[k], courses[k], cyclic=setting.cyclic) for k in working.tolist()]
    bids = setting.bids.of(working) if setting.bids else None
    dispatch = write_dispatch(programme, power_mw, layout, site, planned, bids, setting.monthly)
    return Written(Staged(programme), dispatch, working)


def plan_by_programme(
    site: Site, stores: Record, courses: Sequence[Course], setting: Setting, around: Around | None = None
) -> Schedule:
    """A long span is first solved with both sides of its either-or choices allowed.

    What that could owe to them is mostly far more than it does. So the plan is tried on the storage step, and the
    choices are made only if it falls short of the bound. `around` plans the energy anew around the reserves.
    """
    written, steps = write_plan(site, stores, courses, setting), len(site.hour)
    unpenalised = without_reserves(site)._replace(unserved_penalty=0.0)
    idle = worth_of(unpenalised, stores, np.zeros((len(stores), steps)), setting.monthly)
    typical = written.dispatch.programme.step_gain[0] * steps

    def within(share: float) -> Accuracy:
        return Accuracy(share * _LEAST_GAIN * typical, share, idle)

    def read(solved: Solved) -> Schedule:
        schedule = read_plan(written, site, stores, courses, setting, solved.bound)
        is_no_gain = abs(schedule.bound - idle) <= _NO_GAIN * typical
        plan = around(schedule.sale) if around and schedule.sale else schedule
        return plan._replace(bound=idle if is_no_gain else schedule.bound)

    if steps <= SHORT_STEPS:
        of_choices = within(_NEAR_CHOICES_IF_FEW if steps <= _FEW_STEPS else _NEAR_CHOICES_IF_SHORT)
        care = Care(within(nearness(steps)), of_choices, _ONE_BY_ONE_STEPS // steps)
        return read(solve(written.staged, care))
    accuracy = within(_NEAR_WITH_RESERVES if setting.bids and not setting.bids.are_sold else nearness(steps))
    relaxed = solve(written.staged, Care(accuracy, within(np.inf), one_by_one=0))
    schedule, gain = read(relaxed), max(relaxed.bound - idle, _LEAST_GAIN * typical)
    if not written.dispatch.programme.choices or relaxed.bound - relaxed.gain <= _NEAR_CHOICES * gain:
        return schedule
    fleet = fleet_as_planned(stores, courses, steps, len(site.month))
    if schedule.bound - Trial(site, fleet, schedule, setting).worth <= _NEAR_AS_TRIED * gain:
        return schedule
    return read(solve(written.staged, Care(accuracy, within(_NEAR_CHOICES), one_by_one=0), relaxed.bound))


def read_plan(
    written: Written, site: Site, stores: Record, courses: Sequence[Course], setting: Setting, bound: float
) -> Schedule:
    """Each store gets the power in one direction that changes its energy as the solution does."""
    staged, dispatch, working = written
    power_mw, start_soc = np.zeros((len(stores), len(site.hour))), stores["soc"].copy()
    for k, member in zip(working.tolist(), dispatch.members, strict=True):
        record = stores[k]
        charge_mw, discharge_mw = (np.full(len(site.hour), staged.value(flow)) for flow in member.parts[:2])
        net_powers(charge_mw, discharge_mw, member.store.round_trip, record["power_mw"], power_mw[k])
        if setting.cyclic:
            start_soc[k] = member.store.lowest_soc + staged.value(member.parts.after)[-1] / record["capacity_mwh"]
    bound -= float(np.sum(staged.value(dispatch.nudge)))
    if not (bids := setting.bids):
        return Schedule(power_mw, bound, start_soc)
    held_mw = np.zeros(bids.most_mw.shape)
    for k, member in zip(working.tolist(), dispatch.members, strict=True):
        held_mw[k] = [staged.value(each) for each in member.held.powers]
        # The bonus is on less than was sold, if the plan cannot keep all.
        bound -= sum_product(held_mw[k], bids.bonus(site)) * site.step_h
        tidy_reserves(held_mw[k].reshape(-1), stores["power_mw"][k])
    return Schedule(power_mw, bound, start_soc, Sale(bids, held_mw, courses))
