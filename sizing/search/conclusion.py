"""From a ledger of evaluations to a Result: each front, the headline among them, and its marked designs.

If no design pays, `search.nearest_to_paying` in the summary says how far the best one is from paying, and the exit code
is still 0. After `report --design`, the verdict is that design's own.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kernels.state import Ints
from problems.base.words import percent_text
from problems.evaluate import Outcome
from problems.space.assumptions import headline_values
from problems.space.model import Point
from problems.space.recommendation import Answer
from problems.space.search_warnings import lowest_cost_sought, passed_over, range_ends
from sizing.results.from_outcome import add_warnings, bare_result, result_of
from sizing.results.result import Result
from sizing.search.ledger import Ledger
from sizing.search.pricing import Pricing
from sizing.study.checked import Study

_BESIDE = "not on the front, but better in NPV than any design there"


class Findings(NamedTuple):
    """Each combination of assumptions has its designs and its answer."""

    groups: dict[Point, Ints]
    answers: dict[Point, Answer]
    headline: Point
    recommended: Point | None  # under the headline's assumptions


def findings_in(study: Study, ledger: Ledger) -> Findings:
    groups = ledger.groups()
    answers = {assumed: ledger.answer(among) for assumed, among in groups.items()}
    headline = _headline(study, ledger, answers)
    place = answers[headline].recommended
    return Findings(groups, answers, headline, None if place is None else list(ledger.places)[place])


def conclude(study: Study, command: str, ledger: Ledger, findings: Findings, outcome: Outcome | None) -> Result:
    """`outcome` is that of the recommended design, if there is one."""
    groups, answers, headline, _ = findings
    evaluations, points = ledger.table(), list(ledger.places)
    answer, keys = answers[headline], [variable.key for variable in study.variables]
    picks, notes = _picks(study, ledger, answer), []
    if answer.recommended is None or outcome is None:
        result = bare_result(study, command)
        under = " under the headline's assumptions" if study.assumptions else ""
        reason = evaluations["reason"].iloc[groups[headline][-1]]
        notes.append(f"No design is feasible{under}. The last one tried: {reason}.")
    else:
        result = result_of(study, command, points[answer.recommended], outcome)
        marked = {"least-loss" if answer.verdict == "buy_nothing" else "recommended": answer.recommended}
        if answer.verdict:
            marked["highest-NPV"] = int(answer.front[ledger.figure("npv")[answer.front].argmax()])
        values = {title: dict(zip(keys, points[place], strict=True)) for title, place in marked.items()}
        add_warnings(result, range_ends(study.variables, values))
        if answer.verdict:
            pricing = Pricing(ledger, groups[headline], answer.front, answer.recommended)
            result.ladder, flows = pricing.ladder(evaluations), pricing.flows()
            result.flows = result.flows if flows is None else flows
    for name, limits in study.search.constraints.items():
        if name not in study.settings.search.constraints:
            share = percent_text(limits.max or 0.0, 1)
            notes.append(
                f"Designs may leave {share} of the load unserved. To change that, set search.constraints.{name}."
            )
    add_warnings(result, passed_over(evaluations["reason"].iloc[groups[headline]].tolist()))
    add_warnings(result, lowest_cost_sought(study.example, study.search.objectives or ()))
    result.evaluations = evaluations
    result.front = _fronts(evaluations, list({headline: answer, **answers}.values()), marks=bool(study.assumptions))
    if not ledger.solves:  # or else the verdict is the recommended design's own
        result.summary["verdict"] = answer.verdict
    result.summary["search"] = {
        "variables": keys,
        "assumptions": {variable.key: value for variable, value in zip(study.assumptions, headline, strict=True)},
        "objectives": {each.name: "max" if each.maximise else "min" for each in study.goals.objectives},
        "picks": picks,
        "notes": notes,
    }
    if offers := ledger.best_by_offer(groups[headline], answer.recommended):
        rows = {key: [place + 1 for place in places] for key, places in offers.items()}  # of evaluations.csv, from 1
        result.summary["search"]["best_by_offer"] = rows
    if answer.nearest is not None:
        irr = ledger.figure("irr")[groups[headline]]
        figures = evaluations.iloc[answer.nearest].filter(["npv", "hurdle_npv", "irr", "capex"]).astype(float).dropna()
        result.summary["search"]["nearest_to_paying"] = {
            "design": dict(zip(keys, points[answer.nearest], strict=True)),
            **figures.to_dict(),
            "highest_irr": None if np.isnan(irr).all() else float(np.nanmax(irr)),
        }
    return result


def _headline(study: Study, ledger: Ledger, answers: dict[Point, Answer]) -> Point:
    """The assumptions' defaults or middles. Of two middles, the less favourable."""

    def favour(assumed: Point) -> float:
        answer = answers[assumed]
        if answer.recommended is None:
            return -np.inf
        return float(ledger.figure("npv")[answer.front].max() if answer.verdict else -ledger.costs(answer.front)[0, 0])

    middles = itertools.product(*map(headline_values, study.assumptions))
    return min((assumed for assumed in middles if assumed in answers), key=favour)


def _picks(study: Study, ledger: Ledger, answer: Answer) -> dict[str, Any]:
    """The marked designs' rows in the front."""
    if answer.recommended is None:
        return {}
    costs = ledger.costs(answer.front[:-1] if answer.is_beside_front else answer.front)
    ends = {
        f"{'highest' if each.maximise else 'lowest'} {each.name}": int(column.argmin())
        for each, column in zip(study.goals.objectives, costs.T, strict=True)
        if len(column) and not (ledger.solves and len(study.goals.objectives) == 1)  # that is the recommended one
    }
    return ends | {"recommended": answer.front.tolist().index(answer.recommended)}


def _fronts(evaluations: pd.DataFrame, answers: list[Answer], *, marks: bool) -> pd.DataFrame:
    """With `marks`, the column `verdict` is filled for each front's recommended design."""
    table = evaluations.iloc[np.concatenate([answer.front for answer in answers])]
    table = table.drop(columns=["feasible", "interpolated"], errors="ignore").rename(columns={"reason": "note"})
    beside = [int(answer.front[-1]) for answer in answers if answer.is_beside_front]
    table.loc[beside, "note"] = ["; ".join(filter(None, [_BESIDE, note])) for note in table.loc[beside, "note"]]
    if marks:
        verdicts = {answer.recommended: answer.verdict or "recommended" for answer in answers}
        table["verdict"] = [verdicts.get(place, "") for place in table.index]
    return table.reset_index(drop=True)
