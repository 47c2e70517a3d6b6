"""Keeping real peaks down while a plan is followed. `kernels/rules/guard.py` has the method."""

from typing import NamedTuple

import numpy as np

from kernels.rules.guard import NO_GUARD, Guard, kept_shares
from kernels.rules.price_rules import THRESHOLD_MW
from kernels.state import Floats, Ints, Site
from problems.dispatch.rows.guard import Kept


class Timetable(NamedTuple):
    """A tuned guard. A slot is an hour of a working day, from 0 to 23, or of a weekend, from 24 to 47."""

    parameters: Floats  # a row for each day, as the quick rule takes them
    kept_mw: Floats  # day by slot
    daily_cycles: Floats  # by day: how much of their usable energy the stores have needed for peaks on a past day
    slot: Ints  # by step

    def kept(self, site: Site, steps: Ints, known_at: Ints) -> Kept:
        """In these steps, by the parameters that are in force in the steps `known_at`."""
        day, slot = np.searchsorted(site.day_starts, known_at, side="right") - 1, self.slot[steps]
        return Kept(kept_shares(self.parameters, day, site.hour[steps], slot >= 24), self.kept_mw[day, slot])

    def guard(self, site: Site) -> Guard:
        steps, days_left = np.arange(len(site.hour)), np.arange(len(site.month), 0, -1)
        by_day = self.parameters[:, THRESHOLD_MW], self.daily_cycles * days_left
        threshold_mw, kept_cycles = (np.repeat(each, np.diff(site.day_starts)) for each in by_day)
        return Guard(site.peaks.floor_mw.copy(), threshold_mw, self.kept(site, steps, steps).share, kept_cycles)


def untuned_guard(site: Site, peaks_mw: Floats, planned_mw: Floats | None = None) -> Guard:
    """It keeps the stores from charging above the peaks so far. `planned_mw` is the import to defend in each step."""
    threshold_mw = np.full(len(site.hour), np.inf) if planned_mw is None else planned_mw
    return NO_GUARD._replace(peaks_mw=peaks_mw, threshold_mw=threshold_mw)


def with_own_caps(site: Site) -> Site:
    """For a kernel that writes into them."""
    return site._replace(import_cap_mw=site.import_cap_mw.copy())
