"""What a year's gensets give, burn and cost. Their useful output is taken off the load before that is settled.

Fuel, running cost and starts are part of the income, in the design and in the baseline. They rise with
`finance.price_escalation`. In the baseline, the existing gensets follow the load without storage.
"""

from typing import NamedTuple

import numpy as np

from kernels.accounting.genset_cash import net_of_sets, use_of_set
from kernels.rules.genset_rules import follow_the_rest
from kernels.state import Floats, Site
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.gensets import Commitment, Lineup, commitment_of, line_up
from problems.dispatch.strategies.genset_plans import plan_sets_alone
from problems.dispatch.strategies.optimal import Optimal
from problems.operation.site import Conditions, market_level, price_index


class SetUse(NamedTuple):
    """Of one set over a span."""

    hours: float = 0.0
    starts: float = 0.0
    energy_mwh: float = 0.0
    fuel_l: float = 0.0
    fuel_cost: float = 0.0
    running_cost: float = 0.0  # with its starts


class SetRun(NamedTuple):
    """The sets' part in a span."""

    site: Site  # with what they leave of the load, less what they give to the stores
    load_mw: Floats  # all of it
    lineup: Lineup
    commitment: Commitment
    each_mw: Floats  # set by step, in the order of the lineup
    uses: tuple[SetUse, ...]  # in the order of the study
    load_mwh: float
    useful_mwh: float

    @property
    def useful_mw(self) -> Floats:
        return self.load_mw - self.site.load_mw


def lineup_in(design: Design, inputs: Inputs, conditions: Conditions, *, added: bool = True) -> Lineup:
    levels = price_index(design, conditions.year), market_level(design, conditions) * conditions.fuel_price
    known: Lineup = inputs.remember_small(
        ("gensets", *design.gensets.items(), levels, added),
        lambda: line_up(design.gensets, inputs.clock.step_h, *levels, added=added),
    )
    spare_share = design.strategy.spare_load_share
    return known._replace(spinning_reserve=spare_share) if spare_share else known


def are_planned_alone(design: Design, site: Site, lineup: Lineup) -> bool:
    """Whether sets without a store are run with foresight.

    They are where a start is a bet on the steps after it. A baseline that lost those bets would flatter any project.
    """
    gensets = lineup.gensets
    if design.commitments or not (gensets.has_minimum_runs or gensets.start_cost[-1]):
        return False
    has_choice_of_sets = len(lineup.names) > 1 and isinstance(design.strategy, Optimal)
    return has_choice_of_sets or bool(site.buy_price.max() > gensets.least_cost_per_mwh)


def _following(design: Design, site: Site, lineup: Lineup, storage_mw: Floats, *, has_stores: bool) -> Commitment:
    """A site that has promised a flow to others starts a set only for load that would fail."""
    if not has_stores and are_planned_alone(design, site, lineup):
        return plan_sets_alone(site, lineup)
    gensets = lineup.ready(len(storage_mw))
    if design.commitments:
        site = site._replace(buy_price=np.zeros(len(storage_mw)))
    follow_the_rest(site, gensets, storage_mw, lineup.spinning_reserve)
    return commitment_of(gensets)


def run_sets(
    design: Design,
    inputs: Inputs,
    conditions: Conditions,
    site: Site,
    storage_mw: Floats,
    commitment: Commitment | None = None,
    *,
    added: bool = True,
) -> SetRun | None:
    """Without a `commitment` the sets follow what the stores leave. None where the study has no gensets."""
    if not design.gensets:
        return None
    lineup, steps = lineup_in(design, inputs, conditions, added=added), len(storage_mw)
    commitment = commitment or _following(design, site, lineup, storage_mw, has_stores=bool(storage_mw.any()))
    running, output_mw = commitment
    left_mw, each_mw = np.empty(steps), np.empty((len(lineup.names), steps))
    load_mwh, useful_mwh = net_of_sets(site, output_mw, storage_mw, left_mw)
    first_starts = int(running[0]) & ~(int(running[-1]) if inputs.clock.repeats else 0)
    uses = dict.fromkeys(design.gensets, SetUse())
    for k, name in enumerate(lineup.names):
        running_steps, starts, sum_mw = use_of_set(lineup.gensets, k, running, output_mw, each_mw[k])
        hours, starts, energy_mwh = running_steps * site.step_h, starts + (first_starts >> k & 1), sum_mw * site.step_h
        genset = design.gensets[name]
        fuel_l = genset.fuel_l(energy_mwh, hours, added=added)
        running_cost = genset.run_cost_per_mwh * genset.rating_mw(added=added) * hours + genset.start_cost * starts
        costs = fuel_l * genset.fuel_price_per_l * lineup.fuel_level, running_cost * lineup.level
        uses[name] = SetUse(hours, starts, energy_mwh, fuel_l, *costs)
    netted = Site(site.generation_mw, left_mw, *site[2:])  # this is far faster than `_replace`
    return SetRun(netted, site.load_mw, lineup, commitment, each_mw, tuple(uses.values()), load_mwh, useful_mwh)
