"""What happens to the stores at midnight."""

from kernels.ageing import age_day
from kernels.jit import subroutine
from kernels.state import Fleet, Site


@subroutine
def turn_day(site: Site, fleet: Fleet, day: int) -> None:
    """Age the stores by `day`, and give each the next day's allowance."""
    first, last = site.day_starts[day], site.day_starts[day + 1]
    for k in range(len(fleet.stores)):
        record = fleet.stores[k]
        fleet.capacity_mwh[k, day] = record.capacity_mwh
        if record.ages:
            kelvin = fleet.kelvin[k][first:last] if fleet.kelvin.shape[1] > 1 else fleet.kelvin[k]
            age_day(record, fleet.power_mw[k][first:last], fleet.soc[k][first:last], kelvin, day, site.step_h)
        if day + 1 < len(site.month):
            record.allowance_mwh += record.daily_allowance_mwh
