"""The columns of history.csv that hold each year's own best design."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from problems.space.assumptions import is_choice
from problems.space.model import Point
from problems.space.variables import Variable


class YearBest(NamedTuple):
    year: int
    point: Point | None  # None where nothing pays
    worth: float  # if every year were like this one
    mean_worth: float | None = None  # on all history years


def measure_of(hurdle_rate: float | None) -> str:
    """The figure by which a year picks its design."""
    return "npv" if hurdle_rate is None else "hurdle_npv"


def best_columns(variables: Sequence[Variable], found: Sequence[YearBest], measure: str) -> pd.DataFrame:
    table = pd.DataFrame({"best_verdict": ["buy" if best.point else "buy_nothing" for best in found]})
    for place, variable in enumerate(variables):
        if is_choice(variable):
            nothing = "" if variable.options else float("nan")
            table[f"best.{variable.key}"] = [best.point[place] if best.point else nothing for best in found]
    table[f"best_{measure}"] = [best.worth for best in found]
    table[f"best_mean_{measure}"] = [best.mean_worth for best in found]
    return table.set_axis(pd.Index([best.year for best in found], name="year"))


def with_best(history: pd.DataFrame, source: pd.DataFrame) -> pd.DataFrame:
    """With the best designs that `source` holds, and what the design of `history` gives up against them."""
    table = history.join(source.filter(regex=r"^best[._]"))
    for measure in ("npv", "hurdle_npv"):
        if f"best_{measure}" in table:
            table[f"{measure}_given_up"] = table[f"best_{measure}"] - table[measure]
    return table
