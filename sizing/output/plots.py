"""Which plots a result has, and saving them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from problems.errors import InputError, nearest
from sizing.output.dispatch_plots import day_figure, monthly_figure, week_figure
from sizing.output.front_plot import front_figure
from sizing.output.heat_maps import heat_figure
from sizing.output.money_plots import cashflow_figure, risk_figure, strategies_figure
from sizing.output.style import styled
from sizing.output.two_stage_plots import satisfaction_figure, shaving_figure, smoothing_figure, spectra_figure
from sizing.result import Result


class Plot(NamedTuple):
    applies: Callable[[Result], bool]
    draw: Callable[[Result], Figure]


def _days(result: Result) -> float:
    return float(result.summary["steps"] * result.summary["step_minutes"] / 1440)


PLOTS = {
    "front": Plot(lambda result: result.front is not None and len(result.front) > 0, front_figure),
    "smoothing": Plot(lambda result: result.smoothing is not None, smoothing_figure),
    "spectra": Plot(lambda result: result.spectra is not None, spectra_figure),
    "satisfaction": Plot(lambda result: result.satisfaction is not None, satisfaction_figure),
    "peak_shaving": Plot(
        lambda result: "two_stage" in result.summary and bool(result.summary["load_mwh"]), shaving_figure
    ),
    "strategies": Plot(lambda result: result.comparison is not None, strategies_figure),
    "heat_maps": Plot(lambda result: result.summary["command"] == "sweep" and "design" in result.summary, heat_figure),
    "day": Plot(lambda result: result.dispatch is not None, day_figure),
    "week": Plot(lambda result: result.dispatch is not None and _days(result) >= 7, week_figure),
    "monthly": Plot(lambda result: result.dispatch is not None and _days(result) >= 28, monthly_figure),
    "cashflow": Plot(
        lambda result: result.cashflow is not None and bool(result.cashflow["net"].any()), cashflow_figure
    ),
    "risk": Plot(lambda result: result.tornado is not None, risk_figure),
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
