"""Plans that hold up on stores that age, or whose efficiency follows a table.

A plan counts on today's capacity and on a table's best efficiency. Running out early costs a trade little, but it
forfeits a month's demand saving or fails the load. Where those are at stake, plans with a margin are tried too.
"""

from collections.abc import Callable, Iterator

import numpy as np

from kernels.planned import follow
from kernels.state import CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY, Fleet, Floats, Ints, Record, Site
from kernels.storage import prepare
from problems.programme import Boundary
from problems.settling import monthly_peaks_mw, settle

_MARGINS = (0.1, 0.25, 0.5, 1.0)  # shares of the way from a table's best efficiency to its worst
_TABLES = {CHARGE_EFFICIENCY: "charge_efficiency", DISCHARGE_EFFICIENCY: "discharge_efficiency"}
_NEAR = 1e-3  # a plan holds if it misses less than this share of the stores' power for a month, or for an hour


def trial_fleet(site: Site, fleet: Fleet, group: Ints, stores: Record, first: int, last: int) -> Fleet:
    """The stores of `group` for the steps from `first` to `last`."""
    day = int(np.searchsorted(site.day_starts, first, side="right")) - 1
    kelvin = fleet.kelvin[group, first:last] if fleet.kelvin.shape[1] > 1 else fleet.kelvin[group]
    return Fleet(stores, fleet.season[day:], np.ascontiguousarray(kelvin), *np.empty((2, len(group), last - first)))


def plan_with_margin(
    site: Site,
    fleet: Fleet,
    plan: Callable[[Site, Record], tuple[Floats, float]],
    boundary: Boundary = Boundary(),  # noqa: B008
) -> tuple[Floats, float]:
    """The plan that earns most on the real stores, and the bound from the plan without a margin."""
    stores = fleet.stores
    plan_mw, bound = plan(site, stores)
    at_stake = site.demand_charge or (site.load_mw - site.generation_mw).max() > site.import_limit_mw
    if not (at_stake and (_has_tables(stores) or stores["ages"].any())):
        return plan_mw, bound
    best, holds, after = _try(site, fleet, plan_mw, boundary)
    for modest in _derated(stores, after, site.step_h):
        if holds:
            break
        other_mw = plan(site, modest)[0]
        worth, holds, _ = _try(site, fleet, other_mw, boundary)
        if worth > best:
            best, plan_mw = worth, other_mw
    return plan_mw, bound


def _has_tables(stores: Record) -> bool:
    return bool(stores["table_points"][:, list(_TABLES)].any())


def _derated(stores: Record, after: Record, step_h: float) -> Iterator[Record]:
    """The stores at the lowest capacity that the span brings, with ever lower efficiencies."""
    least_mwh = np.where(
        after["replaced_mwh"] > stores["replaced_mwh"], after["replace_below_mwh"], after["capacity_mwh"]
    )
    for margin in _MARGINS if _has_tables(stores) else (0.0,):
        modest = stores.copy()
        modest["capacity_mwh"] = np.minimum(least_mwh, stores["capacity_mwh"])
        for record in modest:
            for table, name in _TABLES.items():
                worst = record["tables"][table, 1, : record["table_points"][table]].min(initial=record[name])
                record[name] += margin * (worst - record[name])
        prepare(modest, step_h)
        yield modest


def _try(site: Site, fleet: Fleet, plan_mw: Floats, boundary: Boundary) -> tuple[float, bool, Record]:
    """What a plan is worth on the real stores, whether it holds, and the stores afterwards."""
    after = fleet.stores.copy()
    trial = Fleet(after, fleet.season, fleet.kelvin, np.empty_like(plan_mw), np.empty_like(plan_mw))
    follow(site, trial, plan_mw, 0, np.arange(len(after)), np.inf)
    (real, grid_mw), (planned, planned_mw) = (settle(site, each.sum(axis=0)) for each in (trial.power_mw, plan_mw))
    floor = 0.0 if boundary.peaks_mw is None else boundary.peaks_mw[: site.month.max() + 1]
    peaks, planned_peaks = (np.maximum(monthly_peaks_mw(site, each), floor) for each in (grid_mw, planned_mw))
    near_mw = _NEAR * after["power_mw"].sum()
    missed = site.demand_charge and (peaks > planned_peaks + near_mw).any()
    worth = real.export_income + real.premium_income - real.import_cost - site.unserved_penalty * real.unserved_mwh
    worth -= (
        site.demand_charge * peaks.sum()
        + after["wear_per_mwh"] @ np.maximum(trial.power_mw, 0).sum(axis=1) * site.step_h
    )
    if boundary.end_price:
        left_mwh = (after["soc"] - after["soc_min"]) * after["capacity_mwh"] * after["discharge_efficiency"]
        worth += left_mwh @ boundary.end_price
    return float(worth), not missed and real.unserved_mwh <= planned.unserved_mwh + near_mw, after
