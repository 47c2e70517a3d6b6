"""E-Broker with price-dependent SOC thresholds: García-Santacruz et al. (2021), section 2.3.

Two SOC thresholds follow the distance of the price from its average over the next `window_h`.
`kernels/rules/price_rules.py` has their equations. Below both thresholds the store bids as `battery_1`, up to the lower
one. Above both it bids as `battery_3`, down to the upper one. With the rest of its power, and between the thresholds,
it bids as `battery_2`. Each consumer in turn then takes all that it can from each of its suppliers in turn:

| Consumer, by priority | Its suppliers, by priority |
|---|---|
| `load` | `generation`, `battery_3`, `grid`, `battery_2`, `battery_1` |
| `battery_1` | `generation`, `grid` |
| `grid` | `generation`, `battery_3` |
| `battery_2`, `battery_3` | `generation` |

The keys `suppliers`, `consumers`, `allow` and `forbid` change this table. A changed table tunes more slowly, unless it
only forbids charging from the grid. Under that ban, the settlement does not curtail the generation from which the store
charges.

The paper's table suits a plant. It captures little in a household, and nothing under a demand charge. Two options go
beyond the paper:

- `patient` counts the steps within the widest window that have a better price, and keeps energy and room for them. An
  average alone cannot tell whether the best price is still to come.
- `priorities = "tuned"` lets tuning put `battery_2` before the grid, as a supplier and as a consumer.

Where peaks matter, tuned priorities also choose the following parameters. The last three rows apply only to tuning for
the period or by the month.

| Parameter | Meaning |
|---|---|
| `peak_threshold_mw` | The store holds the import to this, or to the peak so far once that is higher |
| `reserve_soc` | The SOC that is kept for peaks. The rule refills it at once, and trades only above it |
| `keep_from_h`, `keep_until_h` | The hours of the day in which that SOC is kept. They may run through midnight |
| `release_h` | Over so many hours before `keep_until_h`, the kept SOC falls to 0 |
| `weekend_share` | The share of the kept SOC that is kept on Saturdays and Sundays |

Under monthly tuning, the first month has no past from which to take a threshold. So the store stays full for seven days
and holds the peak so far. The rest of that month is tuned on those days. Under a charge on the year's peak, the first
year is therefore often the worst.
"""

from itertools import product
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from kernels.rules import price_rules
from kernels.rules.rule_tuning import RuleKernels, compile_rule
from kernels.rules.swarm import PEAKED, PRICED
from kernels.state import Floats
from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Fraction, Number, Switch, key, later_key
from problems.dispatch.strategies.base import Year
from problems.dispatch.strategies.kept_energy import insured
from problems.dispatch.strategies.past_days import Past, Trial
from problems.dispatch.strategies.tunable import Range, TunableRule, as_row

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
_TIMED = compile_rule(price_rules.ebroker_timed, may_wait=True)
_WITH_PRIORITIES = {"period": 40, "monthly": 32, "daily": 24}  # iterations of the swarm
_THE_PAPERS_PRIORITIES = {"supplies_first": 0.0, "consumes_first": 0.0, "peak_threshold_mw": 1e12, "reserve_soc": 0.0}
ALL_WEEK = {"keep_from_h": 0.0, "keep_until_h": 24.0, "release_h": 0.0, "weekend_share": 1.0}  # when it keeps that SOC
# Points of the unit cube that a swarm could miss: each way to trade, with each guard. Both serve the load first.
_TRADERS = (0.7, 0.0, 0.0, 0.0, 1.0, 1.0), (0.0, 0.5, 0.5, 0.5, 1.0, 1.0)  # on any gap in price, and on none
_GUARDS = (  # with the threshold as a share of the highest load
    (1.0, 0.0, 0.0, 1.0, 0.0, 1.0),  # none
    (0.7, 1.0, 0.0, 1.0, 0.0, 1.0),  # always full
    (0.7, 0.85, 0.0, 1.0, 0.4, 0.6),
    (0.7, 0.3, 0.0, 1.0, 0.0, 1.0),
    (0.6, 0.7, 0.0, 0.9, 0.3, 0.1),  # on working days, until the evening
    (0.0, 0.7, 0.0, 0.9, 0.3, 0.1),
)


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
            raise KeyProblem("priorities", 'needs tuning = "daily", "monthly" or "period"')
        if self.is_extended and not self.is_fused:
            name = "patient" if self.patient else "priorities"
            raise KeyProblem(name, "starts from the paper's table; only charging from the grid can be forbidden")
        return self

    @property
    def is_extended(self) -> bool:
        return self.priorities == "tuned" or self.patient

    @property
    def is_timed(self) -> bool:
        return self.priorities == "tuned" and self.tuning != "daily"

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
        if self.is_timed:
            return _TIMED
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
        times = (
            Range("keep_from_h", 0.0, 24.0),
            Range("keep_until_h", 0.0, 24.0),
            Range("release_h", 0.0, 12.0),
            Range("weekend_share", 0.0, 1.0),
        )
        return paper + priorities * (self.priorities == "tuned") + times * self.is_timed

    @property
    def parameters(self) -> dict[str, float]:
        given = {name: getattr(self, name) for name in ("window_h", "margin", "offset_per_mwh", "span")}
        return given | (_THE_PAPERS_PRIORITIES if self.is_extended else {}) | (ALL_WEEK if self.is_timed else {})

    @property
    def swarm_iterations(self) -> int:
        if self.priorities == "tuned":
            return self.iterations or _WITH_PRIORITIES[self.tuning]
        return super().swarm_iterations

    def first_parameters(self, year: Year) -> Floats:
        """With nothing known of the load, the store stays full, and holds the peak so far."""
        cautious = {"consumes_first": 1.0, "peak_threshold_mw": 0.0, "reserve_soc": 1.0}
        return as_row(self.parameters | (cautious if self.guards_peaks(year) else {}))

    def trial_on(self, year: Year, past: Past) -> Trial:
        trial = super().trial_on(year, past)
        return insured(trial, year, past) if self.tuning == "monthly" and self.guards_peaks(year) else trial

    def starting_points(self, trial: Trial) -> list[Floats]:
        of_firm = (1.0,) * (trial.space.dimensions - len(self.ranges))
        points = [np.array(trader + guard + of_firm) for trader, guard in product(_TRADERS, _GUARDS) if self.is_timed]
        for point in points:
            point[price_rules.THRESHOLD_MW] *= trial.highest_load_mw / trial.scales.peak_mw
        return super().starting_points(trial) + points

    def unused(self, year: Year) -> tuple[str, ...]:
        if self.priorities == "given":
            return tuple(_THE_PAPERS_PRIORITIES)
        if year.site.demand_charge:
            return ()
        return ("peak_threshold_mw",) if self.guards_peaks(year) else ("peak_threshold_mw", "reserve_soc", *ALL_WEEK)

    def table(self, year: Year) -> Floats:
        if not self.is_fused:
            return self.matching_table()
        patience_h = self.patient * (self.max_window_h if self.is_tuned else self.window_h)
        weekends = year.is_weekend if self.is_timed else ()
        return np.array([self.grid_charging, patience_h, self.guards_peaks(year), np.inf, *weekends], float)

    def matching_table(self) -> Floats:
        allowed = self.pairs
        turns = [(_PLACE[s], _PLACE[c]) for c in self.consumers for s in self.suppliers if (s, c) in allowed]
        return np.concatenate((np.zeros(2 * price_rules.PARTIES), np.ravel(turns)))
