"""Tables as CSV files in which users' text stays text."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # what a spreadsheet would run, however often it is escaped already


def _escaped(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A named index becomes the first column. Text that looks like a formula gets an apostrophe in front."""
    table = table.reset_index(drop=table.index.name is None)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]).columns.drop("time", errors="ignore"):
        table[name] = table[name].map(_escaped)
    table.rename(columns=_escaped).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")
