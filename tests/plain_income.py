"""A random mix's income, from dispatch.csv and the study's terms alone."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from tests.mixes import coupled, held, limit_mw, net_of_gensets, step_minutes, to_grid, windows, within

SALES = {"ppa", "cfd", "sliding_premium"}


def plain_income(document, result):
    """Before outages."""
    steps, grid, contracts = result.dispatch, document["grid"], document.get("contracts", {})
    step_h = result.summary["step_minutes"] / 60
    market, metered = _export_price(grid, steps), _metered(document, steps)
    delivered = steps.generation_mw - steps.curtailed_mw + steps.get("inverter.recovered_mw", 0)
    stored = sum(steps[f"{name}_mw"] for name in document["storage"])
    charging = (steps.get("inverter.storage_loss_mw", 0) - stored).clip(lower=0)
    exported = (delivered - net_of_gensets(document, steps).load_mw - charging).clip(lower=0)
    covered = exported if "load" in document or "metering" in grid else delivered
    cash = _market_income(document, steps).sum() * step_h
    for name in contracts.keys() & {"premium", *SALES}:
        price = _premium(document, name, market, steps)
        cash += (price * (delivered if name == "premium" else covered)).sum() * step_h
    if isinstance(grid.get("buy_price"), dict):
        share = min(sum(contracts[name].get("share", 1) for name in contracts.keys() & SALES), 1)
        sold = share * exported if "metering" in grid else metered.clip(lower=0)
        fees = np.maximum(metered, sold) * grid.get("export_fee_per_mwh", 0)
        fees += (sold * ("metering" in grid) - metered).clip(lower=0) * grid.get("import_fee_per_mwh", 0)
        cash += (sold * market - fees).sum() * step_h - _energy_charges(grid, steps, (sold - metered) * step_h)
    else:
        cash += (np.where(metered > 0, steps.sell_price, steps.buy_price) * metered).sum() * step_h
    if "hedge" in contracts:
        cash += (owed_mw(document, "hedge") * (contracts["hedge"]["price_per_mwh"] - market)).sum() * step_h
    if "firm" in contracts:
        cash += _firm_income(document, market.to_numpy(), metered.to_numpy()) * step_h
    years = len(steps) * step_h / 8760
    if "capacity" in contracts:
        cash += deliverable_mw(document, steps, "capacity").sum() * contracts["capacity"]["price_per_mw_year"] * years
    return cash - _demand_charges(document, steps, years) - _genset_costs(document, steps, step_h)


def _genset_costs(document, steps, step_h):
    total = 0.0
    for name, genset in document.get("gensets", {}).items():
        is_on = steps[f"{name}_on"].to_numpy()
        repeats = document.get("finance", {}).get("scale_to_year")
        starts = (np.diff(is_on, prepend=is_on[-1] if repeats else 0) > 0).sum()
        total += steps[f"{name}_fuel_l"].sum() * genset["fuel_price_per_l"] + starts * genset["start_cost"]
        total += is_on.sum() * step_h * genset["existing_mw"] * genset["run_cost_per_mwh"]
    return total


def owed_mw(document, name):
    terms = document["contracts"][name]
    return np.asarray(terms["power_mw"] * within(document, terms.get("when")), float)


def quota_rows(document):
    """For each period of each quota: the steps that count, and the sum of power that they must deliver."""
    index, owed = document["generation"]["pv"]["profile"].index, owed_mw(document, "firm")
    is_one_period = document.get("finance", {}).get("scale_to_year")
    labels = {"step": np.arange(len(index)), "month": index.month * (not is_one_period), "year": 0 * index.month}
    quotas = document["contracts"]["firm"].get("quotas", [{"per": "step"}])
    rows = [
        (within(document, quota.get("when")) & (labels[quota["per"]] == label), quota.get("share", 1))
        for quota in quotas
        for label in np.unique(labels[quota["per"]])
    ]
    return np.array([counts for counts, _ in rows], float), np.array([share * owed @ counts for counts, share in rows])


def _firm_income(document, market, metered):
    """For an hour in each step. The columns are the deliveries, and then what each period lacks."""
    terms, (counts, wanted) = document["contracts"]["firm"], quota_rows(document)
    cost = np.append(market - terms["price_per_mwh"], np.full(len(wanted), terms["penalty_per_mwh"]))
    bounds = [(0, most) for most in np.clip(metered, 0, owed_mw(document, "firm"))] + [(0, None)] * len(wanted)
    return -linprog(cost, -np.hstack((counts, np.eye(len(wanted)))), -wanted, bounds=bounds).fun


def _is_behind_a_meter(document):
    grid, zones = document["grid"], document["grid"].get("buy_price")
    tiers = [zone["tiers"] for zone in zones["zones"].values()] if isinstance(zones, dict) else []
    by_month = "metering" in grid or any(first["price_per_mwh"] != last["price_per_mwh"] for first, last in tiers)
    fills = any(each["direction"] != "up" and each["activation"] for each in document.get("reserves", {}).values())
    has_peaks = grid.keys() & {"demand_charge_per_mw_month", "demand_charges"}
    return bool("load" in document or by_month or (fills and has_peaks))


def _metered(document, steps):
    """Behind a meter, activation is part of the flow."""
    called = held(document, steps, "up", "activation") - held(document, steps, "down", "activation")
    return steps.grid_mw + called * _is_behind_a_meter(document)


def _zone(steps):
    return np.where(steps.time.str[11:13].astype(int).between(6, 20), "day", "night")


def _export_price(grid, steps):
    price = pd.Series(grid["sell_price"].to_numpy())
    for name, zone in grid["buy_price"]["zones"].items() if isinstance(grid.get("buy_price"), dict) else ():
        price = price.mask((_zone(steps) == name) & ("sell_price_per_mwh" in zone), zone.get("sell_price_per_mwh", 0.0))
    return price


def _premium(document, name, market, steps):
    terms = document["contracts"][name]
    price = terms["price_per_mwh"] - (0 if name == "premium" else market)
    if name == "sliding_premium":
        month = 0 * steps.grid_mw if "finance" in document else steps.time.str[:7]
        worth, output = (
            each.groupby(month).transform("sum") for each in (market * steps.generation_mw, steps.generation_mw)
        )
        price = (terms["price_per_mwh"] - worth / output).clip(lower=0).fillna(0)
    return price * terms.get("share", 1) * ((market >= 0) | (not terms["stop_at_negative_prices"]))


def _energy_charges(grid, steps, drawn_mwh):
    """Month by month, on the energy that the utility meters, less what it pays for credit that is left."""

    def cost(by_zone):
        total, due = sum(by_zone.values()), 0.0
        for name, own in by_zone.items():
            first, second = grid["buy_price"]["zones"][name]["tiers"]
            in_first = min(total, first["up_to_mwh"])
            through_tiers = in_first * first["price_per_mwh"] + (total - in_first) * second["price_per_mwh"]
            due += through_tiers * own / total if own else 0.0
        return due

    paid, credit, bank = 0.0, 0.0, {"day": 0.0, "night": 0.0}
    for month in steps.time.str[:7].unique():
        net = {name: drawn_mwh[(steps.time.str[:7] == month) & (_zone(steps) == name)].sum() for name in bank}
        due = cost({name: max(own - bank[name], 0) for name, own in net.items()})
        if grid.get("metering") == "net_metering_kwh":
            bank = {name: max(bank[name] - own, 0) for name, own in net.items()}
        else:
            credit += cost({name: max(-own, 0) for name, own in net.items()})
        paid, credit = paid + max(due - credit, 0), max(credit - due, 0)
    return paid - credit * grid.get("true_up_share", 0)


def _demand_charges(document, steps, years):
    grid, bought, month = document["grid"], (-_metered(document, steps)).clip(lower=0), steps.time.str[:7]
    peaks = bought.groupby(month).max()
    cost = (bought.max() * 12 * years if "finance" in document else peaks.sum()) * grid.get(
        "demand_charge_per_mw_month", 0
    )
    if charge := grid.get("demand_charges", {}).get("night"):
        metered = bought.groupby(steps.time.str[:13]).transform("mean") if "window_minutes" in charge else bought
        counted = metered[~steps.time.str[11:13].astype(int).between(3, 19)]
        cost += charge["price_per_mw"] * counted.groupby(month).max().clip(lower=charge["minimum_mw"]).sum()
    if charge := grid.get("demand_charges", {}).get("ratcheted"):
        cost += charge["price_per_mw"] * np.maximum(peaks, charge["ratchet"]["share"] * peaks.shift(fill_value=0)).sum()
    return cost


def _market_income(document, steps):
    """In each step and for an hour, beyond the flow at the day-ahead price."""
    income, gap = 0 * steps.grid_mw, 0
    if "intraday" in document:
        traded = steps.grid_mw - steps["intraday.position_mw"]
        gap = (document["intraday"]["price"] - document["grid"]["sell_price"]).to_numpy()
        income += traded * gap - document["intraday"]["fee_per_mwh"] * traded.abs()
    for name, reserve in document.get("reserves", {}).items():
        if f"reserves.{name}.held_mw" in steps:  # stores that rest hold nothing
            income += steps[f"reserves.{name}.held_mw"] * reserve["price"].to_numpy()
    up, down = (held(document, steps, way, "activation") for way in ("up", "down"))
    if _is_behind_a_meter(document):
        return income + (up - down) * gap
    return income + up * (steps.sell_price + gap) - down * (steps.buy_price + gap)


def deliverable_mw(document, steps, contract):
    """Of each store."""
    grid, stores, paid_mw = document["grid"], document["storage"], {}
    duration_h = document["contracts"][contract].get("duration_h", 0.5)
    import_mw = limit_mw(document, "import") if grid["storage_may_import"] else 0
    clipped_mw = steps.get("inverter.clipped_mw", 0) if coupled(document) else 0
    supply_mw = (steps.generation_mw + clipped_mw - steps.load_mw + import_mw).clip(
        0, limit_mw(document, "import", "storage")
    )
    step_h = step_minutes(document) / 60
    in_a_day_mwh = max(supply_mw.groupby(steps.time.str[:10]).sum().max() * step_h, 24 * supply_mw.mean())
    at_grid_mw = min(limit_mw(document, "export").min(), in_a_day_mwh / duration_h) if grid["storage_may_export"] else 0
    for name in sorted(stores, key=lambda name: -stores[name].get("availability", 1)):
        store, (low, high) = stores[name], windows(stores[name], steps)
        efficiency = 0.95 if "discharge_efficiency_curve" in store else store.get("discharge_efficiency", 0.95)
        cycles = min((high - low).min() * efficiency, store.get("max_cycles_per_day", np.inf))
        restricted_mw = limit_mw(document, "export", "storage").min()
        restricted_mw -= sum(own / to_grid(document, other) for other, own in paid_mw.items())
        own_mw = min(store["power_mw"], cycles * store["energy_mwh"] / duration_h, restricted_mw)
        limits_mw = [own_mw * to_grid(document, name), at_grid_mw - sum(paid_mw.values())]
        if name in coupled(document):
            taken_mw = sum(paid_mw.get(other, 0) for other in coupled(document))
            limits_mw.append(document["generation"]["pv"]["inverter_mw"] - taken_mw)
        paid_mw[name] = min(limits_mw)
    return np.array([paid_mw[name] for name in stores])
