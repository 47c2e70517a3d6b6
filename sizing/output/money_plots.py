"""Plots of the cash flow and of strategies against the bound."""

import numpy as np
from matplotlib.figure import Figure

from sizing.output.dispatch_plots import stacked_bars
from sizing.output.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY, YELLOW, label_axis, legend, new_figure
from sizing.output.wording import Wording, item_label
from sizing.result import Result


def cashflow_figure(result: Result) -> Figure:
    assert result.cashflow is not None
    table, words = result.cashflow, Wording(result.summary)
    figure = new_figure("Cash flow against the baseline", result.summary["caveats"], (10, 4.2))
    axes = figure.subplots()
    items = {item_label(name): table[name] for name in table.columns.drop("net") if table[name].any()}
    stacked_bars(axes, table.index, items, (RED, BLUE, ORANGE, PURPLE, GREEN, SKY, YELLOW, GREY))
    total = table["net"].cumsum()
    axes.plot(table.index, total, color=INK, marker=".", label="Running sum")
    label_axis(axes.yaxis, words.money, total)
    axes.set_xlabel("Year")
    axes.locator_params(axis="x", integer=True)
    legend(axes)
    return figure


def strategies_figure(result: Result) -> Figure:
    assert result.comparison is not None
    table, summary, words = result.comparison.iloc[1:], result.summary, Wording(result.summary)
    gains = table["income_after_wear"] - table["no_storage_income"]
    figure = new_figure("What the stores add in a year, after wear", summary["caveats"], (10, 1.5 + 0.42 * len(table)))
    axes, places = figure.subplots(), np.arange(len(table))
    axes.barh(places, gains, 0.6, color=BLUE)
    shares = [words("capture").text(share) if np.isfinite(share) else "" for share in table["capture"]]
    for place, gain, share in zip(places, gains, shares, strict=True):
        text = f"{words.money.number(gain)}{f' ({share})' if share else ''}"
        axes.annotate(
            text, (1, place), (6, 0), xycoords=("axes fraction", "data"), textcoords="offset points", va="center"
        )
    if summary["bound_income"] is not None:
        bound = summary["bound_income"] - summary["no_storage_income"]
        axes.axvline(bound, color=RED, linestyle="--")
        axes.annotate(
            "Bound",
            (bound, 1),
            (0, 3),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            color=RED,
            ha="center",
        )
    axes.set_yticks(places, table["strategy"])
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    label_axis(axes.xaxis, words.money, gains, "Gain over no storage")
    return figure
