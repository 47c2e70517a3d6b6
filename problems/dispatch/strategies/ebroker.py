"""E-Broker with price-dependent SOC thresholds: García-Santacruz et al. (2021), section 2.3."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from kernels.rules import price_rules
from kernels.rules.rule_tuning import RuleKernels, compile_rule
from kernels.rules.swarm import PEAKED, PRICED
from kernels.state import Floats, Site
from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Fraction, Number, Switch, key, later_key
from problems.dispatch.strategies.base import Year
from problems.dispatch.strategies.tunable import Range, TunableRule

Supplier = Literal["generation", "grid", "battery_1", "battery_2", "battery_3"]
Consumer = Literal["load", "grid", "battery_1", "battery_2", "battery_3"]
Pair = tuple[Supplier, Consumer]

_PLACE = {
    "generation": price_rules.GENERATION,
    "load": price_rules.LOAD,
    "grid": price_rules.GRID,
    "battery_1": price_rules.BATTERY_1,
    "battery_2": price_rules.BATTERY_2,
    "battery_3": price_rules.BATTERY_3,
}
# Fig. 4 of the paper
SUPPLIERS: tuple[Supplier, ...] = ("generation", "battery_3", "grid", "battery_2", "battery_1")
CONSUMERS: tuple[Consumer, ...] = ("load", "battery_1", "grid", "battery_2", "battery_3")
PAIRS: frozenset[Pair] = frozenset(
    [(supplier, "load") for supplier in SUPPLIERS]
    + [("generation", consumer) for consumer in CONSUMERS]
    + [("grid", "battery_1"), ("battery_3", "grid")]
)

_FUSED, _MATCHED = compile_rule(price_rules.ebroker), compile_rule(price_rules.ebroker_matched)
_TUNED = compile_rule(price_rules.ebroker_tuned, may_wait=True)
_WITH_PRIORITIES = 24  # iterations of the daily swarm
_THE_PAPERS_PRIORITIES = {"supplies_first": 0.0, "consumes_first": 0.0, "peak_threshold_mw": 1e12, "reserve_soc": 0.0}


class EBroker(TunableRule):
    margin: Fraction = key(0.1, "x2: the store trades once the price is this share away from the average.")
    offset_per_mwh: Number = key(0.0, "x3: added to that distance.")
    span: Amount = key(0.2, "x4: the further share of the average at which it trades its whole capacity.")
    suppliers: tuple[Supplier, ...] = key(SUPPLIERS, "Who supplies first.")
    consumers: tuple[Consumer, ...] = key(CONSUMERS, "Who is supplied first.")
    allow: tuple[Pair, ...] = key((), "`[supplier, consumer]` pairs that may trade besides the paper's.")
    forbid: tuple[Pair, ...] = key((), 'Pairs that may not; `[["grid", "battery_1"]]` stops charging from the grid.')
    priorities: Literal["given", "tuned"] = later_key(
        "given", "`tuned`: the swarm also chooses whether the store goes before the grid, and a peak threshold."
    )
    patient: Switch = later_key(False, "Keep energy and room for the better prices that lie within its widest window.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name, parties in (("suppliers", SUPPLIERS), ("consumers", CONSUMERS)):
            if sorted(getattr(self, name)) != sorted(parties):
                raise KeyProblem(name, f"must name each of these once: {', '.join(parties)}")
        for name in ("allow", "forbid"):
            for pair in getattr(self, name):
                if sum(party.startswith("battery") for party in pair) != 1:
                    raise KeyProblem(
                        name, f"{list(pair)} must have the battery on one side; the grid limits govern the rest"
                    )
        if both := set(self.allow) & set(self.forbid):
            raise KeyProblem("forbid", f"{list(min(both))} is under allow too")
        if self.priorities == "tuned" and not self.is_tuned:
            raise KeyProblem("priorities", 'needs tuning = "daily" or "period"')
        if self.is_extended and not self.is_fused:
            name = "patient" if self.patient else "priorities"
            raise KeyProblem(name, "starts from the paper's table; only charging from the grid can be forbidden")
        return self

    @property
    def is_extended(self) -> bool:
        return self.priorities == "tuned" or self.patient

    @property
    def label(self) -> str:
        return super().label + " with priorities" * (self.priorities == "tuned") + ", patient" * self.patient

    @property
    def pairs(self) -> frozenset[Pair]:
        return PAIRS.union(self.allow).difference(self.forbid)

    @property
    def grid_charging(self) -> bool:
        return any(supplier == "grid" and consumer != "load" for supplier, consumer in self.pairs)

    @property
    def ignores_price_level(self) -> bool:
        return not self.offset_per_mwh  # tuning looks for it as a share of the price

    @property
    def is_fused(self) -> bool:
        """Whether the fast form applies: the paper's table, with or without charging from the grid."""
        return (self.suppliers, self.consumers, self.pairs | {("grid", "battery_1")}) == (SUPPLIERS, CONSUMERS, PAIRS)

    @property
    def kernels(self) -> RuleKernels:
        return _TUNED if self.is_extended else _FUSED if self.is_fused else _MATCHED

    @property
    def ranges(self) -> tuple[Range, ...]:
        paper = (
            Range("window_h", 1.0, self.max_window_h),
            Range("margin", 0.0, 0.5, dense=True),
            Range("offset_per_mwh", 0.0, 0.5, dense=True, unit=PRICED),
            Range("span", 0.0, 1.0, dense=True),
        )
        priorities = (
            Range("supplies_first", 0.0, 1.0),
            Range("consumes_first", 0.0, 1.0),
            Range("peak_threshold_mw", 0.0, 1.0, unit=PEAKED),
            Range("reserve_soc", 0.0, 1.0),
        )
        return (*paper, *priorities) if self.priorities == "tuned" else paper

    @property
    def parameters(self) -> dict[str, float]:
        given = {name: getattr(self, name) for name in ("window_h", "margin", "offset_per_mwh", "span")}
        return given | _THE_PAPERS_PRIORITIES if self.is_extended else given

    @property
    def daily_iterations(self) -> int:
        return self.iterations or (_WITH_PRIORITIES if self.priorities == "tuned" else super().daily_iterations)

    def unused(self, site: Site) -> tuple[str, ...]:
        if self.priorities == "given":
            return tuple(_THE_PAPERS_PRIORITIES)
        return () if site.demand_charge else ("peak_threshold_mw", "reserve_soc")

    def table(self, year: Year) -> Floats:
        patience_h = self.patient * (self.max_window_h if self.is_tuned else self.window_h)
        return np.array([self.grid_charging, patience_h], float) if self.is_fused else self.matching_table()

    def matching_table(self) -> Floats:
        allowed = self.pairs
        turns = [(_PLACE[s], _PLACE[c]) for c in self.consumers for s in self.suppliers if (s, c) in allowed]
        return np.concatenate((np.zeros(2 * price_rules.PARTIES), np.ravel(turns)))
