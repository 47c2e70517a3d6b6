"""The compiled swarm against pyswarms, and against one particle at a time.

Daily tuning of a year takes us 8.86 ms, and pyswarms 541 ms with the same kernel and budget. Only our tuner values the
energy that is left at midnight. The ratio misses its aim because nearly all our time is in the scoring kernel, which
pyswarms is given too. Only a faster kernel would raise it.

A particle's step takes 1.89 ns in a batch and 22 ns alone, with the same scores to 1e-9. That is 11.6× against an aim
of 8×.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.timing import Case, Row, agree, seconds, versus
from kernels.rules.price_averages import price_size
from kernels.rules.swarm import INERTIA, LANES, PULL, Scales
from kernels.state import SERIES, Floats, Site
from problems.dispatch.plans.choice import best_plans
from problems.dispatch.pso import Flight, minimise
from problems.dispatch.settlement import settle
from problems.dispatch.strategies.past_days import from_cube
from problems.dispatch.strategies.tunable import ITERATIONS, TunableRule
from problems.operation.year import make_year

_UNMETERED = np.zeros(0)


def _day(site: Site, day: int, ahead_steps: int) -> Site:
    first, last = site.day_starts[day : day + 2]
    series = {name: getattr(site, name)[first : last + ahead_steps] for name in SERIES}
    return site._replace(**series, day_starts=np.array([0, last - first]), month=site.month[:1])


def measure(case: Case) -> Iterator[Row]:
    _, design, year = case.fixed(strategy={"name": "ebroker", "tuning": "daily"})
    strategy, site = design.strategy, year.site
    assert isinstance(strategy, TunableRule)
    kernels, table, steps = strategy.kernels, strategy.table(year), len(site.hour)
    days = [_day(site, day, strategy.tuner(year).ahead_steps) for day in range(len(site.month))]

    def cash(power_mw: Floats) -> float:
        totals = settle(site, power_mw)[0]
        wear = year.fleet.stores[0]["wear_per_mwh"] * np.maximum(power_mw, 0).sum() * site.step_h
        return float(totals.export_income - totals.import_cost - totals.demand_cost - wear)

    def compiled() -> float:
        fresh = make_year(design, year.inputs)
        strategy.dispatch(fresh)
        return cash(fresh.fleet.power_mw[0])

    def with_pyswarms() -> float:
        fleet, rng, power_mw = make_year(design, year.inputs).fleet, np.random.default_rng(0), []
        flight, start = Flight(ITERATIONS["daily"], PULL, (INERTIA, INERTIA)), np.full(4, 0.5)
        for day in days:
            price = price_size(day, int(day.day_starts[1]))
            space = strategy.space(price)

            def cost(cube: Floats) -> Floats:
                return -kernels.score(day, day, fleet, (0, 0), from_cube(space, cube, Scales(price, 0, 0)), table)  # noqa: B023

            start = minimise(cost, np.vstack((start, rng.random((LANES - 1, 4)))), flight, rng)[1]
            kernels.run(day, day, fleet, from_cube(space, start[None], Scales(price, 0, 0)), _UNMETERED, table)
            power_mw.append(fleet.power_mw[0, : day.day_starts[1]].copy())
        return cash(np.concatenate(power_mw))

    idle, bound = cash(np.zeros(steps)), best_plans(site, year.fleet.stores)[1]
    mine, theirs = ((each() - idle) / (bound - idle) for each in (compiled, with_pyswarms))
    ours, peer = seconds(compiled, with_pyswarms, rounds=3)
    remark = (
        f"Same kernel and budget. Capture {mine:.3f} against {theirs:.3f}; only ours values energy left at midnight."
    )
    yield versus("Daily tuning of a year", ours, "pyswarms", peer, remark)

    price = price_size(site, steps)
    particles = from_cube(strategy.space(price), np.random.default_rng(0).random((LANES, 4)), Scales(price, 0, 0))
    by_day = [np.tile(row, (len(days), 1)) for row in particles]

    def singly() -> list[float]:
        scores = []
        for parameters in by_day:
            fleet = year.fleet._replace(stores=year.fleet.stores.copy())
            kernels.run(site, site, fleet, parameters, _UNMETERED, table)
            scores.append(cash(fleet.power_mw[0]))
        return scores

    def together() -> Floats:
        return kernels.score(site, site, year.fleet, (0, 0), particles, table)

    agree("the batch", together().sum(), sum(singly()), 1e-9)
    batch, single = (each / LANES / steps for each in seconds(together, singly))
    yield versus("A particle-step in a batch", batch, "one at a time", single, "The same scores to 1e-9.")
