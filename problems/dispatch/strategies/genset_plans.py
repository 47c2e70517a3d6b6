"""`optimal` where gensets matter. `kernels/exact/commitment.py` has the method.

The plan chooses when each genset runs and what the stores do, for the least cost of fuel, running, starts and wear. It
serves all the load that it can. With one store, it comes within 1 % of the least cost. Harder mixes are planned as
follows, and the result gets a note each time:

- Several stores, power or efficiency curves, or a limit on cycles: the stores are planned as one plain store, and then
  keep their real limits. For a whole-year plan, the two genset rules are tried too, and the cheapest dispatch is
  followed.
- Long minimum runs on several gensets: the gensets keep them, but the plan does not foresee them.
- A demand charge, tiers, net metering, a minimum bill, a peak guard or a ramp limit: the stores are planned without the
  gensets, which then follow the load that is left.
- Reserves, an intraday market or firm delivery: the stores are planned without the gensets. A genset then starts only
  where load would fail, however cheap its power is.

In the last two cases, a result does not say how much more fuel its strategy burns than the optimum.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from kernels.accounting.genset_cash import worth_with_sets
from kernels.exact.commitment import Options, plan_and_commit
from kernels.exact.sets_alone import commit_sets_alone
from kernels.exact.windows import Windows
from kernels.physics.gensets import Gensets
from kernels.state import Fleet, Ints, Record, Site
from problems.dispatch.fleet import open_allowances, spare_fleet
from problems.dispatch.gensets import Commitment, Lineup, commitment_of, supply_of, with_own_loads
from problems.dispatch.settlement import shortfall_mw
from problems.dispatch.strategies.base import Findings, Year
from problems.dispatch.strategies.genset_rules import CycleCharging, LoadFollowing
from problems.dispatch.strategies.genset_tuning import stored_price

_MOST_STATES = 64
_LEVELS_IN_A_STEP = 80  # that all sets at full load would move the SOC by
_FEWEST_LEVELS, _MOST_LEVELS = 96, 1024
_MOST_WORK = 2**14  # levels times options times steps in an hour, unless that leaves too few levels
_FREE_WORK = 2**21  # the same in all steps: short data gets more levels at no cost that anyone would notice
_MOST_VALUES = 2**24
_CHANGING_DAYS = 30  # for which a plan holds, where the stores age or have seasons
_OVERLAP = 0.25  # of a window, by which its plan looks beyond it
_CYCLE_PRICES = 12
_DEAREST_CYCLE = 8  # times a set's cost at full load; a MWh can save far more than that cost where the load is low


def sets_matter(site: Site, lineup: Lineup) -> bool:
    """Whether the grid falls short at some time, or is dearer than a set."""
    if not lineup.names:
        return False
    is_short = shortfall_mw(site._replace(load_mw=site.load_mw * (1 + lineup.spinning_reserve))).any()
    return bool(is_short or site.buy_price.max() > lineup.gensets.least_cost_per_mwh)


def _longest_memory(gensets: Gensets) -> list[int]:
    """For how many steps each set's run must be counted. One with a free start and no minimum run needs no count."""
    has_cost = [gensets.start_cost[1 << k] > 0 for k in range(len(gensets.sets))]
    pairs = zip(gensets.sets["min_steps"].tolist(), has_cost, strict=True)
    return [steps if steps > 1 else int(costs) for steps, costs in pairs]


def plans_minimum_runs(gensets: Gensets) -> bool:
    """If not, a plan knows only which sets ran. They keep their minimum runs all the same."""
    return math.prod(steps + 1 for steps in _longest_memory(gensets)) <= _MOST_STATES


def _options(gensets: Gensets, spinning_reserve: float) -> Options:
    """A state holds the steps that each set has run without a break, up to its longest memory."""
    memory = _longest_memory(gensets)
    memory = memory if plans_minimum_runs(gensets) else [min(steps, 1) for steps in memory]
    states = list(itertools.product(*(range(steps + 1) for steps in memory)))
    costs: dict[tuple[int, int], dict[int, float]] = {}  # by combination and next state, then by the state before
    for (before, counts), running in itertools.product(enumerate(states), range(len(gensets.min_mw))):
        ran = sum(bool(count) << k for k, count in enumerate(counts))
        bound = sum((0 < count < memory[k]) << k for k, count in enumerate(counts))
        if running & bound == bound:
            after = tuple(min(count + 1, memory[k]) * (running >> k & 1) for k, count in enumerate(counts))
            costs.setdefault((running, states.index(after)), {})[before] = gensets.start_cost[running & ~ran]
    start_cost = np.array([[own.get(before, np.inf) for own in costs.values()] for before in range(len(states))])
    combinations, next_states = np.array(list(costs), np.int64).T.copy()
    return Options(combinations, next_states, start_cost, spinning_reserve)


def _levels(site: Site, fleet: Fleet, gensets: Gensets, options: Options) -> int:
    stores = fleet.stores[fleet.stores["power_mw"] > 0]
    usable_mwh = float((stores["soc_max"] - stores["soc_min"]) @ stores["capacity_mwh"])
    flow_mw = min(gensets.rating_mw[-1], stores["power_mw"].sum(), max(site.load_mw.max(), 1e-200))
    wanted = _LEVELS_IN_A_STEP * usable_mwh / (flow_mw * site.step_h)
    wanted = max(wanted, _FREE_WORK / (len(site.hour) * len(options.running)))
    affordable = _MOST_WORK * site.step_h / len(options.running)
    return int(np.clip(min(wanted, affordable), _FEWEST_LEVELS, _MOST_LEVELS))


def _whole_span(year: Year, values_a_step: int) -> Windows:
    """One plan, unless that takes too much memory or the stores change on the way."""
    steps, fleet = len(year.site.hour), year.fleet
    length = int(_MOST_VALUES / values_a_step / (1 + _OVERLAP))
    if fleet.soc_min.size or fleet.stores["ages"].any():
        length = min(length, round(_CHANGING_DAYS * 24 / year.site.step_h))
    starts = np.append(np.arange(0, steps, length), steps)
    return Windows(starts, np.minimum(starts[1:] + int(_OVERLAP * length), steps), values_the_rest=True)


def _plan(year: Year, windows: Windows | None, order: Ints | None = None) -> Findings:
    supply = supply_of(year.site, year.fleet, year.lineup, order)
    options = _options(supply.gensets, year.lineup.spinning_reserve)
    shape = len(options.start_cost), _levels(year.site, year.fleet, supply.gensets, options) + 1
    windows = windows or _whole_span(year, math.prod(shape))
    values = np.empty((int((windows.ends - windows.starts[:-1]).max()), *shape))
    site, outlook = with_own_loads(year.site, year.outlook, year.fleet)
    plan_and_commit(site, supply, outlook, windows, options, stored_price(year), values)
    return Findings(commitment=commitment_of(supply.gensets))


def plan_sets_alone(site: Site, lineup: Lineup) -> Commitment:
    gensets = lineup.ready(len(site.hour))
    commit_sets_alone(site, gensets, _options(gensets, lineup.spinning_reserve))
    return commitment_of(gensets)


def is_planned_roughly(stores: Record) -> bool:
    """Whether there are several stores, or limits that the plan's levels do not know."""
    return bool(np.count_nonzero(stores["power_mw"]) > 1 or stores["shaped"].any())


class _Trial(NamedTuple):
    worth: float
    fleet: Fleet
    findings: Findings


def _tried(year: Year, dispatch: Callable[[Year], Findings], cycle_price: float = 0.0) -> _Trial:
    """On a copy of the stores. `cycle_price` steers the dispatch like more wear."""
    fleet = spare_fleet(year.fleet)
    fleet.stores["wear_per_mwh"] += cycle_price
    commitment = dispatch(year._replace(fleet=fleet)).commitment
    fleet.stores["wear_per_mwh"] = year.fleet.stores["wear_per_mwh"]
    assert commitment is not None
    worth = worth_with_sets(year.site, fleet, year.lineup.gensets, *commitment)
    return _Trial(worth, fleet, Findings(commitment=commitment))


def _within_allowance(year: Year) -> Iterator[_Trial]:
    """Plans with the year's cycles at once, at prices that close in on the one at which those just last."""
    year = year._replace(fleet=spare_fleet(year.fleet))
    open_allowances(year.fleet.stores, len(year.site.month))
    low, high, price = 0.0, _DEAREST_CYCLE * year.lineup.dearest_cost_per_mwh, 0.0
    for _ in range(_CYCLE_PRICES):
        yield (trial := _tried(year, partial(_plan, windows=None), price))
        is_spent = (trial.fleet.stores["allowance_mwh"] <= 1e-9 * trial.fleet.stores["capacity_mwh"]).any()
        if not (is_spent or price):
            return
        low, high = (price, high) if is_spent else (low, price)
        price = (low + high) / 2


def _rivals(year: Year) -> Iterator[_Trial]:
    stores = year.fleet.stores
    yield from _within_allowance(year)
    if len(stores) > 1:  # the most efficient store first, in place of all alike
        order = np.argsort(-stores["charge_efficiency"] * stores["discharge_efficiency"], kind="stable")
        yield _tried(year, partial(_plan, windows=None, order=order))
    spare_share = year.lineup.spinning_reserve
    for battery_first in (False, True):
        yield _tried(
            year,
            LoadFollowing(name="load_following", battery_first=battery_first, spinning_reserve=spare_share).dispatch,
        )
    for setpoint_soc in (0.0, 0.4, 0.8):
        yield _tried(
            year, CycleCharging(name="cycle_charging", setpoint_soc=setpoint_soc, spinning_reserve=spare_share).dispatch
        )


def plan_with_sets(year: Year, windows: Windows | None) -> Findings:
    """Without `windows`, for all the data. If that plan is rough, the best of it and its rivals is taken."""
    if windows or year.has_forecast or not is_planned_roughly(year.fleet.stores):
        return _plan(year, windows)
    best = max(_rivals(year), key=lambda trial: trial.worth)
    for name in ("stores", "power_mw", "soc", "capacity_mwh"):
        getattr(year.fleet, name)[:] = getattr(best.fleet, name)
    return best.findings
