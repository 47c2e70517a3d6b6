"""What strategies gain without knowing the load, and how long they take.

The published figures are for three real loads in 15-minute steps. The steel works peaks at 629 kW. It has 200 kW of PV
and a battery of 600 kWh and 200 kW, on the Polish tariff B23 with 40 PLN for each kW of the month's peak. The
commercial site is a German one, and the household is a smart meter of Netz NÖ. They have the same tariff, with PV and
battery scaled by 0.1 and 0.015. The household's peaks are a few rare events, from which past months teach little.

| Strategy | Steel works | Commercial site | Household | Aim at the works | Time for the works' year |
|---|---|---|---|---|---|
| `optimal`, planned each midnight for 24 h | 0.36 | 0.63 | 0.50 | | 0.09 s |
| The same with `peak_guard` | 0.70 | 0.74 | 0.68 | 0.60 | 0.38 s |
| The same with the guard tuned monthly | 0.65 | 0.71 | 0.61 | | 0.68 s |
| `ebroker` with tuned priorities, tuned daily | 0.45 | 0.67 | 0.68 | | 0.13 s |
| The same, tuned for the period | 0.78 | 0.88 | 0.76 | 0.66 | 0.25 s |
| The same, tuned monthly | 0.72 | 0.81 | 0.61 | 0.50 | 0.50 s |

Seeds differ by up to 0.03 at the works. The rule's monthly tuning takes 3.8 times as long as its daily tuning, against
an aim of 5.
"""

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
