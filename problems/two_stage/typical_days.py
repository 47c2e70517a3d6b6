"""A few days that stand for a year."""

import warnings
from typing import NamedTuple

import numpy as np

from kernels.state import Floats, Ints, Site
from problems.dispatch.settlement import step_months


class Sample(NamedTuple):
    """Steps of the year, in whole days."""

    steps: Ints
    weight: Floats  # of each step: how many days its day stands for
    previous: Ints  # the place of the step before; a day follows itself
    months: list[Ints]  # for each month, the places that its peak must cover


def choose(site: Site, count: int, seed: int) -> Sample:
    """The day nearest to each cluster's centre, and each month's peak day, which sets the demand charge."""
    from scipy.cluster.vq import kmeans2

    starts, lengths, deficit = site.day_starts[:-1], np.diff(site.day_starts), site.load_mw - site.generation_mw
    usual = int(np.median(lengths))
    rows = np.minimum(starts[:, None] + np.arange(usual), site.day_starts[1:, None] - 1)
    features = np.hstack(
        [series[rows] / (series.std() or 1.0) for series in (deficit, site.buy_price, site.sell_price)]
    )
    month, highest = site.month, np.maximum.reduceat(deficit, starts)
    stands_for = np.arange(len(starts))
    peak_days = [np.flatnonzero(month == each)[highest[month == each].argmax()] for each in np.unique(month)]
    others = np.delete(stands_for, peak_days)
    if len(np.unique(features[others], axis=0)) > count:
        with warnings.catch_warnings(action="ignore"):  # an empty cluster only means one day fewer
            centres, cluster = kmeans2(features[others], count, iter=30, minit="++", rng=np.random.default_rng(seed))
        for each in np.unique(cluster):
            members = others[cluster == each]
            stands_for[members] = members[((features[members] - centres[each]) ** 2).sum(axis=1).argmin()]
    days, weights = np.unique(stands_for, return_counts=True)
    day_of = np.repeat(days, lengths[days])
    ends = np.cumsum(lengths[days])
    previous = np.arange(ends[-1]) - 1
    previous[ends - lengths[days]] = ends - 1
    steps = np.concatenate([np.arange(starts[day], starts[day] + lengths[day]) for day in days])
    # A typical day from another month counts towards a month's peak only if it stays below that month's real one.
    seen = [stands_for[month == each] for each in np.unique(month)]
    months = [
        np.flatnonzero(np.isin(day_of, own[highest[own] <= highest[peak]]))
        for own, peak in zip(seen, peak_days, strict=True)
    ]
    return Sample(steps, np.repeat(weights, lengths[days]).astype(float), previous, months)


def whole(site: Site, *, cyclic: bool) -> Sample:
    """Every step. The first follows the last if `cyclic`, and else none, which a place of -1 says."""
    count, month = len(site.hour), step_months(site)
    return Sample(
        np.arange(count),
        np.ones(count),
        np.roll(np.arange(count), 1) if cyclic else np.arange(count) - 1,
        [np.flatnonzero(month == each) for each in np.unique(month)],
    )
