"""The daily economic optimisation of Rafał et al. (2023), sections 2.3 and 3.3.

Each midnight, each store in `order` minimises the day's bill plus wear, given what the stores before it do. Energy that
is left at the next midnight is worth nothing. With `absorb_surplus`, generation that the plan would export charges the
stores instead.

Stores that sell reserves, or that stand on both sides of an inverter, are planned together. Their `order` then does not
change the plan. The daily problem is linear, so it is solved exactly, where the paper uses SLSQP.
"""

from kernels.state import Record, Site
from problems.base.schema import Switch, key
from problems.dispatch.plans.choice import planner_for
from problems.dispatch.strategies.base import Findings, Ordered, Year
from problems.dispatch.strategies.peak_guard import Guarded
from problems.dispatch.strategies.rolling_plans import daily_windows


class Economic(Guarded, Ordered):
    absorb_surplus: Switch = key(False, "The modified method: surplus that the plan would export charges the stores.")

    @property
    def label(self) -> str:
        return self.name + ", modified" * self.absorb_surplus + self.guard_label

    @property
    def plans_daily(self) -> bool:
        return True

    @property
    def paces_cycles(self) -> bool:
        return True

    @property
    def foresight(self) -> str:
        return "At midnight it knows the day's prices, generation and load." + self.guard_foresight

    def runs_compiled(self, site: Site, stores: Record) -> bool:
        return len(stores) == 1 or all(
            planner_for(site, stores[k : k + 1]) in ("exact", "levels") for k in range(len(stores))
        )

    def dispatch(self, year: Year) -> Findings:
        days = daily_windows(year.inputs.clock, 0, 24, values_the_rest=False)
        return self.plan_days(year, days, self.positions(year.storage), jointly=False, absorb=self.absorb_surplus)
