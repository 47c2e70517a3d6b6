"""Behind the meter, whole lives, finance and two-stage sizing, on the built-in examples.

| Work | Measured | Aim |
|---|---|---|
| `balancing`, two stores, a 15-minute year | 0.88 ms | 5 ms |
| `economic`, the same | 4.2 ms | 0.5 s |
| `plan`, an hourly year | 1.8 s | 15 s |
| Two-stage sizing, a 15-minute year | 0.54 s | 60 s |
| 15 years at one minute, two stores | 0.46 s | 1 s |
| Finance of a design, with tax and a loan | 0.11 ms | 0.2 ms |
| Five scenarios against one | 5.3× the time | 6× |

A life with ageing misses its aim. Each year is planned on its own daily capacities, tried on the real store, and
planned again where the guess at those capacities was off. That takes nearly twice as long as a plan on one capacity,
which would leave new cells unused.
"""

from collections.abc import Iterator
from typing import Any

from benchmarks.timing import Case, Row, duration, program, seconds, versus
from problems.money.appraisal import appraise
from problems.operation.life import simulate_life
from problems.operation.year import operate
from problems.simulation import Effort
from sizing.commands import execute
from sizing.search.session import Resources
from sizing.study.checked import open_study

AGEING = {"loss_per_cycle": 3e-5}
TERMS = {
    "finance.inflation": 0.02,
    "finance.tax_rate": 0.21,
    "finance.depreciation": "macrs_5",
    "finance.tax_credit": {"share": 0.1},
    "finance.debt": {"dscr": 1.4, "rate": 0.06, "years": 15},
}


def _year(example: str, strategy: dict[str, Any]) -> float:
    study = open_study(example, {"strategy": strategy})
    design, inputs = study.model.design(study.defaults())
    return seconds(lambda: operate(design, inputs), rounds=3)[0]


def strategies(case: Case) -> Iterator[Row]:
    for name in ("balancing", "economic"):
        yield Row(f"`{name}`, two stores, a 15-minute year", duration(_year("site", {"name": name})))
    yield Row("`plan`, an hourly year", duration(_year("household", {"name": "plan"})))
    study = open_study("industrial")
    (both,) = seconds(lambda: execute("run", study, None, Resources()), rounds=1)
    yield Row(
        "Two-stage sizing, a 15-minute year", duration(both), remark="The confirmation on the full year included."
    )


def minute_life() -> float:
    """15 years at one minute, with two stores, ageing, degradation and growth."""
    changes = {"generation.pv.degradation_per_year": 0.0045, "load.growth_per_year": 0.02, "storage.lfp.ageing": AGEING}
    study = open_study("site", {"step_minutes": 1, "strategy": {"name": "balancing"}, **changes})
    design, inputs = study.model.design(study.defaults())

    def life() -> None:
        inputs.memo.clear()  # each year's site and its baseline's bill count too
        inputs.small_memo.clear()
        simulate_life(design, inputs)

    return seconds(life, rounds=3)[0]


def lives(case: Case) -> Iterator[Row]:
    peak_mb = program("-c", "from benchmarks.sites import minute_life; minute_life()")[1]
    yield Row(
        "15 years at one minute, two stores",
        f"{duration(minute_life())}, {peak_mb:.0f} MB",
        remark="Memory is the whole process's.",
    )
    ageing = {f"storage.{name}.ageing": AGEING for name in case.study().example.storage}
    fading = {f"generation.{name}.degradation_per_year": 0.005 for name in case.study().example.generation}
    model = case.fixed(strategy={"name": "optimal"}, **ageing, **fading, **TERMS, **{"finance.years": 25})[0].model
    yield Row(
        "25 hourly years, `optimal`, ageing and finance", duration(seconds(lambda: model.evaluate((), Effort()))[0])
    )


def real_life(case: Case) -> Iterator[Row]:
    design = case.fixed()[1]
    (generator, pv), store = next(iter(design.generation.items())), f"storage.{next(iter(design.storage))}"
    curve = {"mean_by_year": [80 - year / 2 for year in range(25)], "spread": [1 - year / 100 for year in range(25)]}
    changes = {
        "strategy": {"name": "optimal"},
        "finance.years": 25,
        "grid.sell_price": {"market": case.study().document["grid"]["sell_price"], **curve},
        f"generation.{generator}.inverter_mw": 0.6 * (pv.existing_mw + pv.added_mw),
        f"{store}.coupled_to": generator,
        f"{store}.ageing": {"cell": "lfp"},
    }
    model = case.fixed(**changes)[0].model
    yield Row(
        "25 hourly years, `optimal`, LFP, a forward curve, DC",
        duration(seconds(lambda: model.evaluate((), Effort()))[0]),
    )


def finance(case: Case) -> Iterator[Row]:
    study, design, _ = case.fixed(strategy={"name": "optimal"}, **TERMS)
    earnings = study.model.evaluate((), Effort()).life.earnings
    (alone,) = seconds(lambda: appraise(design, earnings, None))
    yield Row("Finance of a design, with tax and a loan", duration(alone))
    name, generator = next(iter(design.generation.items()))
    sizes_mw = [generator.existing_mw + i * generator.added_mw / 100 for i in range(5)]
    futures = {str(i): {f"generation.{name}.existing_mw": size_mw} for i, size_mw in enumerate(sizes_mw)}
    several = case.fixed(strategy={"name": "optimal"}, scenarios=futures, **TERMS)[0].model
    one, five = seconds(lambda: study.model.evaluate((), Effort()), lambda: several.evaluate((), Effort(risk=True)))
    yield versus("A design", one, "in five scenarios", five, "The study's own case is one of the five.")
