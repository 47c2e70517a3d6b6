"""The power on which a capacity payment, a toll and a floor are paid.

A store's discharge curve and its daily limit on cycles count too. Each year's worst day counts, so the payment falls as
the cells age. Stores that may not export are paid nothing. Each store's payment is multiplied by its availability. The
result gets a note when less than the rating is paid.
"""

import numpy as np

from kernels.state import DISCHARGE_CURVE, Fleet, Floats, Record, Site

_DEPTHS = 1001  # of discharge, at which a power curve is read


def deliverable_mw(site: Site, fleet: Fleet, availability: Floats, duration_h: float) -> Floats:
    """What each store can deliver to the grid for `duration_h` on its worst day, once the fleet has run the year.

        power = min(rating, usable energy / duration_h, a day's limit on discharge / duration_h)

    Together they deliver no more than the connection, a restriction or a shared inverter takes in the worst step, nor
    more energy than they can be given in a day. The most available store counts first, so that a further store never
    lowers a payment.
    """
    limits_mw = site.export_limit_mw.min(), site.storage_export_limit_mw, _best_days_supply_mwh(site) / duration_h
    room_mw, inverter_mw, at_terminals_mw = min(limits_mw), site.inverter_mw, site.discharge_limit_mw.min()
    paid_mw = np.zeros(len(availability))
    for k in np.argsort(-availability, kind="stable").tolist():
        to_grid, is_beside = fleet.stores["to_grid"][k], fleet.stores["is_beside"][k]
        own_mw = min(_sustained_mw(site, fleet, k, duration_h), np.inf if is_beside else inverter_mw)
        paid_mw[k] = max(min(own_mw, room_mw, at_terminals_mw * to_grid), 0.0)
        room_mw -= paid_mw[k]
        at_terminals_mw -= paid_mw[k] / to_grid
        inverter_mw -= 0.0 if is_beside else paid_mw[k]
    return paid_mw


def _best_days_supply_mwh(site: Site) -> float:
    """Of all that could charge the stores. Data shorter than a day is scaled up to one."""
    import_mw = np.minimum(site.import_limit_mw, site.storage_import_limit_mw)
    supply_mw = np.clip(site.generation_mw - site.load_mw + import_mw, 0.0, site.charge_limit_mw)
    by_day_mwh = np.add.reduceat(supply_mw, site.day_starts[:-1]) * site.step_h
    return float(max(by_day_mwh.max(), 24 * supply_mw.mean()))


def _sustained_mw(site: Site, fleet: Fleet, k: int, duration_h: float) -> float:
    record, capacity_mwh = fleet.stores[k], fleet.capacity_mwh[k]
    if fleet.soc_min.size:
        soc_min, soc_max = fleet.soc_min[k, site.day_starts[:-1]], fleet.soc_max[k, site.day_starts[:-1]]
    else:
        soc_min, soc_max = np.full(len(capacity_mwh), record["soc_min"]), np.full(len(capacity_mwh), record["soc_max"])
    usable_mwh = (soc_max - soc_min) * capacity_mwh * record["discharge_efficiency"]
    day = int(usable_mwh.argmin())
    power_mw = min(record["power_mw"], usable_mwh[day] / duration_h, record["day_limit_mwh"] / duration_h)
    if record["table_points"][DISCHARGE_CURVE]:
        power_mw = min(power_mw, _under_curve_mw(record, soc_min[day], soc_max[day], usable_mwh[day] / duration_h))
    return float(power_mw)


def _under_curve_mw(record: Record, soc_min: float, soc_max: float, emptying_mw: float) -> float:
    """From full, the deeper the discharge goes, the more energy there is and the less power the curve allows."""
    points, depth = record["table_points"][DISCHARGE_CURVE], np.linspace(0.0, 1.0, _DEPTHS)
    curve = record["table_x"][DISCHARGE_CURVE, :points], record["table_y"][DISCHARGE_CURVE, :points]
    allowed_mw = record["power_mw"] * np.minimum.accumulate(np.interp(soc_max - depth * (soc_max - soc_min), *curve))
    return float(np.minimum(allowed_mw, depth * emptying_mw).max())
