"""A site with a genset: a rule against microgrids, the optimum, and outages from every hour.

The study is an hourly year of the example `island`.

- Load following with its fuel takes 0.109 ms. microgrids takes 12.2 ms, and gives the same fuel to 1e-9. That is 112×
  against an aim of 100×.
- With setting up the year and billing it, we take 0.238 ms and miss that aim. Half of this time is the rule, and the
  rest is Python and the settlement.
- The optimum takes 24 ms, against an aim of 30 ms.
- A day's outage from all 8,760 starts takes 2.4 ms, or 2.6 ms with a genset. The aim is 5 ms.

The rules burn this much more fuel than the optimum:

| Strategy | As given | Tuned for the period | Monthly | Daily |
|---|---|---|---|---|
| `load_following` | 15 % | 15 % | 15 % | 14 % |
| `cycle_charging` | 116 % | 13 % | 20 % | 13 % |

Daily plans of 24 h burn 2.6 % more than the optimum, and take 16 ms. Tuning takes about 20 ms, or 55 ms if it is
monthly.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.timing import Case, Row, agree, duration, seconds, versus
from kernels.accounting.genset_cash import use_of_set
from problems.base.clock import Inputs
from problems.design import Design
from problems.operation.gensets import lineup_in
from problems.operation.site import FIRST_YEAR
from problems.operation.survival import Standby, survival_of
from problems.operation.year import make_year, operate
from sizing.study.checked import open_study

_LOSS = 0.05  # microgrids has one loss factor for both directions
_AS_MICROGRIDS = {
    "strategy": {"name": "load_following", "battery_first": True},
    "storage.battery.charge_efficiency": 1 - _LOSS,
    "storage.battery.discharge_efficiency": 1 / (1 + _LOSS),
    "storage.battery.replacement": None,
    "gensets.diesel.min_load": 0,
}
_ON_A_GRID = {"grid": {"buy_price": 200}, "outages": {"hours": 24}, "strategy": {"name": "balancing"}, "search": {}}


def _island(changes: dict[str, Any]) -> tuple[Design, Inputs]:
    study = open_study("island", changes)
    return study.model.design(study.defaults())


def _microgrid(design: Design, inputs: Inputs) -> Any:
    import microgrids as mg

    site, store, genset = make_year(design, inputs).site, design.storage["battery"], design.gensets["diesel"]
    curve = genset.no_load_fuel_l_per_mwh / 1000, genset.fuel_l_per_mwh / 1000
    diesel = mg.DispatchableGenerator(1000 * genset.rating_mw(), *curve, 1, 0, 0, 15_000)
    rate, soc = store.rating_mw / store.size_mwh, store.soc_min
    battery = mg.Battery(1000 * store.size_mwh, 0, 0, 20, 5000, rate, rate, _LOSS, SoC_min=soc, SoC_ini=soc)
    sources = {"all": mg.Photovoltaic(1, 1000 * site.generation_mw, 0, 0, 20, derating_factor=1)}
    return mg.Microgrid(mg.Project(timestep=inputs.clock.step_h), 1000 * site.load_mw, diesel, battery, sources)


def _against_microgrids() -> Iterator[Row]:
    import microgrids

    design, inputs = _island(_AS_MICROGRIDS)
    peer, year, own_mw = _microgrid(design, inputs), make_year(design, inputs), np.empty(len(inputs.clock))

    def fuel_l() -> float:
        year.fleet.stores["soc"] = design.storage["battery"].soc_min
        commitment = design.strategy.dispatch(year).commitment
        assert commitment is not None
        steps, _, output_mw = use_of_set(year.lineup.gensets, 0, *commitment, own_mw)
        return float(design.gensets["diesel"].fuel_l(output_mw * year.site.step_h, steps * year.site.step_h))

    def billed_fuel_l() -> float:
        return operate(design, inputs).bill.sets[0].fuel_l

    for work in (fuel_l, billed_fuel_l):
        agree("microgrids", work(), microgrids.sim_operation(peer).gen_fuel, 1e-9)
    rule_s, whole_s, theirs_s = seconds(fuel_l, billed_fuel_l, partial(microgrids.sim_operation, peer))
    yield versus("A year of load following, with its fuel", rule_s, "microgrids", theirs_s, "The same fuel to 1e-9.")
    yield versus("The same, set up from the design and billed", whole_s, "microgrids", theirs_s)


def _a_year(work: str, strategy: dict[str, Any], best_l: float) -> Row:
    design, inputs = _island({"strategy": strategy})
    more = operate(design, inputs).bill.sets[0].fuel_l / best_l - 1
    return Row(
        work, duration(*seconds(partial(operate, design, inputs))), remark=f"{more:.1%} more fuel than the optimum."
    )


def _outages(work: str, changes: dict[str, Any]) -> Row:
    design, inputs = _island(_ON_A_GRID | changes)
    year = operate(design, inputs)
    standby = Standby(year.with_whole_load, year.stores_before, year.fleet, lineup_in(design, inputs, FIRST_YEAR))
    survive = partial(survival_of, design, inputs, standby)
    return Row(
        work,
        duration(*seconds(survive)),
        remark=f"{np.size(survive().lasts):,} starts, of which {survive().share:.0%} last.",
    )


def measure(case: Case) -> Iterator[Row]:
    yield from _against_microgrids()
    best_l = operate(*_island({"strategy": {"name": "optimal"}})).bill.sets[0].fuel_l
    yield _a_year("The optimum of an hourly year", {"name": "optimal"}, best_l)
    yield _a_year("The same in daily plans of 24 h", {"name": "optimal", "horizon_h": 24}, best_l)
    for name in ("load_following", "cycle_charging"):
        for tuning in ("none", "period", "monthly", "daily"):
            yield _a_year(f"{name}, tuning {tuning}", {"name": name, "tuning": tuning}, best_l)
    yield _outages("A day's outage from every hour", {"gensets": None})
    yield _outages("The same with a genset and a tank", {"outages.fuel_l": 100})
