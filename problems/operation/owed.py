"""What a firm contract or a hedge is for, step by step. Both belong to the design, and not to the baseline."""

import numpy as np

from kernels.state import Floats, Ints, Site
from problems.base.clock import Inputs
from problems.base.errors import InputError
from problems.design import Design
from problems.terms.contracts import Firm, OnPower, Quota
from problems.terms.tariffs import share_within

_AHEAD_H = 12  # with a whole day, a rule would refill for an evening peak as soon as the last one is over


def owed_mw(design: Design, inputs: Inputs, term: OnPower) -> Floats:
    """While the contract holds. A step that lies partly within its hours owes that part."""
    return inputs.values(term.power_mw) * share_within(term.when, design.grid.periods_calendar, inputs)


def counted_mw(design: Design, inputs: Inputs, firm: Firm, quota: Quota) -> Floats:
    """What is owed in the steps that count towards the quota. A step counts if half of it lies within its hours."""
    return owed_mw(design, inputs, firm) * (share_within(quota.when, design.grid.periods_calendar, inputs) >= 0.5)


def with_firm_terms(site: Site, design: Design, inputs: Inputs, year: int, sale_price: Floats) -> Site:
    """`sale_price` is what an export would fetch otherwise, before fees."""
    firm = design.contracts.firm if design.contracts else None
    if not (firm and firm.holds_in(year)):
        return site
    steps = firm.power_mw, firm.when, firm.quotas, firm.has_long_quotas, design.grid.periods_calendar
    return site._replace(
        **inputs.remember(("firm", *steps), lambda: _what_is_owed(design, inputs, firm)),
        firm_premium=firm.price_per_mwh * firm.index(year) - sale_price,
        firm_penalty=firm.penalty_per_mwh * firm.index(year),
    )


def _what_is_owed(design: Design, inputs: Inputs, firm: Firm) -> dict[str, Floats | Ints]:
    """The fields of a `Site` that no price changes."""
    clock, firm_mw = inputs.clock, owed_mw(design, inputs, firm)
    due_mw, periods, shares = np.zeros(len(clock)), list[Ints](), list[float]()
    for number, quota in enumerate(firm.all_quotas, 1):
        quota_mw = quota.share * counted_mw(design, inputs, firm, quota)
        if quota.per == "step":
            if (due_mw * quota_mw).any():
                raise InputError(
                    f"contracts.firm.quotas.{number}: shares its hours with an earlier quota by the step; "
                    "give each its own hours under when"
                )
            due_mw += quota_mw
        elif quota_mw.any() and firm.has_long_quotas:
            period = clock.periods(quota.per)
            periods.append(np.where(quota_mw > 0, len(shares) + period, -1))
            shares += [quota.share] * (int(period.max()) + 1)
    ahead = round(_AHEAD_H / clock.step_h)
    sums_mwh = np.append(0.0, np.resize(firm_mw, len(clock) + ahead).cumsum()) * clock.step_h
    return {
        "firm_mw": firm_mw,
        "firm_due_mw": due_mw,
        "firm_ahead_mwh": (sums_mwh[ahead:] - sums_mwh[:-ahead])[: len(clock)],
        "quota_at": np.array(periods, np.int64).reshape(-1, len(clock)).T.copy(),
        "quota_share": np.array(shares, float),
    }
