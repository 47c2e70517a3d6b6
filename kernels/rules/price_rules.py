"""Price-driven rules of García-Santacruz et al. (2021): each turns one step into a wish in MW."""

from typing import NamedTuple, TypeAlias

import numpy as np

from kernels.physics.connection import power_for_import
from kernels.rules.price_averages import PriceAverages
from kernels.runtime.jit import clip, inline, least, most, subroutine
from kernels.state import Floats, Moment, Store

OWN_PARAMETERS = 12  # that a rule can have
FIRM_KEPT_SHARE = OWN_PARAMETERS  # the place of one more, which `firm_first.py` reads under any rule
PARAMETERS = OWN_PARAMETERS + 1
WINDOW_H = 0  # the place of the one that every rule has: the hours over which prices are averaged
THRESHOLD_MW, KEPT_SOC = 6, 7  # among those of E-Broker with tuned priorities
Parameters: TypeAlias = tuple[float, ...]

_TIE = 1e-9  # a price this near a threshold is on it, so that rounding in an average trades nothing
_EXPERT_FULL_SOC = 0.95
# The entries of the table that the fused rules read. From the last one on, it holds a 1 for each day of a weekend.
_GRID_MAY_CHARGE, _PATIENCE_H, _HAS_PEAKS, HIGHEST_LOAD_MW, _WEEKENDS = range(5)


class Beyond(NamedTuple):
    """What few rules read."""

    prices: PriceAverages  # as the rule expects them
    at: int  # this step's place in those
    day: int
    memory: Floats
    memory_at: int  # where the rule's own numbers start. A slice would keep the particles' loop from vectorising


class Patience(NamedTuple):
    """How far to trade now, given the better prices that lie ahead."""

    keep_soc: float
    fill_soc: float
    excess_soc: float  # to which output above the export limit is stored


class Step(NamedTuple):
    """What a rule knows in one step."""

    soc: float
    soc_min: float
    soc_max: float
    energy_mwh: float
    power_mw: float
    charge_efficiency: float
    discharge_efficiency: float
    generation_mw: float
    load_mw: float
    buy_price: float
    sell_price: float
    average_buy_price: float
    average_sell_price: float
    export_limit_mw: float
    import_limit_mw: float
    hour: float
    step_h: float
    peak_mw: float  # what can be imported without raising a billed peak
    discharge_limit_mw: float
    charge_limit_mw: float
    ramp_mw: float
    last_power_mw: float
    beyond: Beyond
    patience: Patience
    now: Moment


@inline
def gather(values: Floats, at: int, stride: int) -> Parameters:
    """A rule's parameters as a tuple, which the compiler keeps in registers."""
    return (
        values[at],
        values[at + stride],
        values[at + 2 * stride],
        values[at + 3 * stride],
        values[at + 4 * stride],
        values[at + 5 * stride],
        values[at + 6 * stride],
        values[at + 7 * stride],
        values[at + 8 * stride],
        values[at + 9 * stride],
        values[at + 10 * stride],
        values[at + 11 * stride],
    )


@inline
def _charge_to(step: Step, soc: float) -> float:
    return most(soc - step.soc, 0.0) * (step.energy_mwh / (step.charge_efficiency * step.step_h))


@inline
def _discharge_to(step: Step, soc: float) -> float:
    return most(step.soc - soc, 0.0) * (step.energy_mwh * step.discharge_efficiency / step.step_h)


@inline
def expert(step: Step, parameters: Parameters, table: Floats) -> float:
    """Section 2.1. The rules stand in reverse, so that the first that applies wins without a branch."""
    _, margin, reserve_soc = parameters[:3]
    margin += _TIE
    room = step.export_limit_mw - (step.generation_mw - step.load_mw)
    wish = -_charge_to(step, reserve_soc)
    cheap = step.buy_price < step.average_buy_price - margin * abs(step.average_buy_price)
    wish = -step.power_mw if cheap else wish
    dear = step.sell_price > step.average_sell_price + margin * abs(step.average_sell_price)
    wish = clip(room, 0.0, step.power_mw) if dear else wish
    return room if (room < 0.0) & (step.soc < _EXPERT_FULL_SOC) else wish


@inline
def _thresholds(step: Step, parameters: Parameters) -> tuple[float, float]:
    """The lower and the upper of the SOC thresholds in Eqs. 5 and 6, each cut to 0…1.

        SOC1 = (average − buy − M1) / M2        SOC2 = 1 − (sell − average − M1) / M2

    M1 = margin·|average| + offset, and M2 = span·|average|. Prices and the offset are per MWh.
    """
    _, margin, offset, span = parameters[:4]
    margin += _TIE
    buy, sell = abs(step.average_buy_price), abs(step.average_sell_price)
    cheap = step.average_buy_price - step.buy_price - (margin * buy + offset)
    dear = step.sell_price - step.average_sell_price - (margin * sell + offset)
    fill = clip(cheap * (1.0 / most(span * buy, 1e-200)), 0.0, 1.0)
    keep = 1.0 - clip(dear * (1.0 / most(span * sell, 1e-200)), 0.0, 1.0)
    return least(fill, keep), most(fill, keep)


@inline
def ebroker(step: Step, parameters: Parameters, table: Floats) -> float:
    """What `ebroker_matched` comes to for the table of Fig. 4."""
    lower, upper = _thresholds(step, parameters)
    net = step.generation_mw - step.load_mw
    charge = least(_charge_to(step, lower), np.inf if table[_GRID_MAY_CHARGE] else most(net, 0.0))
    return least(_discharge_to(step, upper) - charge, step.export_limit_mw - net)


@inline
def impatient(prices: PriceAverages, at: int, now: Moment, store: Store, step_h: float, table: Floats) -> Patience:
    return Patience(0.0, 1.0, 1.0)


@inline
def _room_for_cheaper(prices: PriceAverages, first: int, last: int, store: Store, price: float) -> float:
    """The SOC that the steps ahead can charge for less than `price`, beyond what they can sell first at a gain."""
    round_trip, room, most_room = store.charge_efficiency * store.discharge_efficiency, 0.0, 0.0
    for t in range(first, last):
        if prices.buy_price[t] < price:
            room += store.power_mw * store.soc_per_charge_mw
        elif (prices.sell_price[t] - store.wear_per_mwh) * round_trip > price:
            room -= store.power_mw * store.soc_per_discharge_mw
        most_room = most(most_room, room)
        if room < -1.0 or most_room > 1.0:
            break
    return most_room


@inline
def patient(prices: PriceAverages, at: int, now: Moment, store: Store, step_h: float, table: Floats) -> Patience:
    """An average cannot tell whether the best price is still to come. This counts the steps ahead that are better."""
    last = min(at + int(table[_PATIENCE_H] / step_h + 1e-9), len(prices.buy_price))
    round_trip, need, most_need = store.charge_efficiency * store.discharge_efficiency, 0.0, 0.0
    for t in range(at + 1, last):
        if prices.sell_price[t] > now.sell_price:
            need += store.power_mw * store.soc_per_discharge_mw
        elif prices.buy_price[t] < (now.sell_price - store.wear_per_mwh) * round_trip:
            need -= store.power_mw * store.soc_per_charge_mw
        most_need = most(most_need, need)
        if need < -1.0 or most_need > 1.0:
            break
    room = _room_for_cheaper(prices, at + 1, last, store, now.buy_price)
    room_over_excess = _room_for_cheaper(prices, at + 1, last, store, least(now.buy_price, 0.0))
    if last <= at + 1:
        return Patience(0.0, 1.0, 1.0)
    return Patience(store.soc_min + most_need, store.soc_max - room, store.soc_max - room_over_excess)


@inline
def _with_priorities(step: Step, parameters: Parameters, table: Floats, floor: float) -> float:
    """E-Broker with its table and a peak threshold among the parameters, and with its thresholds held back by patience.

    Above 0.5, `supplies_first` puts Battery 2 before the grid as a supplier, and `consumes_first` as a consumer. Where
    a peak is billed, the import is held to the threshold or to the peak so far. SOC below `floor` is kept for that.
    """
    supplies_first, consumes_first, threshold_mw = parameters[4:7]
    lower, upper = _thresholds(step, parameters)
    lower, upper = least(lower, step.patience.fill_soc), most(upper, step.patience.keep_soc)
    net = step.generation_mw - step.load_mw
    most_charge_mw = np.inf if table[_GRID_MAY_CHARGE] else most(net, 0.0)
    wish = _discharge_to(step, upper) - least(_charge_to(step, lower), most_charge_mw)
    is_supplying = (supplies_first > 0.5) & (net < 0.0) & (step.soc >= lower)
    is_consuming = (consumes_first > 0.5) & (net > 0.0) & (step.soc <= upper)
    wish = most(wish, -net) if is_supplying else least(wish, -net) if is_consuming else wish
    wish = least(wish, _discharge_to(step, floor) - least(_charge_to(step, floor), most_charge_mw))
    wish = most(wish, power_for_import(step.now, most(threshold_mw, step.peak_mw)))
    return least(wish, most(step.export_limit_mw - net, -_charge_to(step, step.patience.excess_soc)))


@inline
def ebroker_tuned(step: Step, parameters: Parameters, table: Floats) -> float:
    """`_with_priorities` for one day. It keeps one SOC in all steps that count towards a peak."""
    return _with_priorities(step, parameters, table, parameters[KEPT_SOC] if step.peak_mw < np.inf else 0.0)


@inline
def kept_soc(parameters: Parameters, hour: float, is_weekend: float) -> float:
    """The SOC that is kept for peaks from one hour of the day until another, which may lie past midnight.

    Over the last `release_h` it falls to 0, since ever fewer peaks can still come. A weekend keeps a share of it.
    """
    soc, from_h, until_h, release_h, weekend_share = parameters[KEPT_SOC:]
    length_h = until_h - from_h + (24.0 if until_h <= from_h else 0.0)
    left_h = until_h - hour + (24.0 if until_h <= hour else 0.0)
    share = least(left_h / most(release_h, 1e-9), 1.0) if left_h <= length_h else 0.0
    return soc * share * (weekend_share if is_weekend else 1.0)


@inline
def ebroker_timed(step: Step, parameters: Parameters, table: Floats) -> float:
    """`_with_priorities` for many days. The SOC that it keeps follows the time of day and the weekday."""
    floor = kept_soc(parameters, step.hour, table[_WEEKENDS + step.beyond.day]) * table[_HAS_PEAKS]
    return _with_priorities(step, parameters, table, floor)


@inline
def ebroker_as_guard(step: Step, parameters: Parameters, table: Floats) -> float:
    """`ebroker_timed`, where a peak may use the kept SOC alone. Its memory holds how much of that is left.

    The rule often has more by luck of its trades. A plan trades otherwise, so its guard cannot count on that. Nor can
    it refill with more power than is kept out of the reserves, which is what the table's highest load needs.
    """
    floor = kept_soc(parameters, step.hour, table[_WEEKENDS + step.beyond.day])
    memory, own = step.beyond.memory, np.uintp(step.beyond.memory_at)
    most_import_mw = least(most(parameters[THRESHOLD_MW], step.peak_mw), step.import_limit_mw)
    needed_mw = step.load_mw - step.generation_mw - most_import_mw
    left, soc_per_mw = least(least(memory[own], floor), step.soc), step.step_h / step.energy_mwh
    refill_mw = clip(table[HIGHEST_LOAD_MW] - least(parameters[THRESHOLD_MW], step.import_limit_mw), 0.0, step.power_mw)
    given_mw = clip(needed_mw, -refill_mw, least(step.power_mw, left * step.discharge_efficiency / soc_per_mw))
    memory[own] = left - given_mw * soc_per_mw * (
        1.0 / step.discharge_efficiency if needed_mw > 0.0 else step.charge_efficiency
    )
    return given_mw if needed_mw > 0.0 else _with_priorities(step, parameters, table, floor)


GENERATION = LOAD = 0
GRID, BATTERY_1, BATTERY_2, BATTERY_3 = range(1, 5)
PARTIES = 5


@subroutine
def match(supply_mw: Floats, demand_mw: Floats, pairs: Floats) -> float:
    """Let each (supplier, consumer) of `pairs`, in turn, trade all it can. Return the battery's net supply.

    What is left of each offer and bid stays in the arrays.
    """
    net = 0.0
    for i in range(0, len(pairs), 2):
        supplier, consumer = np.uintp(pairs[i]), np.uintp(pairs[i + 1])
        traded = least(supply_mw[supplier], demand_mw[consumer])
        supply_mw[supplier] -= traded
        demand_mw[consumer] -= traded
        net += traded * (int(supplier >= BATTERY_1) - int(consumer >= BATTERY_1))
    return net


@inline
def ebroker_matched(step: Step, parameters: Parameters, table: Floats) -> float:
    """Section 2.3 for any table: two rows of scratch, then the allowed pairs in order of priority.

    The battery bids as Battery 1 or 3 as far as the threshold, and with the rest of its power as Battery 2.
    """
    lower, upper = _thresholds(step, parameters)
    supply, demand = table[:PARTIES], table[PARTIES : 2 * PARTIES]
    supply[GENERATION], demand[LOAD] = step.generation_mw, step.load_mw
    supply[GRID], demand[GRID] = step.import_limit_mw, step.export_limit_mw
    can_take = least(_charge_to(step, step.soc_max), step.power_mw)
    can_give = least(_discharge_to(step, step.soc_min), step.power_mw)
    below, above = step.soc < lower, step.soc > upper
    demand[BATTERY_1] = least(_charge_to(step, lower), can_take)
    demand[BATTERY_2] = 0.0 if above else can_take - demand[BATTERY_1]
    demand[BATTERY_3] = can_take if above else 0.0
    supply[BATTERY_3] = least(_discharge_to(step, upper), can_give)
    supply[BATTERY_2] = 0.0 if below else can_give - supply[BATTERY_3]
    supply[BATTERY_1] = can_give if below else 0.0
    return match(supply, demand, table[2 * PARTIES :])
