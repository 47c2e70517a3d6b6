"""The grid connection in a linear programme, made to do only what the settlement does."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from kernels.state import Floats, Ints, Peaks, Site
from problems.dispatch.highs.programme import Programme
from problems.dispatch.settlement import clipped_mw

Terms = list[tuple[Ints, Any]]


class Reach(NamedTuple):
    """The most that can flow in each step, in MW."""

    charge: Floats
    discharge: Floats
    export: Floats
    imported: Floats


class Switch(NamedTuple):
    """Either-or choices as columns from 0 to 1, and the side that each takes for a grid flow and a storage power."""

    columns: Ints
    side: Callable[[Floats, Floats], Any]


class Connection(NamedTuple):
    export: Ints
    imported: Ints
    curtailed: Ints
    selling: Switch  # where buying is cheaper than selling
    others: list[Switch]


def unit_mw(site: Site, power_mw: float) -> float:
    """Powers are counted in this, since the solver's tolerances are absolute."""
    return float(max(np.abs(site.generation_mw - site.load_mw).mean(), power_mw)) / 10 or 1.0


def pays_to_curtail(site: Site) -> Any:
    lowest = np.minimum(site.buy_price, site.sell_price + np.minimum(site.export_premium, 0.0))
    return lowest + site.premium < site.trade_fee


def reach_of(site: Site, power_mw: float, most_up_mw: Any = 0.0) -> Reach:
    """For stores of this rating together."""
    net = site.generation_mw - site.load_mw
    charge = np.minimum(power_mw, np.maximum(net, clipped_mw(site)) + site.storage_import_limit_mw)
    discharge = np.minimum(power_mw, np.maximum(-net, 0.0) + site.storage_export_limit_mw)
    discharge = np.minimum(discharge, np.maximum(site.inverter_mw - site.coupled_mw, 0.0))
    drawn = charge + site.backfeed_loss * np.maximum(charge - site.coupled_mw, 0.0)
    imported = np.maximum(np.maximum(drawn, clipped_mw(site)) - net, most_up_mw - site.export_limit_mw)
    if not site.must_run:
        imported = np.where(pays_to_curtail(site), site.load_mw + drawn * site.grid_charging, imported)
    export = np.clip(net + discharge, 0.0, site.export_limit_mw)
    most_import_mw = np.minimum(site.import_limit_mw, np.maximum(site.load_mw + site.inverter_mw, 0.0))
    return Reach(charge, discharge, export, np.clip(imported, 0.0, most_import_mw))


def crossed_steps(site: Site, reach: Reach) -> Any:
    """The steps in which buying and selling at once would earn money."""
    bonus = np.maximum(site.export_premium, 0.0) * (site.generation_mw > site.load_mw)
    return (site.buy_price < site.sell_price + bonus) & (reach.export > 0) & (reach.imported > 0)


def pays_to_waste(site: Site, power_mw: float) -> Any:
    """The steps in which using up energy earns money: at a negative price, or where curtailing loses a premium."""
    net = site.generation_mw - site.load_mw
    loses_premium = ((net + power_mw > site.export_limit_mw) | (clipped_mw(site) > 0)) & (site.premium > 0)
    is_cheap = np.minimum(site.buy_price, site.sell_price) < site.trade_fee
    return is_cheap | loses_premium | ((site.export_premium < 0) & (net > 0))


def add_connection(
    lp: Programme,
    site: Site,
    charges: Sequence[Ints],
    discharges: Sequence[Ints],
    power_mw: float,
    unit: float,
    peaks_mw: Floats | None = None,
    most_up_mw: Any = 0.0,
) -> Connection:
    """The grid flows and the balance, given each store's columns and the stores' rating together.

    Up to `most_up_mw` of the export limit may go to reserves.
    """
    count, step_h, net = len(site.hour), site.step_h, site.generation_mw - site.load_mw
    reach = reach_of(site, power_mw, most_up_mw)
    export = lp.columns(count, high=reach.export / unit, gain=site.sell_price * step_h)
    imported = lp.columns(count, high=reach.imported / unit, gain=-site.buy_price * step_h)
    beyond_limit = np.clip(net + reach.discharge + most_up_mw - site.export_limit_mw, 0.0, site.generation_mw)
    beyond_limit = np.maximum(beyond_limit, clipped_mw(site))
    most_curtailed = beyond_limit if site.must_run else site.generation_mw
    curtailed = lp.columns(count, high=most_curtailed / unit, gain=-site.premium * step_h)
    lp.offset += float(site.premium @ site.generation_mw) * step_h / unit
    taken: Terms = [*((each, 1.0) for each in charges), *((each, -1.0) for each in discharges)]
    if np.isfinite(site.inverter_mw):
        taken = _share_inverter(lp, site, taken, discharges, curtailed, reach, unit)
    balance = [(export, 1.0), (imported, -1.0), (curtailed, 1.0), *taken]
    short = np.maximum(clipped_mw(site) - net - site.import_limit_mw, 0.0)
    if short.any():
        balance.append((lp.columns(count, high=short / unit, gain=-site.unserved_penalty * step_h), -1.0))
    lp.rows(balance, net / unit, net / unit)
    if np.isfinite(site.storage_import_limit_mw):
        lp.rows([(each, 1.0) for each in charges], high=reach.charge / unit)
    if np.isfinite(site.storage_export_limit_mw):
        lp.rows([(each, 1.0) for each in discharges], high=reach.discharge / unit)
    if not site.grid_charging:
        lp.rows([(curtailed, 1.0), *taken], high=site.generation_mw / unit)
    if site.demand_charge:
        _charge_peaks(lp, site, imported, peaks_mw, unit)
    if site.trade_fee:
        more, less = (lp.columns(count, gain=-site.trade_fee * step_h) for _ in range(2))
        position = site.position_mw / unit
        lp.rows([(export, 1.0), (imported, -1.0), (more, -1.0), (less, 1.0)], position, position)

    crossed = crossed_steps(site, reach)
    selling = lp.either(
        export[crossed], reach.export[crossed] / unit, imported[crossed], reach.imported[crossed] / unit
    )
    sources = [(selling, -net[crossed] / unit), *((each[crossed], -1.0) for each in discharges)]
    lp.rows([(export[crossed], 1.0), *sources], high=0.0)  # tightens the relaxation
    connection = Connection(export, imported, curtailed, Switch(selling, lambda grid, _: grid[crossed] >= 0), [])
    if site.must_run:
        _curtail_at_the_limit_only(lp, site, connection, reach, beyond_limit, unit)
    if site.export_premium.any():
        may_curtail = (beyond_limit > 0) | (pays_to_curtail(site) & (not site.must_run))
        _pay_exported_generation(lp, site, connection, may_curtail, unit)
        _charge_exported_generation(lp, site, connection, reach, discharges, unit)
    return connection


def add_billed_peaks(lp: Programme, peaks: Peaks, so_far_mw: Floats | None, unit: float) -> Ints:
    """Columns for the peaks, with what they cost through the demand that is billed."""
    count = len(peaks.price)
    own = lp.columns(count, low=0.0 if so_far_mw is None else so_far_mw / unit)
    billed = lp.columns(count, low=peaks.floor_mw / unit, gain=-peaks.price)
    bills, covered = np.nonzero(peaks.covers)
    lp.rows([(own[covered], peaks.covers[bills, covered]), (billed[bills], -1.0)], high=0.0)
    return own


def _charge_peaks(lp: Programme, site: Site, imported: Ints, so_far_mw: Floats | None, unit: float) -> None:
    peaks, steps = add_billed_peaks(lp, site.peaks, so_far_mw, unit), np.arange(len(imported))
    for peak, window_s in zip(site.peak_at.T, site.peaks.window_s, strict=True):
        is_averaged = window_s > round(3600 * site.step_h)
        opens = steps[(np.round(3600 * site.hour) % window_s == 0) | (steps == 0)] if is_averaged else steps
        lengths = np.diff(opens, append=len(steps))
        for length in np.unique(lengths):
            firsts = opens[(lengths == length) & (peak[opens] >= 0)]
            mean = [(imported[firsts + i], 1 / length) for i in range(length)]
            lp.rows([*mean, (peaks[peak[firsts]], -1.0)], high=0.0)


def _share_inverter(
    lp: Programme, site: Site, taken: Terms, discharges: Sequence[Ints], curtailed: Ints, reach: Reach, unit: float
) -> Terms:
    """Return what the stores take, with the loss on what comes backwards through the inverter."""
    most_mw = np.maximum(reach.charge - site.coupled_mw, 0.0)
    back = lp.columns(len(most_mw), high=np.minimum(most_mw, site.inverter_mw / (1 + site.backfeed_loss)) / unit)
    lp.rows([*taken, (back, -1.0)], high=site.coupled_mw / unit)
    chord = np.divide(most_mw, reach.charge, out=np.zeros(len(most_mw)), where=most_mw > 0)
    lp.rows([(back, 1.0), *((each, -chord) for each, sign in taken if sign > 0)], high=0.0)  # no loss for its own sake
    lp.rows([(each, 1.0) for each in discharges], high=np.maximum(site.inverter_mw - site.coupled_mw, 0.0) / unit)
    lp.rows([(curtailed, 1.0), *taken], low=(site.coupled_mw - site.inverter_mw) / unit)
    taken = [*taken, (back, site.backfeed_loss)]
    if np.isfinite(site.storage_import_limit_mw):
        lp.rows(taken, high=np.maximum(site.generation_mw - site.load_mw, clipped_mw(site)) / unit)
    return taken


def _curtail_at_the_limit_only(
    lp: Programme, site: Site, connection: Connection, reach: Reach, beyond_limit_mw: Floats, unit: float
) -> None:
    at = pays_to_curtail(site) & (beyond_limit_mw > clipped_mw(site))  # what is clipped needs no limit to go
    net, limit_mw = (site.generation_mw - site.load_mw)[at], site.export_limit_mw
    drawn_mw = np.maximum(reach.charge * (1 + site.backfeed_loss), clipped_mw(site))[at]
    lowest_mw = np.clip(net - drawn_mw, -site.import_limit_mw, limit_mw)
    full = lp.columns(len(net), high=1.0)
    lp.rows([(connection.curtailed[at], 1.0), (full, -beyond_limit_mw[at] / unit)], high=clipped_mw(site)[at] / unit)
    flow = [(connection.export[at], 1.0), (connection.imported[at], -1.0)]
    lp.rows([*flow, (full, (lowest_mw - limit_mw) / unit)], low=lowest_mw / unit)
    connection.others.append(Switch(full, lambda _, storage: net + storage[at] >= limit_mw))


def _pay_exported_generation(lp: Programme, site: Site, connection: Connection, may_curtail: Any, unit: float) -> None:
    """A premium is paid on the lesser of the export and of what curtailment leaves of the surplus."""
    net = site.generation_mw - site.load_mw
    at = (site.export_premium > 0) & (net > 0)
    paid = lp.columns(int(at.sum()), high=net[at] / unit, gain=site.export_premium[at] * site.step_h)
    lp.rows([(paid, 1.0), (connection.export[at], -1.0)], high=0.0)
    paid, at = paid[may_curtail[at]], at & may_curtail
    any_left = lp.columns(len(paid), high=1.0)
    lp.rows([(paid, 1.0), (any_left, -net[at] / unit)], high=0.0)
    kept = [(paid, 1.0), (connection.curtailed[at], 1.0), (any_left, site.load_mw[at] / unit)]
    lp.rows(kept, high=site.generation_mw[at] / unit)
    connection.others.append(Switch(any_left, lambda grid, storage: grid[at] >= storage[at]))


def _charge_exported_generation(
    lp: Programme, site: Site, connection: Connection, reach: Reach, discharges: Sequence[Ints], unit: float
) -> None:
    """The same where the contract takes money: the export counts while the stores charge, and else the surplus."""
    net = site.generation_mw - site.load_mw
    at = (site.export_premium < 0) & (net > 0)
    paid = lp.columns(int(at.sum()), gain=site.export_premium[at] * site.step_h)
    discharging, export = lp.columns(len(paid), high=1.0), connection.export[at]
    lp.rows([(paid, 1.0), (export, -1.0), *((each[at], 1.0) for each in discharges)], low=0.0)
    lp.rows([(paid, 1.0), (export, -1.0), (discharging, reach.export[at] / unit)], low=0.0)
    lp.rows([(paid, 1.0), (connection.curtailed[at], 1.0), (discharging, -net[at] / unit)], low=0.0)
    connection.others.append(Switch(discharging, lambda _, storage: storage[at] > 0))
