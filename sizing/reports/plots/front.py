"""The Pareto front, beside the same designs in the space of the free variables."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from problems.base.errors import InputError
from sizing.reports.decision import feasible_designs
from sizing.reports.designs import marked_designs
from sizing.reports.plots.style import (
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    label_axis,
    legend,
    new_figure,
)
from sizing.reports.verdict import BUY_NOTHING, says_buy_nothing, shortfall
from sizing.reports.wording import Wording
from sizing.results.result import Result, choices_of, under_headline

_MARKS = (("*", RED, 330), ("s", ORANGE, 110), ("^", GREEN, 120), ("D", PURPLE, 80))
_MOST_DOTS = 3000
_NEAR = 0.25  # of the best solved price


def front_figure(result: Result) -> Figure:
    assert result.front is not None and result.evaluations is not None
    summary, words = result.summary, Wording(result.summary)
    front, evaluations = under_headline(result, result.front), under_headline(result, result.evaluations)
    variables, objectives = choices_of(result) or summary["search"]["variables"], words.plotted()
    others = evaluations.iloc[:: -(-len(evaluations) // _MOST_DOTS)]
    title = f"{summary['name']}: {len(front):,} of {len(evaluations):,} designs are on the front"
    if assumed := summary["search"]["assumptions"]:
        title += " for " + ", ".join(f"{words(key).label} {words(key).text(value)}" for key, value in assumed.items())
    if says_buy_nothing(result):
        title = f"{BUY_NOTHING}. {shortfall(result)}\n{title}"
    figure = new_figure(title, summary["caveats"], (11, 5.8))
    marked = marked_designs(result)
    left, right = figure.subplots(1, 2)
    left.set_title("What they return")
    right.set_title("What they are" + (f" (2 of {len(variables)} free variables)" if len(variables) > 2 else ""))
    for axes, (x, y) in ((left, objectives), (right, [*variables, next(iter(summary["search"]["objectives"]))][:2])):
        # Buying nothing has no IRR, which is no fault of that design.
        allowed, refused = (
            others[others["feasible"]],
            others[~others["feasible"] & others["capex"].ne(0)].dropna(subset=[x, y]),
        )
        axes.scatter(allowed[x], allowed[y], s=9, color=GREY, linewidths=0, label="Other designs", rasterized=True)
        if len(refused):
            axes.scatter(
                refused[x],
                refused[y],
                s=12,
                color=GREY,
                marker="x",
                linewidths=0.6,
                label="Infeasible",
                rasterized=True,
            )
        axes.scatter(front[x], front[y], s=18, color=BLUE, linewidths=0, label="Pareto front")
        for i, (name, row) in enumerate(marked.items()):
            marker, colour, size = _MARKS[i % len(_MARKS)]
            design = result.front.iloc[row]
            style: dict[str, Any] = {"marker": marker, "color": colour, "s": size, "edgecolors": INK, "linewidths": 0.6}
            axes.scatter([design[x]], [design[y]], zorder=9 - i, label=f"{name}: {caption(words, design)}", **style)
        for axis, name in ((axes.xaxis, x), (axes.yaxis, y)):
            if pd.api.types.is_numeric_dtype(front[name]):
                label_axis(axis, words(name), front[name])
            else:
                axis.set_label_text(words(name).title)
                axis.set_ticks(
                    axis.get_ticklocs(), [words(name).number(each.get_text()) for each in axis.get_ticklabels()]
                )
    if len(front) > 1:
        _zoom(left, front[objectives[0]], front[objectives[1]])
    elif len(near := near_the_best(result)):
        _zoom(left, *(pd.concat([front[name], near[name]]) for name in objectives))
    handles, labels = right.get_legend_handles_labels()
    marks = len(marked)
    figure.legend(handles[-marks:], labels[-marks:], loc="outside lower left", labelspacing=0.7)
    figure.legend(handles[:-marks], labels[:-marks], loc="outside lower right", labelspacing=0.7, markerscale=1.6)
    return figure


def near_the_best(result: Result) -> pd.DataFrame:
    """Where the solved price is the one objective, the front is one design. These show how flat that optimum is."""
    assert result.front is not None and result.evaluations is not None
    rows = feasible_designs(result)
    if list(result.summary["search"]["objectives"]) != ["solved_price"]:
        return rows.iloc[:0]
    best = under_headline(result, result.front)["solved_price"].iloc[0]
    gaps = (rows["solved_price"] - best).abs()
    near: pd.DataFrame = rows.loc[gaps[(gaps > 0) & (gaps <= _NEAR * abs(best))].sort_values().index]
    return near


def caption(words: Wording, design: "pd.Series[Any]", most: int | None = 2) -> str:
    search = words.summary["search"]
    groups = (
        [key for key in search["variables"] if key not in search["assumptions"]][:most],
        list(search["objectives"])[:most],
    )
    return "; ".join(
        ", ".join(f"{words(name).label} {words(name).text(design[name])}" for name in names)
        for names in groups
        if names
    )


def _zoom(axes: Axes, x: "pd.Series[float]", y: "pd.Series[float]") -> None:
    """Keep to the front's surroundings; far worse designs would squeeze it into a corner."""
    for values, set_limits, limits in ((x, axes.set_xlim, axes.get_xlim()), (y, axes.set_ylim, axes.get_ylim())):
        low, high = float(values.min()), float(values.max())
        margin = 0.2 * (high - low or abs(low))
        if margin > 0:
            set_limits(max(low - margin, limits[0]), min(high + margin, limits[1]))


def overlay_figure(results: Sequence[Result]) -> Figure:
    """Several fronts in the first one's objectives, each with its recommended design as a star."""
    first, words = results[0].summary, Wording(results[0].summary)
    x, y = words.plotted()
    caveats = dict.fromkeys(caveat for result in results for caveat in result.summary["caveats"])
    figure = new_figure("Fronts; stars are the recommended designs", caveats)
    axes, names, shown = figure.subplots(), [result.summary["name"] for result in results], []
    for i, result in enumerate(results):
        name = names[i]
        if names.count(name) > 1:
            name = result.folder.resolve().name if result.folder else f"{name} {i + 1}"
        if result.front is None or not {x, y} <= set(result.front.dropna(axis=1, how="all").columns):
            raise InputError(f"{name}: has no front with {x} and {y}")
        if result.summary["currency"] != first["currency"]:
            raise InputError(f"{name}: is in {result.summary['currency']}, and {names[0]} in {first['currency']}")
        colour, star = COLOURS[i % len(COLOURS)], result.front.iloc[result.summary["search"]["picks"]["recommended"]]
        front, label = (
            under_headline(result, result.front),
            f"{name}: buy nothing" if says_buy_nothing(result) else name,
        )
        axes.scatter(front[x], front[y], s=18, color=colour, marker="os^Dv"[i % 5], linewidths=0, label=label)
        axes.scatter(star[x], star[y], s=260, color=colour, marker="*", edgecolors=INK, zorder=3)
        shown.append(front)
    for axis, objective in ((axes.xaxis, x), (axes.yaxis, y)):
        label_axis(axis, words(objective), pd.concat(shown)[objective])
    legend(axes)
    return figure
