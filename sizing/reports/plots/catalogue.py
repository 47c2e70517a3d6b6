"""Which plots a result has, and saving them."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from problems.base.errors import InputError, nearest
from sizing.reports.plots.bill import bill_figure
from sizing.reports.plots.decision import health_figure, history_figure, ladder_figure
from sizing.reports.plots.delivery import delivery_figure
from sizing.reports.plots.dispatch import day_figure, week_figure
from sizing.reports.plots.front import front_figure, overlay_figure
from sizing.reports.plots.heat_maps import heat_figure
from sizing.reports.plots.money import cashflow_figure, risk_figure, strategies_figure
from sizing.reports.plots.months import monthly_figure
from sizing.reports.plots.style import plot_style
from sizing.reports.plots.survival import survival_figure
from sizing.reports.plots.tuning import parameters_figure, unseen_figure
from sizing.reports.plots.two_stage import satisfaction_figure, shaving_figure, smoothing_figure, spectra_figure
from sizing.results.edits import Written
from sizing.results.folder import staged
from sizing.results.result import Result

_DRAWERS = {
    "front": front_figure,
    "ladder": ladder_figure,
    "health": health_figure,
    "history": history_figure,
    "heat_maps": heat_figure,
    "smoothing": smoothing_figure,
    "spectra": spectra_figure,
    "satisfaction": satisfaction_figure,
    "peak_shaving": shaving_figure,
    "strategies": strategies_figure,
    "parameters": parameters_figure,
    "unseen": unseen_figure,
    "day": day_figure,
    "week": week_figure,
    "monthly": monthly_figure,
    "bill": bill_figure,
    "delivery": delivery_figure,
    "survival": survival_figure,
    "cashflow": cashflow_figure,
    "risk": risk_figure,
}


def draw(result: Result, name: str | None, others: Sequence[Result] = ()) -> Figure:
    name = name or next(iter(result.plots), "")
    if name not in result.plots:
        raise InputError(f"this result has no plot {name!r}; {nearest(name, result.plots)}")
    if others and name != "front":
        raise InputError("only fronts can be overlaid")
    with plot_style():
        return overlay_figure([result, *others]) if others else _DRAWERS[name](result)


def _save(figure: Figure, stem: Path) -> bytes:
    with plot_style(), rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)  # with any engine, even "none", each file would be drawn twice
        figure.savefig(stem.with_suffix(".png"), pil_kwargs={"compress_level": 3})
        figure.savefig(stem.with_suffix(".svg"), metadata={"Date": None, "Creator": None})
    return stem.with_suffix(".svg").read_bytes()


def save_plots(result: Result, folder: Path) -> dict[str, bytes]:
    """Write each plot as PNG and SVG, and return the SVG by name."""
    return {name: _save(draw(result, name), folder / name) for name in result.plots}


def save_overlay(results: Sequence[Result], folder: Path) -> Path:
    for result in results:
        if "front" not in result.plots:
            raise InputError(f"{result.folder}: has no front to overlay")
    figure = draw(results[0], "front", results[1:])
    with staged(folder) as stage:
        _save(figure, stage / "fronts")
    return folder / Written(folder).newest("fronts.png")
