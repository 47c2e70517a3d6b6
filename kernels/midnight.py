"""What happens to the stores at midnight, and what a strategy may see of the days ahead."""

from kernels.ageing import age_day
from kernels.jit import allocating, brief, most, part
from kernels.state import Course, Fleet, Floats, Ints, Site

_END_PRICE_SHARE = 0.7  # of the mean price: the worth of energy still stored where foresight ends


@part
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


@allocating
def course_ahead(fleet: Fleet, k: int, first: int, last: int) -> Course:
    """The ranges of SOC that store `k` has from step `first` to `last`."""
    unchanged = fleet.soc_min[k][:0]
    return Course(fleet.soc_min[k][first:last], fleet.soc_max[k][first:last], unchanged, unchanged, unchanged)


@brief
def end_price(site: Site, first: int, last: int, wear_per_mwh: float) -> float:
    """What a MWh is guessed to fetch after `last`, from what it fetches between `first` and `last`."""
    total = 0.0
    for t in range(first, last):
        total += site.buy_price[t] if site.load_mw[t] > site.generation_mw[t] else site.sell_price[t]
    return most(_END_PRICE_SHARE * total / max(last - first, 1) - wear_per_mwh, 0.0)


@part
def _repeat(series: Floats, first: int, known: int, count: int, copy: Floats) -> None:
    at = first
    for i in range(count):
        copy[i] = series[at]
        at = first if at + 1 - first == known else at + 1


@brief
def look_ahead(outlook: Site, first: int, last: int, power_steps: int, scratch: Floats, starts: Ints) -> Site:
    """Copy steps `first` to `last` into `scratch` (a row for each of `SERIES`), as they look at `first`.

    What lies beyond `known_steps` repeats what lies before it, and so do generation and load beyond
    `power_steps`. The copy is one day long in its own eyes, and `starts` holds that day's two ends.
    """
    count, (generation, load, buy, sell) = last - first, outlook.known_steps
    _repeat(outlook.generation_mw, first, min(generation, power_steps), count, scratch[0])
    _repeat(outlook.load_mw, first, min(load, power_steps), count, scratch[1])
    _repeat(outlook.buy_price, first, buy, count, scratch[2])
    _repeat(outlook.sell_price, first, sell, count, scratch[3])
    _repeat(outlook.premium, first, sell, count, scratch[4])
    _repeat(outlook.export_premium, first, sell, count, scratch[5])
    _repeat(outlook.hour, first, count, count, scratch[6])
    return Site(
        scratch[0, :count],
        scratch[1, :count],
        scratch[2, :count],
        scratch[3, :count],
        scratch[4, :count],
        scratch[5, :count],
        scratch[6, :count],
        starts,
        outlook.month[:1],
        outlook.step_h,
        outlook.export_limit_mw,
        outlook.import_limit_mw,
        outlook.storage_export_limit_mw,
        outlook.storage_import_limit_mw,
        outlook.demand_charge,
        outlook.unserved_penalty,
        outlook.must_run,
        outlook.grid_charging,
        outlook.known_steps,
    )
