"""A meter's running total, and the energy of each step that follows from it.

A total may roll over its last digit, or start again from 0. Any other fall leaves a gap, and so do readings that drop
out and come back. With `gaps = "interpolate"`, the energy over lost readings is shared evenly among their steps.
"""

import numpy as np
from numpy.typing import NDArray

from kernels.state import Floats
from problems.base.words import counted
from sizing.data.time.timeline import DAY_S, Grid

_FEWEST_RISES = 10
_LEAP = 10  # no step is believed to hold more than this many times the usual most


def only_rises(grid: Grid) -> bool:
    """Whether the values never fall, but for resets of at most one a day."""
    values = grid.values[~np.isnan(grid.values)]
    changes = np.diff(values)
    falls, rises = np.flatnonzero(changes < 0), np.count_nonzero(changes > 0)
    are_resets = (np.abs(values[falls + 1]) <= 0.5 * values[falls]).all()
    are_rare = len(falls) <= len(grid.values) * grid.step_s / DAY_S + 1 and 5 * len(falls) <= rises
    return bool(rises >= _FEWEST_RISES and are_resets and are_rare)


def energy_per_step(grid: Grid, notes: list[str], *, share_over_gaps: bool) -> Grid:
    """Each reading is the total at its stamp, so the steps lie between the readings.

    The energy over a gap is known, but not when it was used. It is shared evenly, or else left as a gap.
    """
    new_spread = np.flatnonzero(np.diff(grid.spread, prepend=0))
    since = np.arange(len(grid.values)) - np.repeat(new_spread, np.diff(new_spread, append=len(grid.values)))
    read_at = np.flatnonzero((since % grid.spread == 0) & ~np.isnan(grid.values))  # a longer row is read once
    if len(read_at) < 2:
        return grid._replace(values=np.full(len(grid.values), np.nan))
    totals = grid.values[read_at]
    rates = np.diff(totals) / np.diff(read_at)
    most = _LEAP * (np.quantile(rates[rates > 0], 0.9, method="lower") if (rates > 0).any() else 0.0)
    sound = ~_dropouts(totals, most, notes)
    read_at, totals = read_at[sound], totals[sound]
    steps = np.diff(read_at)
    energy = _across_resets(totals, most * steps, notes)
    if not share_over_gaps:
        energy[steps > grid.spread[read_at[:-1]]] = np.nan
    values = np.full(max(len(grid.values) - grid.spread[-1], read_at[-1]), np.nan)
    values[read_at[0] : read_at[-1]] = np.repeat(energy / steps, steps)
    return grid._replace(values=values, spread=np.ones(len(values), np.int64))


def _dropouts(totals: Floats, most: float, notes: list[str]) -> NDArray[np.bool_]:
    """Readings that fall away and then leap back to the total, as when a logger writes 0."""
    changes, dropped = np.diff(totals), np.zeros(len(totals), bool)
    leaps = np.flatnonzero(changes > most)
    falls = np.flatnonzero(changes < 0)
    for leap in leaps:
        before = falls[falls < leap]
        if len(before) and totals[leap] < totals[before[-1]] <= totals[leap + 1]:
            dropped[before[-1] + 1 : leap + 1] = True
    if dropped.any():
        notes.append(
            f"{counted(np.count_nonzero(dropped), 'reading was', 'readings were')} below the running total, "
            "and taken as missing."
        )
    return dropped


def _across_resets(totals: Floats, most: Floats, notes: list[str]) -> Floats:
    """A total that falls has rolled over its last digit, or was set to 0. Any other fall leaves a gap."""
    energy, counts = np.diff(totals), {"rolls over": 0, "starts again from zero": 0, "falls by an unknown amount": 0}
    for at in np.flatnonzero(energy < 0):
        before, after = totals[at], totals[at + 1]
        rolled = 10 ** np.ceil(np.log10(max(before, 1e-9))) - before + after
        if after >= 0 and rolled <= most[at] and before > 100 * most[at] / _LEAP:
            energy[at], event = rolled, "rolls over"
        elif 0 <= after <= min(most[at], 0.5 * before):
            energy[at], event = after, "starts again from zero"
        else:
            energy[at], event = np.nan, "falls by an unknown amount"
        counts[event] += 1
    for event, count in counts.items():
        if count:
            notes.append(f"The running total {event} {'once' if count == 1 else f'{count:,} times'}.")
    return np.asarray(energy)
