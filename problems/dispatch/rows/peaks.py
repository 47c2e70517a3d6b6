"""Demand charges in the programme."""

from typing import NamedTuple

import numpy as np

from kernels.state import Ints, Site
from problems.dispatch.rows.connection import Flows
from problems.dispatch.settlement import opens_window
from problems.programme.builder import Programme
from problems.programme.linear import Linear


class Billed(NamedTuple):
    """The demand on which peaks are billed, for each plan that can raise them."""

    demand_mw: Linear
    member: Ints  # plan by peak: its place in `demand_mw`, or −1


def add_demand_charges(programme: Programme, site: Site, flows: Flows, *, every: bool) -> Billed:
    """A peak is a variable that lasts for its month or year. Billed demand is at least a share of each it covers.

    With `every`, all peaks are billed in every plan.
    """
    peaks, found = site.peaks, []
    for label, window_s in zip(site.peak_at.T, peaks.window_s, strict=True):
        if (label >= 0).any():
            found.append(_add_peaks(programme, site, flows, label, int(window_s)))
    is_billed = np.full((len(programme.first_steps), len(peaks.price)), every)
    step = np.repeat(programme.last_steps[:, None], len(peaks.price), axis=1)
    for _, peak, last in found:
        np.logical_or.at(is_billed, programme.span[last], peaks.covers.T[peak] > 0)
        step[programme.span[last], peak] = last
    _, peak = np.nonzero(is_billed)
    member = np.where(is_billed, np.cumsum(is_billed).reshape(is_billed.shape) - 1, -1)
    high_mw = programme.most(flows.most_import_mw)[step[is_billed]]
    billed = programme.variables("billed demand", step[is_billed], low=peaks.floor_mw[peak], high=high_mw)
    programme.gain(billed, -peaks.price[peak], step[is_billed])
    for own, peak, last in found:
        covered, bill = np.nonzero(peaks.covers.T[peak])
        share = own[covered] * peaks.covers[bill, peak[covered]]
        programme.not_above("billed demand", last[covered], share, billed[member[programme.span[last[covered]], bill]])
    return Billed(billed, member)


def _add_peaks(programme: Programme, site: Site, flows: Flows, label: Ints, window_s: int) -> tuple[Linear, Ints, Ints]:
    """The peaks of one charge: their variables, their places among the site's, and their last steps."""
    steps, counts = programme.steps, label >= 0
    # Every step must read some variable, so one that does not count reads that of the last one that did.
    label = label[np.maximum.accumulate(np.where(counts, steps, counts.argmax()))]
    group, last = programme.groups(label)
    high_mw = programme.most(flows.most_import_mw)
    peak = programme.variables("peak", last, high=high_mw[last])
    if window_s <= round(3600 * site.step_h):
        programme.at_most("import within the peak", flows.imported, peak[group], where=counts)
        return peak, label[last], last
    opens = opens_window(site, window_s)
    opens[programme.first_steps] = True
    first = np.maximum.accumulate(np.where(opens, steps, 0))
    window, ends = programme.groups(np.where(counts[first], first, -1))
    most_mw = np.bincount(window[window >= 0]) * high_mw[ends]
    programme.total("room under the peak", ends, (peak[group[first]] - flows.imported, window), high=most_mw)
    return peak, label[last], last
