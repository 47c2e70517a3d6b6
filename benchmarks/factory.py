"""A factory's whole front, beside the one best size that PyPSA and HiGHS find.

The factory is the example `industrial` in 15-minute steps, with PV, energy and power free. Our front takes 150
simulations. Of PyPSA's 70 s, 68 s are in HiGHS. Our highest NPV should reach 0.999 of PyPSA's.
"""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import sizing
from benchmarks.exact import no_banner
from benchmarks.search import OPTIMAL, settings
from benchmarks.timing import Case, Row, agree, program, versus
from problems.dispatch.settlement import settle
from problems.operation.year import make_year
from sizing.study.checked import open_study

_YEARS, _RATE = 15, 0.05
_PV_PER_MW, _PER_MWH, _PER_MW = 2.5e6, 6e5, 6e5
_MOST_PV_MW, _MOST_MWH, _MOST_MW = 4.0, 10.0, 3.0
# Every year is the same, so that one linear programme holds the whole problem.
FACTORY: dict[str, Any] = {
    "two_stage": None,
    "strategy": OPTIMAL,
    "search": {"simulations": 150},
    "finance": {"years": _YEARS, "discount_rate": _RATE},
    "generation.pv.added_mw": {"min": 0, "max": _MOST_PV_MW},
    "generation.pv.capex_per_mw": _PV_PER_MW,
    "storage.battery": {
        "energy_mwh": {"min": 0, "max": _MOST_MWH},
        "power_mw": {"min": 0, "max": _MOST_MW},
        "capex_per_mwh": _PER_MWH,
        "capex_per_mw": _PER_MW,
    },
}
ONE_DESIGN = {"generation.pv.added_mw": 0, "storage.battery.energy_mwh": 2, "storage.battery.power_mw": 0.6}


def _best_size() -> tuple[float, float]:
    """The highest NPV by PyPSA, and the seconds that HiGHS took of that."""
    import pypsa

    design, inputs = open_study("industrial", FACTORY | ONE_DESIGN).model.design(())
    year, existing_mw = make_year(design, inputs), design.generation["pv"].existing_mw
    site, store, annuity = year.site, year.fleet.stores[0], (1 - (1 + _RATE) ** -_YEARS) / _RATE
    network: Any = pypsa.Network(snapshots=range(len(site.hour)))
    network.snapshot_weightings = network.snapshot_weightings * site.step_h
    network.add("Bus", ["site", "cells"])
    network.add("Load", "load", bus="site", p_set=site.load_mw)
    sun, free = {"bus": "site", "p_max_pu": site.generation_mw / existing_mw}, {"p_nom_extendable": True}
    network.add("Generator", "existing", p_nom=existing_mw, **sun)
    network.add("Generator", "added", p_nom_max=_MOST_PV_MW, capital_cost=_PV_PER_MW / annuity, **sun, **free)
    network.add("Generator", "sell", bus="site", p_nom=100, p_min_pu=-1, p_max_pu=0, marginal_cost=site.sell_price)
    for month, price in enumerate(site.peaks.price):  # a month's peak is the size of what supplies it
        buying = {"p_max_pu": 1.0 * (site.peak_at[:, 0] == month), "marginal_cost": site.buy_price}
        network.add("Generator", f"buy {month}", bus="site", capital_cost=price, **buying, **free)
    cells = {"e_nom_extendable": True, "e_nom_max": _MOST_MWH, "capital_cost": _PER_MWH / annuity}
    network.add("Store", "battery", bus="cells", **cells)
    into, out = store["charge_efficiency"], store["discharge_efficiency"]
    rating = {"p_nom_max": _MOST_MW, "capital_cost": _PER_MW / annuity}
    network.add("Link", "charge", bus0="site", bus1="cells", efficiency=into, **rating, **free)
    network.add("Link", "discharge", bus0="cells", bus1="site", efficiency=out, **free)
    model = network.optimize.create_model()
    ratings = model["Link-p_nom"]
    model.add_constraints(ratings.sel(name="charge", drop=True) == out * ratings.sel(name="discharge", drop=True))
    with no_banner():
        network.optimize.solve_model(solver_name="highs", io_api="direct", log_to_console=False)
    today = settle(site, np.zeros(len(site.hour))).totals.cash
    return annuity * (-float(network.objective) - today), model.solver_model.getRunTime()


def measure(case: Case) -> Iterator[Row]:
    front = sizing.run("industrial", overrides=FACTORY, progress=False).front
    assert front is not None
    words = ["--set", "two_stage=", *settings({name: value for name, value in FACTORY.items() if value})]
    own_s, _ = program("-m", "sizing", "run", "industrial", *words, "--out", "{out}")
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        best_npv, highs_s = _best_size()
    pypsa_s = time.perf_counter() - began
    agree("The highest NPV", front["npv"].max(), best_npv, 1e-3)
    remark = f"Our highest NPV is {front['npv'].max() / best_npv:.5f} of theirs."
    yield versus("A factory's front, start to end", own_s, "PyPSA, one size", pypsa_s, remark)
    yield versus("A factory's front, start to end", own_s, "HiGHS, within that", highs_s)
