"""Plots of two-stage sizing."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sizing.reports.plots.dispatch import dates
from sizing.reports.plots.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, label_axis, legend, new_figure
from sizing.reports.wording import Wording, item_label
from sizing.results.result import Result

_COLOURS = {
    "unsmoothed": GREY,
    "median": ORANGE,
    "moving_average": GREEN,
    "wavelet": PURPLE,
    "with_supercapacitors": BLUE,
}


def _hours(times: "pd.Series[str]") -> "pd.Series[float]":
    return times.str[11:13].astype(float) + times.str[14:16].astype(float) / 60


def smoothing_figure(result: Result) -> Figure:
    """The roughest day."""
    assert result.smoothing is not None
    table, stage, words = result.smoothing, result.summary["two_stage"]["smoothing"], Wording(result.summary)
    days = table["time"].to_numpy().astype("U10")
    day = table[days == table["unsmoothed_mw"].diff().abs().groupby(days).sum().idxmax()]
    hours = _hours(day["time"])
    figure = new_figure(f"PV smoothed by {stage['units']:,} supercapacitor units", result.summary["caveats"], (10, 5.2))
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[2.5, 1])
    for name, width in (("unsmoothed", 0.8), (stage["filter"], 2.4), ("with_supercapacitors", 1.0)):
        top.plot(hours, day[f"{name}_mw"], color=_COLOURS[name], linewidth=width, label=item_label(name))
    bottom.plot(
        hours,
        day["with_supercapacitors_mw"] - day["unsmoothed_mw"],
        color=BLUE,
        linewidth=0.8,
        label="Units (discharge +)",
    )
    lit = hours[day["unsmoothed_mw"] > 0]
    bottom.set(xlabel="Hour of the day", xlim=(lit.min() - 0.5, lit.max() + 0.5))
    for axes in (top, bottom):
        label_axis(axes.yaxis, words.power)
        legend(axes)
    return figure


def spectra_figure(result: Result) -> Figure:
    assert result.spectra is not None
    table, stage = result.spectra.iloc[1:], result.summary["two_stage"]["smoothing"]
    figure = new_figure("Spectra of the output, with the high-frequency ratio R", result.summary["caveats"], (10, 4.4))
    axes, frequency = figure.subplots(), table["frequency_hz"].to_numpy()
    bands = np.floor(12 * np.log10(frequency / frequency[0]))  # single lines would hide one another
    means = table.groupby(bands).mean()
    for name, colour in _COLOURS.items():
        axes.loglog(
            means["frequency_hz"],
            means[name],
            color=colour,
            label=f"{item_label(name)}: R = {stage['ratios'][name]:.3f}",
        )
    axes.axvline(
        1 / (60 * stage["cutoff_minutes"]),
        color=INK,
        linestyle="--",
        linewidth=1,
        label=f"Cut-off, {stage['cutoff_minutes']:g} minutes",
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: f"{value:g}")
        axis.set_minor_formatter("")
    axes.set(xlabel="Frequency (Hz)", ylabel="Amplitude over the mean term, band average")
    legend(axes)
    return figure


def satisfaction_figure(result: Result) -> Figure:
    assert result.satisfaction is not None
    table, stage, words = result.satisfaction, result.summary["two_stage"]["smoothing"], Wording(result.summary)
    figure = new_figure("Satisfaction of the two sides", result.summary["caveats"], (10, 4))
    axes, capex = figure.subplots(), result.summary["two_stage"]["smoothing_capex"]
    axes.plot(table["capex"], table["owner"], color=ORANGE, label="Owner: low cost")
    axes.plot(table["capex"], table["grid"], color=BLUE, label="Grid: low high-frequency ratio")
    axes.plot(
        [capex], [stage["satisfaction"]], "*", markersize=16, color=RED, label=f"Chosen: {stage['units']:,} units"
    )
    label_axis(axes.xaxis, words.money, table["capex"], "Supercapacitor investment")
    axes.set(ylabel="Satisfaction (0 to 1)", ylim=(0, 1.05))
    legend(axes)
    return figure


def shaving_figure(result: Result) -> Figure:
    """The day with the highest demand, or the chosen one."""
    assert result.dispatch is not None
    steps, summary, words = result.dispatch, result.summary, Wording(result.summary)
    before = steps["load_mw"] - steps["generation_mw"]
    date = summary.get("day") or dates(result)[before.argmax()]
    today, month = dates(result) == date, steps["time"].str.startswith(date[:7])
    figure = new_figure(f"Peak shaving on {pd.Timestamp(date):%A %d %B}", summary["caveats"], (10, 4))
    axes, hours = figure.subplots(), _hours(steps["time"][today])
    axes.step(hours, before[today], where="post", color=GREY, linewidth=2.2, label="Load less PV")
    axes.step(hours, -steps["grid_mw"][today], where="post", color=BLUE, label="Import with the battery")
    axes.plot(
        [0, 24], [-steps["grid_mw"][month].min()] * 2, "--", color=RED, linewidth=1, label="The month's billed peak"
    )
    label_axis(axes.yaxis, words.power)
    axes.set(xlabel="Hour of the day", xlim=(0, 24), xticks=range(0, 25, 3))
    legend(axes)
    return figure
