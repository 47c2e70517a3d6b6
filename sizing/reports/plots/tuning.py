"""What tuning found, and how it holds up on other data."""

import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

from sizing.reports.plots.style import BLUE, INK, ORANGE, label_axis, legend, new_figure
from sizing.reports.wording import Quantity, Wording
from sizing.results.result import Result

_SMOOTHED_DAYS = 15


def parameters_figure(result: Result) -> Figure:
    assert result.parameters is not None
    table = result.parameters.set_axis(pd.to_datetime(result.parameters.index))
    words = Wording(result.summary)
    rows = -(-len(table.columns) // 2)
    is_daily = result.summary["strategy"]["tuning"] == "daily"
    title = "Each month's parameters, tuned on the days before it"
    if is_daily:
        title = f"Each day's tuned parameters, and their median over {_SMOOTHED_DAYS} days"
    figure = new_figure(title, result.summary["caveats"], (10, 0.7 + 1.5 * rows))
    panels = figure.subplots(rows, 2, sharex=True, squeeze=False).ravel()
    for axes, (name, values) in zip(panels, table.items(), strict=False):
        if is_daily:
            axes.plot(values.index, values, ".", color=BLUE, markersize=3, alpha=0.6)
            axes.plot(values.rolling(_SMOOTHED_DAYS, center=True, min_periods=1).median(), color=INK, linewidth=1.2)
        else:
            axes.plot(values, color=BLUE, drawstyle="steps-post")
        axes.set_title(words(str(name)).heading)
        label_axis(axes.yaxis, words(str(name)))
        axes.set_ylabel("")
        axes.xaxis.set_major_formatter(DateFormatter("%b" if len(table) > 180 else "%d %b"))  # type: ignore[no-untyped-call]
    for axes in panels[len(table.columns) :]:
        axes.set_visible(False)
    return figure


def unseen_figure(result: Result) -> Figure:
    assert result.unseen is not None
    table, places = result.unseen, np.arange(len(result.unseen))
    figure = new_figure("The tuned strategy on other data", result.summary["caveats"], (10, 1.4 + 0.6 * len(table)))
    axes, has_bounds = figure.subplots(), bool(table["capture_tuned"].notna().all())
    word, quantity = (
        ("capture", Quantity("Capture", "%", 100)) if has_bounds else ("gain", Wording(result.summary).money)
    )
    for side, label, shift, colour in (
        ("frozen", "Parameters frozen", -0.2, ORANGE),
        ("tuned", "Tuned on that data", 0.2, BLUE),
    ):
        bars = axes.barh(places + shift, table[f"{word}_{side}"], 0.38, color=colour, label=label)
        axes.bar_label(bars, [quantity.number(value) for value in table[f"{word}_{side}"]], padding=3)
    axes.set_yticks(places, table["data"])
    axes.invert_yaxis()
    axes.margins(x=0.08)
    axes.grid(axis="y", visible=False)
    label_axis(axes.xaxis, quantity, table["gain_tuned"], None if has_bounds else "What the stores add")
    legend(axes)
    return figure
