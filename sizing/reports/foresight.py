"""What knowing the future is worth to a design, and what a guard on the peak does in its place."""

import math
from typing import NamedTuple

from problems.base.words import percent_text
from problems.money.three_ways import HINDSIGHT, OWN, PERFECT, REAL
from sizing.reports.text_tables import TextTable
from sizing.reports.wording import Quantity, Wording
from sizing.results.result import Result

_TITLES = {
    PERFECT: "With perfect foresight",
    HINDSIGHT: "Tuned with hindsight",
    REAL: "As it could really be run",
    OWN: "As this study runs it",
}
_SHARE = Quantity("Of perfect foresight", "%", 100)


class Ways(NamedTuple):
    lead: str
    table: TextTable
    known: list[tuple[str, str]]  # for each way, its strategy and what that knows


def ways(result: Result) -> Ways | None:
    if not (rows := result.summary.get("ways")):
        return None
    words, by_way = Wording(result.summary), {row["way"]: row for row in rows}
    best = by_way[PERFECT]["gain"]
    span = " in year 1" if by_way[PERFECT]["npv"] is not None else ""
    verb = "save" if words.is_off_grid else "add"
    columns = {
        "gain": words.money._replace(label=f"The storage {verb}s{span}"),
        "share": _SHARE,
        **{name: words(name) for name in ("peak_import_mw", "unserved_mwh") if result.summary["load_mwh"]},
        "npv": words("npv"),
    }
    rows = [row | {"share": row["gain"] / best if best > 0 else None} for row in rows]
    shown = {name: unit for name, unit in columns.items() if any(row[name] for row in rows)}
    cells = [
        [
            _TITLES[row["way"]] + " (this study)" * (row["is_own"] and row["way"] != OWN),
            *(unit.number(row[name]) for name, unit in shown.items()),
        ]
        for row in rows
    ]
    lead = (
        f"As it could really be run, the storage {verb}s {words.money.text(by_way[REAL]['gain'])}{span}, after wear. "
        f"With perfect foresight it would {verb} {words.money.text(best)}."
    )
    if by_way[HINDSIGHT]["gain"] < by_way[REAL]["gain"]:
        lead += " Hindsight earns less here, since one set of parameters must then serve all months."
    if span and by_way[REAL]["starts_blind"]:
        lead += (
            " A real year 1 starts with no past to tune on, so later years often do better. The NPV counts those too."
        )
    if any(row["interpolated"] and not row["is_own"] for row in rows):
        lead += " The NPVs beside the study's own are estimates, since most of their years are interpolated."
    known = [(f"{_TITLES[row['way']]}: {row['strategy']}", row["foresight"]) for row in rows]
    return Ways(
        lead, TextTable("Three ways", ["The same design", *(unit.heading for unit in shown.values())], cells), known
    )


def _time_of_day(hour: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(60 * hour), 60))


def guard_line(result: Result) -> str:
    """The one guard that was found for the whole period, in words."""
    if result.parameters is None or result.summary["strategy"].get("tuning") != "period":
        return ""
    found, power = result.parameters.iloc[0], Wording(result.summary).power
    if result.summary["strategy"]["name"] not in ("ebroker", "optimal", "economic") or "keep_from_h" not in found:
        return ""
    sentences = []
    if found.get("peak_threshold_mw", math.inf) <= result.summary["peak_import_mw"] * (1 + 1e-9):
        threshold = power.text(found["peak_threshold_mw"])
        sentences.append(f"The storage holds the import to {threshold}, or to the peak so far once that is higher.")
    share, of_what = (
        (found["kept_share"], "usable energy") if "kept_share" in found else (found["reserve_soc"], "capacity")
    )
    if round(share, 2):
        start, end = (_time_of_day(found[name]) for name in ("keep_from_h", "keep_until_h"))
        sentences.append(
            f"From {start} until {end} the storage keeps up to {percent_text(share)} of its {of_what} for peaks, "
            f"and on weekends up to {percent_text(share * found['weekend_share'])}."
        )
    if found.get("kept_mw"):
        sentences.append(
            f"In the hours that have had a peak, {power.text(found['kept_mw'])} are kept out of the reserves."
        )
    return " ".join(sentences)
