"""The front on the page: its axes, and dots that a reader can point at."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from sizing.reports.designs import marked_designs
from sizing.reports.plots.front import caption, near_the_best
from sizing.reports.plots.style import axis_unit
from sizing.reports.wording import Quantity, Wording
from sizing.results.result import Result, under_headline

_MOST_DOTS = 400


def is_worth_drawing(result: Result) -> bool:
    """One or two designs are better read from a table."""
    if result.front is None or "front" not in result.plots:
        return False
    return len(under_headline(result, result.front)) + len(near_the_best(result)) > 2


def _axis(values: "pd.Series[float]", quantity: Quantity) -> tuple[dict[str, Any], Any]:
    """The heading and ticks, and each value's place in per cent."""
    scaled = axis_unit(quantity, values)
    shown = values.to_numpy() * scaled.scale
    margin = 0.06 * (np.ptp(shown) or abs(shown[0]) or 1)
    low, width = shown.min() - margin, np.ptp(shown) + 2 * margin
    ticks = [
        tick for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, low + width) if low <= tick <= low + width
    ]
    marks = [{"at": round(100 * (tick - low) / width, 2), "text": f"{round(tick, 9) + 0.0:,.10g}"} for tick in ticks]
    return {"heading": scaled.heading, "ticks": marks}, (100 * (shown - low) / width).round(2)


def front_chart(result: Result) -> dict[str, Any] | None:
    assert result.front is not None
    words = Wording(result.summary)
    front, picks = under_headline(result, result.front).dropna(subset=list(words.plotted())), marked_designs(result)
    if front.empty:
        return None
    others = near_the_best(result).iloc[:_MOST_DOTS]
    (x, across), (y, up) = (_axis(pd.concat([front[name], others[name]]), words(name)) for name in words.plotted())
    titles = {row: title.partition(" (")[0] for title, row in picks.items() if row in front.index}
    rows = dict.fromkeys([*front.index[:: -(-len(front) // _MOST_DOTS)], *titles])
    dots = []
    for row in rows:
        place = front.index.tolist().index(row)
        design = front.iloc[place]
        more = "".join(
            f", {words.inline(name)} {words(name).text(design[name])}"
            for name in ("capex", "capture")
            if not pd.isna(design[name])
        )
        text = f"Design {row + 1}: {caption(words, design, None)}{more}"
        dots.append(
            {
                "x": across[place],
                "y": up[place],
                "text": text,
                "title": titles.get(row),
                "own": row == next(iter(picks.values())),
            }
        )
    tried = [
        {"x": across[place], "y": up[place], "text": f"Also tried: {caption(words, design, None)}"}
        for place, (_, design) in enumerate(others.iterrows(), len(front))
    ]
    return {"x": x, "y": y, "dots": dots, "tried": tried}
