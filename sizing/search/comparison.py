"""Several strategies on one design."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from problems.base.errors import InputError, KeyProblem
from problems.base.interrupts import interruptibly
from problems.design import Design
from problems.dispatch.strategies import parse_strategy
from problems.dispatch.strategies.base import Strategy
from problems.evaluate import Outcome
from problems.money.without_stores import with_existing_equipment, without
from problems.operation.foresight import foresight_of
from problems.simulation import Effort
from problems.space.model import Point
from sizing.results.result import Result
from sizing.search.in_full import simulated
from sizing.search.progress import progress_bar
from sizing.study.checked import Study

_PRICE_DRIVEN = (
    {"name": "balancing"},
    {"name": "expert"},
    {"name": "expert", "tuning": "period"},
    {"name": "ebroker", "tuning": "period"},
    {"name": "ebroker", "tuning": "monthly"},
    {"name": "ebroker", "tuning": "daily"},
    {"name": "optimal", "horizon_h": 35, "plan_hour": 13},  # day-ahead prices come out at about 13:00
    {"name": "optimal"},
)
_BEHIND_THE_METER = (
    {"name": "balancing"},
    {"name": "economic"},
    {"name": "economic", "absorb_surplus": True},
    {"name": "optimal"},
)
_WITH_GENSETS = (
    {"name": "load_following"},
    {"name": "cycle_charging"},
    {"name": "load_following", "tuning": "monthly"},
    {"name": "cycle_charging", "tuning": "monthly"},
    {"name": "optimal", "horizon_h": 24},
    {"name": "optimal"},
)
_GUARDED = {"name": "optimal", "horizon_h": 35, "plan_hour": 13, "peak_guard": True, "tuning": "monthly"}


def _usual(design: Design) -> Iterator[Strategy]:
    """Those for its kind of site that can run on its forecast."""
    listed: tuple[dict[str, Any], ...] = _BEHIND_THE_METER if design.load or len(design.storage) > 1 else _PRICE_DRIVEN
    if design.gensets and not design.beyond_genset_rules:
        spare = {"spinning_reserve": design.strategy.spare_load_share}
        listed = tuple(each | spare for each in _WITH_GENSETS)
    if design.doubts_load and design.has_peaks and not design.is_off_grid:
        listed = *listed, _GUARDED
    for strategy in map(parse_strategy, listed):
        with suppress(KeyProblem):
            design.model_copy(update={"strategy": strategy}).check_strategy()
            yield strategy


def contenders(study: Study, design: Design) -> dict[str, Strategy]:
    """The study's `[compare]` table, or else the usual strategies for its kind of site, with its own."""
    if not design.has_storage:
        raise InputError("compare needs a store of some size; add one under [storage.NAME]")
    chosen = dict(study.settings.compare)
    for label, strategy in chosen.items():
        try:
            design.model_copy(update={"strategy": strategy}).check_strategy()
        except KeyProblem as error:
            raise InputError(f"compare.{label}: {error}") from None
    chosen = chosen or {each.label: each for each in _usual(design)}
    if design.strategy not in chosen.values():
        label = design.strategy.label
        chosen[f"{label}, as in the study" if label in chosen else label] = design.strategy
    return chosen


def _without_storage(study: Study, point: Point, effort: Effort) -> Outcome:
    """Nor with what is bought for the stores' sake."""
    design, inputs = study.model.design(point)

    def evaluated(lesser: Design) -> Outcome:
        return study.model.evaluate(point, effort, storage={}, grid=lesser.grid, generation=lesser.generation)

    lesser = without(design, inputs, tuple(design.storage))
    outcome = evaluated(lesser)
    if design.buys_only_stores and (outcome.figures.get("npv") or 0.0) < 0:
        return evaluated(with_existing_equipment(lesser))
    return outcome


def compared(study: Study, point: Point, strategies: dict[str, Strategy], jobs: int | None, progress: bool) -> Result:
    """The study's own strategy in full, with a row for no storage and one for each strategy."""
    result, own = simulated(study, "compare", point, jobs, progress=progress)
    effort = Effort(slow_bound=study.settings.bound, forecast_cost=True, hurdle_rate=study.search.hurdle_rate)
    with progress_bar("Comparing", len(strategies), progress) as advance:
        bare = interruptibly(partial(_without_storage, study, point, effort))
        rows = [{"strategy": "no storage", **bare.figures, "foresight": ""}]
        for label, strategy in strategies.items():
            outcome = own
            if strategy != own.design.strategy:
                outcome = interruptibly(partial(study.model.evaluate, point, effort, strategy=strategy))
            rows.append({"strategy": label, **outcome.figures, "foresight": foresight_of(outcome.design)})
            advance(1)
    names = study.columns(effort)
    result.comparison = pd.DataFrame(rows, columns=["strategy", *names, "foresight"]).astype(
        dict.fromkeys(names, float)
    )
    return result
