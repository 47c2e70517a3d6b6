"""What a command returns."""

import copy
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FORMAT = 2


@dataclass(repr=False, eq=False)
class Result:
    """A command's figures and tables. A table that the command does not make is None.

    Units are MW, MWh and currency per MWh, as in the result files.
    """

    summary: dict[str, Any]
    study: dict[str, Any]  # with every default filled in
    dispatch: pd.DataFrame | None = None
    cashflow: pd.DataFrame | None = None
    parameters: pd.DataFrame | None = None
    evaluations: pd.DataFrame | None = None
    front: pd.DataFrame | None = None
    comparison: pd.DataFrame | None = None
    years: pd.DataFrame | None = None
    loan: pd.DataFrame | None = None
    risk: pd.DataFrame | None = None
    tornado: pd.DataFrame | None = None
    convergence: pd.DataFrame | None = None
    smoothing: pd.DataFrame | None = None
    spectra: pd.DataFrame | None = None
    satisfaction: pd.DataFrame | None = None
    unseen: pd.DataFrame | None = None
    bill: pd.DataFrame | None = None
    sensitivity: pd.DataFrame | None = None
    ladder: pd.DataFrame | None = None
    flows: pd.DataFrame | None = None
    history: pd.DataFrame | None = None
    stress: pd.DataFrame | None = None
    delivery: pd.DataFrame | None = None
    survival: pd.DataFrame | None = None
    markets: pd.DataFrame | None = None
    folder: Path | None = field(default=None, init=False)  # where it was last saved or loaded

    def plot(self, name: str | None = None, *, day: str | None = None, others: Sequence["Result"] = ()) -> "Figure":
        """One of `plots` as a matplotlib figure; without a name, the first.

        `day` (2024-07-27) is for the plots of one day. The fronts of `others` are overlaid on this one's.
        """
        from sizing.reports import views

        shown = copy.copy(self)
        shown.summary = {**self.summary, "day": day} if day else self.summary
        return views.plot(shown, name, others)

    @property
    def plots(self) -> tuple[str, ...]:
        """The names of the plots that this result can draw."""
        return tuple(name for name, applies in _PLOTS.items() if applies(self))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the result files. A folder that holds another study's results is refused."""
        from sizing.reports import views

        return views.save(self, Path(folder))

    def __repr__(self) -> str:
        from sizing.reports import views

        return views.as_text(self)

    def _repr_html_(self) -> str:
        from sizing.reports import views

        return views.as_html(self)


def several_history_years(result: Result) -> pd.DataFrame | None:
    """The table `history`, if the figures are a mean over its rows."""
    return result.history if result.history is not None and len(result.history) > 1 else None


def _covers(result: Result, days: int) -> bool:
    return result.dispatch is not None and result.summary["steps"] * result.summary["step_minutes"] >= days * 1440


_PLOTS: dict[str, Callable[[Result], object]] = {
    "front": lambda result: result.front is not None and "design" in result.summary,
    "ladder": lambda result: result.ladder is not None and result.ladder["rung_irr"].count() > 1,
    "heat_maps": lambda result: result.summary["command"] == "sweep" and "design" in result.summary,
    "smoothing": lambda result: result.smoothing is not None,
    "spectra": lambda result: result.spectra is not None,
    "satisfaction": lambda result: result.satisfaction is not None,
    "peak_shaving": lambda result: "two_stage" in result.summary and result.summary["load_mwh"],
    "strategies": lambda result: result.comparison is not None or result.summary["capture"] is not None,
    "parameters": lambda result: (
        _covers(result, 7)
        and result.summary["strategy"].get("tuning") in ("daily", "monthly")
        and result.parameters is not None
    ),
    "history": lambda result: several_history_years(result) is not None and result.summary["npv"] is not None,
    "unseen": lambda result: result.unseen is not None,
    "day": lambda result: _covers(result, 0),
    "week": lambda result: _covers(result, 7),
    "monthly": lambda result: _covers(result, 28),
    "bill": lambda result: result.bill is not None and len(result.bill) > 1,
    "delivery": lambda result: result.delivery is not None and result.delivery["owed_mwh"].any(),
    "survival": lambda result: result.survival is not None,
    "cashflow": lambda result: result.cashflow is not None and result.cashflow["net"].any(),
    "health": lambda result: result.years is not None and (result.years.filter(regex=r"\.health$") < 1).any(axis=None),
    "risk": lambda result: result.tornado is not None,
}
PLOT_NAMES = tuple(_PLOTS)
TABLES = tuple(each.name for each in fields(Result) if each.name not in ("summary", "study", "folder"))


def choices_of(result: Result) -> list[str]:
    """The free variables that the search picked."""
    search = result.summary["search"]
    return [key for key in search["variables"] if key not in search["assumptions"]]


def under_headline(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the front or of the evaluations that share the headline's assumptions."""
    for key, value in result.summary["search"]["assumptions"].items():
        table = table[table[key] == value]
    return table


def figure_of(summary: dict[str, Any], name: str) -> Any:
    """A figure by its dotted name, or None."""
    node: Any = summary
    for part in name.split("."):
        node = node.get(part) if isinstance(node, dict) else None
    return node
