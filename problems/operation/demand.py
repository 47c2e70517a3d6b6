"""Demand charges laid on the study's steps.

A charge is due on the highest import within its `when`, on the holidays and the clock of `buy_price`. A ratchet looks
back on real peaks, and takes the year before to be this year again. That also holds where the study follows its data
from `first_year`. A yearly charge is spread over the months.

A year has twelve billing months. If it does not start on a month's first midnight, as a UTC year in Berlin does not,
its last part joins its first.

Short data that is scaled to a year has one peak if it covers up to 44 days. Longer data has one peak for each month,
and a part of under 15 days joins another month. The mean of those peaks is paid twelve times a year, and `demand_cost`
is the data's share of that.
"""

from typing import NamedTuple

import numpy as np

from kernels.state import NO_PEAKS, Floats, Ints, Peaks
from problems.base.clock import Clock, Inputs
from problems.base.errors import InputError
from problems.terms.billing import Billing, DemandCharge, Ratchet
from problems.terms.tariffs import MONTHS, Tariff, named_spans, splitting


class Demand(NamedTuple):
    """In the first year's money. All but the first two have a row for each peak."""

    peak_at: Ints
    peaks: Peaks  # at the first tier's price
    charge: Ints  # its place among the billing's charges
    month_shares: Floats  # how its cost is spread over the months
    tier_ends_mw: Floats
    tier_prices: Floats
    sets_billing_demand: Floats  # by month: 1 where that month's energy tiers go by it


def months_of_year(clock: Clock) -> Ints:
    """Of each billing month, from 0 for January. Where a year's two ends are joined, the month of the longer part."""
    days = np.zeros((clock.months_touched, len(MONTHS)))
    np.add.at(days, (clock.billing_month, clock.month - 1), 1)
    return np.asarray(days.argmax(axis=1))


def _looked_back(ratchet: Ratchet, clock: Clock) -> Floats:
    """Month by month: the share of the column's peak that the row's is billed on at least. Last year is this again."""
    count = clock.months_touched
    before = np.subtract.outer(np.arange(count), np.arange(count))
    before = before % count if clock.is_year else before
    if ratchet.months_back:
        return np.asarray(ratchet.share * ((before > 0) & (before <= ratchet.months_back)))
    is_flagged = np.isin(months_of_year(clock), named_spans(ratchet.months or "", MONTHS))
    return np.asarray(ratchet.share * (is_flagged & (before > 0) & (before < len(MONTHS))))


def _window_s(name: str, charge: DemandCharge, clock: Clock) -> int:
    window_s = max(round(60 * (charge.window_minutes or 0)), clock.step_s)
    if window_s % clock.step_s:
        steps = f"the data's steps of {clock.step_s / 60:g} minutes"
        raise InputError(f"grid.demand_charges.{name}.window_minutes: must be a whole number of {steps}")
    return window_s


def _one_charge(name: str, charge: DemandCharge, like: Tariff | None, clock: Clock, tiers: int) -> Demand:
    counts = (splitting(charge.when, like).zone_by_minute(clock) == 0).any(axis=1)
    months, month = clock.months_touched, np.repeat(clock.billing_month, np.diff(clock.day_starts))
    if charge.per == "year":
        year_of_day = (clock.dates.year - clock.dates.year[0]).to_numpy() * (clock.days > 367)
        days = np.zeros((year_of_day.max() + 1, months))
        np.add.at(days, (year_of_day, clock.billing_month), 1)
        period, shares = np.repeat(year_of_day, np.diff(clock.day_starts)), days / days.sum(axis=1, keepdims=True)
        due = np.where(days.sum(axis=1) >= 365, 1.0, days.sum(axis=1) / 365)
        covers = np.eye(len(due))
    else:
        period, shares, due = month, np.eye(months), 1.0 * (np.bincount(month, counts) > 0)
        if charge.due:
            due = 1.0 * np.isin(months_of_year(clock), named_spans(charge.due, MONTHS))
        if clock.repeats:  # so that, scaled to a year like all else, the periods' mean peak is paid twelve times
            due *= 12 * clock.years / months
        covers = np.maximum(np.eye(months), _looked_back(charge.ratchet, clock) if charge.ratchet else 0.0)
    given = [*charge.all_tiers, *[charge.all_tiers[-1]] * (tiers - len(charge.all_tiers))]
    ends_mw = np.tile([np.inf if tier.up_to_mw is None else tier.up_to_mw for tier in given], (len(due), 1))
    prices = np.outer(due, [tier.price_per_mw for tier in given])
    window_s = np.array([_window_s(name, charge, clock)])
    peaks = Peaks(prices[:, 0], np.full(len(due), charge.minimum_mw), covers, prices[:, 0] @ covers, window_s)
    is_flat = charge.per == "month" and charge.when is None
    peak_at = np.where(counts, period, -1)[:, None]
    return Demand(
        peak_at, peaks, np.zeros(len(due), np.int64), shares, ends_mw, prices, shares * (due > 0)[:, None] * is_flat
    )


def demand_of(billing: Billing, inputs: Inputs) -> Demand:
    known: Demand = inputs.remember(
        ("demand", billing.charges, billing.calendar_tariff), lambda: _joined(billing, inputs.clock)
    )
    return known


def _joined(billing: Billing, clock: Clock) -> Demand:
    if not billing.charges:
        nothing, no_tiers = np.zeros((0, clock.months_touched)), np.zeros((0, 1))
        return Demand(
            np.zeros((len(clock), 0), np.int64), NO_PEAKS, np.zeros(0, np.int64), nothing, no_tiers, no_tiers, nothing
        )
    tiers = max(len(charge.all_tiers) for _, charge in billing.charges)
    parts = [_one_charge(name, charge, billing.calendar_tariff, clock, tiers) for name, charge in billing.charges]
    sizes = [len(part.charge) for part in parts]
    covers, columns = np.zeros((sum(sizes), sum(sizes))), []
    for first, part in zip(np.cumsum([0, *sizes]), parts, strict=False):
        own = slice(first, first + len(part.charge))
        covers[own, own] = part.peaks.covers
        columns.append(np.where(part.peak_at < 0, -1, part.peak_at + first))
    lists = {
        name: np.concatenate([getattr(part.peaks, name) for part in parts])
        for name in Peaks._fields
        if name != "covers"
    }
    tables = {name: np.vstack([getattr(part, name) for part in parts]) for name in Demand._fields[3:]}
    peak_at = np.hstack(columns).astype(np.int64)
    return Demand(peak_at, Peaks(covers=covers, **lists), np.repeat(np.arange(len(parts)), sizes), **tables)


def dearest_rise(demand: Demand, peaks: Peaks) -> float:
    """The most that a MW more in one step can cost."""
    return float(sum(peaks.rise_price[demand.charge == place].max() for place in range(len(peaks.window_s))))
