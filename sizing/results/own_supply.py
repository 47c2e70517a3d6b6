"""What a result says of gensets, of a site without a grid, and of outages."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.base.words import asset_words, capitalised, key_words, number_text, percent_text
from problems.design import Design
from problems.dispatch.strategies.genset_plans import is_planned_roughly, plans_minimum_runs, sets_matter
from problems.dispatch.strategies.optimal import Optimal, best_beside
from problems.evaluate import Outcome
from problems.money.risk import present_value
from problems.operation.gensets import are_planned_alone
from problems.operation.indicators import first_year_figures
from problems.operation.site import FIRST_YEAR
from problems.operation.survival import survival_without_storage
from problems.operation.year import Operation
from problems.warnings.caution import amount_text
from sizing.results.result import Result

_WEEK_H = 168
_GRADED = ("fuel_l", "income_after_wear", "unserved_mwh")


def site_terms(design: Design) -> dict[str, Any]:
    """For the summary."""
    return {"off_grid": {"is_new": design.is_new_site}} if design.is_off_grid else {}


def _longest_outage_h(design: Design, step_h: float) -> float:
    """For which the table goes on. On steps of a few minutes, a week from each would take too long."""
    assert design.outages is not None
    return max(2 * design.outages.hours, _WEEK_H if step_h >= 0.25 else 0)


def supply_columns(design: Design, operation: Operation) -> dict[str, Floats]:
    """Of the dispatch."""
    columns, step_h = dict[str, Floats](), operation.site.step_h
    if sets := operation.sets:
        for name, genset in design.gensets.items():
            is_on, output_mw = np.zeros((2, len(operation.grid_mw)))
            if name in sets.lineup.names:
                k = sets.lineup.names.index(name)
                is_on, output_mw = (sets.commitment.running >> k & 1).astype(float), sets.each_mw[k]
            fuel_l = genset.fuel_l(output_mw * step_h, is_on * step_h)
            columns |= {f"{name}_mw": output_mw, f"{name}_on": is_on, f"{name}_fuel_l": fuel_l}
        columns["dumped_mw"] = np.maximum(sets.commitment.output_mw - sets.useful_mw, 0.0)
    if operation.survival:
        columns["outage.lasts_h"] = operation.survival(_longest_outage_h(design, step_h)).lasts.astype(float) * step_h
    return columns


def _survival_table(outcome: Outcome) -> pd.DataFrame:
    """The share of start times from which the site lasts each duration, as the mean over the first year's data."""
    design, step_h = outcome.design, outcome.inputs.clock.step_h
    most_h = _longest_outage_h(design, step_h)
    steps = np.arange(1, int(most_h / step_h + 1e-9) + 1)

    def shares(runs: list[Any]) -> Floats:
        shorter = [np.searchsorted(np.sort(each.lasts), steps) / len(each.lasts) for each in runs]
        return np.asarray(1 - np.mean(shorter, axis=0))

    own = [each.survival(most_h) for run in outcome.life.firsts for each in run.passes if each.survival]
    before = [survival_without_storage(design, data, FIRST_YEAR, most_h, added=False) for data, _ in outcome.first_runs]
    table = {"hours": steps * step_h, "survival_share": shares(own), "baseline_survival_share": shares(before)}
    return pd.DataFrame(table).round(12)


def _sets_matter(operation: Operation) -> bool:
    return bool(operation.sets and sets_matter(operation.with_whole_load, operation.sets.lineup))


def _optimum(outcome: Outcome) -> dict[str, Any]:
    """The first year under the best on and off, where the study's own strategy is another."""
    design = outcome.design
    best = design.model_copy(update={"strategy": best_beside(design.strategy), "forecast": None})
    is_own = (design.strategy, design.forecast) == (best.strategy, None)
    if is_own or not (design.has_storage and _sets_matter(outcome.life.first)) or best.beyond_genset_plans:
        return {}
    figures = first_year_figures(best, outcome.inputs)
    return {"optimum": {name: figures[name] for name in _GRADED}}


def add_own_supply(result: Result, outcome: Outcome) -> None:
    design, summary = outcome.design, result.summary
    for name, genset in design.gensets.items():
        summary["gensets"][name] |= {"rating_mw": genset.rating_mw(), "fuel_price_per_l": genset.fuel_price_per_l}
    summary |= _optimum(outcome)
    if design.outages:
        summary["outages"] = {"hours": design.outages.hours, "critical_share": design.outages.critical_share}
        result.survival = _survival_table(outcome)


def supply_notes(outcome: Outcome) -> Iterator[str]:
    design = outcome.design
    if design.gensets and design.has_storage and _sets_matter(outcome.life.first):
        yield from _dispatch_notes(outcome)
    if (sets := outcome.life.first.sets) and are_planned_alone(design, outcome.life.first.site, sets.lineup):
        yield (
            "Where there is no store, as in the baseline, the gensets' starts are planned with the load and the prices "
            "known in advance."
        )
    if design.strategy.spare_load_share and not design.gensets:
        yield "The spinning reserve has no effect, since the study has no genset to start."
    if design.gensets and design.commitments:
        yield (
            f"Because of {key_words(design.commitments[0])}, a genset starts only for load that would otherwise go "
            "unserved. It does not start to save money, however cheap it is to run."
        )
    if design.is_off_grid and design.has_outages:
        yield "The stores' downtime lowers the income, but the figures for fuel and unserved load leave it out."
    if design.outages:
        yield from _outage_notes(outcome)
    elif kept := [name for name, store in design.storage.items() if store.works and store.backup_soc]:
        yield (
            f"{capitalised(asset_words('storage', kept[0]))} keeps energy for backup that is never used here. "
            "To see what it is good for, add [outages]."
        )
    for name, genset in design.gensets.items() if design.finance else ():
        words = asset_words("gensets", name)
        if genset.added_mw and not genset.capex:
            yield f"{capitalised(words)} has no capex, so it counts as free."
        elif genset.life_h and not genset.replacement_per_mw():
            yield f"The lifetime of {words} has no effect, since a new set costs nothing. Set its capex_per_mw."


def _feature_words(feature: str) -> str:
    """A design names some of its features by their keys, and the others in words already."""
    return key_words(feature) if feature.startswith("[") or "." in feature else feature


def _dispatch_notes(outcome: Outcome) -> Iterator[str]:
    design, sets = outcome.design, outcome.life.first.sets
    assert sets is not None
    if not outcome.life.first.findings.commitment:
        cause = "This strategy runs the stores without regard to the gensets"
        if isinstance(design.strategy, Optimal):
            cause = f"Because of {_feature_words(design.beyond_genset_plans[0])}, the stores are planned by themselves"
        yield f"{cause}. The gensets cover what is left of the load. Running them together could burn less fuel."
    elif isinstance(design.strategy, Optimal):
        if is_planned_roughly(outcome.life.first.stores_before):
            yield (
                "The plan treats the stores as one, and ignores their curves and their limits on cycles. The "
                "simulation does keep to those, so a better plan may exist."
            )
        if not plans_minimum_runs(sets.lineup.gensets):
            yield (
                "The gensets keep to their minimum run times, but there are too many for the plan to allow for. "
                "So a better plan may exist."
            )
    if design.is_off_grid and outcome.figures.get("bound_income") is not None:
        yield (
            "Capture compares the storage's saving with an upper limit. That limit ignores what gensets lose at "
            "part load, so even the best dispatch has a capture below 100 %."
        )


def _outage_notes(outcome: Outcome) -> Iterator[str]:
    design, outages = outcome.design, outcome.design.outages
    assert outages is not None
    shares = [year["survival_share"] for year in outcome.tables.get("years", ())]
    if shares and min(shares) < shares[0] - 0.005:
        year = int(np.argmin(shares)) + 1
        yield (
            f"The share of outages survived is for year 1. In year {year} it is {percent_text(min(shares), 1)}. "
            "The file years.csv has it for each year."
        )
    if design.has_outages or any(each.rating_mw() for each in design.gensets.values()):
        yield "The share of outages survived assumes that every store and every genset works when the grid fails."
    if (steps := round(outages.hours / outcome.inputs.clock.step_h, 9)) % 1:
        whole_h = math.ceil(steps) * outcome.inputs.clock.step_h
        yield (
            f"The share of outages survived is for outages of {number_text(whole_h)} h, since their length was rounded "
            "up to whole steps. For shorter steps, set step_minutes."
        )
    if not design.finance:
        return
    if outages.cost_per_year_and_mwh:
        worth = float(present_value(design, outcome.tables["cashflow"]["unserved"]))
        yield (
            f"The NPV includes {amount_text(worth, outcome)} before tax for load that no longer fails in outages. "
            "That is an assumed value, and not cash."
        )
        if design.finance.debt and worth:
            yield "The DSCR counts that value as cash, which a lender would not do."
    else:
        yield "Surviving an outage adds nothing to the NPV. To give it a value, set outages.per_year and cost_per_mwh."
