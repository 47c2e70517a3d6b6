"""The Australian market operator's files, whose stamps end their steps in market time.

Its reports start each row with a letter: C for a comment, I for the names of a table, and D for that table's data.
"""

from collections.abc import Iterator
from itertools import pairwise

from sizing.data.formats.declaration import Format, row_with
from sizing.data.sheet import Sheet

_SETTLEMENT = r"SETTLEMENTDATE[^\t\n]*"
_TIME = rf"{_SETTLEMENT}|SETTLEMENT_DATE|INTERVAL_DATETIME"
_OWN_NAME = r"\w*RRP|TOTALDEMAND|OPERATIONAL_DEMAND|DUID|INTERCONNECTORID|PERIODTYPE|SCADAVALUE"
_REPORT = r"(?m:^)(?:#?C\t(?:NEMP\.WORLD|[^\n]*\tAEMO\t)|I\t(\w+)\t[^\n]*\n+D\t\1\t)"
_REGION = rf"{row_with(_TIME)}[^\n]*\n+(?:[^\n]*\t)?(?:NSW|QLD|SA|TAS|VIC)1\b"

FORMAT = Format(
    name="AEMO",
    sign=f"{_REPORT}|{row_with(_TIME, _OWN_NAME)}|{_REGION}",
    zone="+10:00",
    stamps="end",
    units={"RRP": "AUD/MWh"} | dict.fromkeys(("TOTALDEMAND", "OPERATIONAL_DEMAND", "SCADAVALUE"), "MW"),
    has_own_title=False,
)
# Other markets have a settlement date too. Britain's is a day, with numbered periods beside it.
EXTRACT = FORMAT._replace(
    sign=rf"{row_with(_SETTLEMENT)}(?![^\n]*SETTLEMENT.?PERIOD)",
    only_in=r"Australia/|\+10|Etc/GMT-10",
    note="It has a column SETTLEMENTDATE, so it was read as an AEMO file, whose stamps end their steps; "
    'stamps = "start" overrides that.',
)


def with_comments_marked(sheet: Sheet, top: list[list[str]]) -> Sheet | None:
    """A report's comments hold a date and numbers, and would pass for data. None for any other sheet."""
    if ("C", "I") not in pairwise(row[0] for row in top):
        return None

    def rows() -> Iterator[list[str]]:
        return (["#C", *row[1:]] if row and row[0] == "C" else row for row in sheet.rows())

    return sheet._replace(rows=rows)
