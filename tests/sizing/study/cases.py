"""Small studies that between them use every table of the schema, and what any change to them may come to."""

import copy
import json
from importlib import resources
from typing import get_args

import numpy as np
import pandas as pd

import sizing
from problems.base.schema import Section
from sizing.commands import execute
from sizing.search.session import Resources
from sizing.study.checked import open_study

LOAN = {
    "grant": {"share": 0.1},
    "tax_rate": 0.2,
    "tax_credit": {"share": 0.1},
    "depreciation": {"years": 2},
    "construction": [0.5, 0.5],
    "debt": {"dscr": 1.3, "rate": 0.05, "years": 2},
}
STRATEGIES = (
    {"name": "balancing", "target_mw": 0.5},
    {"name": "expert", "tuning": "daily", "iterations": 2},
    {"name": "ebroker"},
    {"name": "economic"},
    {"name": "plan", "particles": 4, "iterations": 2},
    {"name": "optimal", "horizon_h": 24},
    {"name": "optimal"},
)


def sections(base=Section):
    kinds = {each for kind in base.__subclasses__() for each in (kind, *sections(kind))}
    return sorted((kind for kind in kinds if not getattr(kind, "own", None)), key=lambda kind: kind.__name__)


def types_in(annotation):
    return {annotation} if isinstance(annotation, type) else set().union(*map(types_in, get_args(annotation)))


def numeric_keys(kind):
    return [name for name, field in kind.model_fields.items() if types_in(field.annotation) & {int, float}]


def write_data(folder):
    """Two days by the hour, in data.csv."""
    hour = np.arange(48) % 24
    sun = np.maximum(np.sin((hour - 6) / 12 * np.pi), 0) * np.where(hour % 2, 0.9, 0.6)
    columns = {"price": 60 - 90 * sun + 2 * hour, "pv": sun, "load": 1 + (hour > 16)}
    table = pd.DataFrame(columns, pd.date_range("2024-06-03", periods=48, freq="h", name="time"))
    table.round(3).to_csv(folder / "data.csv")


def _column(name, unit):
    return {"file": "data.csv", "column": name, "unit": unit}


def site(strategy=STRATEGIES[0]):
    zones = {
        "day": {"price_per_mwh": 90, "when": {"hours": "7-19", "days": "mon-fri"}},
        "night": {"price_per_kwh": 0.04, "when": "otherwise"},
    }
    battery = {
        "energy_mwh": 4,
        "duration_h": 2,
        "capex_per_mwh": 1e4,
        "summer": {"soc_min": 0.1, "soc_max": 0.9},
        "wear": {"cycles": 5000, "block_cost": 1e4},
        "replacement": {"year": [2], "cost_per_mwh": 100},
    }
    return {
        "timezone": "Europe/Berlin",
        "bound": False,  # it takes many seconds where buying is cheaper than selling
        "grid": {
            "sell_price": _column("price", "EUR/MWh"),
            "buy_price": {"market": _column("price", "EUR/MWh"), "zones": zones, "holidays": "DE-BY"},
            "export_limit_mw": 3,
        },
        "load": {"profile": _column("load", "MW")},
        "generation": {"pv": {"profile": _column("pv", "pu"), "existing_mw": 2, "added_mw": 2, "capex_per_mw": 1e5}},
        "storage": {"battery": battery},
        "strategy": dict(strategy),
    }


def financed(strategy=STRATEGIES[0]):
    document = site(strategy)
    document["grid"]["sell_price"] = {"by_year": [_column("price", "EUR/MWh"), 40]}
    document["storage"]["battery"]["augmentation"] = [{"year": 2, "share": 0.1, "cost_per_mwh": 100}]
    return document | {
        "finance": {"years": 3, "discount_rate": 0.05, "scale_to_year": True, **copy.deepcopy(LOAN)},
        "contracts": {"ppa": {"price_per_mwh": 50, "share": 0.5}, "capacity": {"price_per_mw_year": 1e3}}
        | {"sliding_premium": {"price_per_mwh": 60}}
        | {name: {"price_per_mw_year": 1e3, "share": 0.5} for name in ("toll", "floor")},
        "risk": {"capex": {"low": 0.9, "high": 1.2}, "opex": {"sd": 0.1}, "samples": 10},
    }


def bid():
    document = site({"name": "optimal"})
    del document["grid"]["buy_price"], document["load"]
    debt = {"dscr": 1.3, "rate": 0.05, "years": 2, "merchant_dscr": 2, "downside": {"yield": 0.9, "dscr": 1.1}}
    firm = {"power_mw": 1, "price_per_mwh": 80, "penalty_per_mwh": 50, "quotas": [{"per": "month", "share": 0.8}]}
    return document | {
        "finance": {"years": 3, "discount_rate": 0.05, "scale_to_year": True, "debt": debt},
        "contracts": {"firm": firm, "hedge": {"power_mw": 0.5, "price_per_mwh": 60}},
        "solve": {"key": "contracts.firm.price_per_mwh", "target": 0.08},
    }


def aged():
    document = site() | {"forecast": {"load": "yesterday"}}
    document["storage"]["battery"] |= {"ageing": {}, "charge_curve": [[0.5, 1], [1, 0.3]]}
    return document


def in_markets():
    document = site({"name": "optimal"}) | {"intraday": {"price": _column("price", "EUR/MWh"), "fee_per_mwh": 1}}
    del document["grid"]["buy_price"], document["storage"]["battery"]["summer"]
    document["grid"]["restrictions"] = {"noon": {"flow": "export", "limit_mw": 1, "when": {"hours": "11-14"}}}
    return document | {"reserves": {"fcr": {"price": 10, "direction": "both", "block_h": 4, "duration_h": 0.25}}}


def billed():
    document = site({"name": "optimal"})
    tiers = [{"up_to_mwh": 5, "price_per_mwh": 90}, {"price_per_mwh": 120}]
    charge = {
        "tiers": [{"up_to_mw": 1, "price_per_mw": 9}, {"price_per_mw": 5}],
        "ratchet": {"share": 1, "months_back": 1},
    }
    document["grid"] |= {"buy_price": {"zones": {"all": {"tiers": tiers, "when": "otherwise"}}}}
    document["grid"] |= {"demand_charges": {"peak": charge}, "existing_tariff": {"buy_price": 150}}
    return document


def searched():
    document = site() | {"finance": {"years": 3, "discount_rate": 0.05, "scale_to_year": True}}
    document["storage"]["battery"]["energy_mwh"] = {"min": 0, "max": 4, "step": 2, "default": 2}
    document["generation"]["pv"]["added_mw"] = {"values": [1, 2], "default": 1}
    return document | {
        "search": {"population": 4, "generations": 2, "patience": 1, "constraints": {"capex": {"max": 1e9}}},
        "scenarios": {"low": {"grid.sell_price": 20}},
        "compare": {"rule": {"name": "expert"}},
    }


def in_two_stages():
    document = site({"name": "optimal"}) | {"finance": {"years": 3, "discount_rate": 0.05, "scale_to_year": True}}
    sizes = {"energy_mwh": {"min": 0, "max": 4}, "power_mw": {"min": 0, "max": 2}}
    document["storage"]["battery"] = {**sizes, "capex_per_mwh": 1e4, "capex_per_mw": 1e4}
    document["generation"]["pv"]["added_mw"] = 0
    unit = {"energy_mwh": 0.5, "power_mw": 0.5, "capex_per_mw": 100}
    return document | {"two_stage": {"smoothing": {"unit": unit, "cutoff_minutes": 240}}}


def from_weather():
    file = str(resources.files("pvlib") / "data" / "723170TYA.CSV")
    pv = {"profile": {"file": file, "weather": {"tilt": 30}}, "existing_mw": 1}
    return {"timezone": "America/New_York", "days": 2, "grid": {"sell_price": 50}, "generation": {"pv": pv}}


def from_wind():
    profile = {"file": "data.csv", "column": "load", "wind": {"hub_height_m": 100, "measured_height_m": 2}}
    turbine = {"profile": profile, "existing_mw": 1}
    return {"timezone": "UTC", "grid": {"sell_price": 50}, "generation": {"wind": turbine}}


def backed_up(strategy=None):
    document = site(strategy or {"name": "load_following"})
    document["grid"] |= {"import_limit_mw": 0.5, "co2_kg_per_mwh": 400}
    document["storage"]["battery"]["backup_soc"] = 0.2
    diesel = {"added_mw": 1, "fuel_l_per_mwh": 270, "fuel_price_per_l": 1, "min_load": 0.3, "life_h": 5000}
    outages = {"hours": 4, "fuel_l": 500, "per_year": 2, "cost_per_mwh": 1e3}
    finance = {"years": 3, "discount_rate": 0.05, "scale_to_year": True}
    return document | {"gensets": {"diesel": diesel}, "outages": outages, "finance": finance}


def off_grid():
    document = backed_up({"name": "cycle_charging", "tuning": "period", "iterations": 2})
    del document["grid"], document["outages"]
    return document


def outcome(command, source, overrides=None):
    """The refusal, or None for a result whose figures are all finite. Anything else is raised."""
    try:
        result = execute(command, open_study(source, overrides), None, Resources(jobs=1, progress=False))
    except sizing.InputError as error:
        return str(error)
    json.dumps(result.summary, allow_nan=False, default=str)
    return None
