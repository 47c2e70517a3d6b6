"""Taking an even sample of a long list."""

import numpy as np

from kernels.state import Ints


def evenly(count: int, most: int) -> Ints:
    """At most so many of `count` positions, evenly spread and with both ends."""
    return np.arange(count) if count <= most else np.linspace(0, count - 1, max(most, 0)).astype(np.int64)
