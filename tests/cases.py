"""Small studies for tests, and the physics that every dispatch must obey."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sizing
from problems.operation.year import make_year
from sizing.study.checked import open_study

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data is not beside the project")

LOSSLESS = {"energy_mwh": 2, "power_mw": 1, "charge_efficiency": 1, "discharge_efficiency": 1}


def series(values, minutes=60, start="2024-01-01", zone="Europe/Berlin"):
    index = pd.date_range(start, periods=len(values), freq=f"{minutes}min", tz=zone)
    return pd.Series(np.asarray(values, dtype=float), index)


def study(price, *, pv=None, load=None, buy=None, store=None, grid=(), minutes=60, start="2024-01-01", **rest):
    """A study with 1 MW of existing PV whose output is `pv`, scaled so that it is valid per unit."""

    def timed(values):
        return series(values, minutes, start)

    pv = np.zeros(len(price)) if pv is None else np.asarray(pv, dtype=float)
    size = max(pv.max(), 1.0)
    document = {
        "timezone": "Europe/Berlin",
        "grid": {"sell_price": timed(price), **dict(grid)},
        "generation": {"pv": {"profile": timed(pv / size), "existing_mw": size}},
        **rest,
    }
    if buy is not None:
        document["grid"]["buy_price"] = timed(buy)
    if load is not None:
        document["load"] = {"profile": timed(load)}
    if store is not None:
        document["storage"] = {"battery": store}
    return document


def works_study(days=14, start="2024-01-01", **rest):
    """A works in hourly steps. It draws 1 MW on working days, with a spike to 2 MW at an hour that nobody knows."""
    rng, index = np.random.default_rng(0), series(np.zeros(24 * days), start=start).index
    is_working = (index.day_of_week < 5) & (index.hour >= 7) & (index.hour < 18)
    is_spike = is_working & (index.hour == np.repeat(rng.integers(8, 17, days), 24))
    load = 0.3 + 0.7 * is_working + is_spike * rng.uniform(0.8, 1, len(index))
    buy = np.where((index.hour >= 16) & (index.hour < 21), 200, 100) + rng.uniform(0, 5, len(index))
    store = {"energy_mwh": 3, "power_mw": 1, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    rest = {"grid": {"demand_charge_per_mw_month": 10_000}, "store": store} | rest
    return study(0 * buy, load=load, buy=buy, start=start, **rest)


def random_store(rng):
    low, high = rng.uniform(0, 0.3), rng.uniform(0.7, 1)
    return {
        "energy_mwh": rng.uniform(0.5, 12),
        "power_mw": rng.uniform(0.3, 4),
        "charge_efficiency": rng.uniform(0.7, 1),
        "discharge_efficiency": rng.uniform(0.7, 1),
        "soc_min": low,
        "soc_max": high,
        "soc_initial": rng.uniform(low, high),
        "wear_cost_per_mwh": rng.choice([0, rng.uniform(0, 20)]),
    }


def random_study(seed, *, negative=True, short=True, steps=None, **rest):
    """A site with random limits, step and prices. With `short`, the load may exceed the import limit."""
    rng = np.random.default_rng(seed)
    minutes = int(rng.choice([15, 30, 60]))
    steps = steps or int(rng.integers(30, 130))
    price = 50 + 35 * np.sin(np.arange(steps) * rng.uniform(0.1, 0.9)) + rng.normal(0, 25, steps)
    price = np.round(price, rng.choice([-1, 2]))  # coarse prices make ties
    price = price if negative else np.abs(price)
    load = rng.uniform(0, 3, steps) * rng.choice([0, 1])
    grid = {"must_run": bool(rng.random() < 0.2)}
    if rng.random() < 0.7:
        grid["export_limit_mw"] = rng.choice([0, rng.uniform(0.5, 4)], p=[0.15, 0.85])
    if rng.random() < 0.7:
        grid["import_limit_mw"] = rng.uniform(0, 3) + (0 if short else load.max())
    buy = price + rng.uniform(0, 40, steps) if rng.random() < 0.5 else None
    pv = np.maximum(rng.normal(1.5, 2.5, steps), 0)
    store = random_store(rng)
    return study(price, pv=pv, load=load, buy=buy, store=store, grid=grid, minutes=minutes, **rest)


def year_study(**rest):
    """An hourly year of a plant with free sizes."""
    rng = np.random.default_rng(7)
    hour = np.arange(8784) % 24
    pv = np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * np.repeat(rng.uniform(0.2, 0.9, 366), 24)
    price = 70 + 45 * np.exp(-(((hour - 19) / 2) ** 2)) - 45 * pv + rng.normal(0, 12, 8784)
    return {
        "timezone": "Europe/Berlin",
        "currency": "EUR",
        "grid": {"sell_price": series(price), "export_limit_mw": 8, "import_limit_mw": 8},
        "generation": {
            "pv": {"profile": series(pv), "existing_mw": 8, "added_mw": {"min": 0, "max": 20}, "capex_per_mw": 5e5}
        },
        "storage": {"battery": {"energy_mwh": {"min": 0, "max": 40}, "duration_h": 2, "capex_per_mwh": 2.2e5}},
        "finance": {"years": 20, "discount_rate": 0.04, "capex_fixed": 1e5},
        "search": {"population": 10, "generations": 4},
        **rest,
    }


def over_years(by_year, zone="Europe/Berlin", minutes=60):
    """A series of whole years. Each takes a number, or 24 values by the hour of the local day."""
    first, last = min(by_year), max(by_year)
    index = pd.date_range(str(first), str(last + 1), freq=f"{minutes}min", tz=zone, inclusive="left")
    table = np.array([np.broadcast_to(by_year.get(year, np.nan), 24) for year in range(first, last + 1)], float)
    return pd.Series(table[index.year - first, index.hour], index)


def years_trading(spreads, **rest):
    """A lossless battery of 2 MWh. It earns twice a year's spread on each of that year's days."""
    price = over_years({year: np.where(DAY < 12, 50, 50 + spread) for year, spread in spreads.items()})
    store = LOSSLESS | {"capex_per_mwh": 1e4}
    return {
        "timezone": "Europe/Berlin",
        "grid": {"sell_price": price},
        "storage": {"battery": store},
        "finance": FLAT,
        **rest,
    }


FIXED = {"generation.pv.added_mw": 5, "storage.battery.energy_mwh": 10}
PV, BATTERY = FIXED
GRID = {f"{PV}.step": 5, f"{BATTERY}.step": 10}


def strategy_and_year(document):
    design, inputs = open_study(document).model.design(())
    return design.strategy, make_year(design, inputs)


def assert_physical(document, result):
    """Energy balance, every limit, each store's SOC against its flows, and the income against the flows."""
    steps, grid, summary = result.dispatch, document["grid"], result.summary
    step_h, slack = summary["step_minutes"] / 60, 1e-8
    stores = document.get("storage", {})
    supply = steps.generation_mw - steps.curtailed_mw + sum(steps[f"{name}_mw"] for name in stores)
    assert np.abs(supply - steps.load_mw + steps.unserved_mw - steps.grid_mw).max() < slack
    assert steps.curtailed_mw.between(-slack, steps.generation_mw + slack).all()
    assert steps.grid_mw.max() <= grid.get("export_limit_mw", np.inf) + slack
    assert steps.grid_mw.min() >= -grid.get("import_limit_mw", np.inf) - slack
    assert (steps.unserved_mw <= steps.load_mw + slack).all()
    for name, store in stores.items():
        power, soc = steps[f"{name}_mw"], steps[f"{name}_soc"]
        low, high = store.get("soc_min", 0), store.get("soc_max", 1)
        drawn = np.where(
            power > 0, power / store.get("discharge_efficiency", 0.95), power * store.get("charge_efficiency", 0.95)
        )
        change = np.diff(soc, prepend=store.get("soc_initial", low))
        assert np.abs(change + drawn * step_h / store["energy_mwh"]).max() < slack
        assert soc.between(low - slack, high + slack).all()
        assert power.abs().max() <= store["power_mw"] + slack
        failing = steps.unserved_mw > slack
        assert ((soc < low + slack) | (power > store["power_mw"] - slack))[failing].all(), "storage covers load first"
    cash = (np.where(steps.grid_mw > 0, steps.sell_price, steps.buy_price) * steps.grid_mw).sum() * step_h
    peaks = (-steps.grid_mw).clip(lower=0).groupby(steps.time.str[:7]).max().sum()
    cash -= peaks * grid.get("demand_charge_per_mw_month", 0)
    assert summary["income"] == pytest.approx(cash, rel=1e-9, abs=1e-6)
    assert summary["unserved_mwh"] == pytest.approx(steps.unserved_mw.sum() * step_h, abs=1e-7)
    if summary["bound_income"] is not None:
        assert summary["income_after_wear"] <= summary["bound_income"] + 1e-6 * (1 + abs(summary["bound_income"]))


DAY = np.arange(24)
ZONES = np.select([DAY < 4, (DAY >= 18) & (DAY < 22)], [20.0, 120.0], 50.0)  # cheap nights and dear evenings
SUN = np.where((DAY >= 9) & (DAY < 15), 1.0, 0.0)
FLAT = {"years": 10, "discount_rate": 0}
SCALED = FLAT | {"scale_to_year": True}


def year_of(day):
    return np.tile(day, 366)


def trading(store, **rest):
    document = study(year_of(ZONES), store=store, finance=FLAT, **rest) | {"timezone": "UTC"}
    document["grid"]["sell_price"] = series(year_of(ZONES), zone="UTC")
    document["generation"]["pv"]["profile"] = series(year_of(0 * DAY), zone="UTC")
    return document


BEHIND_THE_METER = [
    {"name": "optimal"},
    {"name": "optimal", "horizon_h": 48},
    {"name": "balancing"},
    {"name": "economic", "absorb_surplus": True},
]


def plant(pv=(), sections=(), **finance):
    document = study([500 / 8760] * 8760, pv=[1] * 8760, start="2023-01-01", **dict(sections))
    document["generation"]["pv"] |= {"existing_mw": 0, "added_mw": 1, "capex_per_mw": 1000, **dict(pv)}
    return sizing.simulate(document | {"finance": {"years": 4, "discount_rate": 0.1, **finance}})


REFUND = {"tax_rate": 0.2, "tax_losses": "refund"}

TERMS = {
    "finance.construction": [0.4, 0.6],
    "finance.inflation": 0.02,
    "finance.price_escalation": 0.01,
    "finance.tax_rate": 0.25,
    "finance.depreciation": "macrs_5",
    "finance.grant": {"share": 0.05, "amount": 1e4},
    "finance.tax_credit": {"share": 0.1, "basis_reduction": 0.5},
    "finance.salvage_share": 0.05,
    "finance.decommissioning_share": 0.02,
    "finance.debt": {"share": 0.5, "rate": 0.05, "years": 9},
    "generation.pv.opex_per_mw_year": 8000,
    "storage.battery.replacement": {"year": [8, 15], "share": 0.5, "cost_per_mwh": 9e4, "cost_per_mw": 1e4},
    "storage.battery.augmentation": [{"year": 5, "share": 0.1, "cost_per_mwh": 1e5}],
    "risk": {"capex": {"sd": 0.1}, "samples": 20},
}

WELL_POSED = {
    "strategy": {"name": "optimal", "horizon_h": 36},
    "finance.opex_per_year": 1000,
    "storage.battery.replacement": {"year": 12, "cost_per_mwh": 5e4},
}
PRICE = year_study()["grid"]["sell_price"]


def swept(**changes):
    return sizing.sweep(year_study(), overrides=GRID | changes, progress=False)


DIESEL = {
    "existing_mw": 2,
    "fuel_l_per_mwh": 250,
    "no_load_fuel_l_per_mwh": 40,
    "fuel_price_per_l": 1,
    "min_load": 0.25,
}


def island(load, *, pv=None, store=None, diesel=(), minutes=60, start="2024-01-01", **rest):
    """A site without a grid, with an existing set of 2 MW. `diesel` changes its keys, or as None leaves it out."""
    document = study(np.zeros(len(load)), pv=pv, load=load, store=store, minutes=minutes, start=start, **rest)
    del document["grid"]
    return document if diesel is None else document | {"gensets": {"diesel": DIESEL | dict(diesel)}}
