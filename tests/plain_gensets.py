"""Slow, plain twins of the kernels for gensets and outages. They are for a site without a grid."""

import itertools
import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.plain import Store


class Island:
    def __init__(self, document):
        pv, self.sets = document["generation"]["pv"], document.get("gensets", {})
        self.load = document["load"]["profile"].to_numpy()
        self.pv = pv["profile"].to_numpy() * pv["existing_mw"]
        self.dt = (pv["profile"].index[1] - pv["profile"].index[0]).total_seconds() / 3600
        self.spec = document["storage"]["battery"]

    def outputs(self, names, wish):
        """Each set's minimum, and the rest from the cheapest."""
        given = {name: self.sets[name]["min_load"] * self.sets[name]["existing_mw"] for name in names}
        for name in sorted(names, key=lambda name: self.per_mwh(name)):
            given[name] = min(given[name] + max(wish - sum(given.values()), 0), self.sets[name]["existing_mw"])
        return given

    def per_mwh(self, name):
        return self.sets[name]["fuel_l_per_mwh"] * self.sets[name]["fuel_price_per_l"]

    def per_h(self, name):
        own = self.sets[name]
        return (own["no_load_fuel_l_per_mwh"] * own["fuel_price_per_l"] + own["run_cost_per_mwh"]) * own["existing_mw"]

    def fuel_l(self, given):
        return self.dt * sum(
            self.sets[name]["no_load_fuel_l_per_mwh"] * self.sets[name]["existing_mw"]
            + self.sets[name]["fuel_l_per_mwh"] * output
            for name, output in given.items()
        )

    def cost(self, given, ran):
        running = sum(self.per_h(name) + self.per_mwh(name) * output for name, output in given.items()) * self.dt
        return running + sum(self.sets[name]["start_cost"] for name in given if name not in ran)

    def min_steps(self, name):
        return math.ceil(self.sets[name]["min_run_h"] / self.dt)

    def cheapest(self, demand, spare, ran):
        """`ran` holds the steps that each running set has run."""
        bound = {name for name, steps in ran.items() if steps < self.min_steps(name)}
        groups = [each for size in range(len(self.sets)) for each in itertools.combinations(self.sets, size + 1)]
        covering = [
            names
            for names in groups
            if bound <= set(names) and sum(self.sets[name]["existing_mw"] for name in names) >= demand + spare
        ]
        return min(covering or groups[-1:] or [()], key=lambda names: self.cost(self.outputs(names, demand), ran))

    def rule(self, store, load, net, ran, strategy):
        """What each set gives in one step."""
        give, take = min(store.towards(store.low / store.size), store.rating), -store.towards(store.high / store.size)
        take, spare = min(take, store.rating), strategy.get("spinning_reserve", 0) * load
        cycles, top = strategy["name"] == "cycle_charging", store.high / store.size
        is_called = net > 0 and store.soc < min(strategy.get("start_soc", 0), top) - 1e-9
        is_called |= bool(cycles and ran and store.soc < min(strategy.get("setpoint_soc", 0.8), top) - 1e-9)
        if is_called:
            names = self.cheapest(net, max(spare - give, 0), ran)
        elif net + spare > give or any(steps < self.min_steps(name) for name, steps in ran.items()):
            names = self.cheapest(net - give, spare, ran)
        else:
            return {}
        return self.outputs(names, net + take if cycles else net - give if strategy.get("battery_first") else net)


def run_rule(document, strategy):
    """For each step: the sets' outputs by name, the store's power, and the cost."""
    site, ran, steps = Island(document), {}, []
    store = Store(site.spec, site.dt)
    for load, pv in zip(site.load, site.pv, strict=True):
        given = site.rule(store, load, load - pv, ran, strategy)
        steps.append((given, store.step(load - pv - sum(given.values())), site.cost(given, ran)))
        ran = {name: ran.get(name, 0) + 1 for name in given}
    return steps


def outage_from(document, start, soc):
    """The hours that the site lasts, up to those asked for, and the MWh that fail in those."""
    site, terms = Island(document), document["outages"]
    store, tank_l, ran, failed = Store(site.spec, site.dt), terms.get("fuel_l", np.inf), {}, []
    store.energy = soc * store.size
    for step in range(math.ceil(terms["hours"] / site.dt)):
        t = (start + step) % len(site.load)
        load = site.load[t] * terms["critical_share"]
        given = site.rule(store, load, load - site.pv[t], ran, {"name": "load_following"}) if tank_l > 0 else {}
        ran = {name: ran.get(name, 0) + 1 for name in given}
        output = sum(given.values()) * min(tank_l / (site.fuel_l(given) or 1), 1)
        tank_l -= site.fuel_l(given)
        left = load - site.pv[t] - output
        failed.append(max(left - store.step(left), 0) * site.dt)
    lasts = next((step for step, each in enumerate(failed) if each > 1e-9), len(failed))
    return lasts * site.dt, sum(failed) - failed[-1] * (len(failed) - terms["hours"] / site.dt)


def least_cost(document):
    """Of serving the whole load, by a mixed-integer programme."""
    site = Island(document)
    store, count = Store(site.spec, site.dt), len(site.load)
    kinds = ["charge", "discharge", "energy", *itertools.product(site.sets, ("output", "on", "start"))]
    one, before = np.eye(count), np.eye(count, k=-1)

    def row(parts):
        return np.hstack([parts.get(kind, 0 * one) for kind in kinds])

    supply = row({"charge": -one, "discharge": one} | {(name, "output"): one for name in site.sets})
    stored = row(
        {"energy": one - before, "charge": -store.into * site.dt * one, "discharge": site.dt / store.out * one}
    )
    first = store.energy * one[0]
    rows = [LinearConstraint(supply, site.load - site.pv), LinearConstraint(stored, first, first)]
    most_mwh = np.inf if store.cycles is None else store.cycles * store.size * count * site.dt / 8760
    rows.append(LinearConstraint(row({"discharge": site.dt * one}).sum(axis=0), ub=most_mwh))
    costs, lows = {"discharge": store.wear * site.dt}, {"energy": store.low}
    highs = {"charge": store.rating, "discharge": store.rating, "energy": store.high}
    for name, own in site.sets.items():
        output, on, start = ((name, word) for word in ("output", "on", "start"))
        recent = sum(np.eye(count, k=-back) for back in range(max(site.min_steps(name), 1)))
        rows += [
            LinearConstraint(row({output: one, on: -own["existing_mw"] * one}), ub=0),
            LinearConstraint(row({output: one, on: -own["min_load"] * own["existing_mw"] * one}), lb=0),
            LinearConstraint(row({start: one, on: before - one}), lb=0),
            LinearConstraint(row({on: one, start: -recent}), lb=0),
        ]
        costs |= {output: site.per_mwh(name) * site.dt, on: site.per_h(name) * site.dt, start: own["start_cost"]}
        highs |= {output: np.inf, on: 1, start: 1}

    def by_kind(values):
        return np.repeat([values.get(kind, 0.0) for kind in kinds], count)

    whole = by_kind({(name, "on"): 1 for name in site.sets})
    found = milp(by_kind(costs), constraints=rows, bounds=Bounds(by_kind(lows), by_kind(highs)), integrality=whole)
    return found.fun
