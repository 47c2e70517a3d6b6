"""What each strategy captures, on the built-in examples."""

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
