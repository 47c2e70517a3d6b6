"""Charge from surplus and discharge into deficit, with no regard to prices (Rafał et al.; Foles et al.).

The command is the target for the grid flow, less the site's generation, plus its load. `peak_threshold_mw` makes that
import the target. The stores take the command in `order`, and `sharing` says how they divide it:

- `priority`: each store takes what those before it left.
- `fixed`: each store gets its part in `shares`. What it cannot take goes to the grid, or with `spill` to the other
  stores.
- `soc_curve`: the first store's share follows a table over its SOC, and the next store takes the rest.
- `band`: the first store gets the command up to `band_mw` in either direction, and the next store takes the rest.
"""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from kernels.accounting.settlement import wanted_deliveries_mw
from kernels.physics.sharing import BAND, FIXED, PRIORITY, SOC_CURVE, ShareCurve, Sharing
from kernels.rules.balancing import balance
from problems.base.errors import KeyProblem
from problems.base.schema import Amount, Curve, Fraction, NumberOrSeries, Switch, key
from problems.dispatch.firm import owes_power
from problems.dispatch.strategies.base import Findings, Ordered, Year, check_names
from problems.terms.storage import Storage

_RULES = {"priority": PRIORITY, "fixed": FIXED, "soc_curve": SOC_CURVE, "band": BAND}
_NEEDS = {"shares": "fixed", "band_mw": "band", "charge_share": "soc_curve", "discharge_share": "soc_curve"}


class Balancing(Ordered):
    target_mw: NumberOrSeries | None = key(
        None, "The wished grid flow, export positive. Without it, what a firm contract is owed, or else 0."
    )
    peak_threshold_mw: Amount | None = key(None, "Discharge only to hold the import at this, and refill below it.")
    sharing: Literal["priority", "fixed", "soc_curve", "band"] = key("priority", "How the stores divide the work.")
    shares: dict[str, Fraction] | None = key(None, "`fixed`: each store's part; they add up to 1.")
    spill: Switch = key(False, "What one store cannot take is offered to the others before it goes to the grid.")
    band_mw: Amount | None = key(None, "`band`: the most that the first store gets, in either direction.")
    charge_share: Curve | None = key(None, "`soc_curve`: the first store's `[SOC, share]` points for charging.")
    discharge_share: Curve | None = key(None, "`soc_curve`: the same for discharging.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, rule in _NEEDS.items():
            if self.sharing == rule and getattr(self, name) is None:
                raise KeyProblem(name, f'is required with sharing = "{rule}"')
            if self.sharing == "priority" and getattr(self, name) is not None:
                raise KeyProblem(name, f'has no effect without sharing = "{rule}"')
        if self.shares and abs(sum(self.shares.values()) - 1) > 1e-6:
            raise KeyProblem("shares", f"must add up to 1, not {sum(self.shares.values()):g}")
        if self.target_mw is not None and self.peak_threshold_mw is not None:
            raise KeyProblem("peak_threshold_mw", "is a target itself; keep it or target_mw")
        return self

    @property
    def label(self) -> str:
        return self.name if self.sharing == "priority" else f"{self.name}, {self.sharing}"

    @property
    def ignores_price_level(self) -> bool:
        return True

    @property
    def foresight(self) -> str:
        return "Knows nothing of the future."

    def check(self, storage: Mapping[str, Storage]) -> None:
        super().check(storage)
        if self.shares is not None:
            check_names("shares", tuple(self.shares), storage)
        if self.sharing != "priority" and len(storage) < 2:
            raise KeyProblem("strategy.sharing", f"{self.sharing} needs two or more stores")

    def dispatch(self, year: Year) -> Findings:
        shares = np.array([(self.shares or {}).get(name, 0.0) for name in year.storage])
        charge, discharge = _share_curve(self.charge_share), _share_curve(self.discharge_share)
        rule, order = _RULES[self.sharing], self.positions(year.storage)
        sharing = Sharing(rule, order, shares, self.spill, self.band_mw or 0.0, charge, discharge)
        target_mw = year.inputs.values(self.target_mw or -(self.peak_threshold_mw or 0.0))
        if self.target_mw is None and owes_power(year.site):
            delivery_mw = wanted_deliveries_mw(year.site)
            target_mw = np.where(delivery_mw > 0, delivery_mw, target_mw)
        balance(year.site, year.fleet, target_mw, sharing)
        return Findings()


def _share_curve(points: Curve | None) -> ShareCurve:
    soc, share = np.array(points or [(0.0, 1.0)]).T.copy()
    return ShareCurve(soc, share)
