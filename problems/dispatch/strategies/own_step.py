"""What a user's step function is given, and how it becomes a rule."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numba
import numpy as np

from kernels.rules.price_rules import OWN_PARAMETERS, WINDOW_H, Parameters, Step
from kernels.runtime.cache import keep_on_disk, source_hash
from kernels.runtime.entry import counting_references
from kernels.runtime.jit import inline
from kernels.state import MEMORY, Floats
from problems.base.errors import InputError
from problems.dispatch.strategies.base import Year

_STORE, _FIRST_DATE, _DATE_FIELDS = 0, 1, 3  # in the table: the store's place, then each day's month, day and weekday
_SCALARS = Step._fields.index("beyond")


class OwnStep(NamedTuple):
    soc: float
    soc_min: float
    soc_max: float
    energy_mwh: float
    power_mw: float
    charge_efficiency: float
    discharge_efficiency: float
    generation_mw: float
    load_mw: float
    buy_price: float
    sell_price: float
    average_buy_price: float
    average_sell_price: float
    export_limit_mw: float
    import_limit_mw: float
    hour: float
    step_h: float
    peak_mw: float
    discharge_limit_mw: float
    charge_limit_mw: float
    ramp_mw: float
    last_power_mw: float
    store: int
    month: int
    day: int
    weekday: int
    buy_prices: Floats
    sell_prices: Floats
    memory: Floats


def own_table(year: Year) -> Floats:
    dates = year.dates
    return np.append(float(year.store), np.column_stack((dates.month, dates.day, dates.day_of_week)))


@cache
def source_digest() -> str:
    """This file is compiled into users' rules, so their cached kernels must not outlive it."""
    return source_hash(__file__)


@inline
def _own_step(step: Step, window_h: float, table: Floats) -> OwnStep:
    prices, at, day, memory, memory_at = step.beyond
    date, last = _FIRST_DATE + _DATE_FIELDS * day, at + max(int(window_h / step.step_h + 1 - 1e-9), 1)
    calendar = int(table[_STORE]), int(table[date]), int(table[date + 1]), int(table[date + 2])
    arrays = prices.buy_price[at:last], prices.sell_price[at:last], memory[memory_at : memory_at + MEMORY]
    return OwnStep(*(step[:_SCALARS] + calendar + arrays))  # type: ignore[arg-type]


def _check(function: Callable[..., float], count: int, tag: str) -> None:
    """Compile it alone, for a message that is about the user's code. The next process finds that in the cache."""
    alone = keep_on_disk(numba.njit(function, error_model="numpy"), tag)
    step = OwnStep(*[0.0] * _SCALARS, *[0] * 4, *[np.zeros(1)] * 3)  # type: ignore[arg-type]
    try:
        alone.compile((numba.typeof(step), *[numba.float64] * count))
    except (numba.core.errors.NumbaError, numba.core.errors.UnsupportedBytecodeError, TypeError) as error:
        raise InputError(
            f"strategy {function.__name__}: cannot be compiled. It may use arithmetic, if, for, math, numpy and these "
            f"fields of its first argument: {', '.join(OwnStep._fields)}.\n{error}"
        ) from None
    if not isinstance(alone.nopython_signatures[0].return_type, numba.types.Float | numba.types.Integer):
        raise InputError(f"strategy {function.__name__}: must return a number on every path; 0 rests the store")


def as_rule(function: Callable[..., float], places: list[int], tag: str) -> Callable[[Step, Parameters, Floats], float]:
    """`places` are those of the function's parameters among the rule's."""
    count = len(places)
    _check(function, count, tag)
    # Reading past the window would be foresight, or worse.
    # Without counting references, numpy's functions could not make arrays.
    step_function = numba.njit(
        function, error_model="numpy", forceinline=True, boundscheck=True, **counting_references(True)
    )
    # Numba can index a tuple only by a constant, so each of the function's parameters gets its place as one.
    a, b, c, d, e, f, g, h, i, j, k, m = (*places, *[0] * (OWN_PARAMETERS - count))

    def own(step: Step, x: Parameters, table: Floats) -> float:
        given = x[a], x[b], x[c], x[d], x[e], x[f], x[g], x[h], x[i], x[j], x[k], x[m]
        return float(step_function(_own_step(step, x[WINDOW_H], table), *given[:count]))

    return inline(own)
