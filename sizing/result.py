"""What a command returns."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FORMAT = 1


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
    folder: Path | None = field(default=None, init=False)  # where it was last saved or loaded

    def plot(self, name: str | None = None) -> "Figure":
        """One of `plots` as a matplotlib figure; without a name, the first."""
        from sizing.output.plots import draw

        return draw(self, name)

    @property
    def plots(self) -> tuple[str, ...]:
        """The names of the plots that this result can draw."""
        from sizing.output.plots import available

        return available(self)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the result files. A folder that holds another study's results is refused."""
        from sizing.output.folder import claim, write

        with claim(Path(folder), self.summary["fingerprint"]) as path:
            write(self, path)
        return path

    def __repr__(self) -> str:
        from sizing.output.terminal import as_text

        return as_text(self)


TABLES = tuple(each.name for each in fields(Result) if each.name not in ("summary", "study", "folder"))


def figure_of(summary: dict[str, Any], name: str) -> Any:
    """A figure by its dotted name, or None."""
    node: Any = summary
    for part in name.split("."):
        node = node.get(part) if isinstance(node, dict) else None
    return node
