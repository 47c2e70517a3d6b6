"""An upper limit on what any dispatch can earn.

The bound is the optimum of a model that is never stricter than the real one. `optimal` reaches it, except where that
model is looser:

- Either-or choices, as at negative prices or under a PPA below the market price: the bound lets a step be shared
  between both sides.
- A ramp limit: the bound lets a store charge and discharge at once, and so take up energy while it slows down. With a
  slow ramp and a store of a few steps' energy, the real dispatch lies well below.
- Efficiency tables: the bound takes the best efficiency.
- A power curve that is not concave: the bound takes its envelope.
- A summer window: the bound takes the widest window.
- Stores that differ in availability: the bound takes the best availability.
- Ageing: the bound takes the capacity at the start of the year.
- Gensets on an off-grid site: the bound lets a genset give any power as cheaply as at full load.

Several stores, a ramp limit, or a demand charge with another hard feature need a slow plan for the bound alone. A
search makes that plan only for the design that it shows. It is left out altogether under `bound = false`, or beyond
`LARGEST_PROGRAMME`. Each `NoBound`, here and in `operation/capture.py`, names another case without a bound.
"""

import numpy as np

from kernels.accounting.step_table import tabulate
from kernels.state import Fleet, Site
from problems.base.clock import Inputs
from problems.dispatch.fleet import copy_of, has_tables, open_allowances
from problems.dispatch.plans.choice import remembered_plans, takes_long
from problems.dispatch.plans.schedule import Setting
from problems.dispatch.reserves import Bids, without_reserves
from problems.dispatch.rows.connection import waste_price

LARGEST_PROGRAMME = 600_000  # steps times stores, up to which a bound is worth its time and memory
_LOSSES_EARN = "in some steps a loss of energy earns money, as at a negative price"


class NoBound(Exception):
    """Its text completes the sentence "There is no bound, because ..."."""


def bound_on_cash(site: Site, fleet: Fleet, inputs: Inputs, bids: Bids | None = None, *, even_if_slow: bool) -> float:
    """The bound, before fixed charges, for a dispatch that serves all of the site's load."""
    stores, site = copy_of(fleet.stores), without_reserves(site) if bids else site
    # A strategy's own ban is no limit.
    site = site._replace(grid_charging=site.storage_import_limit_mw > 0, beside_mw=inputs.zeros)
    if takes_long(site, stores, Setting(bids, cyclic=inputs.clock.repeats)):
        if not even_if_slow:
            raise NoBound("the study sets bound = false")
        if (size := len(site.hour) * len(stores)) > LARGEST_PROGRAMME:
            raise NoBound(f"the number of steps times stores is {size:,}, and the limit is {LARGEST_PROGRAMME:,}")

    def losses_earn() -> bool:
        return bool(waste_price(site, tabulate(site), stores["power_mw"].sum()).any())

    if has_tables(stores) and losses_earn():
        raise NoBound(f"a store has an efficiency curve, and {_LOSSES_EARN}")
    if fleet.soc_min.shape[1]:
        stores["soc_min"] = np.minimum(fleet.soc_min.min(axis=1), stores["soc"])
        stores["soc_max"] = np.maximum(fleet.soc_max.max(axis=1), stores["soc"])
        moving_floor = fleet.soc_min.max(axis=1) > stores["soc_min"]
        if (stores["leak"] * moving_floor).any() and losses_earn():
            raise NoBound(f"a store has both self-discharge and a summer window, and {_LOSSES_EARN}")
        stores["leak"] *= ~moving_floor
    open_allowances(stores, len(site.month))
    return remembered_plans(site, stores, (), inputs, Setting(bids)).bound
