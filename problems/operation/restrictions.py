"""A flexible connection: restrictions lower the site's limits in some steps.

A restriction on the connection holds for the baseline too, where a `share` is of the baseline's own limit. A
restriction on the stores limits their summed charge or discharge at their terminals.

If `buy_price` or `sell_price` names its `holidays`, the periods go by those too, so `days = "mon-fri"` leaves them out.
A scenario can change a restriction's keys, or lift all restrictions with `grid.restrictions = {}`.
"""

import numpy as np

from kernels.state import Floats, Site
from problems.base.clock import Inputs
from problems.design import Design
from problems.terms.grid import Restriction
from problems.terms.tariffs import share_within

_LIMITS = {
    ("connection", "export"): "export_limit_mw",
    ("connection", "import"): "import_limit_mw",
    ("storage", "export"): "discharge_limit_mw",
    ("storage", "import"): "charge_limit_mw",
}


def with_restrictions(site: Site, design: Design, inputs: Inputs, *, added: bool) -> Site:
    """Of several restrictions, the lowest holds. Without `added`, the site is the baseline's."""
    for restriction in design.grid.restrictions.values():
        name = _LIMITS[restriction.on, restriction.flow]
        limit_mw = restricted_mw(design, inputs, restriction, added=added)
        site = site._replace(**{name: np.minimum(getattr(site, name), limit_mw)})
    return site


def unrestricted_mw(design: Design, restriction: Restriction, *, added: bool = True) -> float:
    """What it is a share of: the connection's limit, or the stores' summed rating."""
    if restriction.on == "storage":
        return sum(store.rating_mw for store in design.storage.values() if store.works)
    export_mw, import_mw = design.grid.limits_mw(existing=not added)
    return export_mw if restriction.flow == "export" else import_mw


def restricted_mw(design: Design, inputs: Inputs, restriction: Restriction, *, added: bool = True) -> Floats:
    """Infinite outside its periods. A step that lies partly within one is restricted throughout."""
    if restriction.share is None:
        limit_mw = inputs.values(restriction.limit_mw or 0.0)
    else:
        limit_mw = inputs.values(restriction.share) * unrestricted_mw(design, restriction, added=added)
    applies = share_within(restriction.when, design.grid.periods_calendar, inputs) > 0
    return np.where(applies, limit_mw, np.inf)
