"""Which plots a result has, and saving them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from problems.errors import InputError, nearest
from sizing.output.front_plot import front_figure
from sizing.output.style import styled
from sizing.result import Result


class Plot(NamedTuple):
    applies: Callable[[Result], bool]
    draw: Callable[[Result], Figure]


PLOTS = {
    "front": Plot(lambda result: result.front is not None and len(result.front) > 0, front_figure),
}


def available(result: Result) -> tuple[str, ...]:
    return tuple(name for name, plot in PLOTS.items() if plot.applies(result))


def draw(result: Result, name: str | None) -> Figure:
    names = available(result)
    name = name or next(iter(names), "")
    if name not in names:
        raise InputError(f"this result has no plot {name!r}; {nearest(name, names)}")
    with styled():
        return PLOTS[name].draw(result)


def save_plots(result: Result, folder: Path) -> None:
    with styled():
        for name in available(result):
            PLOTS[name].draw(result).savefig(folder / f"{name}.png")
