"""Firm delivery against HiGHS, and what solving for a price adds to a design.

The study is the example `tender`. It sells its surplus at market prices, unless the row says otherwise. The aims are
those of `programmes.py`.

| One year's plan, with | Ours | Against HiGHS | Against PIQP | Share of the gain |
|---|---|---|---|---|
| A penalty in each step | 0.74 ms | 539× | 300× | 1.0000 |
| A quota for each month | 4.59 ms | 94× | 65× | 1.0000 |
| Quotas for each month and the year | 17.8 ms | 35× | 19× | 1.0000 |
| Those quotas, and a flat price | 12.2 ms | 36× | 23× | 1.0000 |
| Those quotas, and imports | 42.5 ms | 21× | 15× | 0.9589 |
| A design under which both quotas bind | 44.9 ms | 17× | 13× | 0.9992 |
| That design, and imports | 75.6 ms | 11× | 7× | 0.9823 |

With imports, two figures miss their aim. Two quotas that both bind take nearly 40 plans to price, which is 60 % of the
time. Most of the rest goes into choosing between delivering and buying in each step. The peers may do both in one step,
so no real plan can get all of their gain. In the row with 0.9589, our bound shows that at most 0.983 is possible.

Solving for a price that moves no power adds 1.1 ms to a design for a hedge, 1.2 ms for a capex, 1.8 ms for a PPA and
2.1 ms for a toll. The aim is 3 ms. A firm price moves power, and its design takes 117 ms instead of 37 ms.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.programmes import against_solvers
from benchmarks.search import OPTIMAL
from benchmarks.timing import Case, Row, duration, seconds
from problems.simulation import Effort
from sizing.study.checked import open_study

_ON_A_MARKET = {"grid.sell_price": {"example": "price"}}
_PPA = {"contracts": {"ppa": {"price_per_mwh": 60}}, "storage": {}, "generation.pv.degradation_per_year": 0.005}
_BOTH_BIND = {"generation.pv.added_mw": 200, "storage.battery.energy_mwh": 400, "contracts.firm.price_per_mwh": 60}
_IMPORTS = {"grid.import_limit_mw": 100}
_TOLL = {"contracts": {"toll": {"price_per_mw_year": 1e5}}}
_HEDGE = {"contracts": {"hedge": {"power_mw": 30, "price_per_mwh": 70}}}


def _added_by_solving(work: str, key: str, changes: dict[str, Any]) -> Row:
    changes = _ON_A_MARKET | {"strategy": OPTIMAL, "search": {}, "solve.key": key} | changes
    solving, plain = open_study("tender", changes), open_study("tender", changes | {"solve": None})
    if solving.model.evaluate(solving.defaults(), Effort()).figures["solved_price"] is None:
        raise SystemExit(f"{work}: there is no solved price, so the time would say nothing")
    with_s, without_s = seconds(*(partial(each.model.evaluate, each.defaults(), Effort()) for each in (solving, plain)))
    added = f"It adds {duration(max(with_s - without_s, 1e-9))}."
    return Row(f"A design, solved for {work}", duration(with_s), f"at a given price: {duration(without_s)}", "", added)


def measure(case: Case) -> Iterator[Row]:
    one_plan = {"strategy": OPTIMAL, "solve": None, "search": {}}
    for work, changes in (
        ("a penalty in each step", _ON_A_MARKET | {"contracts.firm.quotas": None}),
        ("a quota for each month", _ON_A_MARKET | {"contracts.firm.quotas": [{"per": "month", "share": 0.9}]}),
        ("quotas for each month and the year", _ON_A_MARKET),
        ("those quotas, and a flat price", {}),
        ("those quotas, which both bind below the penalty", _ON_A_MARKET | _BOTH_BIND),
        ("those quotas, and imports", _ON_A_MARKET | _BOTH_BIND | _IMPORTS),
        ("imports, and the example's own design", _ON_A_MARKET | _IMPORTS),
    ):
        yield against_solvers(f"Firm delivery with {work}", open_study("tender", one_plan | changes))
    yield _added_by_solving("a PPA, over 25 years that differ", "contracts.ppa.price_per_mwh", _PPA)
    yield _added_by_solving("a toll", "contracts.toll.price_per_mw_year", _TOLL)
    yield _added_by_solving("a hedge", "contracts.hedge.price_per_mwh", _HEDGE)
    yield _added_by_solving("the wind farm's capex", "generation.wind.capex_per_mw", {"contracts": None})
    yield _added_by_solving("a firm price, which moves power", "contracts.firm.price_per_mwh", {})
