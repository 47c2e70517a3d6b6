"""How large anything in a study may be. The limits lie far above real use, and stop what would overflow or never end.

`Section` holds every key to them, by the unit in its name. A key that needs a tighter limit adds a `Field(le=...)`.
A key in kW has the limit of its twin in MW, and a free variable has that of its key. A series of power or of prices
has the same limit as a number would.

The tighter limits, and those that are checked elsewhere, are these:

- 100 for `finance.years`, and for the entries of `construction` and `depreciation.schedule`.
- 1,000 for `depreciation.years`, `calendar_rate`, and the factors under `[risk]`.
- 10,000 for `population` and `particles`, and 100,000 for `iterations` and `samples`.
- 200 free variables, each with 1,000,000 `values` or 1e15 steps (`space/variables.py`).
- 2,000,000 steps, where they are shorter than a minute and than those of all series (`sizing/data/align.py`).
- 20 MB and 32 levels of nesting for a study file (`sizing/study/document.py`).
"""

import re
import sys
from functools import cache
from typing import Any, NamedTuple

from problems.base.words import number_text

MOST = 1e18  # a fleet of plants in rials is some 1e16
LEAST = 1e-30  # besides 0; far below what rounding leaves of a 0, and far above what overflows as a divisor
MOST_MW = 1e9  # and MWh
MOST_PER_MW = 1e15  # and per MWh
MOST_WHOLE = 1_000_000
MOST_ITERATIONS = 100_000
MOST_IN_A_LIST = 10_000
MOST_IN_A_TABLE = 1_000
MOST_CHARACTERS = 10_000


class Limit(NamedTuple):
    most: float
    unit: str = ""
    least: float = LEAST
    most_whole: int = MOST_WHOLE


_BY_NAME = {
    r"_per_mwh(_|$)|price$|^(mean_)?by_year$": Limit(MOST_PER_MW, " per MWh"),
    r"_per_mw(_|$)": Limit(MOST_PER_MW, " per MW"),
    r"_limit_mw$": Limit(MOST, " MW"),  # a row of nines often stands for no limit
    r"_mwh$": Limit(MOST_MW, " MWh"),
    r"_mw$": Limit(MOST_MW, " MW"),
    r"_(h|minutes)$": Limit(1e6, least=1e-9),
    r"^seed$": Limit(MOST, most_whole=2**128),  # numpy's own seeds have 128 bits
    r"^missing$": Limit(sys.float_info.max, least=0.0),  # files mark gaps with the ends of a float's range
}


class BeyondLimit(ValueError):
    """Says what is allowed. The value is added later, as the user wrote it."""


@cache
def limit_of(name: str) -> Limit:
    return next((limit for pattern, limit in _BY_NAME.items() if re.search(pattern, name)), Limit(MOST))


def check_limit(value: Any, limit: Limit) -> None:
    """Of a number, a text, or a list or table of those. A section within has checked itself."""
    if isinstance(value, float | int):
        most = limit.most_whole if isinstance(value, int) else limit.most
        if abs(value) > most:
            side = "at most " if value > 0 else "at least -"
            raise BeyondLimit(f"must be {side}{most:,.0f}{limit.unit}")
        if 0 < abs(value) < limit.least:
            raise BeyondLimit(f"must not lie between 0 and {number_text(limit.least)}{limit.unit}")
    elif isinstance(value, str):
        if len(value) > MOST_CHARACTERS:
            raise BeyondLimit(f"may have {MOST_CHARACTERS:,} characters at most")
    elif isinstance(value, tuple | dict):
        most = MOST_IN_A_TABLE if isinstance(value, dict) else MOST_IN_A_LIST
        if len(value) > most:
            raise ValueError(f"may have {most:,} entries at most, not {len(value):,}")
        for each in value.values() if isinstance(value, dict) else value:
            check_limit(each, limit)
