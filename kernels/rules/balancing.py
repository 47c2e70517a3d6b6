"""Self-consumption: the stores share the difference between the site's net power and a target."""

import numpy as np

from kernels.features import EXTRAS, ORDINARY, PLAIN, form_for, with_forms
from kernels.physics.connection import moment
from kernels.physics.midnight import turn_day
from kernels.physics.operating import operate_one
from kernels.physics.sharing import PRIORITY, Sharing, Tried, command_for, share_step
from kernels.runtime.jit import inline, kernel
from kernels.state import Fleet, Floats, Site


@inline
def _balance(site: Site, fleet: Fleet, target_mw: Floats, sharing: Sharing, tried: Tried) -> None:
    has_two_sides = False
    for k in sharing.order:
        has_two_sides |= fleet.stores[k].is_beside != 0
    for day in range(len(site.month)):
        for t in range(site.day_starts[day], site.day_starts[day + 1]):
            if EXTRAS:
                share_step(site, fleet, t, target_mw[t], sharing, tried, has_two_sides)
            else:
                now = moment(site, t)
                operate_one(now, fleet, t, command_for(now, target_mw[np.uintp(t)]), site.step_h)
        turn_day(site, fleet, day)


def _form(site: Site, fleet: Fleet, target_mw: Floats, sharing: Sharing) -> int:
    return form_for(site, fleet) or (PLAIN if sharing.rule == PRIORITY else ORDINARY)


@with_forms(_form)
@kernel
def balance(site: Site, fleet: Fleet, target_mw: Floats, sharing: Sharing) -> None:
    """Steer the grid flow (export positive) towards `target_mw`."""
    room = np.empty((3, len(sharing.order)))
    _balance(site, fleet, target_mw, sharing, Tried(room[0], room[1], room[2]))
