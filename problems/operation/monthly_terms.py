"""A bill's monthly terms as a plan is given them: the tariff, and a dispatch around which its rows are written."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kernels.accounting.metering import peaks_of
from kernels.state import Fleet, Floats, Ints, Peaks, Site
from problems.dispatch.reserves import with_reserves_of
from problems.dispatch.rows.connection import Doubts, Flows
from problems.dispatch.rows.layout import Layout, whole_span
from problems.dispatch.rows.peaks import Billed, add_demand_charges
from problems.dispatch.settlement import billed_mw, demand_cost, net_discharge_mw, settle, step_months, with_sides
from problems.operation.bill_rows import add_monthly_terms, retail_price
from problems.operation.demand import dearest_rise
from problems.operation.month_sums import Meter, Meters, MonthSums, Reference
from problems.operation.site import PENALTY_OVER_PRICE
from problems.operation.statement import Rates, statement_of, unnetted_mw, usage_of
from problems.programme.builder import Programme
from problems.programme.linear import Linear, as_linear


@dataclass(frozen=True, eq=False)
class MonthlyBill:
    rates: Rates
    site: Site  # at the listed prices, and with a peak for all that the bill goes by
    resting: Meter
    reference: Reference

    @staticmethod
    def at_rest(rates: Rates, site: Site) -> "MonthlyBill":
        site = _with_all_peaks(rates, site)
        resting = _reference(rates, site, np.zeros(len(site.hour)))
        return MonthlyBill(rates, site, resting.meter, resting)

    def around(self, holding: Site, fleet: Fleet) -> "MonthlyBill":
        """With the fleet's dispatch as the reference. `holding` is the site with its reserves."""
        site = with_sides(with_reserves_of(holding, self.site), fleet.stores, fleet.power_mw)
        return replace(self, reference=_reference(self.rates, site, fleet.power_mw.sum(axis=0)))

    def with_lower_peaks(self, by_mw: float) -> "MonthlyBill":
        """A hopeful reference, from which a plan can see a tier that only a lower peak reaches."""
        demand_mw = np.maximum(self.reference.demand_mw - by_mw, self.site.peaks.floor_mw)
        return replace(self, reference=self.reference._replace(demand_mw=demand_mw))

    @property
    def margin_misses_peaks(self) -> bool:
        """Whether a lower peak can be worth more than the prices at the margin show."""
        has_own_peaks = len(self.site.peaks.price) > len(self.rates.demand.charge)
        return bool(has_own_peaks or (np.diff(self.rates.demand.tier_prices) < 0).any())

    @cached_property
    def sides(self) -> bytes:
        """Alike for references that lead to the same rows."""
        layout, flows = (
            whole_span(self.site),
            Flows(as_linear(self.resting.imported), as_linear(self.resting.credited), Linear()),
        )
        programme = Programme(layout.span_starts, 1.0)
        billed = add_demand_charges(programme, self.site, flows, every=True)
        return b"".join(side.tobytes() for side in self._rows(programme, layout, self.site, flows, billed).sides)

    def doubts(self, place: Ints) -> Doubts:
        rates = self.rates
        prices, retail = rates.zones.prices * rates.level, np.maximum(retail_price(rates)[place], 0.0)
        if rates.billing.is_netted:  # the credit may lapse
            return Doubts(cheaper_export=retail, higher_export_premium=rates.unnetted_share * retail)
        return Doubts(meters_imports=True, cheaper_import=float((prices[:, :1] - prices).max()))

    @property
    def sums(self) -> int:
        return self.rates.clock.months_touched * (len(self.rates.zones.prices) + 2)

    def add(
        self, programme: Programme, layout: Layout, site: Site, flows: Flows, billed: Billed
    ) -> list[tuple[Linear, Linear]]:
        return self._rows(programme, layout, site, flows, billed).handed_on

    def cost(self, site: Site, grid_mw: Floats, storage_mw: Floats) -> float:
        usage = usage_of(self.rates, grid_mw, net_discharge_mw(site, storage_mw), site.activation_mw)
        lines = statement_of(self.rates, usage)
        listed = (usage.import_cost - usage.export_income).sum() + demand_cost(self.rates.site, usage.peaks_mw)
        return float(
            (lines.energy - lines.export_credit - lines.true_up + lines.minimum).sum() + lines.demand.sum() - listed
        )

    def _rows(self, programme: Programme, layout: Layout, site: Site, flows: Flows, billed: Billed) -> MonthSums:
        credited = flows.exported - flows.exported_generation * self.rates.unnetted_share
        planned = Meter(flows.imported, credited, layout.place)
        seen_resting = _meter(self.rates, settle(site, np.zeros(len(site.hour))).grid_mw, 0.0, layout.place)
        sums = MonthSums(
            programme,
            layout,
            self.rates,
            Meters(
                planned, seen_resting, self.resting, self.reference.meter, flows.most_import_mw, flows.most_export_mw
            ),
        )
        add_monthly_terms(sums, sums.known(billed.demand_mw, self.reference.demand_mw))
        return sums


def _meter(rates: Rates, grid_mw: Floats, discharge_mw: Any, place: Ints, activation_mw: Any = 0.0) -> Meter:
    metered_mw = grid_mw + activation_mw
    credited_mw = np.maximum(metered_mw, 0.0) - unnetted_mw(rates, grid_mw, discharge_mw)
    return Meter(np.maximum(-metered_mw, 0.0), credited_mw, place)


def _reference(rates: Rates, site: Site, storage_mw: Floats) -> Reference:
    grid_mw = settle(site, storage_mw).grid_mw
    meter = _meter(rates, grid_mw, net_discharge_mw(site, storage_mw), np.arange(len(grid_mw)), site.activation_mw)
    return Reference(meter, billed_mw(site.peaks, peaks_of(site, grid_mw)))


def _with_all_peaks(rates: Rates, site: Site) -> Site:
    """Where no charge sets the billing demand, tiers go by the month's highest import. Those peaks come last."""
    demand, zones, peaks = rates.demand, rates.zones, site.peaks
    by_tiers = (
        zones.ends_h[:, :-1] * np.where(zones.is_daily[:, :-1], 31, 1) * np.abs(np.diff(zones.prices)) * rates.level
    )
    dearest = demand.tier_prices.max(axis=1) * rates.demand_level @ peaks.covers
    charge = dearest_rise(demand, peaks._replace(rise_price=dearest)) + float(by_tiers.sum(axis=1).max())
    penalty = site.unserved_penalty + PENALTY_OVER_PRICE * (charge - site.demand_charge) / site.step_h
    site = site._replace(demand_charge=charge, unserved_penalty=penalty)
    if not zones.ends_h.any() or demand.sets_billing_demand.any(axis=0).all():
        return site
    count, nothing = len(peaks.price), np.zeros(rates.clock.months_touched)
    covers = np.eye(count + len(nothing))
    covers[:count, :count] = peaks.covers
    price, floor_mw, rise_price = (np.append(each, nothing) for each in (peaks.price, peaks.floor_mw, peaks.rise_price))
    peaks = Peaks(price, floor_mw, covers, rise_price, np.append(peaks.window_s, rates.clock.step_s))
    return site._replace(peaks=peaks, peak_at=np.column_stack((site.peak_at, count + step_months(site))))
