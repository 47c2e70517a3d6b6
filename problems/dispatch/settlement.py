"""A span's settlement: the kernel's, step by step, then the demand charges and a firm contract.

At a negative buy price it can pay to curtail generation in order to import. That may raise a month's peak only as far
as it earns more than the demand charge. Under several charges, or a charge with an averaging window, it may not raise a
peak at all. Tuning cannot see a month ahead, so it curtails only up to the peak so far.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.accounting.metering import lay_caps, peaks_of
from kernels.accounting.settlement import Totals, given_by_stores, settle_span
from kernels.state import SERIES, Floats, Ints, Peaks, Record, Site
from problems.dispatch.firm import owes_power, with_firm_contract


def days_of(site: Site, first: int, last: int) -> dict[str, Any]:
    """The `day_starts` and `month` of a part of the site."""
    first_day = int(np.searchsorted(site.day_starts, first, side="right")) - 1
    days = slice(first_day, int(np.searchsorted(site.day_starts, last)))
    return {
        "day_starts": np.append(np.maximum(site.day_starts[days] - first, 0), last - first),
        "month": site.month[days],
    }


def site_between(site: Site, first: int, last: int) -> Site:
    series = {name: getattr(site, name)[first:last] for name in SERIES}
    return site._replace(**series, **days_of(site, first, last))


def clipped_mw(site: Site) -> Floats:
    """What the inverter that the stores share would clip without them."""
    return np.maximum(site.coupled_mw - site.inverter_mw, 0.0)


def shortfall_mw(site: Site) -> Floats:
    """The load that fails if the stores rest."""
    return np.maximum(site.load_mw - site.generation_mw + clipped_mw(site) - site.import_limit_mw, 0.0)


def with_sides(site: Site, stores: Record, power_mw: Floats) -> Site:
    """The site on which to settle the sum of these powers, store by step. It matters on which side each store is."""
    if site.inverter_mw == np.inf:
        return site
    return site._replace(beside_mw=power_mw[stores["is_beside"] > 0].sum(axis=0))


def net_discharge_mw(site: Site, storage_mw: Floats) -> Floats:
    """What the stores together give the site. Where the AC side feeds the DC side, some is lost on the way."""
    return np.maximum(given_by_stores(site, storage_mw) if site.beside_mw.any() else storage_mw, 0.0)


def step_months(site: Site) -> Ints:
    return np.repeat(site.month, np.diff(site.day_starts))


def monthly_peaks_mw(site: Site, grid_mw: Floats) -> Floats:
    """The highest import of each month up to the site's last."""
    peaks = np.zeros(site.month.max() + 1)
    np.maximum.at(peaks, site.month, -np.minimum.reduceat(grid_mw, site.day_starts[:-1]))
    return peaks


class Settlement(NamedTuple):
    totals: Totals
    grid_mw: Floats


def settle(site: Site, storage_mw: Floats) -> Settlement:
    grid_mw = np.empty(len(storage_mw))
    totals = Totals(*settle_span(site, storage_mw, grid_mw))
    if site.demand_charge:
        totals = _with_demand_charge(site, storage_mw, grid_mw, totals)
    if owes_power(site):
        totals = with_firm_contract(site, grid_mw, totals)
    return Settlement(totals, grid_mw)


def billed_mw(peaks: Peaks, peaks_mw: Floats) -> Floats:
    """After ratchets and contracted minimums."""
    return np.asarray(np.maximum(peaks.floor_mw, (peaks.covers * peaks_mw).max(axis=1, initial=0.0)))


def demand_cost(site: Site, peaks_mw: Floats) -> float:
    return float(site.peaks.price @ billed_mw(site.peaks, peaks_mw))


def _uncurtailed_mw(site: Site, storage_mw: Floats) -> Floats:
    grid_mw = np.empty(len(storage_mw))
    settle_span(site._replace(must_run=True), storage_mw, grid_mw)
    return grid_mw


def needed_peaks_mw(site: Site, stores: Record, power_mw: Floats) -> Floats:
    """The peaks of a dispatch, store by step, if nothing is curtailed in order to import."""
    return peaks_of(site, _uncurtailed_mw(with_sides(site, stores, power_mw), power_mw.sum(axis=0)))


def caps_mw(site: Site, peaks_mw: Floats) -> Floats:
    """The most that each step can import without raising a peak."""
    by_step_mw = np.empty(len(site.hour))
    lay_caps(site, peaks_mw, 0, by_step_mw)
    return by_step_mw


def _with_demand_charge(site: Site, storage_mw: Floats, grid_mw: Floats, totals: Totals) -> Totals:
    """Curtailing in order to import may raise a peak only while that pays. So this may lower `grid_mw`'s imports."""
    peaks_mw = peaks_of(site, grid_mw)
    if totals.curtailed_mwh:
        least_mw = _uncurtailed_mw(site, storage_mw)
        needed_mw = np.maximum(peaks_of(site, least_mw), site.peaks.floor_mw)
        if (peaks_mw > needed_mw * (1 + 1e-9)).any():
            most_mw = _imports_within(site, _paying_peaks_mw(site, grid_mw, needed_mw), least_mw, grid_mw)
            totals = Totals(*settle_span(site._replace(import_cap_mw=most_mw), storage_mw, grid_mw))
            peaks_mw = peaks_of(site, grid_mw)
    return totals._replace(demand_cost=demand_cost(site, peaks_mw))


def opens_window(site: Site, window_s: int) -> NDArray[np.bool_]:
    """Whether each step is the first of a demand charge's averaging window."""
    opens = (np.round(3600 * site.hour) % window_s == 0) | (window_s <= round(3600 * site.step_h))
    opens[0] = True
    return np.asarray(opens)


def _imports_within(site: Site, peaks_mw: Floats, uncurtailed_mw: Floats, curtailed_mw: Floats) -> Floats:
    """Each step's most import. What curtailing adds to a window is cut alike, until the mean fits the peak."""
    least_mw, wanted_mw = (np.maximum(-flow - site.activation_mw, 0.0) for flow in (uncurtailed_mw, curtailed_mw))
    added_mw, share = wanted_mw - least_mw, np.ones(len(site.hour))
    for peak_at, window_s in zip(site.peak_at.T, site.peaks.window_s, strict=True):
        opens = opens_window(site, int(window_s))
        window, peak_mw = np.cumsum(opens) - 1, np.append(peaks_mw, np.inf)[peak_at[opens]]
        room_mw, wanted_room_mw = np.bincount(window, peak_mw[window] - least_mw), np.bincount(window, added_mw)
        fits = np.divide(room_mw, wanted_room_mw, out=np.ones(len(room_mw)), where=wanted_room_mw > 0)
        share = np.minimum(share, np.maximum(fits, 0.0)[window])
    return np.asarray(np.maximum(least_mw + share * added_mw + site.activation_mw, -uncurtailed_mw))


def _paying_peaks_mw(site: Site, grid_mw: Floats, needed_mw: Floats) -> Floats:
    """Under several charges at once, or a window, none is taken to pay."""
    paying_mw, earned_per_mw = needed_mw.copy(), -(site.buy_price + site.premium) * site.step_h
    if len(site.peaks.window_s) > 1 or site.peaks.window_s[0] > round(3600 * site.step_h):
        return paying_mw
    grid_mw = grid_mw + site.activation_mw
    for peak, price in enumerate(site.peaks.rise_price):
        above = np.flatnonzero((site.peak_at[:, 0] == peak) & (-grid_mw > needed_mw[peak]))
        above = above[np.argsort(grid_mw[above])]
        for step in above[np.cumsum(earned_per_mw[above]) > price][:1]:
            paying_mw[peak] = -grid_mw[step]
    return paying_mw
