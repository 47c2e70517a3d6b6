"""Fronts and their hypervolumes. All objectives here are costs: less is better."""

import numpy as np

from kernels.state import Floats, Ints


def non_dominated(costs: Floats) -> Ints:
    """The rows that no other row beats, by rising first cost. Of equal rows, the first stands for all."""
    import moocore

    if not len(costs):
        return np.zeros(0, np.int64)
    if costs.shape[1] == 1:
        return np.array([costs.argmin()], np.int64)
    distinct, first = np.unique(costs, axis=0, return_index=True)
    return np.asarray(first[moocore.is_nondominated(distinct)], np.int64)


def hypervolumes(fronts: list[Floats]) -> list[float]:
    """The volume that each front dominates, in the box of the last: from its best values to 10 % beyond its worst."""
    import moocore

    if not len(fronts[-1]):
        return [0.0] * len(fronts)
    best, width = fronts[-1].min(axis=0), np.ptp(fronts[-1], axis=0)
    side = 1.1 * np.where(width > 0, width, np.abs(best) + 1e-12)
    if len(best) == 1:
        return [max(1 - float((front.min() - best[0]) / side[0]), 0.0) if len(front) else 0.0 for front in fronts]
    return [
        float(moocore.hypervolume((front - best) / side, ref=np.ones(len(best)))) if len(front) else 0.0
        for front in fronts
    ]
