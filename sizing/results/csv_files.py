"""Tables as CSV files in which users' text stays text."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.lib import NumpyVersion

_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # what a spreadsheet would run, however often it is escaped already
# Before 3.1, pandas reads the last digit of a number exactly only when asked to.
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if NumpyVersion(pd.__version__) < "3.1.0" else {}


def _escaped(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A named index becomes the first column. Text that looks like a formula gets an apostrophe in front."""
    table = table.reset_index(drop=table.index.name is None)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]).columns.drop("time", errors="ignore"):
        table[name] = table[name].map(_escaped)
    table.rename(columns=_escaped).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def _unescaped(value: Any) -> Any:
    return value[1:] if isinstance(value, str) and value.startswith("'") and _FORMULA.match(value) else value


def layout(table: pd.DataFrame) -> dict[str, Any]:
    """What `read_csv` needs to give the table back as it was, and to notice that it was cut short."""
    text = [name for name in table.columns if table[name].dtype.kind not in "biuf"]
    return {"rows": len(table), "index": table.index.name, "text": text}


def read_csv(path: Path, known: dict[str, Any]) -> pd.DataFrame:
    text = {_escaped(name): str for name in known["text"]}
    table: pd.DataFrame = pd.read_csv(path, dtype=text, keep_default_na=False, na_values=[""], **_EXACT)
    table = table.rename(columns=_unescaped)
    if len(table) != known["rows"] or not {*known["text"], known["index"] or table.columns[0]} <= set(table.columns):
        raise ValueError("it has been changed since it was written")
    for name in set(known["text"]) - {"time"}:
        table[name] = table[name].fillna("").map(_unescaped)
    return table.set_index(known["index"]) if known["index"] else table
