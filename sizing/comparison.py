"""Several strategies on one design."""

from collections.abc import Callable

import pandas as pd

from problems.design import Design
from problems.errors import InputError, KeyProblem
from problems.evaluate import Outcome
from problems.strategies import parse_strategy
from problems.strategies.base import Strategy
from sizing.study import Study

_PRICE_DRIVEN = (
    {"name": "balancing"},
    {"name": "expert"},
    {"name": "expert", "tuning": "period"},
    {"name": "ebroker", "tuning": "period"},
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


def contenders(study: Study, design: Design) -> dict[str, Strategy]:
    """The study's `[compare]` table, or else the usual strategies for its kind of site, with its own."""
    if not any(store.works for store in design.storage.values()):
        raise InputError("compare needs a store of some size; add one under [storage.NAME]")
    chosen = dict(study.settings.compare)
    for label, strategy in chosen.items():
        try:
            strategy.check(design.storage)
        except KeyProblem as error:
            raise InputError(f"compare.{label}: {error}") from None
    if not chosen:
        usual = [
            parse_strategy(each)
            for each in (_BEHIND_THE_METER if design.load or len(design.storage) > 1 else _PRICE_DRIVEN)
        ]
        chosen = {each.label: each for each in usual}
    if design.strategy not in chosen.values():
        label = design.strategy.label
        chosen[f"{label}, as in the study" if label in chosen else label] = design.strategy
    return chosen


def side_by_side(
    study: Study, design: Design, strategies: dict[str, Strategy], advance: Callable[[int], None]
) -> tuple[pd.DataFrame, Outcome]:
    """A row for each strategy, after one for no storage; and the outcome of the study's own."""
    bare = study.evaluate(design.model_copy(update={"storage": {}}))
    rows = [{"strategy": "no storage", **bare.figures, "foresight": ""}]
    for label, strategy in strategies.items():
        outcome = study.evaluate(design.model_copy(update={"strategy": strategy}))
        rows.append({"strategy": label, **outcome.figures, "foresight": strategy.foresight})
        if strategy == design.strategy:
            own = outcome
        advance(1)
    table = pd.DataFrame(rows, columns=["strategy", *study.glossary, "foresight"])
    return table.astype(dict.fromkeys(study.glossary, float)), own
