"""What happens to the stores at midnight."""

from kernels.features import EXTRAS, LOOKS_AHEAD
from kernels.physics.ageing import Moved, age_day
from kernels.physics.reserves import secure_day
from kernels.physics.storage_step import soc_drawn
from kernels.runtime.jit import inline, most
from kernels.state import ACTIVATED_MWH, DRIFT, Fleet, Site


@inline
def _moved(fleet: Fleet, k: int, first: int, last: int, step_h: float) -> Moved:
    record, leeway = fleet.stores[k], fleet.reserves.leeway
    discharged_mwh = soc = 0.0
    for t in range(first, last):
        discharged_mwh += most(fleet.power_mw[k, t], 0.0) * step_h
        soc += abs(soc_drawn(record, fleet.power_mw[k, t]))
    for t in range(first, last if len(fleet.reserves.products) else first):
        discharged_mwh += leeway[k, ACTIVATED_MWH, t]
        soc += 2.0 * leeway[k, ACTIVATED_MWH, t] / step_h * record.soc_per_discharge_mw - leeway[k, DRIFT, t]
    return Moved(discharged_mwh / record.to_grid, soc)


@inline
def turn_day(site: Site, fleet: Fleet, day: int) -> None:
    """Age the stores by `day`, give each the next day's allowance, and secure that day's reserves."""
    first, last = site.day_starts[day], site.day_starts[day + 1]
    for k in range(len(fleet.stores)):
        record = fleet.stores[k]
        fleet.capacity_mwh[k, day] = record.capacity_mwh
        if EXTRAS and record.ages:
            kelvin = fleet.kelvin[k][first:last] if fleet.kelvin.shape[1] > 1 else fleet.kelvin[k]
            age_day(
                record, _moved(fleet, k, first, last, site.step_h), fleet.soc[k][first:last], kelvin, day, site.step_h
            )
        record.today_mwh = record.day_limit_mwh
        if day + 1 < len(site.month):
            record.allowance_mwh += record.daily_allowance_mwh
    if LOOKS_AHEAD and len(fleet.reserves.products) and day + 1 < len(site.month):
        secure_day(site, fleet, site.day_starts[day + 1], site.day_starts[day + 2])
