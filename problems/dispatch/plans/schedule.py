"""What a planner is told about a span, and what it gives back."""

from typing import NamedTuple

import numpy as np

from kernels.state import Floats, Record, Site
from problems.dispatch.reserves import Bids, Sale
from problems.dispatch.rows.assembly import MonthlyTerms
from problems.dispatch.settlement import settle, with_sides

SHORT_STEPS = 2000


def nearness(steps: int) -> float:
    """How near the optimum a plan must come, as a share of the stores' gain. A short span can afford more."""
    return 1e-9 if steps <= SHORT_STEPS else 1e-6


class Setting(NamedTuple):
    """All about a plan that the site and the stores do not say."""

    bids: Bids | None = None
    monthly: MonthlyTerms | None = None
    cyclic: bool = False  # the span follows itself, so each store ends at the SOC at which it starts
    ends_in_first_day: bool = False  # and its end and its start then lie in one local day


ALONE = Setting()


class Schedule(NamedTuple):
    power_mw: Floats  # store by step
    bound: float  # on cash less wear and penalties; infinite for daily plans, which prove nothing
    start_soc: Floats  # of each store
    sale: Sale | None = None


def worth_of(site: Site, stores: Record, power_mw: Floats, monthly: MonthlyTerms | None = None) -> float:
    """Of a dispatch, store by step: its cash, less wear and penalties."""
    storage_mw, discharged_mwh = power_mw.sum(axis=0), np.maximum(power_mw, 0.0).sum(axis=1) * site.step_h
    site = with_sides(site, stores, power_mw)
    totals, grid_mw = settle(site, storage_mw)
    costs = stores["wear_per_mwh"] @ discharged_mwh + site.unserved_penalty * totals.unserved_mwh
    return float(totals.cash - costs - (monthly.cost(site, grid_mw, storage_mw) if monthly else 0.0))
