"""Where a store is run outside the range for which its cell model was fitted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.base.words import asset_words, capitalised, percent_text
from problems.operation.reserve_market import activation_of
from problems.operation.year import Operation
from problems.terms.storage import Storage


class Fit(NamedTuple):
    """The range of the cells' ageing tests, as NREL's BLAST-Lite gives it. Rates are in C."""

    charge_rate: float
    discharge_rate: float
    least_depth: float = 0.8
    celsius: tuple[float, float] = (10, 45)


_FITS = {"lfp": Fit(0.65, 1.0), "nmc": Fit(1.75, 1.75)}
_SOME = 0.05  # of the energy or of the time; less is not worth a note
_NEAR = 1e-6


def cell_range_notes(name: str, store: Storage, k: int, year: Operation, inputs: Inputs) -> Iterator[str]:
    """For store `k` of the fleet."""
    if not (store.works and store.ageing and store.ageing.cell):
        return
    fit, starts = _FITS[store.ageing.cell], year.site.day_starts[:-1]
    rate = year.fleet.power_mw[k] / year.stores_before["to_grid"][k] / store.size_mwh
    charge, discharge = np.maximum(-rate, 0.0), np.maximum(rate, 0.0)
    if called := activation_of(year.fleet):
        charge, discharge = charge + called.down_mw / store.size_mwh, discharge + called.up_mw / store.size_mwh
    ends = np.array([np.append(year.stores_before["soc"][k], year.fleet.soc[k, :-1]), year.fleet.soc[k]])
    depth = np.maximum.reduceat(ends.max(axis=0), starts) - np.minimum.reduceat(ends.min(axis=0), starts)
    celsius, (coldest, hottest) = inputs.values(store.ageing.temperature_c), fit.celsius
    is_outside = (celsius < coldest) | (celsius > hottest)
    outside = {
        f"of its charging is faster than {fit.charge_rate:g} C": _share(charge, charge > fit.charge_rate + _NEAR),
        f"of its discharge is faster than {fit.discharge_rate:g} C": _share(
            discharge, discharge > fit.discharge_rate + _NEAR
        ),
        f"of its discharge is on days with a depth of discharge below {percent_text(fit.least_depth)}": _share(
            np.add.reduceat(discharge, starts), depth < fit.least_depth - _NEAR
        ),
        f"of the time it is outside {coldest:g} to {hottest:g} °C": float(np.mean(is_outside)),
    }
    if found := [f"{percent_text(share)} {words}" for words, share in outside.items() if share > _SOME]:
        yield (
            f"{capitalised(asset_words('storage', name))} runs outside the range for which the "
            f"{store.ageing.cell.upper()} ageing model was fitted, so it may age faster or more slowly. "
            f"In {inputs.calendar_year or 'the first year'}, {', and '.join(found)}. "
            f"If you have the maker's own table, give it as storage.{name}.ageing.health_by_year."
        )


def _share(amount: Floats, counts: NDArray[np.bool_]) -> float:
    return float(amount[counts].sum() / amount.sum()) if amount.any() else 0.0
