"""A sweep's objectives over its first two free variables."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from kernels.state import Floats
from sizing.reports.plots.style import BLUE, INK, RED, axis_unit, label_axis, new_figure
from sizing.reports.verdict import BUY_NOTHING, says_buy_nothing
from sizing.reports.wording import Quantity, Wording, rounded
from sizing.results.result import Result

_MOST_TICKS, _LABEL_WIDTH = 8, 26


def heat_figure(result: Result) -> Figure:
    assert result.evaluations is not None
    summary, words, rows = result.summary, Wording(result.summary), result.evaluations
    search = summary["search"]
    shown = [name for name in search["variables"] if rows[name].nunique() > 1] or search["variables"]
    for key in shown[2:]:  # the best over an assumption would be its rosiest value
        rows = rows[rows[key] == summary["design"][key]] if key in search["assumptions"] else rows
    objectives = list(search["objectives"].items())[:3]
    hidden = {
        "the headline's assumptions" if key in search["assumptions"] else "the best other choices" for key in shown[2:]
    }
    title = "The sweep" + (f", at {' and '.join(sorted(hidden))}" if hidden else "")
    title += f"; the star is the {next(iter(words.picks())).lower()} design"
    title = f"{BUY_NOTHING}. {title}" if says_buy_nothing(result) else title
    figure = new_figure(title, summary["caveats"], (max(5.5 * len(objectives), 8), 4.6))
    levels = [pd.Index(rows[name].unique()) for name in shown[:2]]
    star = [each.get_loc(summary["design"][name]) for each, name in zip(levels, shown, strict=False)]
    for axes, (name, sense) in zip(figure.subplots(1, len(objectives), squeeze=False)[0], objectives, strict=True):
        best = rows[name].where(rows["feasible"]).groupby([rows[each] for each in shown[:2]]).agg(sense)
        _ticks(axes.xaxis, levels[0], words(shown[0]))
        if len(levels) == 1:
            values = best.reindex(levels[0]).to_numpy()
            axes.plot(values, "o-" if levels[0].dtype.kind in "if" else "o", color=BLUE)
            label_axis(axes.yaxis, words(name), values)
            spot = star[0], values[star[0]]
        else:
            values = best.reindex(pd.MultiIndex.from_product(levels)).to_numpy().reshape(len(levels[0]), -1).T
            image = axes.imshow(
                values,
                origin="lower",
                aspect="auto",
                interpolation="nearest",
                cmap="viridis" if sense == "max" else "viridis_r",
                vmax=_highest_colour(name, sense, values),
            )
            beyond = "max" if image.get_clim()[1] < np.nanmax(values) else "neither"
            label_axis(figure.colorbar(image, ax=axes, extend=beyond).ax.yaxis, words(name), values)
            _ticks(axes.yaxis, levels[1], words(shown[1]))
            axes.label_outer()
            axes.grid(visible=False)
            has_numbers = len(levels[0]) <= 8 and len(levels[1]) <= 12
            if has_numbers:
                _write_numbers(axes, image, values, words(name))
            spot = star[0], star[1] + 0.34 * has_numbers
        axes.plot(*spot, "*", markersize=16, color=RED, markeredgecolor=INK, clip_on=False)
        axes.set_title(words(name).title + ("; blank is infeasible" if np.isnan(values).any() else ""))
    return figure


def _highest_colour(name: str, sense: str, values: Floats) -> float | None:
    """A design that hardly delivers needs a price that would leave all others in one colour."""
    if (name, sense) != ("solved_price", "min") or not np.nanmin(values) > 0:
        return None
    return float(min(np.nanmax(values), 2 * np.nanmin(values)))


def _write_numbers(axes: Axes, image: AxesImage, values: Floats, quantity: Quantity) -> None:
    shown, colours = axis_unit(quantity, values), image.to_rgba(values)
    for (row, column), value in np.ndenumerate(values):
        if not np.isnan(value):
            is_dark = colours[row, column, 1] < 0.65
            text = rounded(float(f"{value * shown.scale:.3g}"))
            axes.text(column, row, text, ha="center", va="center", size=8.5, color="white" if is_dark else INK)


def _ticks(axis: Axis, levels: "pd.Index[Any]", quantity: Quantity) -> None:
    is_text = levels.dtype.kind not in "if"
    places = range(0, len(levels), -(-len(levels) // (25 if is_text else _MOST_TICKS)))
    slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if is_text and axis.axes.xaxis is axis else {}
    labels = [quantity.number(levels[place]).split(" ") for place in places]
    if is_text and len(labels) > 1:  # of whole tables, the keys that they share tell nothing
        labels = [
            [word for word in own if "=" not in word or any(word not in each for each in labels)] for own in labels
        ]
    axis.set_ticks(places, [textwrap.fill(" ".join(own), _LABEL_WIDTH, max_lines=4) for own in labels], **slant)
    axis.set_label_text(quantity.heading)
