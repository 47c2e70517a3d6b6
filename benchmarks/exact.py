"""Exact dispatch against HiGHS, directly and through PyPSA.

A year with its schedule takes us 0.165 ms. HiGHS takes 178 ms from cold, and 21.1 ms when warm from another design. The
latter is 128× against an aim of 100×. PyPSA takes 917 ms, with the building of its model.

With prices floored at 0, all optima are equal to 1e-9. At negative prices the linear programme charges and discharges
at once, so its optimum lies 0.022 % above our bound. Ten times the steps take us 11.2× the time, against an aim of 12×.
"""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sparse

from benchmarks.timing import Case, Row, agree, seconds, versus
from kernels.state import Floats, Record, Site
from problems.dispatch.plans.choice import best_plans


def _bounds(site: Site, store: Record) -> tuple[Floats, Floats]:
    """Of export, import, charge, discharge, curtailment and stored energy. With one price, export takes both signs."""
    ones, one_price = np.ones(len(site.hour)), np.array_equal(site.buy_price, site.sell_price)
    low = [-site.import_limit_mw if one_price else 0, 0, 0, 0, 0, store["soc_min"] * store["capacity_mwh"]]
    high = [site.export_limit_mw, 0 if one_price else site.import_limit_mw, store["power_mw"], store["power_mw"]]
    high += [site.generation_mw, store["soc_max"] * store["capacity_mwh"]]
    return np.concatenate([each * ones for each in low]), np.concatenate([each * ones for each in high])


def _sides(site: Site, store: Record) -> Floats:
    start = np.zeros(len(site.hour))
    start[0] = store["soc"] * store["capacity_mwh"]
    return np.concatenate((site.generation_mw - site.load_mw, start))


def _programme(site: Site, store: Record) -> Any:
    count, h = len(site.hour), site.step_h
    one = sparse.eye_array(count)
    into, out = -store["charge_efficiency"] * h * one, h / store["discharge_efficiency"] * one
    blocks = [[one, -one, one, -one, one, None], [None, None, into, out, None, one - sparse.eye_array(count, k=-1)]]
    matrix, zeros = sparse.block_array(blocks, format="csc"), np.zeros(count)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = (
        np.concatenate((-site.sell_price, site.buy_price, zeros, zeros + store["wear_per_mwh"], zeros, zeros)) * h
    )
    lp.col_lower_, lp.col_upper_ = _bounds(site, store)
    lp.row_lower_ = lp.row_upper_ = _sides(site, store)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    return lp


def _solved(lp: Any) -> Any:
    solver: Any = highspy.Highs()
    solver.silent()
    solver.passModel(lp)
    solver.run()
    return solver


@contextmanager
def no_banner() -> Iterator[None]:
    """HiGHS greets on standard output before PyPSA can tell it not to, which would break the table."""
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept, 1)
            os.close(kept)


def _pypsa(site: Site, store: Record) -> float:
    import pypsa

    network: Any = pypsa.Network(snapshots=range(len(site.hour)))
    network.snapshot_weightings = network.snapshot_weightings * site.step_h
    peak = float(site.generation_mw.max()) or 1.0
    big = peak + float(site.load_mw.max()) + store["power_mw"]
    network.add("Bus", "site")
    network.add("Load", "load", bus="site", p_set=site.load_mw)
    network.add("Generator", "pv", bus="site", p_nom=peak, p_max_pu=site.generation_mw / peak)
    network.add("Generator", "buy", bus="site", p_nom=min(site.import_limit_mw[0], big), marginal_cost=site.buy_price)
    selling = {
        "p_nom": min(site.export_limit_mw[0], big),
        "p_min_pu": -1,
        "p_max_pu": 0,
        "marginal_cost": site.sell_price,
    }
    network.add("Generator", "sell", bus="site", **selling)
    network.add(
        "StorageUnit",
        "battery",
        bus="site",
        p_nom=store["power_mw"],
        max_hours=(store["soc_max"] - store["soc_min"]) * store["capacity_mwh"] / store["power_mw"],
        state_of_charge_initial=(store["soc"] - store["soc_min"]) * store["capacity_mwh"],
        efficiency_store=store["charge_efficiency"],
        efficiency_dispatch=store["discharge_efficiency"],
        marginal_cost=store["wear_per_mwh"],
    )
    with no_banner():
        network.optimize(solver_name="highs", io_api="direct", log_to_console=False, progress=False)
    return -float(network.objective)


def cold_highs_s(case: Case) -> float:
    """For one design's year."""
    year = case.fixed()[2]
    lp = _programme(year.site._replace(must_run=False), year.fleet.stores[0])
    return seconds(lambda: _solved(lp))[0]


def measure(case: Case) -> Iterator[Row]:
    year = case.fixed()[2]
    site, stores = year.site._replace(must_run=False), year.fleet.stores[:1]
    floored = site._replace(buy_price=np.maximum(site.buy_price, 0), sell_price=np.maximum(site.sell_price, 0))
    agree("HiGHS", best_plans(floored, stores)[1], -_solved(_programme(floored, stores[0])).getObjectiveValue(), 1e-9)

    lp = _programme(site, stores[0])
    warm, other = _solved(lp), stores.copy()
    relaxed = -warm.getObjectiveValue()
    other["capacity_mwh"] *= 1.5
    other["power_mw"] *= 1.5
    designs = [(site._replace(generation_mw=site.generation_mw * 1.1), other[0]), (site, stores[0])]
    changes = [(_bounds(*design), _sides(*design)) for design in designs]
    columns, rows = np.arange(lp.num_col_, dtype=np.int32), np.arange(lp.num_row_, dtype=np.int32)

    def solve_the_other() -> None:
        changes.reverse()
        (low, high), sides = changes[1]
        warm.changeColsBounds(len(columns), columns, low, high)
        warm.changeRowsBounds(len(rows), rows, sides, sides)
        warm.run()

    with warnings.catch_warnings(action="ignore"):
        agree("PyPSA", relaxed, _pypsa(site, stores[0]), 1e-7)
        ours, cold, again, framework = seconds(
            lambda: best_plans(site, stores), lambda: _solved(lp), solve_the_other, lambda: _pypsa(site, stores[0])
        )
    gap = relaxed / best_plans(site, stores)[1] - 1
    same = f"Equal to 1e-9 with prices floored at 0. As they are, its optimum is {gap:.3%} above our bound."
    yield versus("Exact year with schedule", ours, "HiGHS, cold", cold, same)
    yield versus(
        "Exact year with schedule",
        ours,
        "HiGHS, warm",
        again,
        "From a design with 10 % other PV and 50 % other storage.",
    )
    yield versus(
        "Exact year with schedule",
        ours,
        "PyPSA",
        framework,
        "The same optimum as HiGHS; building the network included.",
    )
