"""A fast store that follows a command by day, and is back at its first SOC by midnight."""

import numpy as np

from kernels.physics.storage_step import after_leak, limits, plain_step, power_for
from kernels.runtime.jit import kernel
from kernels.state import Floats, Ints, Record


@kernel
def smooth(command_mw: Floats, day_starts: Ints, stores: Record, power_mw: Floats) -> None:
    """Write the first store's power. It returns evenly over the steps after the day's last command.

    If those are too few to cross its SOC window, the return starts earlier.
    """
    store, home = limits(stores[0]), stores[0].soc
    crossing = int(np.ceil((store.soc_max - store.soc_min) * store.charge_mw_per_soc / store.power_mw))
    soc = home
    for day in range(len(day_starts) - 1):
        first, last = day_starts[day], day_starts[day + 1]
        returning = last
        while returning > first and (command_mw[returning - 1] == 0.0 or last - returning < crossing):
            returning -= 1
        for t in range(first, last):
            soc, wish = after_leak(store, soc), command_mw[t]
            if t >= returning:
                wish = power_for(store, (soc - home) / (last - t))
            power_mw[t], soc = plain_step(store, soc, wish)
