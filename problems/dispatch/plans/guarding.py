"""Keeping real peaks down while a plan is followed. `kernels/rules/guard.py` has the method."""

from typing import NamedTuple

import numpy as np

from kernels.rules.guard import Guard, kept_shares
from kernels.rules.price_rules import THRESHOLD_MW
from kernels.state import Floats, Ints, Site
from problems.dispatch.rows.guard import Kept


class Timetable(NamedTuple):
    """A tuned guard. A slot is an hour of a working day, from 0 to 23, or of a weekend, from 24 to 47."""

    parameters: Floats  # a row for each day, as the quick rule takes them
    kept_mw: Floats  # day by slot
    slot: Ints  # by step

    def kept(self, site: Site, steps: Ints, known_at: Ints) -> Kept:
        """In these steps, by the parameters that are in force in the steps `known_at`."""
        day, slot = np.searchsorted(site.day_starts, known_at, side="right") - 1, self.slot[steps]
        return Kept(kept_shares(self.parameters, day, site.hour[steps], slot >= 24), self.kept_mw[day, slot])

    def guard(self, site: Site, peaks_mw: Floats) -> Guard:
        steps = np.arange(len(site.hour))
        threshold_mw = np.repeat(self.parameters[:, THRESHOLD_MW], np.diff(site.day_starts))
        return Guard(peaks_mw, threshold_mw, self.kept(site, steps, steps).share)


def untuned_guard(site: Site, peaks_mw: Floats, planned_mw: Floats | None = None) -> Guard:
    """It keeps the stores from charging above the peaks so far. `planned_mw` is the import to defend in each step."""
    return Guard(peaks_mw, np.full(len(site.hour), np.inf) if planned_mw is None else planned_mw, np.zeros(0))


def with_own_caps(site: Site) -> Site:
    """For a kernel that writes into them."""
    return site._replace(import_cap_mw=site.import_cap_mw.copy())
