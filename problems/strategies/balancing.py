"""Charge from surplus and discharge into deficit, with no regard to prices."""

import numpy as np

from kernels.balancing import PRIORITY, Sharing, balance
from problems.strategies.base import Findings, Ordered, Year


class Balancing(Ordered):
    @property
    def foresight(self) -> str:
        return "Knows nothing of the future."

    def dispatch(self, year: Year) -> Findings:
        order, none = self.positions(year.storage), np.zeros((2, 1))
        balance(year.site, year.fleet, year.inputs.zeros, Sharing(PRIORITY, order, np.zeros(1), False, 0.0, none, none))
        return Findings()
