"""Slow, plain twins of the kernels, written from the equations in MWh and sharing no code with them."""

from collections import Counter, defaultdict

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import lil_array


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


def run_rule(document, rule, **parameters):
    """The store's powers and the grid flows."""
    site, powers = Site(document), []
    for t in range(len(site.pv)):
        powers.append(site.stores[0].step(site.allowed(t, rule(site, t, **parameters))))
    return np.array(powers), np.array([site.flow(t, power) for t, power in enumerate(powers)])


def best_cash(document, *, exclusive=False):
    """The most that income less wear can be, by HiGHS. `exclusive` forbids opposite flows in one step."""
    site = Site(document)
    steps, dt = len(site.pv), site.dt
    columns, rows, reserves = [], [], document.get("reserves", {}).values()
    blocks, gains, by_day = {}, Counter(), defaultdict(dict)
    pv, metered = document["generation"]["pv"], bool(reserves) and "load" in document

    def variable(gain, high, low=0.0, whole=False):
        columns.append((gain, low, high, whole))
        return len(columns) - 1

    def sold(reserve, t, store):
        block = id(reserve), site.index[t].date(), site.index[t].hour // reserve["block_h"]
        if block not in blocks:
            blocks[block] = variable(0, reserve["max_share"] * store.rating)
        return blocks[block]

    def either(one, one_high, other, other_high):
        switch = variable(0, 1, whole=True)
        rows.append(({one: 1, switch: -one_high}, -np.inf, 0))
        rows.append(({other: 1, switch: other_high}, -np.inf, other_high))

    peaks = {month: variable(-site.demand, np.inf) for month in set(site.index.month)}
    reach = site.pv.max() + site.load.max() + sum(store.rating for store in site.stores)
    before, outflows = {}, {store: {} for store in site.stores}
    for t in range(steps):
        out, back = variable(site.sell[t] * dt, site.export), variable(-site.buy[t] * dt, site.imports)
        curtailed = variable(0, site.pv[t])
        balance, called = {out: 1, back: -1, curtailed: 1}, Counter()
        if metered:  # the limits hold for the flow before activation, and the prices for the flow with it
            gains[out], gains[back] = -site.sell[t] * dt, site.buy[t] * dt
            called.update({out: -1, back: 1})
            called.update({variable(site.sell[t] * dt, np.inf): 1, variable(-site.buy[t] * dt, np.inf): -1})
            rows.append((called, 0, 0))
        if rating := pv.get("inverter_mw"):  # then that is the balance on its DC side
            given, taken, eta = variable(0, rating), variable(0, rating), pv["inverter_efficiency"]
            rows.append(({out: 1, back: -1, given: -1, taken: 1}, -site.load[t], -site.load[t]))
            balance = {given: 1 / eta, taken: -eta, curtailed: 1}
        rows.append(({back: 1, peaks[site.index[t].month]: -1}, -np.inf, 0))
        if exclusive:
            either(out, reach, back, reach)
        for store in site.stores:
            charge, discharge = variable(0, store.rating), variable(-store.wear * dt, store.rating)
            above = variable(0, store.high - store.low)
            balance |= {charge: 1, discharge: -1}
            if rating:  # discharge gives way to the generator
                rows.append(({discharge: 1}, 0, max(rating / eta - site.pv[t], 0)))
            today = by_day[store, site.index[t].date()]
            outflows[store][discharge] = today[discharge] = dt
            terms = {above: 1, charge: -store.into * dt, discharge: dt / store.out}
            start = 0 if t else (store.energy - store.low) * store.keep
            held = [(each, sold(each, t, store)) for each in reserves]
            for each, column in held:
                up, down = (each["activation"] * dt * (each["direction"] != other) for other in ("down", "up"))
                terms[column] = up / store.out - down * store.into
                outflows[store][column] = outflows[store].get(column, 0) + up
                today[column] = today.get(column, 0) + up
                gains[column] += each["price"].iloc[t] * dt - up * store.wear
                gains[column] += 0 if metered else up * site.sell[t] - down * site.buy[t]
                called[column] -= (up - down) / dt
            for way, sign, limit in (("up", 1, site.export), ("down", -1, site.imports)) if held else ():
                own = {column: each for each, column in held if each["direction"] in (way, "both")}
                headroom = {column: each["headroom"] for column, each in own.items()}
                rows.append(({discharge: sign, charge: -sign} | headroom, -np.inf, store.rating))
                rows.append(({out: sign, back: -sign} | dict.fromkeys(own, 1), -np.inf, limit))
                per_mwh = 1 / store.out if way == "up" else store.into
                backing = {column: each["duration_h"] * per_mwh for column, each in own.items()}
                for end in (above, before[store] if t else variable(0, *[store.energy - store.low] * 2)):
                    rows.append((backing | {end: -sign}, -np.inf, (store.high - store.low) * (way == "down")))
            rows.append((terms | ({before[store]: -store.keep} if t else {}), start, start))
            before[store] = above
            if exclusive:
                either(charge, store.rating, discharge, store.rating)
        rows.append((balance, *[site.pv[t] if rating else site.net[t]] * 2))
    for store, terms in outflows.items():
        if store.cycles is not None:
            rows.append((terms, 0, store.cycles * store.size * steps * dt / 8760))
    rows += [(terms, 0, store.a_day * store.size) for (store, _), terms in by_day.items() if store.a_day]
    matrix = lil_array((len(rows), len(columns)))
    for i, (terms, _, _) in enumerate(rows):
        for j, value in terms.items():
            matrix[i, j] = value
    gain, low, high, whole = map(np.array, zip(*columns, strict=True))
    gain = gain + np.array([gains[column] for column in range(len(columns))])
    limits = LinearConstraint(matrix.tocsr(), [row[1] for row in rows], [row[2] for row in rows])
    found = milp(-gain, constraints=limits, bounds=(low, high), integrality=whole, options={"mip_rel_gap": 1e-9})
    assert found.success
    return -found.fun
