"""Fronts from few simulations, beside Optuna's Gaussian process. That needs PyTorch.

The figures are shares of the best known front's hypervolume under `optimal`, for three seeds. With PV and energy free,
that front comes from a sweep of 10,201 designs. With the duration, the export limit and the inverter free too, it comes
from a search of 10,000.

| Free choices | Simulations | Ours | Optuna's `GPSampler` | Aim |
|---|---|---|---|---|
| Two | 40 | 0.987, 0.987, 0.987, in 1.9 s each | 0.989, 0.989, 0.988, in 10 s each | 0.985 |
| Two | 150 | 0.998, 0.998, 0.998 | | 0.99 |
| Five | 40 | 0.82, 0.86, 0.84, in 1.2 s each | 0.90, 0.63, 0.84, in 8.8 s each | |
| Five | 150 | 0.95, 0.95, 0.92 | | |
"""

import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import moocore
import numpy as np

from benchmarks.search import OPTIMAL
from benchmarks.timing import Case, Row, duration
from kernels.state import Floats
from problems.simulation import Effort
from sizing.commands import execute
from sizing.search.session import Resources

_SEEDS = range(3)


def _front(case: Case, command: str, **more: Any) -> Floats:
    """As costs."""
    front = execute(command, case.study(**more), None, Resources()).front
    assert front is not None
    return -front[["npv", "irr"]].to_numpy(float)


def _ours(case: Case, simulations: int, seed: int) -> Floats:
    return _front(case, "run", seed=seed, **{"search.simulations": simulations})


def _optuna(case: Case, simulations: int, seed: int) -> Floats:
    import optuna

    model = case.study().model

    def costs(trial: Any) -> tuple[float, float]:
        point = tuple(each.at(trial.suggest_float(each.key, 0, 1)) for each in model.variables)
        figures = model.evaluate(point, Effort()).figures
        return -(figures["npv"] or 0.0), -(figures["irr"] or 0.0)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True)
        study = optuna.create_study(directions=["minimize"] * 2, sampler=sampler)
        study.optimize(costs, n_trials=simulations)
    return np.array([trial.values for trial in study.best_trials])


def _shares(search: Callable[[int], Floats], best: Floats) -> str:
    """Of the best front's hypervolume, up to 10 % beyond its worst values, for each seed."""
    worst, shares, times_s = best.max(axis=0) + 0.1 * np.ptp(best, axis=0), [], []
    for seed in _SEEDS:
        began, found = time.perf_counter(), search(seed)
        times_s.append(time.perf_counter() - began)
        shares.append(moocore.hypervolume(found, ref=worst) / moocore.hypervolume(best, ref=worst))
    return f"{', '.join(f'{share:.4f}' for share in shares)} in {duration(statistics.median(times_s))}"


def _beside_optuna(case: Case, choices: str, best: Floats, remark: str) -> Iterator[Row]:
    ours, theirs = (_shares(partial(search, case, 40), best) for search in (_ours, _optuna))
    yield Row(f"Hypervolume with 40 simulations, {choices} choices", ours, f"Optuna: {theirs}", remark=remark)
    yield Row(f"Hypervolume with 150 simulations, {choices} choices", _shares(partial(_ours, case, 150), best))


def measure(case: Case) -> Iterator[Row]:
    two = case._replace(overrides={**case.overrides, "strategy": OPTIMAL})
    grid = {f"{each.key}.step": (each.high - each.low) / 100 for each in two.study().variables}
    yield from _beside_optuna(two, "two", _front(two, "sweep", **grid), "Of a sweep with 101 values a variable.")

    design = two.fixed()[1]
    store, generator, limit_mw = next(iter(design.storage)), next(iter(design.generation)), design.grid.limits_mw()[0]
    more = {
        f"storage.{store}.duration_h": {"min": 1, "max": 6},
        f"storage.{store}.capex_per_mw": 100_000,
        "grid.export_limit_mw": {"min": limit_mw, "max": 2 * limit_mw},
        "grid.existing_export_limit_mw": limit_mw,
        "grid.capex_per_mw": 150_000,
        f"generation.{generator}.inverter_mw": {"min": limit_mw, "max": 2.5 * limit_mw},
        f"generation.{generator}.existing_inverter_mw": limit_mw,
        f"generation.{generator}.inverter_capex_per_mw": 50_000,
    }
    five = two._replace(overrides={**two.overrides, **more})
    best = _front(five, "run", **{"search.population": 100, "search.generations": 100})
    yield from _beside_optuna(five, "five", best, "Of a search with 10,000 designs.")
