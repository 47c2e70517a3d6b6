"""The settlement kernel, with its totals by name."""

import numpy as np

from kernels.settlement import Totals, settle_span
from kernels.state import Floats, Site


def settle(site: Site, storage_mw: Floats) -> tuple[Totals, Floats]:
    """The totals and each step's grid flow."""
    grid_mw = np.empty(len(storage_mw))
    return Totals(*settle_span(site, storage_mw, grid_mw)), grid_mw
