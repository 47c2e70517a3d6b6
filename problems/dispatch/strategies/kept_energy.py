"""The SOC that is kept for peaks, by the hours of the week, and what that is worth beyond the days that were seen."""

import numpy as np

from kernels.rules.guard import kept_shares
from kernels.state import Floats, Ints, Site
from problems.dispatch.settlement import clipped_mw, shortfall_mw
from problems.dispatch.strategies.base import Year
from problems.dispatch.strategies.past_days import Past, Trial

SLOTS = np.arange(48)  # as in `Timetable`
_INSURANCE = 0.05  # of what is at stake. From 0.03 to 0.1, real and synthetic loads gained about alike
_BUSY = 0.8  # the quantile of the load from which a step could have been a peak


def drawn_mw(site: Site) -> Floats:
    """From the grid, while the stores rest."""
    return np.asarray(site.load_mw - site.generation_mw + clipped_mw(site))


def slots_of(year: Year, past: Past) -> Ints:
    site, first_day = past.site, past.offset[1]
    is_weekend = np.repeat(year.is_weekend[first_day : first_day + len(site.month)], np.diff(site.day_starts))
    return np.asarray(site.hour.astype(np.int64) + 24 * is_weekend)


def kept_by_slot(parameters: Floats) -> Floats:
    """Row of parameters by slot."""
    row, slot = np.divmod(np.arange(len(parameters) * len(SLOTS)), len(SLOTS))
    return kept_shares(parameters, row, slot % 24 + 0.5, slot >= 24).reshape(len(parameters), -1)


def insured(trial: Trial, year: Year, past: Past) -> Trial:
    """With a reward for the SOC that is kept in the busy hours.

    Tuning keeps just enough for the peaks that it has seen, so the first larger one would empty the store. At stake
    are the demand charges on the store's power, and the load that would fail without it.
    """
    site = past.site
    at_stake = site.peaks.rise_price.sum() * year.fleet.stores["power_mw"][0]
    at_stake += site.unserved_penalty * shortfall_mw(site).sum() * site.step_h
    counts = (site.peak_at >= 0).any(axis=1) | (shortfall_mw(site) > 0)
    if not counts.any():
        return trial
    is_busy = counts & (drawn_mw(site) >= np.quantile(drawn_mw(site)[counts], _BUSY))
    reward = _INSURANCE * at_stake * np.bincount(slots_of(year, past)[is_busy], minlength=len(SLOTS)) / is_busy.sum()
    return trial._replace(score=lambda parameters: trial.score(parameters) + kept_by_slot(parameters) @ reward)
