"""Short data that follows itself, and whose end and start lie in one local day.

A plan would give that day two limits on its cycles. The span is a circle, so it is planned from its last midnight.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from kernels.state import SERIES, Course, Floats, Record, Site
from problems.dispatch.highs.dispatch_programme import Schedule


def plan_from_midnight(
    site: Site, stores: Record, courses: Sequence[Course], plan: Callable[[Site, Sequence[Course]], Schedule]
) -> Schedule:
    """The schedule is in the order of the data."""
    tail = len(site.hour) - int(site.day_starts[-2])
    series: dict[str, Any] = {name: np.roll(getattr(site, name), tail, axis=0) for name in SERIES}
    turned_site = site._replace(**series, day_starts=np.append(0, site.day_starts[1:-1] + tail), month=site.month[:-1])
    turned_courses = [Course._make(np.roll(limit, tail) for limit in course) for course in courses]
    turned = plan(turned_site, turned_courses)
    floors = [
        course.soc_min if len(course.soc_min) else record["soc_min"] + 0 * site.hour
        for course, record in zip(turned_courses, stores, strict=True)
    ]
    start_soc = [
        _soc_after(record, soc, power_mw[:tail], floor)
        for record, soc, power_mw, floor in zip(stores, turned.start_soc, turned.power_mw, floors, strict=True)
    ]
    return turned._replace(power_mw=np.roll(turned.power_mw, -tail, axis=1), start_soc=np.array(start_soc))


def _soc_after(record: Record, soc: float, power_mw: Floats, soc_min: Floats) -> float:
    for power, floor in zip(power_mw, soc_min, strict=False):
        soc -= record["leak"] * max(soc - floor, 0.0)
        soc -= power * record["soc_per_discharge_mw" if power > 0 else "soc_per_charge_mw"]
    return float(np.clip(soc, 0.0, 1.0))
