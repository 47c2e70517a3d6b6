"""Plans under a bill that goes by the month's totals: tiers, net metering, or a minimum.

1. The stores are planned on the prices at the bill's margin, which is fast. If the real bill then changes just as those
   prices say, no total has crossed a tier's end or the like, and that plan stands.
2. Otherwise the programme gets the bill's own rows. Where the bill is not convex, as under falling tiers, those take
   the side on which a reference dispatch lies. That is first the resting stores, then each better plan in turn,
   and last the plan of step 1. Plans that do not know the whole year get only the resting stores.
3. The better of the two is followed. The rows can miss a saving that lies beyond a flat stretch of the bill, and daily
   plans spend a yearly allowance early, so the first is sometimes the better.

The bill is not convex where tiers fall, differ by zone or end in kWh per kW. A plan then seldom misses more than 2 % of
the saving, but it can miss 13 %.

Daily plans assume that the stores rest after their horizon, which is why they spend a yearly allowance early. Where
banked energy lapses, they can miss a quarter of the saving or more.
"""

from collections.abc import Callable

import numpy as np

from kernels.state import Site
from problems.design import Design
from problems.dispatch.fleet import copy_of, courses_of, open_allowances
from problems.dispatch.plans.choice import best_plans
from problems.dispatch.plans.schedule import Setting, worth_of
from problems.dispatch.plans.trial import Trial, worth_of_fleet
from problems.dispatch.reserves import with_reserves_of
from problems.dispatch.strategies.base import Findings, Year
from problems.operation.monthly_terms import MonthlyBill
from problems.operation.site import Conditions, rates_in
from problems.terms.forecast import Forecast

_SAME = 1e-3  # of what the stores gain
_MOST_ROUNDS = 6


def best_on_the_bill(
    design: Design, year: Year, conditions: Conditions, run: Callable[[Year], tuple[Year, Findings]]
) -> tuple[Year, Findings]:
    """`year` is at marginal prices. `run` dispatches a view of it, on a fleet of its own."""
    stores, resting_mw = year.fleet.stores, np.zeros(year.fleet.power_mw.shape)
    bill = _monthly_bill(design, year, conditions, design.forecast)
    real = _monthly_bill(design, year, conditions, None) if year.has_forecast else bill

    def worth(done: Year, site: Site = bill.site, monthly: MonthlyBill | None = bill) -> float:
        """On the outlook, which is all that a plan can know."""
        return worth_of_fleet(with_reserves_of(done.site, site), done.fleet, Setting(done.bids, monthly))

    resting = worth_of(bill.site, stores, resting_mw, bill)
    at_margin = run(year)
    gain = worth(at_margin[0], year.outlook, None) - worth_of(year.outlook, stores, resting_mw)
    is_as_priced = abs(worth(at_margin[0]) - resting - gain) <= _SAME * abs(gain) + 1e-12 * abs(resting)
    if is_as_priced and not bill.margin_misses_peaks:
        return at_margin
    view = year._replace(site=real.site, outlook=bill.site, monthly=bill)
    if design.strategy.knows_it_all(year.inputs.clock) and not year.has_forecast:
        view = view._replace(monthly=_best_reference(view, bill, resting, at_margin[0]))
    return max(at_margin, run(view), key=lambda plan: worth(plan[0]))


def _best_reference(year: Year, bill: MonthlyBill, resting: float, at_margin: Year) -> MonthlyBill:
    """Each round is one plan for the stores as they stand."""
    if not bill.sides:
        return bill
    fleet = year.fleet._replace(stores=copy_of(year.fleet.stores))
    open_allowances(fleet.stores, len(year.site.month))
    best, best_worth, tried = bill, -np.inf, set[bytes]()
    waiting = [
        bill.around(at_margin.site, at_margin.fleet),
        bill.with_lower_peaks(fleet.stores["power_mw"].sum()),
        bill,
    ]
    while waiting and len(tried) < _MOST_ROUNDS:
        reference = waiting.pop()
        if reference.sides in tried:
            continue
        tried.add(reference.sides)
        setting = Setting(year.bids, reference)
        trial = Trial(bill.site, fleet, best_plans(bill.site, fleet.stores, courses_of(fleet), setting), setting)
        if trial.worth > best_worth + _SAME * abs(trial.worth - resting):
            waiting.append(bill.around(trial.site, trial.fleet))
        if trial.worth > best_worth:
            best, best_worth = reference, trial.worth
    return best


def _monthly_bill(design: Design, year: Year, conditions: Conditions, forecast: Forecast | None) -> MonthlyBill:
    listed = year.at_listed_prices()
    site = listed.outlook if forecast else listed.site
    return MonthlyBill.at_rest(rates_in(design, year.inputs, conditions, forecast=forecast), site)
