"""The windows of daily plans, and what stands for the time after each."""

from typing import NamedTuple

from kernels.exact.cycle_price import Pace, cycle_price_on
from kernels.exact.outlook import end_price
from kernels.physics.days import day_of
from kernels.runtime.jit import subroutine
from kernels.runtime.references import by_reference
from kernels.state import Floats, Ints, Record, Site


@by_reference
class Windows(NamedTuple):
    """Plan `w` is made at `starts[w]`, looks as far as `ends[w]`, and is followed until `starts[w + 1]`."""

    starts: Ints
    ends: Ints
    values_the_rest: bool  # whether energy left at a window's end is worth something


@by_reference
class Paces(NamedTuple):
    """A `Pace` for each store."""

    cycle_price: Floats
    price: float
    planned_mwh: Floats
    yearly_mwh: Floats  # the whole allowance, which is spent evenly where there is no pace

    def of(self, k: int) -> Pace:
        return Pace(float(self.cycle_price[k]), self.price, self.planned_mwh[k])


class WindowEnd(NamedTuple):
    """What stands for the time after a window."""

    cycle_price: float
    end_price: float  # of a MWh that could still be discharged
    allowance_mwh: float  # of which the window's activation takes its part


@subroutine
def window_end(
    site: Site, record: Record, windows: Windows, w: int, paces: Paces, k: int, mean_price: float
) -> WindowEnd:
    """For store `k`, as it now stands. `mean_price` is what a MWh fetches within the window."""
    count, last = len(site.hour), windows.ends[w]
    day = day_of(site, windows.starts[w])
    pace = Pace(paces.cycle_price[k], paces.price, paces.planned_mwh[k])
    cycle_price = cycle_price_on(pace, day, record.allowance_mwh)
    kept_mwh = 0.0 if len(pace.planned_mwh) else paces.yearly_mwh[k] * (count - last) / count
    counts_the_rest = windows.values_the_rest and last < count
    left_price = end_price(mean_price, record.wear_per_mwh + cycle_price) if counts_the_rest else 0.0
    return WindowEnd(cycle_price, left_price, record.allowance_mwh - kept_mwh)
