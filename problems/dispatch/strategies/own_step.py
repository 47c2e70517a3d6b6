"""What a user's step function is given, and how it becomes a rule.

| Field of `step` | Holds |
|---|---|
| `soc`, `soc_min`, `soc_max` | The state of charge, and today's window |
| `energy_mwh`, `power_mw` | The store's size |
| `charge_efficiency`, `discharge_efficiency` | Its efficiencies |
| `generation_mw`, `load_mw` | The site in this step |
| `export_limit_mw`, `import_limit_mw` | What restrictions and reserves leave of the connection; infinite if no limit |
| `discharge_limit_mw`, `charge_limit_mw` | What the restrictions and bans on the stores allow in this step |
| `ramp_mw`, `last_power_mw` | The most that its power may change in this step, and its power in the step before |
| `buy_price`, `sell_price` | This step's prices, per MWh |
| `buy_prices`, `sell_prices` | Arrays over `window_h`, from this step on. Reading beyond them is an error |
| `average_buy_price`, `average_sell_price` | The means over that window |
| `peak_mw` | What can be imported without raising a billed peak; infinite if none is billed |
| `month`, `day`, `weekday`, `hour`, `step_h` | The local date and time, with Monday as 0, and the step's length |
| `memory` | Eight numbers that start at 0, may be changed, and last for the project's life |
| `store` | Which store is asked, from 0 in the study's order |
| `genset_mw`, `last_genset_mw` | The rating of all gensets, and their output in the step before |
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from kernels.physics.gensets import LAST_MW
from kernels.physics.supply import Ability, Orders, Supply
from kernels.rules.own_genset_rule import as_ordered, step_for_own_rule
from kernels.rules.price_averages import PriceAverages
from kernels.rules.price_rules import OWN_PARAMETERS, WINDOW_H, Parameters, Step, gather
from kernels.runtime.cache import keep_on_disk, source_hash
from kernels.runtime.entry import counting_references
from kernels.runtime.jit import inline
from kernels.state import MEMORY, Floats, Moment, Site
from problems.base.errors import InputError
from problems.dispatch.strategies.base import Year

# In the table: the store's place, the gensets' rating, then each day's month, day and weekday
_STORE, _GENSET_MW, _FIRST_DATE, _DATE_FIELDS = 0, 1, 2, 3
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
    genset_mw: float
    last_genset_mw: float


def own_table(year: Year) -> Floats:
    dates = year.dates
    return np.append(
        (year.store, year.lineup.gensets.rating_mw[-1]), np.column_stack((dates.month, dates.day, dates.day_of_week))
    )


@cache
def source_digest() -> str:
    """This file is compiled into users' rules, so their cached kernels must not outlive it."""
    return source_hash(__file__)


@inline
def _own_step(step: Step, window_h: float, table: Floats, last_genset_mw: float) -> OwnStep:
    prices, at, day, memory, memory_at = step.beyond
    date, last = _FIRST_DATE + _DATE_FIELDS * day, at + max(int(window_h / step.step_h + 1 - 1e-9), 1)
    calendar = int(table[_STORE]), int(table[date]), int(table[date + 1]), int(table[date + 2])
    arrays = prices.buy_price[at:last], prices.sell_price[at:last], memory[memory_at : memory_at + MEMORY]
    return OwnStep(*(step[:_SCALARS] + calendar + arrays + (table[_GENSET_MW], last_genset_mw)))


def returns_two(function: Callable[..., Any], count: int, tag: str) -> bool:
    """Whether it gives the gensets' output too. `count` is the number of its parameters.

    It is compiled alone, for a message that is about the user's code. The next process finds that in the cache.
    """
    alone = keep_on_disk(numba.njit(function, error_model="numpy"), tag)
    step = OwnStep._make([*[0.0] * _SCALARS, *[0] * 4, *[np.zeros(1)] * 3, 0.0, 0.0])
    try:
        alone.compile((numba.typeof(step), *[numba.float64] * count))
    except (numba.core.errors.NumbaError, numba.core.errors.UnsupportedBytecodeError, TypeError) as error:
        raise InputError(
            f"strategy {function.__name__}: cannot be compiled. It may use arithmetic, if, for, math, numpy and these "
            f"fields of its first argument: {', '.join(OwnStep._fields)}.\n{error}"
        ) from None
    returned = alone.nopython_signatures[0].return_type
    parts = list(returned) if isinstance(returned, numba.types.BaseTuple) and len(returned) == 2 else [returned]
    if not all(isinstance(each, numba.types.Float | numba.types.Integer) for each in parts):
        raise InputError(
            f"strategy {function.__name__}: must return a number on every path; 0 rests the store. "
            "To start gensets, return two on every path: the store's power and theirs"
        )
    return len(parts) == 2


def _called(function: Callable[..., Any], places: list[int]) -> Callable[[Step, Parameters, Floats, float], Any]:
    """`places` are those of the function's parameters among the rule's."""
    count = len(places)
    # Reading past the window would be foresight, or worse.
    # Without counting references, numpy's functions could not make arrays.
    step_function = numba.njit(
        function, error_model="numpy", forceinline=True, boundscheck=True, **counting_references(True)
    )
    # Numba can index a tuple only by a constant, so each of the function's parameters gets its place as one.
    a, b, c, d, e, f, g, h, i, j, k, m = (*places, *[0] * (OWN_PARAMETERS - count))

    def call(step: Step, x: Parameters, table: Floats, last_genset_mw: float) -> Any:
        given = x[a], x[b], x[c], x[d], x[e], x[f], x[g], x[h], x[i], x[j], x[k], x[m]
        return step_function(_own_step(step, x[WINDOW_H], table, last_genset_mw), *given[:count])

    return inline(call)


def as_rule(function: Callable[..., float], places: list[int]) -> Callable[[Step, Parameters, Floats], float]:
    call = _called(function, places)

    def own(step: Step, x: Parameters, table: Floats) -> float:
        return float(call(step, x, table, 0.0))

    return inline(own)


def as_genset_rule(function: Callable[..., Any], places: list[int]) -> Callable[..., Orders]:
    """In the place of `decide` in `kernels/rules/genset_tuning.py`."""
    call = _called(function, places)

    def own(
        site: Site,
        prices: PriceAverages,
        supply: Supply,
        when: tuple[int, int],
        now: Moment,
        able: Ability,
        row: Floats,
        table: Floats,
    ) -> Orders:
        step, gensets = step_for_own_rule(site, prices, supply, when, now, row[WINDOW_H], table), supply.gensets
        storage_mw, output_mw = call(step, gather(row, 0, 1), table, gensets.recent[LAST_MW])
        return as_ordered(now, gensets, able, float(storage_mw), float(output_mw), site.step_h)

    return inline(own)
