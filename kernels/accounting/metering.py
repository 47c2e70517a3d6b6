"""What a utility's meter records of the grid flow."""

import numpy as np

from kernels.runtime.jit import inline, kernel, least, most, subroutine
from kernels.state import Floats, Ints, Site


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


@subroutine
def note_peaks(site: Site, first: int, import_mw: Floats, peaks_mw: Floats) -> None:
    """Raise each peak to the highest mean import in a window, for the imports from step `first` on.

    Windows go by the wall clock, and count by their first step.
    """
    for charge in range(len(site.peaks.window_s)):
        window_s, opening, total = site.peaks.window_s[charge], 0, 0.0
        is_averaged = window_s > 3600.0 * site.step_h + 0.5
        for i in range(len(import_mw)):
            total += most(import_mw[i], 0.0)
            if is_averaged and i + 1 < len(import_mw) and round(3600.0 * site.hour[first + i + 1]) % window_s:
                continue
            peak, mean_mw = site.peak_at[first + opening, charge], total / (i + 1 - opening) if is_averaged else total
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
        most_mw = np.inf
        for charge in range(site.peak_at.shape[1]):
            peak = site.peak_at[first + i, charge]
            most_mw = least(most_mw, caps_mw[peak]) if peak >= 0 else most_mw
        by_step_mw[i] = most_mw + site.activation_mw[first + i]
