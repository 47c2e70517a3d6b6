"""The planners against HiGHS and PIQP, which are given the very same programme.

Each row is one year's plan. The peers get our programme with its either-or choices relaxed, and writing that programme
counts in our time alone. The aim is 15× HiGHS at 0.995 of its gain, or at 0.98 with either-or choices. The first six
rows are the example `battery` without ageing, in hourly steps unless they say otherwise. The others are `site` and
`industrial` in 15-minute steps.

| Mix | Ours | Against HiGHS | Against PIQP | Share of the gain |
|---|---|---|---|---|
| Three reserves | 29.5 ms | 27× | 12× | 0.9996 |
| The same at one cycle a day | 44.3 ms | 18× | 9× | 0.9997 |
| One cycle a day alone | 13 ms | 7× | 4× | 1.0000 |
| Three reserves on a farm's DC side, with a restriction | 52.1 ms | 33× | 14× | 0.9999 |
| Stores on both sides of that farm's inverter | 37.2 ms | 14.7× | 9× | 1.0000 |
| A ramp limit, for 91 days in 15-minute steps | 20.3 ms | 13× | 6× | 1.0000 |
| Two stores | 243 ms | 22× | 5× | 1.0000 |
| A demand charge | 4.26 ms | 433× | 263× | 1.0000 |
| A demand charge and two stores | 245 ms | 21× | 6× | 1.0000 |
| A demand charge and a reserve | 183 ms | 27× | 12× | 1.0000 |
| A demand charge, and feed-in above the buy price at noon | 150 ms | 25× | 10× | 0.9999 |

Daily plans with reserves take 2.2× the time of one plan for the year, against an aim of 4×. With a demand charge and
two stores, ten times the steps take 6.8× the time from 864 steps, 13.9× from 3,456 and 9.9× from 34,560. The aim is
12×. `sizing simulate` of that 15-minute year takes 416 MB, against an aim of 500 MB.

Why some figures miss their aim:

- HiGHS solves the small programmes for one cycle a day, a ramp limit or both sides of an inverter in 0.1 to 0.6 s. Ours
  takes 14 to 25 iterations, in each of which a step waits for the one before. Writing the programme is up to a quarter
  of our time, and stopping at 0.995 of the gain would save only a sixth.
- A programme of 3,456 steps fits in the processor's cache, and one of 34,560 does not. Both take the same number of
  iterations.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.factory import FACTORY, ONE_DESIGN
from benchmarks.search import OPTIMAL, settings
from benchmarks.timing import Case, Row, duration, program, seconds, versus
from problems.dispatch.fleet import courses_of, open_allowances
from problems.dispatch.plans.by_programme import write_plan
from problems.dispatch.plans.choice import best_plans, planner_for
from problems.dispatch.plans.schedule import worth_of
from problems.dispatch.plans.trial import Trial
from problems.dispatch.strategies.base import Year
from problems.operation.year import make_year, operate
from problems.programme.highs import Highs, Matrices
from problems.programme.translation import Translation
from sizing.study.checked import Study, open_study

DAILY = {"name": "optimal", "horizon_h": 35, "plan_hour": 13}
_WORKS = FACTORY | ONE_DESIGN | {"finance": None, "strategy": OPTIMAL}
_AGEING = ("ageing", "replacement", "augmentation", "max_cycles_per_year")
_SECOND = {"storage.flow": {"energy_kwh": 500, "power_kw": 80, "charge_efficiency": 0.85, "discharge_efficiency": 0.85}}
_FARM = {"profile": {"example": "pv_dc"}, "existing_mw": 80, "inverter_mw": 50}
_BESIDE = {"storage.beside": {"energy_mwh": 20, "power_mw": 10}}
_RESERVE = {"reserves.fcr": {"price": 100, "direction": "both", "block_h": 4, "duration_h": 0.25, "headroom": 1.25}}


def first_year(study: Study) -> Year:
    year = make_year(*study.model.design(study.defaults()))
    open_allowances(year.fleet.stores, len(year.site.month))
    return year


def matrices_of(year: Year) -> tuple[Matrices, float]:
    """The year's programme with its either-or choices relaxed, and the constant part of its gain."""
    stages = write_plan(year.site, year.fleet.stores, courses_of(year.fleet), year.setting).staged.stages
    return Translation(stages).matrices, float(stages.offset[0])


def _by_piqp(problem: Matrices) -> float:
    import piqp
    from scipy.sparse import csc_matrix

    solver, is_equal, scale = piqp.SparseSolver(), problem.row_low == problem.row_high, np.abs(problem.gain).mean()
    solver.settings.kkt_solver = piqp.KKTSolver.sparse_ldlt
    equal, unequal = (csc_matrix(problem.matrix.tocsr()[rows]) for rows in (is_equal, ~is_equal))
    limits = problem.row_low[~is_equal], problem.row_high[~is_equal], problem.low, problem.high
    nothing = csc_matrix((len(problem.gain),) * 2)
    solver.setup(nothing, -problem.gain / scale, equal, problem.row_high[is_equal], unequal, *limits)
    return float(problem.gain @ solver.result.x) if solver.solve() == piqp.PIQP_SOLVED else np.nan


def against_solvers(work: str, study: Study) -> Row:
    year = first_year(study)
    site, stores, (problem, offset), found = year.site, year.fleet.stores, matrices_of(year), dict[str, Any]()
    ours_s, highs_s, piqp_s = seconds(
        lambda: found.update(ours=best_plans(site, stores, (), year.setting)),
        lambda: found.update(highs=Highs(problem).solve()[1]),
        lambda: found.update(piqp=_by_piqp(problem)),
        rounds=3,
    )
    idle = worth_of(site, stores, np.zeros(year.fleet.power_mw.shape))
    share = (Trial(site, year.fleet, found["ours"]).worth - idle) / (found["highs"] + offset - idle)
    by_piqp = f"{duration(piqp_s)}, {piqp_s / ours_s:.0f}×" + ", unsolved" * bool(np.isnan(found["piqp"]))
    planner = planner_for(site, stores, (), year.setting)
    return versus(work, ours_s, "HiGHS", highs_s, f"PIQP: {by_piqp}. {share:.4f} of its gain, by `{planner}`.")


def _battery(case: Case) -> Case:
    """The case if it sells reserves, and else the example that does, with cells that never age."""
    case = case if case.study().example.reserves else Case("battery", {"forecast": None})
    new_cells = {f"storage.{name}.{key}": None for name in case.study().example.storage for key in _AGEING}
    return Case(case.source, {**case.overrides, **case.sizes(), **new_cells, "finance": None, "strategy": OPTIMAL})


def mixes(case: Case) -> Iterator[Row]:
    battery, works = _battery(case), Case("industrial", _WORKS)
    a_day = {f"storage.{name}.max_cycles_per_day": 1 for name in battery.study().example.storage}
    feed_in = {"grid.sell_price_per_kwh": 0.7, "generation.pv.added_mw": 2}
    (name,), noon = battery.study().example.storage, {"flow": "export", "share": 0.6, "when": {"hours": "11-15"}}
    farm = {"generation.pv": _FARM, f"storage.{name}.coupled_to": "pv"}
    ramp = {f"storage.{name}.ramp_per_minute": 0.03, "step_minutes": 15, "days": 91}
    for work, study in (
        ("Three reserves, hourly", battery.study()),
        ("The same at one cycle a day", battery.study(**a_day)),
        ("One cycle a day alone, hourly", battery.study(**a_day, reserves=None)),
        ("Three reserves on the DC side, restricted", battery.study(**farm, **{"grid.restrictions.noon": noon})),
        ("Stores on both sides of an inverter", battery.study(**farm, **_BESIDE, reserves=None)),
        ("A ramp limit, 91 days of quarter hours", battery.study(**ramp, reserves=None)),
        ("Two stores", open_study("site", {"finance": None, "strategy": OPTIMAL})),
        ("A demand charge", works.study()),
        ("A demand charge and two stores", works.study(**_SECOND)),
        ("A demand charge and a reserve", works.study(**_RESERVE)),
        ("A demand charge, and feed-in above the buy price at noon", works.study(**feed_in)),
    ):
        yield against_solvers(work, study)


def daily(case: Case) -> Iterator[Row]:
    whole, by_day = (_battery(case).study(strategy=each).model.design(()) for each in (OPTIMAL, DAILY))
    whole_s, daily_s = seconds(lambda: operate(*whole), lambda: operate(*by_day))
    yield versus("One plan for a year with reserves", whole_s, "daily plans", daily_s)


def growth(case: Case) -> Iterator[Row]:
    for minutes in (60, 15, 1.5):
        changes = _WORKS | _SECOND | {"step_minutes": minutes}
        short, long = (first_year(open_study("industrial", changes | {"days": days})) for days in (36, 360))
        short_s, long_s = seconds(*(partial(best_plans, year.site, year.fleet.stores) for year in (short, long)))
        work = f"A demand charge and two stores, {len(short.site.hour):,} steps"
        yield versus(work, short_s, "ten times as many", long_s)
    words = ("-m", "sizing", "simulate", "industrial", *settings(_WORKS | _SECOND), "--out", "{out}")
    yield Row("`sizing simulate` of its 15-minute year, at its largest", f"{program(*words)[1]:.0f} MB")
