"""Plots of the steps up the front, of the history years, and of the cells' health."""

import numpy as np
from matplotlib.figure import Figure

from sizing.reports.decision import rate_to_beat
from sizing.reports.history import measure_in
from sizing.reports.plots.style import BLUE, INK, ORANGE, RED, label_axis, legend, new_figure
from sizing.reports.wording import Quantity, Wording
from sizing.results.result import Result


def ladder_figure(result: Result) -> Figure:
    assert result.ladder is not None
    summary, words, (name, rate) = result.summary, Wording(result.summary), rate_to_beat(result)
    rungs = result.ladder.dropna(subset="rung_irr")
    figure = new_figure("What each step up in size earns", summary["caveats"], (10, 4))
    axes, rates = figure.subplots(), rungs["rung_irr"].to_numpy()
    axes.step([0, *rungs["capex"]], [rates[0], *rates], where="pre", color=BLUE, linewidth=2, label="IRR of the step")
    axes.plot(result.ladder["capex"], result.ladder["irr"], ".", color=INK, markersize=3, label="IRR of the whole")
    axes.axhline(rate, color=RED, linestyle="--", label=name.capitalize())
    axes.axvline(summary["capex"], color=INK, linewidth=0.8, label=f"{next(iter(words.picks()))} design")
    top = max(rates.max(), rate)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], rate - 2 * (top - rate) - 0.03))  # a last poor step would dwarf all
    axes.set_xlim(left=0)
    label_axis(axes.xaxis, words("capex"), rungs["capex"])
    label_axis(axes.yaxis, words("irr"))
    legend(axes)
    return figure


def history_figure(result: Result) -> Figure:
    assert result.history is not None
    table, words, measure = result.history, Wording(result.summary), measure_in(result.history)
    figure = new_figure("If every year were like one of these", result.summary["caveats"], (10, 3.6))
    axes, places = figure.subplots(), np.arange(len(table))
    axes.bar(places, table[measure], 0.6, color=BLUE, label="This design")
    if (best := table.get(f"best_{measure}")) is not None:
        axes.plot(places, best, "D", color=ORANGE, markeredgecolor=INK, label="That year's own best design")
    axes.axhline(result.summary[measure], color=RED, linestyle="--", label="This design on all years")
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.set_xticks(places, table.index.astype(str), rotation=90 if len(table) > 12 else 0)
    axes.grid(axis="x", visible=False)
    label_axis(axes.yaxis, words(measure), table.filter([measure, f"best_{measure}"]))
    legend(axes)
    return figure


def health_figure(result: Result) -> Figure:
    assert result.years is not None
    figure = new_figure("Battery health at each year's end", result.summary["caveats"], (10, 3.4))
    axes = figure.subplots()
    for name in result.summary["storage"]:
        if (health := result.years.get(f"storage.{name}.health")) is not None:
            axes.plot(np.append(0, health.index), np.append(1, health), marker=".", label=name)
    axes.set_xlabel("Year")
    axes.locator_params(axis="x", integer=True)
    label_axis(axes.yaxis, Quantity("Capacity, of that bought", "%", 100))
    legend(axes)
    return figure
