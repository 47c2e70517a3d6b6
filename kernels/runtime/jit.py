"""The decorators that say how a function is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from kernels.runtime.entry import Kernel, part

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """An entry point: it releases the GIL and is cached on disk."""
    return cast(F, Kernel(function))


def short_kernel(function: F) -> F:
    """A `kernel` that is over sooner than the GIL changes hands."""
    return cast(F, Kernel(function, nogil=False))


def summing_kernel(function: F) -> F:
    """A `short_kernel` that may add in any order, which lets its sums vectorise."""
    return cast(F, Kernel(function, nogil=False, reorders_sums=True))


def allocating_subroutine(function: F) -> F:
    """A piece of a kernel that makes or returns arrays, or views of them."""
    return cast(F, part(function, allocates=True))


def subroutine(function: F) -> F:
    """A piece of a kernel. It must neither make nor return an array, since it counts no references."""
    return cast(F, part(function))


def summing_subroutine(function: F) -> F:
    """A `subroutine` that may add in any order, which lets its sums vectorise."""
    return cast(F, part(function, reorders_sums=True))


def inline(function: F) -> F:
    """A `subroutine` that runs in every step, and must melt into its caller's loop for that to vectorise."""
    return cast(F, part(function, melts=True))


@inline
def least(a: float, b: float) -> float:
    """`min` without its care for NaN, which makes it one vector instruction. `most` is the same for `max`.

    A limit that is infinite in a plain form goes first, where the compiler drops it.
    """
    return a if a < b else b


@inline
def most(a: float, b: float) -> float:
    return a if a > b else b


@inline
def clip(value: float, low: float, high: float) -> float:
    return least(most(value, low), high)
