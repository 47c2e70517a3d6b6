"""What the live sheets are made from, and which terms the study has. A term that it lacks gets no row and no cell."""

from typing import Any

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.money.project import support
from problems.money.timeline import timeline
from sizing.reports.key_labels import asset_title
from sizing.reports.wording import Wording
from sizing.reports.workbook.yearly_sheet import Row
from sizing.results.project import paid_mw_in, project_in
from sizing.results.result import Result

_ROUNDING = 1e-9  # of the largest income


class MoneyModel:
    def __init__(self, result: Result) -> None:
        assert result.cashflow is not None
        self.result, self.summary, self.words = result, result.summary, Wording(result.summary)
        self.flows: pd.DataFrame = result.cashflow
        self.project = project_in(self.summary)
        self.finance, self.time = self.project.finance, timeline(self.project.finance)
        self.stored: dict[str, Any] = self.summary.get("project", {})
        self.paid_mw = {name: np.array(by_year) for name, by_year in paid_mw_in(self.summary).items()}
        self.support = support(self.project)
        self.has_tax = bool(self.finance.tax_rate)
        self.has_grant = bool(self.finance.grant) or any(each.grant for each in self.project.assets)
        self.has_credit = bool(self.finance.tax_credit) or any(each.tax_credit for each in self.project.assets)
        self.has_fuel = "fuel_saved" in self.flows and bool(self.flows.filter(regex="fuel_l$").any(axis=None))
        self.operating = np.maximum(np.arange(len(self.flows)) - self.time.start + 1, 0)

    @property
    def currency(self) -> str:
        return self.words.currency or "the currency of the prices"

    def asset_label(self, place: int) -> str:
        """Of one of the project's assets. The last is all that has no terms of its own."""
        assets = self.project.assets
        if place < len(assets) - 1:
            return asset_title(assets[place].name.partition(".")[2])
        return "All else" if place else "Project"

    def padded(self, by_operating_year: Any) -> Floats:
        return self.time.padded(np.asarray(by_operating_year, dtype=float))

    def input_row(self, heading: str, values: Any, style: str = "money") -> Row:
        """Blank before operation. `values` are for all years, or for those of operation."""
        own = np.asarray(values, dtype=float)[-self.finance.years :]
        return Row(heading, None, np.append([np.nan] * self.time.start, own), f"input {style}")

    def is_something(self, amounts: Any) -> bool:
        """Whether they are more than what rounding leaves of a difference."""
        return bool(np.abs(amounts).max() > _ROUNDING * self.flows["income"].abs().max())
