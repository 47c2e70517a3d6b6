"""What each strategy captures, on the built-in examples.

The plant adds 100 MW and 200 MWh. docs/performance.md has most results. These are the rest:

| Strategy | Plant | Battery with reserves | Household | Factory |
|---|---|---|---|---|
| `ebroker`, tuned for the period | 0.951 | 0.763 | 0.080 | 0.000 |
| `ebroker`, tuned daily and `patient` | 0.985 | 0.993 | 0.208 | −0.001 |

With a warranty of 365 cycles a year, the plant's captures are −0.002 for `balancing`, 0.412 for `expert`, 0.997 for
`economic` and 1.000 for `optimal`. `ebroker` gets 0.913 if tuned for the period, 0.872 monthly and 0.990 daily. Daily
tuning gets 0.991 with tuned priorities, and 0.996 if patient.

On the German prices of 2024, with 100 MWh, daily tuning gets 0.984.
"""

from collections.abc import Iterator
from typing import Any

from benchmarks.timing import Case, Row
from problems.simulation import Effort
from sizing.study.checked import open_study

_PLANT = {"generation.pv.added_mw": 100, "storage.battery.energy_mwh": 200, "storage.battery.duration_h": 2}
_FACTORY = {"two_stage": None, "storage.battery.energy_kwh": 2000, "storage.battery.power_kw": 600}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "plant": ("plant", _PLANT),
    "warranty": ("plant", _PLANT | {"storage.battery.max_cycles_per_year": 365}),
    "reserves": ("battery", {"forecast": None}),
    "household": ("household", {"storage.battery.charge_curve": None, "storage.battery.discharge_curve": None}),
    "factory": ("industrial", _FACTORY),
}
_DAILY = {"name": "ebroker", "tuning": "daily"}
STRATEGIES: tuple[dict[str, Any], ...] = (
    {"name": "balancing"},
    {"name": "expert"},
    {"name": "ebroker", "tuning": "period"},
    {"name": "ebroker", "tuning": "monthly"},
    _DAILY,
    _DAILY | {"priorities": "tuned"},
    _DAILY | {"patient": True},
    {"name": "economic"},
    {"name": "optimal", "horizon_h": 35, "plan_hour": 13},
    {"name": "optimal"},
)


def measure(case: Case) -> Iterator[Row]:
    for strategy in STRATEGIES:
        captures = []
        for example, changes in CASES.values():
            study = open_study(example, {**changes, "finance": None, "strategy": strategy})
            captures.append(f"{study.model.evaluate(study.defaults(), Effort()).figures['capture']:.3f}")
        yield Row(f"Capture of {study.example.strategy.label}", ", ".join(captures), remark=", ".join(CASES))
