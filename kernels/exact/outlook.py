"""What a strategy may see of the steps ahead."""

import numpy as np

from kernels.accounting.step_cash import first_delivery_gain
from kernels.features import EXTRAS, LOOKS_AHEAD
from kernels.physics.connection import moment
from kernels.physics.reserves import ROUNDING
from kernels.runtime.jit import allocating_subroutine, clip, inline, most, short_kernel, subroutine
from kernels.runtime.references import referenced
from kernels.state import DRIFT, FORECAST_COUNT, HIGH_MW, LOW_MW, SOC_HIGH, SOC_LOW, Course, Fleet, Floats, Ints, Site

_GENERATION, _LOAD, _BUY, _SELL, _PREMIUM, _EXPORT_PREMIUM, _FIRM_PREMIUM, _COUPLED = range(FORECAST_COUNT)
_END_PRICE_SHARE = 0.7  # of the mean price: the worth of energy still stored where foresight ends


@allocating_subroutine
def course_ahead(fleet: Fleet, k: int, first: int, last: int) -> Course:
    """The ranges that store `k` has from step `first` to `last`, by season or under its reserves."""
    unchanged, record = fleet.soc_min[k][:0], fleet.stores[k]
    if not LOOKS_AHEAD or not len(fleet.reserves.products) or first == last:
        low, high = fleet.soc_min[k][first:last], fleet.soc_max[k][first:last]
        return referenced(Course(low, high, unchanged, unchanged, unchanged, unchanged))
    table = fleet.reserves.leeway[k]
    low, high, drift = table[SOC_LOW][first:last].copy(), table[SOC_HIGH][first:last].copy(), np.empty(last - first)
    for i in range(last - first):
        floor = record.soc_min
        if fleet.soc_min.shape[1]:  # the leeway lets a store stay outside a new season's window, and a plan does not
            floor, ceiling = fleet.soc_min[k, first + i], fleet.soc_max[k, first + i]
            low[i], high[i] = clip(floor, low[i], high[i]), clip(ceiling, low[i], high[i])
        low[i], high[i] = low[i] - 10 * ROUNDING, high[i] + 10 * ROUNDING  # or a plan would pay a penalty for it
        # A plan lets only the energy above its own floor leak.
        drift[i] = table[DRIFT, first + i] + (record.leak * (low[i - 1] - floor) if i else 0.0)
    return referenced(Course(low, high, table[LOW_MW][first:last], table[HIGH_MW][first:last], unchanged, drift))


@short_kernel
def mean_price(site: Site, first: int, last: int) -> float:
    """What a MWh fetches between `first` and `last`."""
    total = 0.0
    for t in range(first, last):
        total += site.buy_price[t] if site.load_mw[t] > site.generation_mw[t] else site.sell_price[t]
        if EXTRAS and site.firm_mw[t] and site.generation_mw[t] - site.load_mw[t] < site.firm_mw[t]:
            total += first_delivery_gain(moment(site, t))
    return total / max(last - first, 1)


@inline
def end_price(mean_price: float, wear_per_mwh: float) -> float:
    """What a MWh is guessed to fetch where foresight ends."""
    return most(_END_PRICE_SHARE * mean_price - wear_per_mwh, 0.0)


@subroutine
def _repeat(series: Floats, first: int, known: int, copy: Floats) -> None:
    """Fill `copy` with the `known` steps from `first`, over and over."""
    at = first
    for i in range(len(copy)):
        copy[i] = series[at]
        at = first if at + 1 - first == known else at + 1


@short_kernel
def look_ahead(outlook: Site, first: int, last: int, power_steps: int, scratch: Floats, starts: Ints) -> Site:
    """Copy steps `first` to `last` into `scratch` (a row for each of `FORECAST`), as they look at `first`.

    What lies beyond `known_steps` repeats what lies before it, and so do generation and load beyond
    `power_steps`. The copy is one day long in its own eyes, and `starts` holds that day's two ends.
    """
    count, known = last - first, outlook.known_steps
    generation_mw, load_mw = scratch[_GENERATION, :count], scratch[_LOAD, :count]
    buy_price, sell_price = scratch[_BUY, :count], scratch[_SELL, :count]
    premium, export_premium = scratch[_PREMIUM, :count], scratch[_EXPORT_PREMIUM, :count]
    _repeat(outlook.generation_mw, first, min(known.generation, power_steps), generation_mw)
    _repeat(outlook.load_mw, first, min(known.load, power_steps), load_mw)
    _repeat(outlook.buy_price, first, known.buy_price, buy_price)
    _repeat(outlook.sell_price, first, known.sell_price, sell_price)
    _repeat(outlook.premium, first, known.sell_price, premium)
    _repeat(outlook.export_premium, first, known.sell_price, export_premium)
    firm_premium, coupled_mw = scratch[_FIRM_PREMIUM, :count], outlook.coupled_mw[first:last]
    _repeat(outlook.firm_premium, first, known.sell_price, firm_premium)
    if outlook.inverter_mw < np.inf:
        coupled_mw = scratch[_COUPLED, :count]
        _repeat(outlook.coupled_mw, first, min(known.generation, power_steps), coupled_mw)
    return referenced(
        Site(
            generation_mw,
            load_mw,
            buy_price,
            sell_price,
            premium,
            export_premium,
            firm_premium,
            coupled_mw,
            outlook.hour[first:last],
            outlook.export_limit_mw[first:last],
            outlook.import_limit_mw[first:last],
            outlook.discharge_limit_mw[first:last],
            outlook.charge_limit_mw[first:last],
            outlook.held_up_mw[first:last],
            outlook.held_down_mw[first:last],
            outlook.coupled_up_mw[first:last],
            outlook.coupled_down_mw[first:last],
            outlook.beside_mw[first:last],
            outlook.activation_mw[first:last],
            outlook.position_mw[first:last],
            outlook.import_cap_mw[first:last],
            outlook.firm_mw[first:last],
            outlook.firm_due_mw[first:last],
            outlook.firm_ahead_mwh[first:last],
            outlook.quota_price[first:last],
            outlook.quota_at[first:last],
            outlook.quota_share,
            outlook.peak_at[first:last],
            outlook.peaks,
            starts,
            outlook.month[:1],
            outlook.step_h,
            outlook.storage_export_limit_mw,
            outlook.storage_import_limit_mw,
            outlook.inverter_mw,
            outlook.inverter_efficiency,
            outlook.backfeed_loss,
            outlook.demand_charge,
            outlook.trade_fee,
            outlook.firm_penalty,
            outlook.unserved_penalty,
            outlook.must_run,
            outlook.grid_charging,
            outlook.known_steps,
        )
    )
