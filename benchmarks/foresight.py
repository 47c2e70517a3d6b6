"""What strategies gain without knowing the load, and how long they take."""

import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.timing import Case, Row, duration, seconds
from problems.operation.year import operate
from problems.simulation import Effort

_FACTORY = Case(
    "industrial",
    {"two_stage": None, "step_minutes": 15, "storage.battery.energy_kwh": 2000, "storage.battery.power_kw": 600},
)
_RULE = {"name": "ebroker", "priorities": "tuned"}
_PLANS = {"name": "optimal", "horizon_h": 24}
_DAILY, _MONTHLY = _RULE | {"tuning": "daily"}, _RULE | {"tuning": "monthly"}
STRATEGIES: tuple[dict[str, Any], ...] = (
    _PLANS,
    _DAILY,
    _PLANS | {"peak_guard": True},
    _PLANS | {"peak_guard": True, "tuning": "monthly"},
    _RULE | {"tuning": "period"},
    _MONTHLY,
)
_SEEDS = range(5)


def _gain(case: Case, **changes: Any) -> float:
    study = case.fixed(finance=None, **changes)[0]
    figures = study.model.evaluate((), Effort()).figures
    return (figures["income_after_wear"] or 0.0) - (figures["no_storage_income"] or 0.0)


def measure(case: Case) -> Iterator[Row]:
    """On the study if it has a load and a demand charge, and else on the example `industrial`."""
    design = case.study().example
    case = case if design.load and design.grid.charges else _FACTORY
    forecast = {"load": "last_week", "generation": dict.fromkeys(case.study().example.generation, "yesterday")}
    best = _gain(case, strategy={"name": "optimal"}, forecast=None)
    runs = [case.fixed(strategy=strategy, forecast=forecast)[1:] for strategy in STRATEGIES]
    times_s = seconds(*(partial(operate, design, year.inputs) for design, year in runs))
    daily_s = times_s[STRATEGIES.index(_DAILY)]
    for strategy, (design, _), time_s in zip(STRATEGIES, runs, times_s, strict=True):
        shares = [_gain(case, strategy=strategy, forecast=forecast, seed=seed) / best for seed in _SEEDS]
        remark = f"Gets {statistics.median(shares):.2f} of the gain; {min(shares):.2f} to {max(shares):.2f} by seed."
        against = f"daily tuning: {duration(daily_s)}"
        yield Row(design.strategy.label, duration(time_s), against, f"{time_s / daily_s:.1f}× the time", remark)
