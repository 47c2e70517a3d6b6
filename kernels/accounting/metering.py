"""What a utility's meter records of the grid flow."""

import numpy as np

from kernels.accounting.step_cash import uncurtailed_import_mw
from kernels.physics.connection import moment, with_beside
from kernels.physics.operating import beside_mw
from kernels.runtime.jit import inline, kernel, least, most, subroutine
from kernels.state import Fleet, Floats, Ints, Site


@inline
def note_import(site: Site, t: int, import_mw: float, peaks_mw: Floats) -> tuple[float, float]:
    """Raise the peaks that step `t` counts towards. Return what that costs, and the lowest of them."""
    cost, lowest_mw = 0.0, np.inf
    for charge in range(site.peak_at.shape[1]):
        peak = site.peak_at[t, charge]
        if peak >= 0:
            cost += site.peaks.rise_price[peak] * most(import_mw - peaks_mw[peak], 0.0)
            peaks_mw[peak] = most(peaks_mw[peak], import_mw)
            lowest_mw = least(lowest_mw, peaks_mw[peak])
    return cost, lowest_mw


@inline
def _closes_window(site: Site, t: int, window_s: int) -> bool:
    """Whether step `t` is the last of an averaging window. Windows go by the wall clock."""
    is_averaged = window_s > 3600.0 * site.step_h + 0.5
    return not (is_averaged and t + 1 < len(site.hour) and round(3600.0 * site.hour[t + 1]) % window_s)


@subroutine
def import_with(site: Site, fleet: Fleet, t: int, power_mw: Floats, column: int) -> float:
    """What the meter records in step `t` if the stores have the powers of that `column`, and nothing is curtailed."""
    total_mw = 0.0
    for k in range(len(power_mw)):
        total_mw += power_mw[k, column]
    return uncurtailed_import_mw(with_beside(moment(site, t), beside_mw(fleet, power_mw, column)), total_mw)


@subroutine
def note_step(site: Site, fleet: Fleet, t: int, peaks_mw: Floats) -> None:
    """`note_peaks` for the windows that end with step `t`, which the fleet has just run.

    Where `peaks_mw` holds one peak alone, that stands for all.
    """
    for charge in range(len(site.peaks.window_s)):
        window_s, opening = site.peaks.window_s[charge], t
        if not _closes_window(site, t, window_s):
            continue
        while opening and not _closes_window(site, opening - 1, window_s):
            opening -= 1
        total, peak = 0.0, min(site.peak_at[opening, charge], len(peaks_mw) - 1)
        for step in range(opening, t + 1):
            total += most(import_with(site, fleet, step, fleet.power_mw, step), 0.0)
        if peak >= 0:
            peaks_mw[peak] = most(peaks_mw[peak], total / (t + 1 - opening))


@subroutine
def free_import_mw(site: Site, t: int, peaks_mw: Floats) -> float:
    """The most that step `t` can import without raising any of these peaks."""
    most_mw = np.inf
    for charge in range(site.peak_at.shape[1]):
        peak = min(site.peak_at[t, charge], len(peaks_mw) - 1)
        most_mw = least(most_mw, peaks_mw[peak]) if peak >= 0 else most_mw
    return most_mw


@subroutine
def note_peaks(site: Site, first: int, import_mw: Floats, peaks_mw: Floats) -> None:
    """Raise each peak to the highest mean import in a window, for the imports from step `first` on.

    A window counts by its first step.
    """
    for charge in range(len(site.peaks.window_s)):
        window_s, opening, total = site.peaks.window_s[charge], 0, 0.0
        for i in range(len(import_mw)):
            total += most(import_mw[i], 0.0)
            if not _closes_window(site, first + i, window_s) and i + 1 < len(import_mw):
                continue
            peak, mean_mw = site.peak_at[first + opening, charge], total / (i + 1 - opening) if i > opening else total
            if peak >= 0 and mean_mw > peaks_mw[peak]:
                peaks_mw[peak] = mean_mw
            opening, total = i + 1, 0.0


@kernel
def peaks_of(site: Site, grid_mw: Floats) -> Floats:
    """`grid_mw` is the flow before activation."""
    peaks_mw, import_mw = np.zeros(len(site.peaks.price)), np.empty(len(grid_mw))
    for t in range(len(grid_mw)):
        import_mw[t] = -grid_mw[t] - site.activation_mw[t]
    note_peaks(site, 0, import_mw, peaks_mw)
    return peaks_mw


@kernel
def registers(grid_mw: Floats, register: Ints, count: int, buy_price: Floats, sell_price: Floats) -> Floats:
    """Sums for each register over its steps: of imports, exports, and each of those times its price."""
    sums = np.zeros((4, count))
    for t in range(len(grid_mw)):
        at = np.uintp(register[t])
        if grid_mw[t] < 0.0:
            sums[0, at] -= grid_mw[t]
            sums[2, at] -= grid_mw[t] * buy_price[t]
        else:
            sums[1, at] += grid_mw[t]
            sums[3, at] += grid_mw[t] * sell_price[t]
    return sums


@kernel
def lay_caps(site: Site, caps_mw: Floats, first: int, by_step_mw: Floats) -> None:
    """Write the most that each step from `first` on can import, before activation, without passing a peak's cap."""
    for i in range(len(by_step_mw)):
        by_step_mw[i] = free_import_mw(site, first + i, caps_mw) + site.activation_mw[first + i]
