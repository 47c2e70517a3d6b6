"""A price rule under a firm contract. The contract is served first, and the rule trades with what that leaves."""

from typing import NamedTuple

from kernels.accounting.step_cash import wanted_delivery_mw
from kernels.physics.connection import clipped_mw, power_for_import
from kernels.runtime.jit import inline, least, most
from kernels.state import Moment, Store

_TIE = 1e-9


class Readiness(NamedTuple):
    """What the store keeps for the deliveries ahead."""

    ahead_mwh: float  # what is owed within half a day
    kept_share: float  # of that, or of all that the store holds if that is less
    mean_price: float  # of buying in the rule's window; up to it, the grid may fill the store
    peak_mw: float  # the import up to which it may do so


@inline
def firm_first(now: Moment, store: Store, soc: float, ready: Readiness, wish_mw: float) -> float:
    """The rule's wish, changed in three ways.

    1. It sells nothing of the kept energy. The site's own load may use that.
    2. While the store lacks that energy, it fills from the surplus, and from the grid in cheap steps.
    3. It makes up what the export lacks of the delivery, and charges only from what exceeds that.
    """
    surplus_mw = now.generation_mw - clipped_mw(now) - now.load_mw + now.activation_mw
    when_full_mwh = most(store.capacity_mwh * store.discharge_efficiency, 1e-200)
    kept_soc = store.soc_min + ready.kept_share * least(ready.ahead_mwh / when_full_mwh, store.soc_max - store.soc_min)
    wish_mw = least(wish_mw, most(most(soc - kept_soc, 0.0) * store.discharge_mw_per_soc, -surplus_mw))
    if soc < kept_soc and wish_mw <= 0.0:
        supply_mw = most(surplus_mw, 0.0) + clipped_mw(now)
        if now.grid_charging and now.buy_price <= ready.mean_price + _TIE:
            supply_mw = most(supply_mw, -power_for_import(now, ready.peak_mw))
        wish_mw = least(wish_mw, -least((kept_soc - soc) * store.charge_mw_per_soc, supply_mw))
    delivery_mw = wanted_delivery_mw(now)
    most_mw = least(store.power_mw, (soc - store.soc_min) * store.discharge_mw_per_soc)
    if delivery_mw and surplus_mw + most_mw > 1e-9 * delivery_mw:
        wish_mw = most(wish_mw, delivery_mw - surplus_mw - clipped_mw(now))
    return wish_mw
