"""How the steps of a dispatch programme hang together."""

from typing import Any, NamedTuple

import numpy as np

from kernels.state import Ints, Site


class Layout(NamedTuple):
    """Each array is by step of the programme."""

    span_starts: Ints  # the first step of each plan, then the end
    previous: Ints  # the step before, or −1 where the stores start from a given SOC
    day: Ints  # a label for each local day
    place: Ints  # the step of the data that it stands for
    followed: Any = None  # in daily plans: whether the step lies before the next plan is made

    @property
    def is_daily(self) -> bool:
        """Then the programme is written before the stores' state is known, and each plan is given that in its turn."""
        return self.followed is not None


def whole_span(site: Site, *, cyclic: bool = False, ends_in_first_day: bool = False) -> Layout:
    """One plan for all of the site's steps. If it is `cyclic`, the first step follows the last."""
    steps, days = np.arange(len(site.hour)), np.arange(len(site.month))
    if ends_in_first_day:
        days[-1] = 0
    previous = np.roll(steps, 1) if cyclic else steps - 1
    return Layout(np.array([0, len(steps)]), previous, np.repeat(days, np.diff(site.day_starts)), steps)
