"""Fronts, and the compromise on one. All objectives here are costs: less is better."""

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


def memberships(costs: Floats, best: Floats | None = None, worst: Floats | None = None) -> Floats:
    """Satisfaction with each cost: 1 at `best`, 0 at `worst`, linear between (Xia et al., Eqs. 28 and 29).

    Without those two, the ends of `costs` serve.
    """
    best, worst = costs.min(axis=0) if best is None else best, costs.max(axis=0) if worst is None else worst
    return np.asarray(np.clip(1 - (costs - best) / np.where(worst > best, worst - best, 1.0), 0.0, 1.0))


def compromise(costs: Floats, best: Floats | None = None, worst: Floats | None = None) -> int:
    """The row whose least satisfied objective is most satisfied (Eqs. 30 to 34). The mean breaks a tie."""
    satisfaction = memberships(costs, best, worst)
    return int(np.lexsort((-satisfaction.mean(axis=1), -satisfaction.min(axis=1)))[0])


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
