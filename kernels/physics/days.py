"""The local days of a site."""

from kernels.runtime.jit import subroutine
from kernels.state import Site


@subroutine
def day_of(site: Site, t: int) -> int:
    """By bisection. Numpy's `searchsorted` takes far longer to compile."""
    low, high = 0, len(site.day_starts)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if site.day_starts[middle] <= t else (low, middle)
    return low
