"""Which planner makes a plan for a whole span.

The programme can plan anything, and is the rule. Three shortcuts stay because each is many times faster. All three are
for one store whose limits hold step by step, or over the whole span:

| Planner | Its further condition | Method |
|---|---|---|
| `exact` | None | Dynamic programming on the value of stored energy, in `kernels/exact/exact_dispatch.py` |
| `levels` | Selling pays more than buying costs in some steps | SOC levels pick each step's side, in `plan_crossed` |
| `caps` | One demand charge, on single steps | Cutting planes choose a cap for each peak, in `under_peaks.py` |

The last two also need a connection that can carry the load alone.

Where the exact kernel would fit but for `reserves` that are still to be sold, the programme chooses those. The exact
kernel then plans the energy in what they leave.

Under a firm contract's quotas by the month or the year, the first two plan at a price for each quota; see
`under_quotas.py`. If that plan is not near its bound, the programme plans too.

`simulate`, the later years and a search all come here, and so give the same figures.

Each planner may miss this share of the possible gain:

| Planner | May miss |
|---|---|
| `exact` | Nothing |
| `caps` | 0.1 %, and usually a millionth |
| `levels` | 1 % |
| `exact` at quota prices | 0.3 % |
| `levels` at quota prices | 2 %, or 4 % on a long span |
| The programme | A millionth, or 0.2 % with reserves |

The programme may also neglect very small amounts, in its plan and in its bound. At a mean price of 100 EUR/MWh, those
come to about 9 EUR a year for each MW of storage. Reserves and demand charges add a ten-thousandth of their price.

Some steps hold an either-or choice, such as to buy or to sell, or to charge or to discharge at a negative price. A firm
contract on a site that may import adds the choice between delivering and buying. The programme picks a side for each,
and usually misses less than 2 %. It can miss 4 % where most steps of a year hold such a choice, and more on a few days
of data.

No mix needs HiGHS to plan its steps. The cutting planes use it to choose their monthly peaks, and a firm contract uses
it to settle quotas whose periods cross. If the interior-point method fails on a plan, HiGHS makes that plan, and the
result gets a note.
"""

import hashlib
from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np

from kernels.accounting.step_table import tabulate
from kernels.features import form_for_stores, is_level
from kernels.state import CHARGE_EFFICIENCY, STEADY, Course, Record, Site
from problems.base.clock import Inputs
from problems.dispatch.firm import has_long_quotas, most_delivery_gain, owes_power
from problems.dispatch.plans.by_programme import plan_by_programme
from problems.dispatch.plans.one_store import plan_alone, plan_around_reserves, plan_crossed
from problems.dispatch.plans.schedule import ALONE, SHORT_STEPS, Schedule, Setting, worth_of
from problems.dispatch.plans.under_peaks import fits_caps, plan_under_peaks
from problems.dispatch.plans.under_quotas import plan_under_quotas
from problems.dispatch.ramps import has_ramp
from problems.dispatch.reserves import Sale, without_reserves
from problems.dispatch.rows.connection import crossing_price
from problems.dispatch.settlement import clipped_mw, shortfall_mw
from problems.programme.solving import add_solver_notes, solver_notes

Planner = Literal["exact", "reserves", "levels", "caps", "programme"]

# Shares of the gain. The bound of `levels` is loose, and on a long span the programme picks each step's side less well.
_NEAR_UNDER_QUOTAS = {"exact": 3e-3, "levels": 2e-2}
_NEAR_ON_LEVELS_IF_LONG = 4e-2


def planner_for(site: Site, stores: Record, courses: Sequence[Course] = (), setting: Setting = ALONE) -> Planner:
    is_plain = not (setting.monthly or setting.cyclic or setting.bids or form_for_stores(stores) or site.demand_charge)
    if is_plain and not _may_cross(site):  # most designs of a search, and quickly seen
        return "exact"
    working = np.flatnonzero(stores["power_mw"])
    if not len(working):
        return "exact"
    store = stores[working[0]]
    has_power_curve = store["table_points"][:CHARGE_EFFICIENCY].any()
    has_memory = np.isfinite(store["day_limit_mwh"]) or np.isfinite(store["ramp_mw"])
    if len(working) > 1 or has_power_curve or has_memory or setting.monthly or setting.cyclic:
        return "programme"
    is_crossed = _is_crossed(site, store["power_mw"])
    if not (is_crossed or site.demand_charge):
        return "reserves" if setting.bids and not setting.bids.are_sold else "exact"
    if setting.bids or any(len(course.soc_min) or len(course.low_mw) for course in courses):
        return "programme"
    if shortfall_mw(site).any():
        return "programme"
    if not site.demand_charge:
        return "levels" if np.isinf(store["allowance_mwh"]) else "programme"
    return "caps" if fits_caps(site) and not (is_crossed or owes_power(site)) else "programme"


def _may_cross(site: Site) -> bool:
    if not is_level(site.export_premium, 0.0) or owes_power(site):
        return True
    return site.buy_price is not site.sell_price and bool((site.buy_price < site.sell_price).any())


def _is_crossed(site: Site, power_mw: float) -> bool:
    """Whether in some step the site could import or export, and doing both at once would earn money."""
    if not _may_cross(site):
        return False
    table, net_mw = tabulate(site), site.generation_mw - site.load_mw
    may_export = np.minimum(net_mw + np.minimum(table.high_mw, power_mw), site.export_limit_mw) > 0
    given_up_mw = np.where(table.may_curtail, site.generation_mw, clipped_mw(site))
    may_import = np.minimum(given_up_mw - net_mw - np.maximum(table.low_mw, -power_mw), site.import_limit_mw) > 0
    pays = (crossing_price(site) > 0) | (site.sell_price + most_delivery_gain(site) > site.buy_price)
    return bool((pays & may_export & may_import).any())


def best_plans(site: Site, stores: Record, courses: Sequence[Course] = (), setting: Setting = ALONE) -> Schedule:
    """Without `courses`, each store keeps its limits throughout."""
    planner, courses = planner_for(site, stores, courses, setting), courses or [STEADY] * len(stores)
    has_quotas = has_long_quotas(site) and stores["power_mw"].any()
    if planner == "programme" or (has_quotas and setting.bids):
        return plan_by_programme(site, stores, courses, setting)
    if bids := setting.bids:
        if planner == "exact":
            return plan_around_reserves(site, stores, Sale(bids, bids.most_mw, courses))
        return plan_by_programme(site, stores, courses, setting, partial(plan_around_reserves, site, stores))
    k = int(stores["power_mw"].argmax()) if len(stores) > 1 else 0
    shortcut = {"exact": plan_alone, "levels": plan_crossed, "caps": plan_under_peaks}[planner]
    shortcut = partial(plan_under_quotas, is_crossed=planner == "levels") if has_quotas else shortcut
    try:
        power_mw, bound = shortcut(site, stores[k : k + 1], courses[k])
    except ArithmeticError:  # from the cutting planes
        return plan_by_programme(site, stores, courses, setting)
    plan_mw = power_mw[None]
    if len(stores) > 1:
        plan_mw = np.zeros((len(stores), len(power_mw)))
        plan_mw[k] = power_mw
    schedule = Schedule(plan_mw, bound, stores["soc"].copy())
    return _checked(schedule, site, stores, courses, planner) if has_quotas else schedule


def _checked(schedule: Schedule, site: Site, stores: Record, courses: Sequence[Course], planner: Planner) -> Schedule:
    """Where several quotas bind at once, their prices can be off. The programme has no such error."""
    is_long_on_levels = planner == "levels" and len(site.hour) > SHORT_STEPS
    near = _NEAR_ON_LEVELS_IF_LONG if is_long_on_levels else _NEAR_UNDER_QUOTAS[planner]
    worth = worth_of(site, stores, schedule.power_mw)
    if schedule.bound - worth <= near * (worth - worth_of(site, stores, 0 * schedule.power_mw)):
        return schedule
    other = plan_by_programme(site, stores, courses, ALONE)
    better = other if worth_of(site, stores, other.power_mw) > worth else schedule
    return better._replace(bound=min(schedule.bound, other.bound))


def takes_long(site: Site, stores: Record, setting: Setting = ALONE) -> bool:
    """Whether it has several stores, a ramp, or peaks with another hard feature. A search then skips the bound."""
    if not site.demand_charge:
        return bool(np.count_nonzero(stores["power_mw"]) > 1 or has_ramp(stores))
    # Several charges on single steps need the programme, but it solves them fast enough for a search.
    as_one_charge = site.peaks._replace(window_s=site.peaks.window_s.max(keepdims=True))
    return planner_for(site._replace(peaks=as_one_charge), stores, (), setting) == "programme"


def remembered_plans(
    site: Site, stores: Record, courses: Sequence[Course], inputs: Inputs, setting: Setting
) -> Schedule:
    """`best_plans` for all the data. A plan that takes long is made only once for all strategies of a design."""
    clock = inputs.clock
    setting = setting._replace(cyclic=clock.repeats, ends_in_first_day=clock.ends_in_its_first_day)
    if setting.monthly or not takes_long(site, stores, setting):
        return best_plans(site, stores, courses, setting)
    digest = hashlib.sha256(_as_bytes((without_reserves(site), setting.bids or (), stores, tuple(courses)))).digest()

    def plan() -> tuple[Schedule, set[str]]:
        with solver_notes() as notes:
            return best_plans(site, stores, courses, setting), notes

    known: tuple[Schedule, set[str]] = inputs.remember(digest, plan)
    add_solver_notes(known[1])
    return known[0]


def _as_bytes(part: object) -> bytes:
    return b"".join(map(_as_bytes, part)) if isinstance(part, tuple) else np.asarray(part).tobytes()
