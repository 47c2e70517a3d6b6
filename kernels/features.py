"""Which features a call of a kernel uses, so that it is compiled and run without the others.

A branch that only some studies take stands behind one of two switches. A kernel `with_forms` has up to three forms:

| Form | `EXTRAS` | `LOOKS_AHEAD` | Taken when |
|---|---|---|---|
| Plain | False | False | The site only generates, consumes, buys and sells, and has one store with fixed limits |
| Ordinary | True | False | There is more, such as a contract, a ban, a demand charge, a second store or ageing |
| Full | True | True | A store holds reserves or has a ramp limit |

Whatever stands behind a switch must be looked for here. All forms give the same result where several apply.
"""

import weakref
from collections.abc import Callable
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np

from kernels.runtime.entry import Kernel, LeftOut
from kernels.runtime.jit import short_kernel
from kernels.state import FIRM, HELD, STEADY, Course, Fleet, Floats, Record, Site

F = TypeVar("F", bound=Callable[..., Any])

EXTRAS = LOOKS_AHEAD = True

PLAIN, ORDINARY, FULL = range(3)
LEFT_OUT: tuple[LeftOut, ...] = ("EXTRAS", "LOOKS_AHEAD"), ("LOOKS_AHEAD",), ()

_ZERO = attrgetter("premium", "export_premium", "firm_premium", "coupled_mw", "beside_mw", "position_mw", *HELD, *FIRM)
_UNLIMITED = attrgetter("discharge_limit_mw", "charge_limit_mw", "import_cap_mw")
_SCALARS = {
    "demand_charge": 0.0,
    "trade_fee": 0.0,
    "firm_penalty": 0.0,
    "inverter_mw": np.inf,
    "inverter_efficiency": 1.0,
    "backfeed_loss": 0.0,
    "storage_export_limit_mw": np.inf,
    "storage_import_limit_mw": np.inf,
    "grid_charging": True,
}
_scalars_of, _PLAIN_SCALARS = attrgetter(*_SCALARS), tuple(_SCALARS.values())
_KNOWN_LEVELS: dict[int, float] = {}  # by the array's `id`


def level_series(steps: int, value: float) -> Floats:
    """One that nobody writes into, and that is therefore known to be level without reading it."""
    series = np.full(steps, value)
    _KNOWN_LEVELS[id(series)] = value
    weakref.finalize(series, _KNOWN_LEVELS.pop, id(series))
    return series


@short_kernel
def count_others(series: Floats, value: float) -> int:
    count = 0
    for t in range(np.uintp(len(series))):
        count += series[t] != value
    return count


def is_level(series: Floats, value: float) -> bool:
    return _KNOWN_LEVELS.get(id(series)) == value or not count_others(series, value)


def _are_level(several: tuple[Floats, ...], value: float) -> bool:
    before = None
    for series in several:
        if series is not before and not is_level(series, value):  # most are one and the same array
            return False
        before = series
    return True


def form_for_site(site: Site, *_: object) -> int:
    is_plain = _scalars_of(site) == _PLAIN_SCALARS and _are_level(_ZERO(site), 0.0)
    return PLAIN if is_plain and _are_level(_UNLIMITED(site), np.inf) else ORDINARY


@short_kernel
def form_for_stores(stores: Record) -> int:
    form = PLAIN if len(stores) == 1 else ORDINARY
    for k in range(len(stores)):
        record = stores[k]
        if record.holds_reserves or record.ramp_mw < np.inf:
            return FULL
        if record.shaped or record.ages or record.leak or record.is_beside or record.allowance_mwh < np.inf:
            form = ORDINARY
    return form


def form_for_fleet(fleet: Fleet) -> int:
    if len(fleet.reserves.products) or len(fleet.room_mw):
        return FULL
    return form_for_stores(fleet.stores) or (ORDINARY if fleet.soc_min.size else PLAIN)


def form_for_course(course: Course) -> int:
    return ORDINARY if course is not STEADY and any(map(len, course)) else PLAIN


def form_for(site: Site, fleet: Fleet, *_: object) -> int:
    """For a kernel whose arguments start with these."""
    return form_for_fleet(fleet) or form_for_site(site)


def with_forms(choose: Callable[..., int]) -> Callable[[F], F]:
    """`choose` takes the kernel's arguments. The kernel must write into none of the series of a plain site."""

    def marked(kernel: F) -> F:
        cast(Kernel, kernel).choose = lambda arguments: LEFT_OUT[choose(*arguments)]
        return kernel

    return marked
