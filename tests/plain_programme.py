"""The best dispatch as a textbook programme, written from the manual's equations and solved by HiGHS."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import lil_array

from tests.mixes import coupled, limit_mw, to_grid
from tests.plain import Site
from tests.plain_income import owed_mw, quota_rows

WAYS = (("up", 1, "export"), ("down", -1, "import"))


class Programme:
    def __init__(self):
        self.columns, self.rows, self.gains = [], [], Counter()

    def variable(self, high, gain=0, low=0.0, whole=False):
        self.columns.append((low, high, whole))
        self.gains[len(self.columns) - 1] += gain
        return len(self.columns) - 1

    def row(self, terms, high, low=-np.inf):
        """`terms` holds pairs of a variable and its factor."""
        self.rows.append((terms, low, high))

    def either(self, one, one_high, other, other_high):
        switch = self.variable(1, whole=True)
        self.row([(one, 1), (switch, -one_high)], 0)
        self.row([(other, 1), (switch, other_high)], other_high)

    def best(self):
        matrix = lil_array((len(self.rows), len(self.columns)))
        for i, (terms, _, _) in enumerate(self.rows):
            for j, value in terms:
                matrix[i, j] += value
        low, high, whole = map(np.array, zip(*self.columns, strict=True))
        gain = np.array([self.gains[column] for column in range(len(low))])
        limits = LinearConstraint(matrix.tocsr(), [row[1] for row in self.rows], [row[2] for row in self.rows])
        found = milp(-gain, constraints=limits, bounds=(low, high), integrality=whole, options={"mip_rel_gap": 1e-9})
        assert found.success
        return -found.fun


def times(terms, factor):
    return [(column, value * factor) for column, value in terms]


def best_cash(document, *, exclusive=False):
    """The most that income less wear can be. `exclusive` forbids opposite flows in one step."""
    site, lp, pv = Site(document), Programme(), document["generation"]["pv"]
    dt, metered = site.dt, "reserves" in document and "load" in document
    limits = {(flow, on): limit_mw(document, flow, on) for _, _, flow in WAYS for on in ("connection", "storage")}
    names = document.get("storage", ())
    stores = {name: Planned(lp, document, name, store) for name, store in zip(names, site.stores, strict=True)}
    peaks = {month: lp.variable(np.inf, -site.demand) for month in set(site.index.month)}
    reach = site.pv.max() + site.load.max() + sum(store.rating for store in site.stores)
    contracts, exports = document.get("contracts", {}), []
    for t, time in enumerate(site.index):
        out, back = (lp.variable(limits[flow, "connection"][t]) for flow in ("export", "import"))
        flow, curtailed = [(out, 1), (back, -1)], lp.variable(site.pv[t])
        if exclusive:
            lp.either(out, reach, back, reach)
        for store in stores.values():
            store.step(t, time, exclusive)
        up, down = (
            [term for store in stores.values() for term in store.held(way, "activation")] for way in ("up", "down")
        )
        if metered:  # the limits hold for the flow before activation, and the prices for the flow with it
            out, back = lp.variable(np.inf), lp.variable(np.inf)
            lp.row([(out, -1), (back, 1), *flow, *up, *times(down, -1)], 0, 0)
            if exclusive and "firm" in contracts:
                lp.either(out, 2 * reach, back, 2 * reach)
        exports.append(out)
        for column, value in [(out, 1), *([] if metered else up)]:
            lp.gains[column] += value * site.sell[t] * dt
        for column, value in [(back, 1), *([] if metered else down)]:
            lp.gains[column] -= value * site.buy[t] * dt
        lp.row([(back, 1), (peaks[time.month], -1)], 0)

        behind = [stores[name] for name in coupled(document)]
        taken = [term for store in stores.values() if store not in behind for term in times(store.power, -1)]
        if rating := pv.get("inverter_mw"):
            given, drawn, eta = lp.variable(rating), lp.variable(rating), pv["inverter_efficiency"]
            if exclusive:
                lp.either(given, rating, drawn, rating)
            dc_power = [term for store in behind for term in store.power]
            lp.row([*flow, *taken, (given, -1), (drawn, 1)], -site.load[t], -site.load[t])
            lp.row([(given, 1 / eta), (drawn, -eta), (curtailed, 1), *times(dc_power, -1)], site.pv[t], site.pv[t])
            lp.row(dc_power, max(rating / eta - site.pv[t], 0))  # discharge gives way to the generator
            for way, sign, _ in WAYS:
                lp.row([(given, sign), (drawn, -sign), *(term for store in behind for term in store.held(way))], rating)
        else:
            lp.row([*flow, *taken, (curtailed, 1)], site.net[t], site.net[t])

        for way, sign, name in WAYS:
            held = [term for store in stores.values() for term in store.held(way)]
            lp.row([*times(flow, sign), *held], limits[name, "connection"][t])
            lp.row([(store.power[way == "down"][0], 1) for store in stores.values()], limits[name, "storage"][t])
            own = [term for store in stores.values() for term in [*times(store.power, sign), *store.at_terminals(way)]]
            lp.row(own, limits[name, "storage"][t])
    for store in stores.values():
        store.limit_cycles(len(site.index))
    if "firm" in contracts:
        deliver(lp, document, site, exports)
    hedge = contracts.get("hedge")
    return lp.best() + (owed_mw(document, "hedge") @ (hedge["price_per_mwh"] - site.sell) * dt if hedge else 0)


def deliver(lp, document, site, exports):
    terms, owed = document["contracts"]["firm"], owed_mw(document, "firm")
    delivered = [
        lp.variable(mw, (terms["price_per_mwh"] - sell) * site.dt) for mw, sell in zip(owed, site.sell, strict=True)
    ]
    for own, out in zip(delivered, exports, strict=True):
        lp.row([(own, 1), (out, -1)], 0)
    for counts, wanted in zip(*quota_rows(document), strict=True):
        lacking = lp.variable(np.inf, -terms["penalty_per_mwh"] * site.dt)
        lp.row([(lacking, 1), *zip(delivered, counts, strict=True)], np.inf, wanted)


class Planned:
    """One store's variables and rows, step after step."""

    def __init__(self, lp, document, name, store):
        self.lp, self.store, self.to_grid = lp, store, to_grid(document, name)
        self.reserves, self.ramp = document.get("reserves", {}), document["storage"][name].get("ramp_per_minute")
        self.above = lp.variable(store.energy - store.low, low=store.energy - store.low)
        self.power, self.sold, self.blocks, self.by_day = [], {}, {}, defaultdict(list)

    def held(self, way, key=None):
        own = {name: each for name, each in self.reserves.items() if each["direction"] in (way, "both")}
        return [(self.sold[name], each[key] if key else 1) for name, each in own.items()]

    def at_terminals(self, way, key=None):
        return times(self.held(way, key), 1 / self.to_grid)

    def step(self, t, time, exclusive):
        lp, store, dt = self.lp, self.store, self.store.dt
        for name, each in self.reserves.items():
            since_start = time.tz_localize(None) - pd.Timedelta(hours=each.get("block_start_h", 0))
            block = name, since_start.date(), since_start.hour // each["block_h"]
            if block not in self.blocks:
                self.blocks[block] = lp.variable(each["max_share"] * store.rating)
            self.sold[name] = self.blocks[block]
            lp.gains[self.sold[name]] += each["price"].iloc[t] * dt
        charge, discharge, above = (
            lp.variable(store.rating),
            lp.variable(store.rating),
            lp.variable(store.high - store.low),
        )
        power = [(discharge, 1), (charge, -1)]
        given, taken = (
            [(discharge, 1), *self.at_terminals("up", "activation")],
            [(charge, 1), *self.at_terminals("down", "activation")],
        )
        lp.row(
            [(above, 1), (self.above, -store.keep), *times(given, dt / store.out), *times(taken, -dt * store.into)],
            0,
            0,
        )
        for column, value in given:
            lp.gains[column] -= value * store.wear * dt
        self.by_day[time.date()] += times(given, dt)
        for way, sign, _ in WAYS if self.reserves else ():
            lp.row([*times(power, sign), *self.at_terminals(way, "headroom")], store.rating)
            backing = times(self.at_terminals(way, "duration_h"), 1 / store.out if way == "up" else store.into)
            for end in (self.above, above):
                lp.row([*backing, (end, -sign)], (store.high - store.low) * (way == "down"))
        if self.ramp:
            most = self.ramp * store.rating * 60 * dt
            lp.row([*power, *times(self.power, -1)], most, -most)
        if exclusive:
            lp.either(charge, store.rating, discharge, store.rating)
        self.power, self.above = power, above

    def limit_cycles(self, steps):
        store = self.store
        if store.cycles is not None:
            most_mwh = store.cycles * store.size * steps * store.dt / 8760
            self.lp.row([term for day in self.by_day.values() for term in day], most_mwh)
        for day in self.by_day.values() if store.a_day else ():
            self.lp.row(day, store.a_day * store.size)
