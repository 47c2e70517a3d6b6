"""How a plan enters a season with a narrower SOC window.

A store that the change finds outside the new window stays there until it trades its way in. That is no linear limit,
so the plan gets a grace period in which it may stay outside and move one way only.
"""

import numpy as np

from kernels.exact.plans import best_plan
from kernels.exact.value_function import make_work
from kernels.state import Course, Record, Site
from problems.dispatch.settlement import site_between

_LONGEST_GRACE_H = 48
_LEAD_H, _TRAIL_H = 48, 168  # the grace is chosen on these hours before and after the change


def with_grace(site: Site, stores: Record, course: Course) -> Course | None:
    """The first store's `course` with the grace that earns most at each change, or None if no grace earns any."""
    rated_mw = np.full(len(site.hour), stores["power_mw"][0])
    graced = course._replace(low_mw=-rated_mw, high_mw=rated_mw)
    hard, steps_an_hour = graced, round(1 / site.step_h)
    narrower = (np.diff(course.soc_min) > 0) | (np.diff(course.soc_max) < 0)
    for change in map(int, np.flatnonzero(narrower) + 1):
        first, last = max(change - _LEAD_H * steps_an_hour, 0), min(change + _TRAIL_H * steps_an_hour, len(site.hour))
        near, near_course = site_between(site, first, last), Course(*(limit[first:last] for limit in graced))
        trial, work, power_mw = stores[:1].copy(), make_work(last - first), np.empty(last - first)
        trial["soc"], trial["allowance_mwh"] = course.soc_min[first] if first else trial["soc"], np.inf
        best, chosen = best_plan(near, trial, near_course, work, power_mw).bound, None
        for from_above in (True, False):
            if not _narrows(course, change, from_above=from_above):
                continue
            for steps in range(steps_an_hour, min(_LONGEST_GRACE_H * steps_an_hour, last - change) + 1, steps_an_hour):
                eased = _eased(near_course, change - first, steps, from_above=from_above)
                cash = best_plan(near, trial, eased, work, power_mw).bound
                if cash > best + 1e-9 * abs(best):
                    best, chosen = cash, (steps, from_above)
        if chosen:
            graced = _eased(graced, change, chosen[0], from_above=chosen[1])
    return None if graced is hard else graced


def _narrows(course: Course, change: int, *, from_above: bool) -> bool:
    if from_above:
        return bool(course.soc_max[change] < course.soc_max[change - 1])
    return bool(course.soc_min[change] > course.soc_min[change - 1])


def _eased(course: Course, change: int, steps: int, *, from_above: bool) -> Course:
    edge, away = ("soc_max", "low_mw") if from_above else ("soc_min", "high_mw")
    limit, rating = getattr(course, edge).copy(), getattr(course, away).copy()
    limit[change : change + steps] = limit[change - 1]
    rating[change : change + steps] = 0.0
    return course._replace(**{edge: limit, away: rating})
