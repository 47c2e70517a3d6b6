"""The fuzzy max-min compromise among costs, of which less is better."""

import numpy as np

from kernels.state import Floats


def memberships(costs: Floats, best: Floats | None = None, worst: Floats | None = None) -> Floats:
    """Satisfaction with each cost, cut to 0…1 (Xia et al., 2019, Eqs. 28 and 29).

        μ = (worst − cost) / (worst − best)

    Without `best` and `worst`, the ends of `costs` serve.
    """
    best = costs.min(axis=0) if best is None else best
    worst = costs.max(axis=0) if worst is None else worst
    return np.asarray(np.clip(1 - (costs - best) / np.where(worst > best, worst - best, 1.0), 0.0, 1.0))


def compromise(costs: Floats, best: Floats | None = None, worst: Floats | None = None) -> int:
    """The row whose least satisfied objective is most satisfied (Eqs. 30 to 34). The mean breaks a tie."""
    satisfaction = memberships(costs, best, worst)
    return int(np.lexsort((-satisfaction.mean(axis=1), -satisfaction.min(axis=1)))[0])
