"""Studies with a random mix of features. A new feature adds a draw here, and its cash to plain_income.py."""

import numpy as np
import pandas as pd

from sizing.study.checked import open_study
from tests.cases import random_study

ONE_STORE = (
    {"name": "expert"},
    {"name": "ebroker", "tuning": "daily", "iterations": 3},
    {"name": "ebroker", "tuning": "daily", "iterations": 2, "priorities": "tuned", "patient": True},
    {"name": "ebroker", "forbid": [["grid", "battery_1"]]},
    {"name": "ebroker", "allow": [["battery_2", "grid"], ["grid", "battery_2"]]},
    {"name": "plan", "particles": 8, "iterations": 4},
)
MONTHLY_RULE = {"name": "ebroker", "tuning": "monthly", "tuning_days": 1, "iterations": 2, "priorities": "tuned"}
ANY_STORES = (
    {"name": "balancing"},
    {"name": "balancing", "target_mw": 1},
    {"name": "economic"},
    {"name": "economic", "absorb_surplus": True},
    {"name": "optimal", "horizon_h": 24},
    {"name": "optimal", "horizon_h": 35, "plan_hour": 13},
    {"name": "optimal"},
    {"name": "optimal", "horizon_h": 35, "plan_hour": 13, "peak_guard": True},
    {"name": "economic", "peak_guard": True, "tuning": "monthly", "tuning_days": 1},
)

WITH_GENSETS = (
    {"name": "load_following", "start_soc": 0.4, "spinning_reserve": 0.1},
    {"name": "load_following", "battery_first": True},
    {"name": "cycle_charging"},
    {"name": "optimal", "horizon_h": 24, "spinning_reserve": 0.3},
    {"name": "cycle_charging", "tuning": "daily", "iterations": 2},
    {"name": "load_following", "tuning": "monthly", "tuning_days": 1, "iterations": 2},
)


YEARS = (2023, 2024)


def random_mix(seed, *, without=(), always=()):
    """One to three days around the first of April, when summer starts. Features can be left out or forced.

    "many years" takes long, and so must be forced. It draws `history` or `first_year`. "solve" must be forced too.
    """
    rng = np.random.default_rng([seed, 1])

    def has(feature, chance=0.25):
        return (rng.random() < chance or feature in always) and feature not in without

    steps, negative, short = int(rng.integers(30, 60)), has("negative", 0.5), has("short")
    document = random_study(seed, negative=negative, short=short, steps=steps, start="2024-03-31 18:00")
    grid, store, contracts = document["grid"], document["storage"]["battery"], {}
    if not document["load"]["profile"].any():
        del document["load"]
    grid["storage_may_import"], grid["storage_may_export"] = not has("ban"), not has("ban")
    if has("demand"):
        grid["demand_charge_per_mw_month"] = rng.uniform(10, 300)
    if has("timed demand", 0.2):
        charge = {"price_per_mw": rng.uniform(10, 300), "when": {"hours": "20-3"}, "minimum_mw": rng.uniform(0, 1)}
        grid["demand_charges"] = {"night": charge | {"window_minutes": 60} if has("window") else charge}
    if has("crossed", 0.15):
        grid["buy_price"] = grid["sell_price"] + rng.uniform(-15, 30, steps)
    for name in ("ppa", "cfd", "premium"):
        if has("contracts", 0.2):
            price = rng.uniform(0, 15 if name == "premium" else 90)
            contracts[name] = {"price_per_mwh": price, "share": 0.5, "stop_at_negative_prices": has("stop")}
    if has("capacity", 0.15):
        contracts["capacity"] = {"price_per_mw_year": 5e4, "duration_h": 2}
    if contracts:
        document["contracts"] = contracts
    optional = {
        "self_discharge_per_day": rng.uniform(0, 0.1),
        "standby_mw": 0.02,
        "max_cycles_per_year": rng.uniform(50, 500),
        "summer": {"soc_min": rng.uniform(0, 0.45), "soc_max": rng.uniform(0.55, 1)},
        "charge_curve": [[0.6, 1], [1, 0.3]],
        "discharge_efficiency_curve": [[0.1, 0.7], [0.5, 0.95], [1, 0.9]],
        "ageing": {"loss_per_cycle": 0.01},
    }
    store |= {name: value for name, value in optional.items() if has(name, 0.17)}
    if "ageing" in store:  # the plain bill knows no fade
        contracts.pop("capacity", None)
    elif has("scaled", 0.2) and "demand_charges" not in grid:
        document["finance"] = {"years": 3, "discount_rate": 0.05, "scale_to_year": True}
    if has("second store"):
        document["storage"]["other"] = {"energy_mwh": rng.uniform(0.5, 4), "power_mw": rng.uniform(0.3, 2)}
    if has("forecast", 0.15):
        document["forecast"] = {"sell_price": grid["sell_price"] + rng.normal(0, 20, steps)}
    if has("reserves"):
        _add_reserves(document, rng, has)
    elif has("coupled", 0.3):
        _couple(document, rng, has)
    if has("day limit", 0.2):
        store["max_cycles_per_day"] = rng.uniform(0.1, 1)
    if has("contracts", 0.15) and "cfd" not in contracts:
        sliding = {"price_per_mwh": rng.uniform(30, 90), "stop_at_negative_prices": has("stop")}
        document["contracts"] = contracts | {"sliding_premium": sliding}
    if has("outages", 0.1):
        for each in document["storage"].values():
            each["availability"] = 0.9
    if "ageing" in store and has("cell", 0.6):
        store["ageing"] = {"cell": str(rng.choice(["lfp", "nmc"]))}
    if has("intraday", 0.2):
        _add_intraday(document, rng, has)
    _add_bill_terms(document, rng, has)
    if "finance" in document and has("toll", 0.6):
        terms = {"price_per_mw_year": 8e4, "share": 0.7, **({"duration_h": 2} if has("duration", 0.5) else {})}
        document["contracts"] = document.get("contracts", {}) | {str(rng.choice(["toll", "floor"])): terms}
    if has("own outages", 0.15):
        for each in document["storage"].values():
            each["availability"] = rng.uniform(0.7, 1)
    _add_flexible_connection(document, rng, has)
    if has("unknown load", 0.2) and "load" in document and "forecast" not in without:
        load = document["load"]["profile"]
        document.setdefault("forecast", {})["load"] = load * rng.uniform(0, 2.5, len(load))
    _add_owed_power(document, rng, has)
    _add_own_supply(document, np.random.default_rng([seed, 2]), without, always)
    document = _over_many_years(document, rng) if "many years" in always else document
    if "finance" in document and has("loan", 0.5):
        _add_loan(document, rng, has)
    return _with_a_price_to_solve(document, rng) if "solve" in always else document


def random_genset(rng):
    return {
        "existing_mw": rng.uniform(0.3, 2),
        "fuel_l_per_mwh": rng.uniform(200, 300),
        "no_load_fuel_l_per_mwh": rng.uniform(0, 60),
        "fuel_price_per_l": rng.uniform(0.2, 0.6),
        "min_load": rng.choice([0, rng.uniform(0.1, 0.8)], p=[0.2, 0.8]),
        "min_run_h": rng.choice([0, 0, 1, 2]),
        "run_cost_per_mwh": rng.choice([0, 10]),
        "start_cost": rng.choice([0, rng.uniform(1, 30)]),
    }


def _add_own_supply(document, rng, without, always):
    """Gensets, outages of the grid and a backup. They have random numbers of their own."""

    def has(feature, chance):
        return (rng.random() < chance or feature in always) and feature not in without

    if has("gensets", 0.1):
        nothing = 0 * document["generation"]["pv"]["profile"]
        document.setdefault("load", {"profile": nothing + rng.uniform(0, 3, len(nothing))})
        document["gensets"] = {name: random_genset(rng) for name in ("g", "h", "i")[: rng.choice([1, 1, 2, 3])]}
    if has("grid outages", 0.1) and "load" in document:
        document["outages"] = {"hours": rng.uniform(0.5, 8), "critical_share": rng.uniform(0.2, 1)}
        document["outages"] |= {"fuel_l": rng.uniform(0, 1000)} if "gensets" in document else {}
    if has("backup", 0.1):
        store = document["storage"]["battery"]
        store["backup_soc"] = min(store["soc_initial"], store.get("summer", store)["soc_max"])


class NoGrid(dict):
    """The connection that the plain twins take for a study without one. `posed` leaves it out."""


def random_island(seed, always=()):
    """A random mix without a grid, and so without what needs one."""
    trades = ("reserves", "intraday", "contracts", "capacity", "toll", "firm", "hedge", "grid outages", "loan")
    document = random_mix(seed, without=(*trades, "forecast"), always=("gensets", *always))
    nothing = 0 * document["generation"]["pv"]["profile"]
    limits = {"export_limit_mw": 0, "import_limit_mw": 0, "storage_may_import": True, "storage_may_export": True}
    return document | {"grid": NoGrid(sell_price=nothing, must_run=False, **limits)}


def as_optimal_sees_it(document):
    """Without its gensets, if `optimal` would plan the stores without them. No law of the optimum holds then."""
    design = open_study(document).example
    if not (design.gensets and design.beyond_genset_plans):
        return document
    return {name: table for name, table in document.items() if name not in ("gensets", "outages")}


def posed(document):
    return {name: table for name, table in document.items() if not isinstance(table, NoGrid)}


def net_of_gensets(document, steps):
    """The dispatch with the gensets' useful output taken off the load."""
    output_mw = sum(steps[f"{name}_mw"] for name in document.get("gensets", ()))
    return steps.assign(load_mw=steps.load_mw - output_mw + steps.get("dumped_mw", 0), whole_load_mw=steps.load_mw)


def _hours(rng):
    start = rng.integers(24)
    return {"hours": f"{start}-{(start + rng.integers(3, 20)) % 24}"}


def _add_owed_power(document, rng, has):
    """A firm contract and a hedge."""
    nothing, contracts = 0 * document["generation"]["pv"]["profile"], document.get("contracts", {})
    for name in ("firm", "hedge"):
        if has(name, 0.2) and not (name == "firm" and "metering" in document["grid"]):
            power_mw = nothing + rng.uniform(0, 3, len(nothing)) if has("owed series") else rng.uniform(0.3, 3)
            contracts[name] = {"power_mw": power_mw, "price_per_mwh": rng.uniform(20, 100)}
            contracts[name] |= {"when": _hours(rng)} if rng.random() < 0.4 else {}
    if firm := contracts.get("firm"):
        firm["penalty_per_mwh"] = rng.uniform(0, 150)
        times = ["step"] * (rng.random() < 0.4) + [*rng.choice(["month", "year"], rng.integers(1, 4))] * has(
            "quotas", 0.6
        )
        quotas = [{"per": str(per), "share": rng.uniform(0.1, 1)} for per in times]
        if quotas:
            firm["quotas"] = [each | ({"when": _hours(rng)} if rng.random() < 0.5 else {}) for each in quotas]
    if contracts:
        document["contracts"] = contracts


def _add_loan(document, rng, has):
    document["storage"]["battery"]["capex_per_mwh"] = rng.uniform(2e4, 1e5)
    debt = document["finance"]["debt"] = {"dscr": 1.3, "rate": 0.04, "years": 2, "max_share": 0.8}
    optional = {"merchant_dscr": 2, "dsra_months": 6, "downside": {"yield": 0.9, "price_level": 0.7, "dscr": 1.1}}
    debt |= {name: value for name, value in optional.items() if has(name, 0.5)}


def _with_a_price_to_solve(document, rng):
    """One of its contracts' prices, or the battery's cost. The study must have finance."""
    document["storage"]["battery"].setdefault("capex_per_mwh", rng.uniform(2e4, 1e5))
    keys = ["storage.battery.capex_per_mwh"]
    for name, terms in document.get("contracts", {}).items():
        keys += [f"contracts.{name}.{word}" for word in terms if word.startswith("price_per")] * 2
    figure = str(rng.choice(["irr", "npv", *["equity_irr"] * 2 * ("debt" in document["finance"])]))
    return document | {"solve": {"key": str(rng.choice(keys)), "figure": figure, "target": 0.08}}


def with_series(table, change):
    if isinstance(table, dict):
        return {name: with_series(value, change) for name, value in table.items()}
    return change(table) if isinstance(table, pd.Series) else table


def _over_many_years(document, rng):
    """Each series again and again in hourly steps, at another height in each year."""
    index = pd.date_range(str(YEARS[0]), str(YEARS[-1] + 1), freq="h", tz=document["timezone"], inclusive="left")

    def lengthened(series):
        return pd.Series(np.resize(series, len(index)) * rng.uniform(0.6, 1, len(YEARS))[index.year - YEARS[0]], index)

    for store in document["storage"].values():
        if "ramp_per_minute" in store:
            store["ramp_per_minute"] *= step_minutes(document) / 60
        if "loss_per_cycle" in store.get("ageing", {}):
            store["ageing"]["loss_per_cycle"] /= 100
    years = {"history": list(YEARS)} if rng.random() < 0.5 else {"first_year": YEARS[0]}
    return with_series(document, lengthened) | years | {"finance": {"years": 3, "discount_rate": 0.05}}


def _add_flexible_connection(document, rng, has):
    """Restrictions, ramp limits, the side of each store, and where blocks start."""
    grid, stores, nothing = document["grid"], document["storage"], 0 * document["generation"]["pv"]["profile"]
    for name in "xyz"[: rng.integers(1, 4) * has("restrictions", 0.35)]:
        flow, on = str(rng.choice(["import", "export"])), str(rng.choice(["connection", "storage"]))
        if (flow, on) == ("import", "connection") and "load" in document and not has("short", 0.7):
            on = "storage"
        is_share = rng.random() < 0.5 and (on == "storage" or f"{flow}_limit_mw" in grid)
        amount = (0.0, rng.random(), nothing + rng.random(len(nothing)).round(1))[rng.integers(3)]
        restriction = {"flow": flow, "on": on, **({"share": amount} if is_share else {"limit_mw": 3 * amount})}
        start = rng.integers(24)
        when = {"hours": f"{start}-{(start + rng.integers(1, 12)) % 24}"}
        grid.setdefault("restrictions", {})[name] = restriction | ({"when": when} if rng.random() < 0.7 else {})
    if has("ramp"):
        for store in [*stores.values()][: rng.integers(1, 3)]:
            store["ramp_per_minute"] = rng.uniform(0.1, 1.5) / step_minutes(document)
    if "reserves" in document and has("coupled", 0.3):
        _couple(document, rng, has)
    if len(stores) > 1 and "coupled_to" in stores["battery"] and has("both sides", 0.6):
        stores[rng.choice([*stores])]["coupled_to"] = "none"
    for reserve in document.get("reserves", {}).values():
        if has("block start", 0.3):
            reserve["block_start_h"] = 23


def step_minutes(document):
    index = document["generation"]["pv"]["profile"].index
    return (index[1] - index[0]).total_seconds() / 60


def _add_bill_terms(document, rng, has):
    """Those that go by the month, where the study's other features allow them."""
    grid = document["grid"]
    if "finance" in document:
        return
    if has("ratchet", 0.15):
        charge = {"price_per_mw": rng.uniform(10, 300), "ratchet": {"share": rng.uniform(0.5, 1), "months_back": 1}}
        grid["demand_charges"] = grid.get("demand_charges", {}) | {"ratcheted": charge}
    is_tiered, is_netted, has_own_price = has("tiers", 0.15), has("net metering", 0.15), has("zone's price", 0.15)
    if not (is_tiered or is_netted or has_own_price):
        return
    zones = {"day": {"when": {"hours": "6-21"}}, "night": {"when": "otherwise"}}
    for zone in zones.values():
        first, second = rng.uniform(60, 200, 2)
        zone["tiers"] = [
            {"up_to_mwh": rng.uniform(0.5, 8), "price_per_mwh": first},
            {"price_per_mwh": second if is_tiered else first},
        ]
    if has_own_price:
        zones["day"]["sell_price_per_mwh"] = rng.uniform(10, 60)
    grid |= {"buy_price": {"zones": zones}, "export_fee_per_mwh": rng.choice([0, 5])}
    if is_netted:
        ways = {"metering": "net_metering", "true_up_share": rng.choice([0, 1])}, {"metering": "net_metering_kwh"}
        grid |= ways[rng.integers(2)]


def _add_reserves(document, rng, has):
    grid, store, document["reserves"] = document["grid"], document["storage"]["battery"], {}
    for name in ("charge_curve", "discharge_efficiency_curve"):
        store.pop(name, None)
    document.pop("finance", None)
    for name in "abc"[: rng.integers(1, 4)]:
        direction = str(rng.choice(["up", "down", "both"]))
        document["reserves"][name] = {
            "price": grid["sell_price"] * 0 + rng.uniform(0, 40, len(grid["sell_price"])),
            "direction": direction,
            "block_h": rng.choice([1, 2, 4, 24]),
            "duration_h": rng.choice([0, 0.25, 1, 4]),
            "headroom": rng.choice([1, 1.25]),
            "activation": rng.choice([0, rng.uniform(0, 0.2)]),
            "max_share": rng.choice([1, rng.uniform(0.1, 1)]),
        }
    if has("forecast", 0.2):
        price = document["reserves"]["a"]["price"]
        document.setdefault("forecast", {})["reserves"] = {"a": price * rng.uniform(0.5, 1.5, len(price))}
    if has("forecast", 0.2) and "load" in document:
        load = document["load"]["profile"]
        document.setdefault("forecast", {})["load"] = load * rng.uniform(0.5, 1.5, len(load))


def _couple(document, rng, has):
    pv = document["generation"]["pv"]
    pv |= {"inverter_mw": rng.uniform(0.5, 4), "inverter_efficiency": rng.uniform(0.85, 1)}
    for store in document["storage"].values():
        store["coupled_to"] = "pv"
    if has("second generator"):
        document["generation"]["wind"] = {
            "profile": 0 * pv["profile"] + rng.random(len(pv["profile"])),
            "existing_mw": 1,
        }


def _add_intraday(document, rng, has):
    grid = document["grid"]
    price = grid["sell_price"]
    document.pop("finance", None)
    if "buy_price" in grid and not has("intraday and a buy price", 0.7):
        del grid["buy_price"]
        grid["import_fee_per_mwh"] = 12
    document["intraday"] = {"price": price + rng.normal(0, 10, len(price)), "fee_per_mwh": rng.choice([0, 3])}
    grid["sell_price"] = price.groupby(price.index.floor("h")).transform("first")
    if has("forecast", 0.2):
        document.setdefault("forecast", {})["intraday"] = price


def strategies_for(document):
    has_promised = document.keys() & {"reserves", "intraday"} or "firm" in document.get("contracts", {})
    has_ramp = any("ramp_per_minute" in store for store in document["storage"].values())
    of_gensets = WITH_GENSETS if "gensets" in document and not (has_promised or has_ramp) else ()
    return (*ANY_STORES, *(ONE_STORE if len(document["storage"]) == 1 else ()), *of_gensets)


def resized(table, factor):
    """Every power and energy times `factor`."""
    is_size = ("energy_mwh", "power_mw", "standby_mw", "existing_mw", "export_limit_mw", "import_limit_mw", "target_mw")
    is_size += ("inverter_mw", "minimum_mw", "up_to_mwh", "limit_mw", "start_cost", "fuel_l")
    inner = {name: resized(value, factor) for name, value in table.items() if isinstance(value, dict)}
    inner |= {"tiers": [resized(tier, factor) for tier in table["tiers"]]} if "tiers" in table else {}
    return {name: value * factor if name in is_size else value for name, value in table.items()} | inner


def held(document, steps, way, times=None, stores=None):
    """The sum of the reserves in one direction, each times one of its keys. Without `stores`, those of all."""
    total = np.zeros(len(steps))
    for name, reserve in document.get("reserves", {}).items():
        for store in document["storage"] if stores is None else stores:
            if reserve["direction"] in (way, "both") and f"reserves.{name}.held_mw" in steps:
                if times == "activation" and reserve[times]:
                    total += held_by(steps, name, store, "activated_mw").to_numpy()
                else:
                    total += held_by(steps, name, store).to_numpy() * (reserve[times] if times else 1)
    return total


def held_by(steps, reserve, store, column="held_mw"):
    return steps.get(f"reserves.{reserve}.{store}.{column}", steps[f"reserves.{reserve}.{column}"])


def coupled(document):
    """The names of the stores behind the inverter."""
    return [name for name, store in document.get("storage", {}).items() if store.get("coupled_to") == "pv"]


def to_grid(document, store):
    return document["generation"]["pv"]["inverter_efficiency"] if store in coupled(document) else 1


def limit_mw(document, flow, on="connection"):
    """In each step, after all restrictions."""
    grid, steps = document["grid"], len(document["generation"]["pv"]["profile"])
    whole = grid.get(f"{flow}_limit_mw", np.inf) if on == "connection" else np.inf
    rating = sum(store["power_mw"] for store in document.get("storage", {}).values())
    limit = np.full(steps, float(whole))
    for each in grid.get("restrictions", {}).values():
        if (each["flow"], each.get("on", "connection")) == (flow, on):
            own = each["limit_mw"] if "limit_mw" in each else each["share"] * (rating if on == "storage" else whole)
            limit = np.where(within(document, each.get("when")), np.minimum(limit, own), limit)
    return limit


def within(document, when):
    """Whether each step lies in these hours."""
    hour = document["generation"]["pv"]["profile"].index.hour.to_numpy()
    start, end = map(int, (when or {"hours": "0-24"})["hours"].split("-"))
    return (hour >= start) & (hour < end) if start < end else (hour >= start) | (hour < end)


def windows(store, steps):
    """Each step's lowest and highest SOC."""
    summer, is_summer = store.get("summer", store), steps.time.str[5:7].between("04", "09").to_numpy()
    low, high = (
        np.where(is_summer, summer.get(n, usual), store.get(n, usual)) for n, usual in (("soc_min", 0), ("soc_max", 1))
    )
    return [np.maximum(low, np.minimum(store.get("backup_soc", 0), high - 1e-7)), high]
