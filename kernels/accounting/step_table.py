"""What the statement of a step says of each step of a site, for the programme to be written from."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels.accounting.step_cash import fees, may_curtail
from kernels.physics.connection import allowed_range, moment, unbanned_charge_mw
from kernels.runtime.jit import kernel
from kernels.state import Floats, Site


class StepTable(NamedTuple):
    """By step. The fees are fee by step."""

    low_mw: Floats  # the range of the stores' power together, which includes 0; of two sides, that of the DC side alone
    high_mw: Floats
    most_charge_mw: Floats  # under a ban; else infinite
    most_discharge_mw: Floats
    may_curtail: NDArray[np.bool_]
    fee_direction: Floats
    fee_from_mw: Floats
    fee_per_mwh: Floats


@kernel
def tabulate(site: Site) -> StepTable:
    steps, count = len(site.hour), len(fees(moment(site, 0)))
    ranges, curtails, fee_table = np.empty((4, steps)), np.empty(steps, np.bool_), np.empty((3, count, steps))
    for t in range(steps):
        now = moment(site, t)
        ranges[0, t], ranges[1, t] = allowed_range(now, -np.inf, np.inf)
        ranges[2, t], ranges[3, t] = unbanned_charge_mw(now), now.most_discharge_mw
        curtails[t] = may_curtail(now)
        for k, fee in enumerate(fees(now)):
            fee_table[0, k, t], fee_table[1, k, t], fee_table[2, k, t] = fee
    return StepTable(ranges[0], ranges[1], ranges[2], ranges[3], curtails, fee_table[0], fee_table[1], fee_table[2])
