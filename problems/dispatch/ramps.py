"""Getting stores with a ramp limit ready to run. `kernels/physics/ramp.py` has the method."""

from collections.abc import Callable

import numpy as np

from kernels.physics.ramp import ROOM_ROWS, note_room
from kernels.state import Fleet, Record, Site
from problems.dispatch.fleet import copy_of

_ROUNDING = 1e-8  # of the rating: a plan's reserves are rounded by a tenth of that


def has_ramp(stores: Record) -> bool:
    return min(stores["ramp_mw"].tolist(), default=np.inf) < np.inf


def ready_to_ramp(site: Site, fleet: Fleet) -> Fleet:
    """The same stores at rest, with the room that the site leaves those with a ramp limit. It must hold no reserves."""
    fleet.stores["last_mw"] = 0.0
    if not has_ramp(fleet.stores):
        return fleet
    fleet = fleet._replace(room_mw=np.empty((len(fleet.stores), ROOM_ROWS, len(site.hour))))
    note_room(site, fleet)
    return fleet


def within_ramps(fleet: Fleet, run: Callable[[], None]) -> None:
    """`run` operates the fleet by given powers, for all of its steps. If those keep the ramp limits, they stand.

    Otherwise the storage step holds them to the limits. It is more careful than a plan need be, since it cannot count
    on one store to take what another gives while that slows down.
    """
    stores = fleet.stores
    if has_ramp(stores):
        before, held_mw, leeway = copy_of(stores), fleet.reserves.held_mw.copy(), fleet.reserves.leeway.copy()
        stores["ramp_mw"], stores["low_mw"], stores["high_mw"] = np.inf, -np.inf, np.inf
        run()
        stores["ramp_mw"] = before["ramp_mw"]
        change_mw = np.abs(np.diff(fleet.power_mw, prepend=before["last_mw"][:, None])).max(axis=1)
        if (change_mw <= stores["ramp_mw"] + _ROUNDING * stores["power_mw"]).all():
            return
        stores[:], fleet.reserves.held_mw[:], fleet.reserves.leeway[:] = before, held_mw, leeway
    run()
