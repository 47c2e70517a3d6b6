"""Mean prices over a window ahead, from running sums."""

from typing import NamedTuple

import numpy as np

from kernels.runtime.jit import allocating_subroutine, inline, kernel, subroutine
from kernels.runtime.references import by_reference, referenced
from kernels.state import Floats, Ints, Site


@subroutine
def running_sum(price: Floats, sums: Floats) -> None:
    """`sums[t]` becomes the sum of the prices before step `t`."""
    total = sums[0] = 0.0
    for t in range(len(price)):
        total += price[t]
        sums[t + 1] = total


@subroutine
def window_means(price: Floats, sums: Floats, first: int, last: int, steps: float, means: Floats, stride: int) -> None:
    """Write the mean over `steps` steps from each of `first` to `last`, to every `stride`-th place.

    A fractional window weights its last step, and the end of the data cuts a window short.
    """
    count = len(price)
    whole = int(min(steps, count))
    fraction, weight = steps - whole, 1.0 / steps
    uncut = max(first, min(last, count - whole))
    before, through, partly = sums[first:uncut], sums[first + whole :], price[first + whole :]
    for i in range(len(before)):
        means[np.uintp(i * stride)] = (through[i] - before[i] + fraction * partly[i]) * weight
    for t in range(uncut, last):
        means[(t - first) * stride] = (sums[count] - sums[t]) / (count - t)


@inline
def longest_day(day_starts: Ints) -> int:
    longest = 0
    for day in range(len(day_starts) - 1):
        longest = max(longest, day_starts[day + 1] - day_starts[day])
    return longest


@by_reference
class PriceAverages(NamedTuple):
    """The prices that a rule averages over, and room for the averages of one day."""

    buy_price: Floats
    sell_price: Floats
    buy_sums: Floats
    sell_sums: Floats
    buy_means: Floats
    sell_means: Floats
    one_price: bool
    lanes: int  # the means of one step lie side by side, for so many particles


@allocating_subroutine
def make_averages(site: Site, lanes: int) -> PriceAverages:
    count, size = len(site.buy_price), longest_day(site.day_starts) * lanes
    one_price = True
    for t in range(count):
        one_price &= site.buy_price[t] == site.sell_price[t]
    buy_sums, buy_means = np.empty(count + 1), np.empty(size)
    sell_sums, sell_means = (buy_sums, buy_means) if one_price else (np.empty(count + 1), np.empty(size))
    room = referenced(
        PriceAverages(site.buy_price, site.sell_price, buy_sums, sell_sums, buy_means, sell_means, one_price, lanes)
    )
    return averages_of(site, room)


@allocating_subroutine
def averages_of(site: Site, room: PriceAverages) -> PriceAverages:
    """The site's prices, with their running sums written into the arrays of `room`."""
    running_sum(site.buy_price, room.buy_sums)
    if not room.one_price:
        running_sum(site.sell_price, room.sell_sums)
    return referenced(
        PriceAverages(
            site.buy_price,
            site.sell_price,
            room.buy_sums,
            room.sell_sums,
            room.buy_means,
            room.sell_means,
            room.one_price,
            room.lanes,
        )
    )


@inline
def average(prices: PriceAverages, first: int, last: int, steps: float, lane: int) -> None:
    window_means(prices.buy_price, prices.buy_sums, first, last, steps, prices.buy_means[lane:], prices.lanes)
    if not prices.one_price:
        window_means(prices.sell_price, prices.sell_sums, first, last, steps, prices.sell_means[lane:], prices.lanes)


@kernel
def price_size(site: Site, steps: int) -> float:
    """The mean absolute price of the first steps, by which tuning scales its offsets."""
    total = 0.0
    for t in range(steps):
        total += abs(site.buy_price[t]) + abs(site.sell_price[t])
    return total / (2 * steps)
