"""How kernels are compiled, specialised and cached."""

import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from kernels.runtime.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = {
    **_OPTIONS,
    "fastmath": False,
    "no_cpython_wrapper": True,
}  # quicker to compile; only compiled code can call these


def kernel(function: F, *, cache: bool = True, nogil: bool = True, reorder_sums: bool = False) -> F:
    """An entry point: it releases the GIL and is cached on disk."""
    fastmath = {"reassoc"} if reorder_sums else False
    compiled = numba.njit(function, nogil=nogil, fastmath=fastmath, **_OPTIONS)
    if cache:
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def short_kernel(function: F) -> F:
    """A `kernel` that is over sooner than the GIL changes hands."""
    return kernel(function, nogil=False)


def summing_kernel(function: F) -> F:
    """A `short_kernel` kernel that may add in any order, which lets its sums vectorise."""
    return kernel(function, nogil=False, reorder_sums=True)


def allocating_subroutine(function: F) -> F:
    """A piece of a kernel that makes or returns arrays, or views of them."""
    return cast(F, numba.njit(function, **_INNER))


def summing_subroutine(function: F) -> F:
    """A `subroutine` that may add in any order, which lets its sums vectorise."""
    return cast(F, numba.njit(function, _nrt=False, **_INNER | {"fastmath": {"reassoc"}}))


def subroutine(function: F) -> F:
    """A piece of a kernel. It must neither make nor return an array, since it counts no references."""
    return cast(F, numba.njit(function, _nrt=False, **_INNER))


def inline(function: F) -> F:
    """A `subroutine` that runs in every step, and must melt into its caller's loop for that to vectorise."""
    return cast(F, numba.njit(function, _nrt=False, forceinline=True, **_INNER))


def spliced(function: F) -> F:
    """A part of its one caller, which is compiled only there. Each level of calls would be optimised once more."""
    return cast(F, numba.njit(function, inline="always", **_INNER))


def rebind(function: F, scope: dict[str, Any], tag: str) -> F:
    """A copy of `function` that finds its global names in `scope`.

    Numba cannot cache a closure over, or an argument that is, another compiled function.
    """
    copy = types.FunctionType(function.__code__, scope, function.__name__)
    copy.__qualname__ = f"{function.__name__}_{tag}"
    return cast(F, copy)


@inline
def least(a: float, b: float) -> float:
    """`min` without its care for NaN, which makes it one vector instruction. `most` is the same for `max`."""
    return a if a < b else b


@inline
def most(a: float, b: float) -> float:
    return a if a > b else b


@inline
def clip(value: float, low: float, high: float) -> float:
    return least(most(value, low), high)
