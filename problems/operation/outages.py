"""What `availability` takes: each store loses a share of its own earnings.

A store with an availability of 0.97 loses 3 % of what it adds to the income, and 3 % of the worth of the load that it
serves. Its wear cost is 3 % lower too. Its energy, cycles and ageing stay as they were simulated, and plans are made as
if it never failed.
"""

from collections.abc import Callable

import numpy as np

from kernels.state import Floats, Ints

Gain = Callable[[Ints], Floats]  # what these stores add with their part of the dispatch alone; an entry for each kind


def lost_to_outages(availability: Floats, stores: Ints, total: Floats, gain_of: Gain) -> Floats:
    """Of each kind of gain. `stores` are the places of those that are built, and together they add `total`.

        lost = (1 − best)·total + Σ (best − availability_k)·own_k

    With `best` the highest availability, that is Σ (1 − availability_k)·own_k. A loss counts as 0, so that no outage
    earns money. Stores that are alike in availability need no split of the total.
    """
    best = availability[stores].max()
    lost = (1 - best) * np.maximum(total, 0.0)
    if (availability[stores] < best).any():
        lost += (best - availability[stores]) @ np.maximum(_own_gains(stores, total, gain_of), 0.0)
    return np.asarray(lost)


def _own_gains(stores: Ints, total: Floats, gain_of: Gain) -> Floats:
    """Store by kind: the mean of what each adds as the first and as the last, which for two is its Shapley value.

    With more stores, what those means miss of the total is shared in proportion.
    """
    as_first = np.array([gain_of(stores[stores == k]) for k in stores])
    as_last = np.array([total - gain_of(stores[stores != k]) for k in stores])
    own = (as_first + as_last) / 2
    size = np.abs(own).sum(axis=0)
    return np.asarray(own + (total - own.sum(axis=0)) * np.abs(own) / np.where(size > 0, size, 1.0))
