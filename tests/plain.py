"""Slow, plain twins of the kernels, written from the equations in MWh and sharing no code with them."""

import numpy as np


class Site:
    def __init__(self, document):
        grid, pv = document["grid"], document["generation"]["pv"]
        self.sell = grid["sell_price"].to_numpy()
        self.buy = grid.get("buy_price", grid["sell_price"]).to_numpy()
        self.index = grid["sell_price"].index
        self.pv = pv["profile"].to_numpy() * pv["existing_mw"]
        self.load = document["load"]["profile"].to_numpy() if "load" in document else 0 * self.pv
        self.net = self.pv - self.load
        self.dt = (self.index[1] - self.index[0]).total_seconds() / 3600
        self.export, self.imports = grid.get("export_limit_mw", np.inf), grid.get("import_limit_mw", np.inf)
        self.must_run, self.demand = grid.get("must_run", False), grid.get("demand_charge_per_mw_month", 0)
        self.stores = [Store(spec, self.dt) for spec in document.get("storage", {}).values()]

    def flow(self, t, power):
        """The grid flow that pays best, and of those the largest."""
        high = max(min(self.export, self.net[t] + power), -self.imports)
        low = high if self.must_run else min(max(-self.imports, power - self.load[t]), high)
        return max((low, high, min(max(0, low), high)), key=lambda x: (self.cash(t, x), x))

    def cash(self, t, flow):
        return flow * (self.sell[t] if flow > 0 else self.buy[t]) * self.dt

    def allowed(self, t, wish):
        return min(max(wish, -self.imports - self.net[t]), self.export + self.load[t])


class Store:
    def __init__(self, spec, dt):
        self.size, self.rating, self.dt = spec["energy_mwh"], spec["power_mw"], dt
        self.into, self.out = spec.get("charge_efficiency", 0.95), spec.get("discharge_efficiency", 0.95)
        self.low, self.high = spec.get("soc_min", 0) * self.size, spec.get("soc_max", 1) * self.size
        self.energy = spec.get("soc_initial", spec.get("soc_min", 0)) * self.size
        self.wear, self.cycles = spec.get("wear_cost_per_mwh", 0), spec.get("max_cycles_per_year")
        self.a_day = spec.get("max_cycles_per_day")
        self.keep = (1 - spec.get("self_discharge_per_day", 0)) ** (dt / 24)

    @property
    def soc(self):
        return self.energy / self.size

    def towards(self, soc):
        gap = self.energy - soc * self.size
        return gap * self.out / self.dt if gap > 0 else gap / self.into / self.dt

    def step(self, wish):
        if wish > 0:
            power = min(wish, self.rating, max(self.energy - self.low, 0) * self.out / self.dt)
            self.energy -= power * self.dt / self.out
        else:
            power = -min(-wish, self.rating, max(self.high - self.energy, 0) / self.into / self.dt)
            self.energy -= power * self.dt * self.into
        return power


def average(prices, t, steps):
    weights = np.clip(steps - np.arange(len(prices) - t), 0, 1)
    return weights @ prices[t:] / weights.sum()


def expert(site, t, window_h=8, margin=0.1, reserve_soc=0.5):
    store = site.stores[0]
    buy, sell = average(site.buy, t, window_h / site.dt), average(site.sell, t, window_h / site.dt)
    if site.net[t] > site.export and store.soc < 0.95:
        return site.export - site.net[t]
    if site.sell[t] > sell + margin * abs(sell) + 1e-9:
        return max(site.export - site.net[t], 0)
    if site.buy[t] < buy - margin * abs(buy) - 1e-9:
        return -store.rating
    return min(store.towards(reserve_soc), 0)


def thresholds(site, t, window_h, margin, offset_per_mwh, span):
    def share(gap, mean):
        beyond, width = gap - margin * abs(mean) - offset_per_mwh, span * abs(mean)
        return 0 if beyond <= 1e-9 else 1 if beyond >= width else beyond / width

    buy, sell = average(site.buy, t, window_h / site.dt), average(site.sell, t, window_h / site.dt)
    return sorted((share(buy - site.buy[t], buy), 1 - share(site.sell[t] - sell, sell)))


def ebroker(site, t, **parameters):
    store, (lower, upper) = site.stores[0], thresholds(site, t, **parameters)
    wish = store.towards(lower) if store.soc < lower else store.towards(upper) if store.soc > upper else 0
    return min(wish, site.export - site.net[t])


def firm_first(rule, owed, price, penalty, window_h):
    """The rule under a contract with a penalty in each step, keeping all that is owed in the next 12 hours."""

    def serving(site, t):
        store, net, wish = site.stores[0], site.net[t], rule(site, t, window_h=window_h)
        ahead = np.resize(np.roll(owed, -t), round(12 / site.dt)).sum() * site.dt
        if not ahead:
            return wish
        spare = store.towards(min(store.low + ahead / store.out, store.high) / store.size)
        wish = min(wish, max(spare, -net, 0))
        if spare < 0 and wish <= 0:
            is_cheap = site.buy[t] <= average(site.buy, t, window_h / site.dt)
            wish = min(wish, spare if is_cheap else max(spare, min(-net, 0)))
        can_export = net + min(store.rating, store.towards(store.low / store.size)) > 1e-9
        return max(wish, owed[t] - net) if owed[t] and price + penalty > site.sell[t] and can_export else wish

    return serving


def run_rule(document, rule, **parameters):
    """The store's powers and the grid flows."""
    site, powers = Site(document), []
    for t in range(len(site.pv)):
        powers.append(site.stores[0].step(site.allowed(t, rule(site, t, **parameters))))
    return np.array(powers), np.array([site.flow(t, power) for t, power in enumerate(powers)])
