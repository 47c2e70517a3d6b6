"""What a utility's meter records of the grid flow."""

import numpy as np

from kernels.runtime.jit import inline, kernel, least, most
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


@kernel
def peaks_of(site: Site, grid_mw: Floats) -> Floats:
    """Each peak: the highest mean import in a window. Windows go by the wall clock, and count by their first step."""
    peaks_mw, steps = np.zeros(len(site.peaks.price)), len(grid_mw)
    for charge, window_s in enumerate(site.peaks.window_s):
        is_averaged, first, total = window_s > 3600.0 * site.step_h + 0.5, 0, 0.0
        for t in range(steps):
            total += most(-grid_mw[t], 0.0)
            if is_averaged and t + 1 < steps and round(3600.0 * site.hour[t + 1]) % window_s:
                continue
            peak, mean_mw = site.peak_at[first, charge], total / (t + 1 - first) if is_averaged else total
            if peak >= 0 and mean_mw > peaks_mw[peak]:
                peaks_mw[peak] = mean_mw
            first, total = t + 1, 0.0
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
def lay_caps(site: Site, caps_mw: Floats, by_step_mw: Floats) -> None:
    """Write the most that each step can import without passing a peak's cap."""
    for t in range(len(by_step_mw)):
        most_mw = np.inf
        for charge in range(site.peak_at.shape[1]):
            most_mw = least(most_mw, caps_mw[site.peak_at[t, charge]]) if site.peak_at[t, charge] >= 0 else most_mw
        by_step_mw[t] = most_mw
