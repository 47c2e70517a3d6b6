"""Plots of the cash flow and of strategies against the bound."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sizing.reports.markets import added_label, by_market
from sizing.reports.plots.style import (
    BLUE,
    BROWN,
    GREEN,
    GREY,
    INK,
    NAVY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    label_axis,
    legend,
    new_figure,
    stacked_bars,
)
from sizing.reports.verdict import BUY_NOTHING, says_buy_nothing
from sizing.reports.wording import Quantity, Wording
from sizing.results.result import Result

_COLOURS = (RED, BLUE, ORANGE, PURPLE, GREEN, SKY, YELLOW, GREY, BROWN, NAVY, "#117733", "#882255", "#999933", INK)


def cashflow_figure(result: Result) -> Figure:
    assert result.cashflow is not None
    table, words = result.cashflow, Wording(result.summary)
    verdict = f"{BUY_NOTHING}. " if says_buy_nothing(result) else ""
    title = "What the site pays each year" if words.is_new_site else "Cash flow against the baseline"
    figure = new_figure(f"{verdict}{title}", result.summary["caveats"], (10, 4.2))
    axes = figure.subplots()
    markets = by_market(result).reindex(table.index, fill_value=0.0)
    markets = markets.T.groupby(lambda name: name.partition(".")[0], sort=False).sum().T  # the reserves as one
    items = {added_label(result, name): own for name, own in dict(markets).items()}
    lines = table.loc[:, :"net"].drop(columns=["income", "net"])
    items = {words.item("capex"): lines.pop("capex"), **items, **lines.rename(columns=words.item)}
    items = {label: own for label, own in items.items() if own.any()}
    stacked_bars(axes, table.index, items, _COLOURS)
    total = table["net"].cumsum()
    axes.plot(table.index, total, color=INK, marker=".", label="Running sum")
    label_axis(axes.yaxis, words.money, total)
    axes.set_xlabel("Year")
    axes.locator_params(axis="x", integer=True)
    legend(axes)
    return figure


def strategies_figure(result: Result) -> Figure:
    summary, words = result.summary, Wording(result.summary)
    own = {name: summary[name] for name in ("income_after_wear", "no_storage_income", "capture")}
    table = (
        pd.DataFrame([{"strategy": summary["strategy"]["label"], **own}])
        if result.comparison is None
        else result.comparison.iloc[1:]
    )
    gains = table["income_after_wear"] - table["no_storage_income"]
    figure = new_figure(
        f"What the stores {'save' if words.is_off_grid else 'add'} in a year, after wear",
        summary["caveats"],
        (10, 1.4 + 0.42 * len(table)),
    )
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
    axes.set_ylim(len(table) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    label_axis(axes.xaxis, words.money, gains, "Gain over no storage")
    return figure


def risk_figure(result: Result) -> Figure:
    """The tornado, and beside it the spread of the NPV where the study has one."""
    assert result.tornado is not None
    table, summary, words = result.tornado, result.summary, Wording(result.summary)
    figure = new_figure("Risk", summary["caveats"], (10, 3.8))
    axes = figure.subplots(1, 1 if result.risk is None else 2, squeeze=False)[0]
    left, base, places = axes[0], summary["npv"], np.arange(len(table))
    for side, colour in (("low", ORANGE), ("high", BLUE)):
        left.barh(places, table[f"npv_{side}"] - base, 0.6, base, color=colour, label=f"Factor {side}")
    labels = [f"{row.factor} ×{row.low:.2f} to ×{row.high:.2f}" for row in table.itertuples()]
    if "irr_low" in table:  # an earlier release's has none
        rates = zip(labels, table["irr_low"], table["irr_high"], strict=True)
        labels = [f"{own}\nIRR {words('irr').number(low)} to {words('irr').text(high)}" for own, low, high in rates]
    left.set_yticks(places, labels)
    left.axvline(base, color=INK, linewidth=0.8)
    left.invert_yaxis()
    left.grid(axis="y", visible=False)
    left.set_title("One factor at a time")
    left.legend(loc="lower right")
    label_axis(left.xaxis, words("npv"), table[["npv_low", "npv_high"]])
    if result.risk is not None:
        right, npv = axes[1], np.sort(result.risk["npv"])
        right.step(
            npv, 1 - np.arange(len(npv)) / len(npv), where="pre", color=BLUE, marker="o" if len(npv) < 30 else ""
        )
        for word, chance in (("p90", 0.9), ("p50", 0.5)):
            right.plot(summary[f"npv_{word}"], chance, "D", color=RED)
            text = f"{word.upper()}: {words.figure(f'npv_{word}')}"
            right.annotate(text, (summary[f"npv_{word}"], chance), (8, 3), textcoords="offset points")
        right.set_title(f"All together: a sample of {len(npv):,}")
        right.set_ylim(0, 1.05)
        label_axis(right.xaxis, words("npv"), npv)
        label_axis(right.yaxis, Quantity("Chance of at least this", "%", 100))
    return figure
