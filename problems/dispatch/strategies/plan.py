"""A swarm plans each day's hourly storage powers, for the bill, for a target grid profile, or for both.

The swarm is that of pyswarms, with c1 = c2 = 1.1 and an inertia that falls from 1.1 to 0.1. It stops when 20 iterations
in a row each gain less than 0.001. It simplifies demand charges as tuning does, which `tunable.py` describes. For the
bill alone, `economic` finds the optimum and is much faster.
"""

from collections.abc import Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from kernels.physics.following import EXCESS, follow
from kernels.rules.guard import follow_below_peaks
from kernels.rules.plan_costs import Aim, schedule_costs
from kernels.state import Fleet, Floats, Record, Site
from problems.base.limits import MOST_ITERATIONS
from problems.base.schema import Amount, Count, NumberOrSeries, Switch, key
from problems.dispatch.plans.guarding import untuned_guard, with_own_caps
from problems.dispatch.pso import Flight, minimise
from problems.dispatch.strategies.base import Findings, Strategy, Year, check_one_store
from problems.dispatch.strategies.rolling_plans import raise_peaks_to, seen_ahead
from problems.terms.storage import Storage


class Plan(Strategy):
    cost_weight: Amount = key(1.0, "Weight of the day's bill, wear included, in the study's currency.")
    tracking_weight: Amount = key(0.0, "Weight of the mean squared distance from `target_mw`, in kW².")
    target_mw: NumberOrSeries = key(0.0, "The wished grid flow, export positive.")
    pv_only: Switch = key(False, "Charge from surplus only, and discharge to the load only.")
    particles: Annotated[Count, Field(ge=2, le=10_000)] = key(72, "Of the swarm.")
    iterations: Annotated[Count, Field(le=MOST_ITERATIONS)] = key(100, "The most that a day gets.")

    @model_validator(mode="after")
    def _aims(self) -> Self:
        if not self.cost_weight and not self.tracking_weight:
            raise ValueError("cost_weight and tracking_weight are both 0, which leaves nothing to plan for")
        return self

    @property
    def foresight(self) -> str:
        return "At midnight it knows the day's prices, generation and load."

    @property
    def reads_load_ahead(self) -> bool:
        return True

    @property
    def grid_charging(self) -> bool:
        return not self.pv_only

    def runs_compiled(self, site: Site, stores: Record) -> bool:
        return False

    def check(self, storage: Mapping[str, Storage]) -> None:
        check_one_store(self.name, storage)

    def dispatch(self, year: Year) -> Findings:
        site, target_mw = year.site, year.inputs.values(self.target_mw)
        peaks_mw, guard = site.peaks.floor_mw.copy(), untuned_guard(site, year.opening_peaks_mw())
        capped = with_own_caps(site)
        for day, (first, last) in enumerate(zip(site.day_starts, site.day_starts[1:], strict=False)):
            aim = Aim(self.cost_weight, self.tracking_weight, target_mw[first:last], peaks_mw, self.pv_only)
            rng = np.random.default_rng([year.inputs.seed, day])
            plan_mw = self._plan_day(seen_ahead(year, first, last), year.fleet, first, aim, rng)
            if self.pv_only:  # on what happens, which a forecast may miss
                deficit = site.load_mw[first:last] - site.generation_mw[first:last]
                plan_mw = np.clip(plan_mw, np.minimum(deficit, 0), np.maximum(deficit, 0))
            if year.doubts_peaks:
                follow_below_peaks(capped, year.fleet, guard, plan_mw, first, EXCESS)
            else:
                follow(site, year.fleet, plan_mw, first, np.arange(1), EXCESS)
            raise_peaks_to(year, first, last, peaks_mw)
        return Findings()

    def _plan_day(self, day: Site, fleet: Fleet, first: int, aim: Aim, rng: np.random.Generator) -> Floats:
        """A power for each hour, by a swarm in the unit cube, in which 0.5 rests the store.

        It minimises cost_weight·bill + tracking_weight·mean((grid − target)²), with the flows in kW.
        """
        slot = (np.arange(len(day.hour)) * day.step_h + day.hour[0] % 1 + 1e-9).astype(np.int64)
        deficit = day.load_mw - day.generation_mw
        reach = np.full(slot[-1] + 1, float(fleet.stores["power_mw"][0]))
        if self.pv_only:
            reach = np.minimum(reach, np.maximum.reduceat(np.abs(deficit), np.flatnonzero(np.diff(slot, prepend=-1))))
        power_mw = np.empty((self.particles, len(slot)))

        def cost(cube: Floats) -> Floats:
            return schedule_costs(day, fleet, first, aim, slot, (2 * cube - 1) * reach, power_mw)

        # Two particles start from resting and from balancing, so the plan is never worse than those.
        balancing = np.bincount(slot, deficit + aim.target_mw + day.firm_mw) / np.bincount(slot)
        start = rng.random((self.particles, len(reach)))
        start[0] = 0.5
        start[1] = np.clip(0.5 + 0.5 * balancing / np.maximum(reach, 1e-300), 0, 1)
        flight = Flight(self.iterations, pull=1.1, inertia=(1.1, 0.1), tolerance=1e-3)
        _, best = minimise(cost, start, flight, rng)
        cost(best[None])  # writes its powers into the first row
        return power_mw[:1].copy()
