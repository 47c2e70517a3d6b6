"""The two classic rules for gensets beside stores. `kernels/rules/genset_rules.py` states them.

Tuning chooses `start_soc`, and either `battery_first` or `setpoint_soc`. It seeks the lowest cost, so it may burn more
fuel in order to save starts and running hours. A strategy that starts no gensets, such as `balancing`, runs the stores
alone. The gensets then follow what is left of the load.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kernels.rules.genset_rules import BATTERY_FIRST, CYCLE_CHARGING, SETPOINT_SOC, SPINNING_RESERVE, START_SOC
from kernels.rules.genset_tuning import compile_genset_rule
from kernels.rules.price_rules import PARAMETERS
from kernels.rules.swarm import Space
from kernels.state import Floats
from problems.base.schema import Count, Fraction, Switch, key
from problems.dispatch.strategies.base import Findings, Ordered, Year
from problems.dispatch.strategies.genset_tuning import Runner, SetRule, dispatch_with_sets, tuned_on
from problems.dispatch.strategies.past_days import TUNING_DAYS, TuningDays, check_tuning_days, monthly_sentence
from problems.dispatch.strategies.tunable import TUNING_LABELS

_KERNELS = compile_genset_rule()
_ITERATIONS = {"period": 6, "monthly": 6, "daily": 3}  # there are only two parameters to find
_MOST_ITERATIONS = 100
_NO_TABLE = np.zeros(1)
_PLACES = {"start_soc": START_SOC, "setpoint_soc": SETPOINT_SOC, "battery_first": BATTERY_FIRST}


class GensetRule(Ordered):
    tuned: ClassVar[tuple[str, ...]]

    start_soc: Fraction = key(0.0, "A set also starts when the SOC is below this and the load exceeds the generation.")
    spinning_reserve: Fraction = key(0.0, "The share of the load that stores and running sets keep in hand. Not tuned.")
    tuning: Literal["none", "period", "monthly", "daily"] = key(
        "none",
        "`none` takes the set-points as given. `period` tunes them on all data, `monthly` for each month on the days "
        "before it, and `daily` for each day on that day.",
    )
    tuning_days: TuningDays = key(TUNING_DAYS, "`monthly`: on how many days before it each month is tuned.")
    iterations: Annotated[Count, Field(le=_MOST_ITERATIONS)] | None = key(
        None, "Of the tuning swarm. Without it, 6, or 3 for `daily`."
    )

    @model_validator(mode="after")
    def _tuned_monthly(self) -> Self:
        check_tuning_days(self.tuning, self.tuning_days)
        return self

    @property
    def label(self) -> str:
        return self.name + TUNING_LABELS[self.tuning]

    @property
    def foresight(self) -> str:
        return {
            "none": "Knows nothing of the future.",
            "period": "Knows nothing of the future, but its set-points were chosen knowing the whole period.",
            "monthly": f"Knows nothing of the future. {monthly_sentence(self.tuning_days)}",
            "daily": "At midnight it knows the day's generation and load.",
        }[self.tuning]

    @property
    def starts_gensets(self) -> bool:
        return True

    @property
    def spare_load_share(self) -> float:
        return self.spinning_reserve

    @property
    def tuned_by(self) -> str:
        return self.tuning

    @property
    def ignores_price_level(self) -> bool:
        return True

    @property
    def reads_load_ahead(self) -> bool:
        return self.tuning == "daily"

    @property
    def days_to_learn(self) -> int:
        return 0 if self.tuning == "none" else 14

    def dispatch(self, year: Year) -> Findings:
        findings = dispatch_with_sets(_set_rule(self), self._runner, year)
        if self.is_tuned and findings.daily is not None:  # a switch is reported as 0 or 1
            findings.daily[:, BATTERY_FIRST] = findings.daily[:, BATTERY_FIRST] > 0.5
        return findings

    @property
    def _runner(self) -> Runner:
        return Runner(_KERNELS, self.positions, lambda year: _NO_TABLE)

    def tuned_on_years(self, years: Sequence[Year]) -> Floats:
        rule = _set_rule(self)
        rule = rule._replace(iterations=max(rule.iterations, _ITERATIONS["period"]))
        return tuned_on(rule, self._runner, years)[None]


class LoadFollowing(GensetRule):
    tuned = ("start_soc", "battery_first")

    battery_first: Switch = key(False, "A running set gives only what the stores cannot, and not the whole net load.")


class CycleCharging(GensetRule):
    tuned = ("start_soc", "setpoint_soc")

    setpoint_soc: Fraction = key(0.8, "A running set charges the stores until they reach this SOC.")


@lru_cache(maxsize=64)
def _set_rule(strategy: GensetRule) -> SetRule:
    places = {name: _PLACES[name] for name in strategy.tuned}
    given = np.zeros(PARAMETERS)
    given[SPINNING_RESERVE], given[CYCLE_CHARGING] = strategy.spinning_reserve, isinstance(strategy, CycleCharging)
    low, high = given.copy(), given.copy()
    for name, place in places.items():
        given[place], high[place] = getattr(strategy, name), 1.0
    space = Space(low, high, 0 * low, np.zeros(PARAMETERS, np.int64), given, len(_PLACES), PARAMETERS)
    iterations = strategy.iterations or _ITERATIONS.get(strategy.tuning, 0)
    return SetRule(strategy.name, given, places, space, strategy.tuning, strategy.tuning_days, iterations)
