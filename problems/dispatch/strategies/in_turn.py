"""A rule for several stores: they go one after another, each run and tuned on what those before it leave.

Each store has its own memory and its own tuned parameters. What the stores before it do is part of its load. Daily
tuning under a forecast goes by what those stores would do on that forecast. Under "yesterday" or "last_week", it goes
by what they did then.
"""

from collections.abc import Callable, Sequence

import numpy as np

from kernels.physics.following import NOTHING, follow
from kernels.rules.guard import follow_below_peaks
from kernels.state import Fleet, Floats, Site
from problems.dispatch.fleet import fleet_for, open_allowances
from problems.dispatch.plans.guarding import untuned_guard, with_own_caps
from problems.dispatch.reserves import hold, ready_to_hold, with_reserves_of, without_reserves
from problems.dispatch.settlement import clipped_mw
from problems.dispatch.strategies.base import Findings, Strategy, Year
from problems.terms.forecast import delayed

Dispatch = Callable[[Year], Findings]


def dispatch_in_turn(rule: Strategy, dispatch_one: Dispatch, year: Year) -> Findings:
    """Daily tuning goes by what the stores before are forecast to do. Each store is run on what they really do."""
    fleet, found, rows = year.fleet, dict[str, Floats](), []
    plan_mw = np.zeros(fleet.power_mw.shape)
    expected_mw = np.zeros(plan_mw.shape) if year.has_forecast and rule.reads_load_ahead else plan_mw
    for k, name in enumerate(year.storage):
        own = _alone(year, k, _left_for(year.site, fleet, k, plan_mw), _left_for(year.outlook, fleet, k, expected_mw))
        findings = dispatch_one(own)
        found |= {f"{name}.{word}": values for word, values in (findings.parameters or {}).items()}
        rows.append(findings.daily)
        if own.bids:
            fleet.reserves.held_mw[k] = own.fleet.reserves.held_mw[0]
        plan_mw[k] = own.fleet.power_mw[0]
        if expected_mw is not plan_mw and k + 1 < len(plan_mw):
            expected_mw[k] = _expected_mw(dispatch_one, year, own, findings, expected_mw)
        fleet.stores["memory"][k] = own.fleet.stores["memory"][0]
    open_allowances(fleet.stores, len(year.site.month))
    if year.bids:
        hold(year.site, fleet, fleet.reserves.held_mw)
    if year.doubts_peaks and rule.reads_load_ahead:  # each store alone has seen peaks that those after it have cut
        guard = untuned_guard(year.site, year.opening_peaks_mw())
        follow_below_peaks(with_own_caps(year.site), fleet, guard, plan_mw, 0, NOTHING)
    else:
        follow(year.site, fleet, plan_mw, 0, np.arange(len(plan_mw)), NOTHING)
    return Findings(parameters=found, daily=np.array(rows))


def tuned_in_turn(tuned_on: Callable[[list[Year]], Floats], dispatch_one: Dispatch, years: Sequence[Year]) -> Floats:
    """For each store, the parameters that earn most on what those before it leave in these years."""
    years = [year if year.bids and year.bids.are_sold else year._replace(bids=None) for year in years]
    plans_mw, rows = [np.zeros(year.fleet.power_mw.shape) for year in years], []
    for k in range(len(years[0].storage)):
        alone = [
            _alone(year, k, *(_left_for(each, year.fleet, k, plan_mw) for each in (year.site, year.outlook)))
            for year, plan_mw in zip(years, plans_mw, strict=True)
        ]
        rows.append(tuned_on(alone))
        for own, plan_mw in zip(alone, plans_mw, strict=True):
            dispatch_one(own._replace(frozen=rows[-1]))
            plan_mw[k] = own.fleet.power_mw[0]
    return np.array(rows)


def _expected_mw(dispatch_one: Dispatch, year: Year, own: Year, findings: Findings, earlier_mw: Floats) -> Floats:
    """What a store would do on the forecast. Where that repeats the past, it is what the store did then."""
    if (steps_back := min(year.outlook.known_steps)) < len(year.site.hour):
        return delayed(own.fleet.power_mw[0], steps_back, year.inputs)
    outlook = _left_for(year.outlook, year.fleet, own.store, earlier_mw)
    bids = year.bids.as_sold(year.fleet.reserves.held_mw) if year.bids else None
    trial = _alone(year._replace(outlook=year.site, bids=bids), own.store, outlook, outlook)
    dispatch_one(trial._replace(frozen=findings.daily, bids=None))
    return np.asarray(trial.fleet.power_mw[0])


def _alone(year: Year, k: int, site: Site, outlook: Site) -> Year:
    """Store `k` as a fleet of its own."""
    group = np.array([k])
    fleet = fleet_for(year.fleet, group, np.arange(len(site.hour)), len(site.month))
    fleet.stores["is_beside"] = 0
    bids = year.bids.of(group) if year.bids and fleet.stores["power_mw"].any() else None
    fleet.stores["holds_reserves"] = bool(bids)
    if bids:
        fleet = ready_to_hold(fleet, bids)
        if bids.are_sold:
            hold(site, fleet, year.fleet.reserves.held_mw[group])
    outlook = with_reserves_of(site, outlook) if year.has_forecast else site
    frozen = None if year.frozen is None else year.frozen[k]
    return year._replace(site=site, outlook=outlook, fleet=fleet, frozen=frozen, store=k, bids=bids)


def _left_for(site: Site, fleet: Fleet, k: int, power_mw: Floats) -> Site:
    """The site as store `k` finds it. The power of those before it is a change of load, and uses up limits."""
    stores, earlier_mw = fleet.stores[:k], power_mw[:k]
    at_terminals_mw = earlier_mw / stores["to_grid"][:, None]
    up_mw, down_mw = _held_by_others(fleet, k)
    load_mw = site.load_mw - earlier_mw.sum(axis=0)
    if fleet.stores["is_beside"][k]:  # to it, the DC side is a generator
        recovered_mw = np.clip(-earlier_mw[stores["is_beside"] == 0].sum(axis=0), 0.0, clipped_mw(site))
        load_mw -= recovered_mw
        site = site._replace(
            generation_mw=site.generation_mw - clipped_mw(site),
            inverter_mw=np.inf,
            inverter_efficiency=1.0,
            backfeed_loss=0.0,
        )
    export_limit_mw = np.maximum(site.export_limit_mw - up_mw, 0.0)
    return without_reserves(site)._replace(
        load_mw=np.maximum(load_mw, -export_limit_mw),
        export_limit_mw=export_limit_mw,
        import_limit_mw=np.maximum(site.import_limit_mw - down_mw, 0.0),
        discharge_limit_mw=np.maximum(site.discharge_limit_mw - up_mw - at_terminals_mw.clip(0).sum(axis=0), 0.0),
        charge_limit_mw=np.maximum(site.charge_limit_mw - down_mw - (-at_terminals_mw).clip(0).sum(axis=0), 0.0),
    )


def _held_by_others(fleet: Fleet, k: int) -> tuple[Floats | float, Floats | float]:
    """Up and down."""
    products = fleet.reserves.products
    if not len(products):
        return 0.0, 0.0
    held_mw = np.delete(fleet.reserves.held_mw, k, axis=0).sum(axis=0)
    return products["up"] @ held_mw, products["down"] @ held_mw
