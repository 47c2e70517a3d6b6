"""The grid connection in the programme, made to do only what the settlement does."""

from typing import NamedTuple

import numpy as np

from kernels.accounting.step_table import StepTable
from kernels.state import Floats, Site
from problems.dispatch.firm import owes_power
from problems.dispatch.rows.reserves import Held
from problems.dispatch.rows.supply import Stores, Supply, add_limits, keep_bans, pass_inverter
from problems.dispatch.settlement import clipped_mw, shortfall_mw
from problems.programme.builder import Programme
from problems.programme.linear import Linear, Numbers


class Flows(NamedTuple):
    """At the meter, by step. Where no rule tells the two apart, `imported` is 0 and `exported` may be negative."""

    imported: Linear
    exported: Linear
    exported_generation: Linear
    most_import_mw: Numbers = 0.0
    most_export_mw: Numbers = 0.0


class Doubts(NamedTuple):
    """How far a month's bill can move the site's prices, for either-or choices to allow for."""

    meters_imports: bool = False
    cheaper_import: Numbers = 0.0
    cheaper_export: Numbers = 0.0
    higher_export_premium: Numbers = 0.0


NO_DOUBTS = Doubts()


class _Power(NamedTuple):
    """Of stores, by step, with its range."""

    term: Linear
    low_mw: Floats
    high_mw: Floats


class _Grid(NamedTuple):
    """By step: the flow before activation with its range, and the generation that is curtailed or clipped."""

    flow: Linear
    low_mw: Floats
    high_mw: Floats
    spilled: Linear


def _lowest_price(site: Site, table: StepTable, doubts: Doubts) -> Floats:
    """The least that a MWh more towards the grid can earn in each step."""
    has_surplus = site.generation_mw > site.load_mw
    sell_price = site.sell_price - doubts.cheaper_export + np.minimum(site.export_premium, 0.0) * has_surplus
    return np.asarray(
        np.minimum(site.buy_price, sell_price) - (table.fee_per_mwh * (table.fee_direction > 0)).sum(axis=0)
    )


def waste_price(site: Site, table: StepTable, most_discharge_mw: Numbers, doubts: Doubts = NO_DOUBTS) -> Floats:
    """The most that using up a MWh earns in each step: at a negative price, or where curtailing loses a premium."""
    curtails = (site.generation_mw - site.load_mw + most_discharge_mw > site.export_limit_mw) | (clipped_mw(site) > 0)
    return np.asarray(np.maximum(np.maximum(-_lowest_price(site, table, doubts), site.premium * curtails), 0.0))


def crossing_price(site: Site, doubts: Doubts = NO_DOUBTS) -> Floats:
    """What buying and selling a MWh at once would earn in each step."""
    premium = np.maximum(site.export_premium + doubts.higher_export_premium, 0.0) * (site.generation_mw > site.load_mw)
    return np.asarray(np.maximum(site.sell_price + premium - site.buy_price + doubts.cheaper_import, 0.0))


def add_connection(
    programme: Programme,
    site: Site,
    table: StepTable,
    stores: Stores,
    doubts: Doubts = NO_DOUBTS,
    waste_per_mwh: Numbers = 0.0,
) -> Flows:
    """`waste_per_mwh` is the most that the stores can earn by losing energy in their inverter."""
    supply, held = stores.all.supply, stores.all.held
    low_mw, high_mw = add_limits(programme, site, table, stores)
    passed, lowest_mw = pass_inverter(programme, site, stores, (low_mw, high_mw), waste_per_mwh)
    keep_bans(programme, site, table, stores, passed)
    grid = _add_grid_flow(programme, site, table, stores, _Power(passed, lowest_mw, high_mw), doubts)
    flows = _add_meter(programme, site, table, supply, grid, held, doubts)
    _add_fees(programme, site, table, grid)
    programme.gain(site.generation_mw - grid.spilled, site.premium * site.step_h)
    if site.export_premium.any() or np.any(doubts.higher_export_premium):
        if site.backfeed_loss:  # what the inverter loses is taken from the surplus too
            lost = stores.main.supply.power - passed
            supply = supply._replace(charge=supply.charge + lost, most_charge_mw=supply.most_charge_mw + lost.highest)
        return flows._replace(
            exported_generation=_add_export_premium(programme, site, supply, grid, flows, held, doubts)
        )
    return flows


class _Limit(NamedTuple):
    """`power` and the up reserves of `held`, less what is spilled, must fit into `room_mw`."""

    power: _Power
    held: Held
    room_mw: Floats

    @property
    def excess_mw(self) -> Floats:
        """The most by which they can pass it."""
        most_mw = np.minimum(self.power.high_mw + self.held.way("up").highest, self.held.rating_mw)
        return np.asarray(np.maximum(most_mw - self.room_mw, 0.0))


def _spill(programme: Programme, site: Site, limits: list[_Limit], may_curtail: Numbers, price: Floats) -> Linear:
    """The generation that is given up, for the limits or for its price.

    Where the settlement will not curtail for a price, as under must_run, only a limit can make it. `price` is what
    curtailing would then earn, and is for a single limit.
    """
    forced_mw = np.max(
        [np.minimum(each.excess_mw, np.maximum(site.generation_mw, -each.room_mw)) for each in limits], 0
    )
    most_mw = np.where(may_curtail, np.maximum(site.generation_mw, forced_mw), forced_mw)
    spilled = programme.variable("spilled", high=most_mw)
    for limit in limits:
        taken, spare_mw = limit.power.term - spilled + limit.held.way("up"), np.where(forced_mw > 0, limit.room_mw, 0.0)
        programme.at_most("export limit", taken, limit.room_mw, where=limit.excess_mw > 0)
        highs = forced_mw, spare_mw - limit.power.low_mw
        programme.either("spill at the limit", spilled, spare_mw - taken, highs, price)
    return spilled


def _add_grid_flow(
    programme: Programme, site: Site, table: StepTable, stores: Stores, power: _Power, doubts: Doubts
) -> _Grid:
    """flow = generation − load + power − spilled + unserved, within the limits that reserves leave.

    `power` is that of the stores behind the inverter, if there are any on its other side too.
    """
    held, net_mw = stores.all.held, site.generation_mw - site.load_mw
    price = -(_lowest_price(site, table, doubts) + site.premium) * ~table.may_curtail * site.step_h
    room_mw = site.export_limit_mw - net_mw
    inverter = _Limit(power, stores.main.held, site.inverter_mw - site.coupled_mw)
    beside = stores.beside.supply if stores.beside else Supply(Linear(), Linear(), 0.0, 0.0, several=False)
    clipped, limits, passed_mw = Linear(), [], np.minimum(power.high_mw, inverter.room_mw)
    if not stores.beside:
        room_mw = np.minimum(room_mw, inverter.room_mw)
    elif (price > 0).any():  # each limit then needs a spill of its own, to tell whether it forces that
        clipped = _spill(programme, site, [inverter], False, price)
        power = _Power(power.term - clipped, power.low_mw - clipped.highest, passed_mw)
    else:
        limits = [inverter]
    power = _Power(
        power.term + beside.power, power.low_mw - beside.most_charge_mw, power.high_mw + beside.most_discharge_mw
    )
    spilled = _spill(programme, site, [*limits, _Limit(power, held, room_mw)], table.may_curtail, price)
    output_mw = np.maximum(site.generation_mw, -room_mw)
    programme.at_most("spill within the output", spilled + clipped, output_mw, where=bool(clipped.factors))
    unserved = programme.variable("unserved", high=shortfall_mw(site))
    programme.gain(unserved, -programme.penalty * site.step_h)
    flow = power.term - spilled + unserved + net_mw

    low_mw, down, most_spilled_mw = power.low_mw, held.way("down"), spilled.highest
    may_spill = table.may_curtail | bool(held.way("up").factors or limits)
    lowest_mw = np.where(may_spill, low_mw - most_spilled_mw, np.minimum(low_mw, room_mw)) + net_mw
    most_down_mw = np.minimum(down.highest - low_mw, np.inf if site.inverter_mw < np.inf else held.rating_mw)
    by_reserves = bool(down.factors) & (most_down_mw + most_spilled_mw - net_mw > site.import_limit_mw)
    is_passed = lowest_mw < -site.import_limit_mw - 1e-12 * np.abs(lowest_mw)
    programme.at_most("import limit", down - flow, site.import_limit_mw, where=by_reserves | is_passed)
    # Curtailing cannot make the stores draw from the grid what a ban or their inverter does not let them.
    drawn_mw = site.inverter_mw + beside.most_charge_mw if site.grid_charging else 0.0
    may_import_mw = np.minimum(site.import_limit_mw, np.maximum(site.load_mw, 0.0) + drawn_mw)
    curtails_too_far = (lowest_mw < -may_import_mw) & (may_import_mw < site.import_limit_mw) & (most_spilled_mw > 0)
    programme.at_most("curtailing to charge", -flow, may_import_mw, where=curtails_too_far)
    if (backwards := beside.power + stores.main.held.way("down")).factors:
        most_mw = np.maximum(site.load_mw, 0.0) + site.inverter_mw
        may_bind = (most_spilled_mw > 0) & (site.import_limit_mw + beside.most_discharge_mw > most_mw)
        programme.at_most("curtailing into the inverter", backwards - flow, most_mw, where=may_bind)
    highest_mw = np.maximum(net_mw + np.minimum(passed_mw + beside.most_discharge_mw, room_mw), -site.import_limit_mw)
    return _Grid(flow, np.minimum(np.maximum(lowest_mw, -may_import_mw), highest_mw), highest_mw, spilled + clipped)


def _add_meter(
    programme: Programme, site: Site, table: StepTable, supply: Supply, grid: _Grid, held: Held, doubts: Doubts
) -> Flows:
    """Split the metered flow into import and export, and settle those."""
    activation = held.total(held.products["metered"])
    metered, price = grid.flow + activation, crossing_price(site, doubts)
    # Activation is a part of the reserves, which keep within the connection, its bans and the store's rating.
    net_mw = site.generation_mw - site.load_mw
    allowed_mw = np.minimum(site.export_limit_mw, net_mw + np.minimum(table.most_discharge_mw, held.rating_mw))
    most_export_mw = np.clip(allowed_mw, grid.high_mw, grid.high_mw + activation.highest)
    most_import_mw = np.maximum(np.clip(site.import_limit_mw, -grid.low_mw, -grid.low_mw - activation.lowest), 0.0)
    programme.gain(metered, site.sell_price * site.step_h)
    is_told_apart = doubts.meters_imports or site.peak_at.size or owes_power(site)
    if not (is_told_apart or price.any() or (site.buy_price != site.sell_price).any()):
        return Flows(Linear(), metered, Linear(), most_import_mw, most_export_mw)
    imported = programme.variable("import", high=most_import_mw) if (most_export_mw > 0).any() else -metered
    exported = metered + imported
    programme.at_most("export is not negative", -exported, 0.0, where=(most_export_mw > 0).any())
    programme.gain(imported, (site.sell_price - site.buy_price) * site.step_h)
    choice = programme.either(
        "import or export", imported, exported, (most_import_mw, most_export_mw), price * site.step_h
    )
    if choice:
        # In the share of the step in which the site exports, only its surplus and the stores can supply that.
        crossed, discharge = choice.price > 0, supply.discharge + held.total(np.maximum(held.products["metered"], 0.0))
        import_share, export_share = imported * (crossed / choice.first_high), exported * (crossed / choice.second_high)
        supplied = (1 - import_share) * np.maximum(net_mw, 0.0) + export_share * np.minimum(net_mw, 0.0)
        programme.at_most("source of export", exported, supplied + discharge, where=crossed)
    return Flows(imported, exported, Linear(), most_import_mw, most_export_mw)


def _add_fees(programme: Programme, site: Site, table: StepTable, grid: _Grid) -> None:
    for direction, from_mw, per_mwh in zip(table.fee_direction, table.fee_from_mw, table.fee_per_mwh, strict=True):
        if per_mwh.any():
            most_mw = np.maximum(direction * (grid.low_mw - from_mw), direction * (grid.high_mw - from_mw))
            beyond = programme.variable("flow with a fee", high=np.maximum(most_mw, 0.0))
            programme.at_most("fee", (grid.flow - from_mw) * direction, beyond, where=most_mw > 0)
            programme.gain(beyond, -per_mwh * site.step_h)


def _add_export_premium(
    programme: Programme, site: Site, supply: Supply, grid: _Grid, flows: Flows, held: Held, doubts: Doubts
) -> Linear:
    """The generation that is exported is what is left of the surplus, if any, after curtailing and charging."""
    surplus_mw = np.maximum(site.generation_mw - site.load_mw, 0.0)
    highest = np.maximum(site.export_premium + doubts.higher_export_premium, 0.0) * (surplus_mw > 0) * site.step_h
    lowest = np.minimum(site.export_premium, 0.0) * (surplus_mw > 0) * site.step_h
    most_mw = np.clip(grid.high_mw, 0.0, surplus_mw)
    exported = programme.variable("exported generation", high=most_mw)
    programme.gain(exported, site.export_premium * site.step_h)
    charge, discharge = supply.charge, supply.discharge
    if supply.several and lowest.any():  # one store that feeds another takes no generation
        charge = programme.variable("net charge", high=supply.most_charge_mw)
        discharge = charge + supply.discharge - supply.charge
        programme.at_most("net discharge is not negative", -discharge, 0.0)
    programme.at_most(
        "surplus is exported", surplus_mw - grid.spilled - charge, exported, where=(lowest < 0) & (most_mw > 0)
    )
    highs = supply.most_charge_mw, supply.most_discharge_mw
    programme.either("charge from the surplus", charge, discharge, highs, -lowest)

    activation = held.total(held.products["metered"])
    if activation.factors:  # contracts go by the flow before activation
        imported = programme.variable("import before activation", high=np.maximum(-grid.low_mw, 0.0))
        programme.at_most("export before activation", exported, grid.flow + imported, where=highest > 0)
        programme.either("exported generation", exported, imported, (most_mw, imported.highest), highest)
    else:
        programme.at_most("generation within the export", exported, flows.exported, where=highest > 0)
    beyond_mw = np.maximum(grid.spilled.highest - surplus_mw, 0.0) * (highest > 0)
    beyond = programme.variable("spilled beyond the surplus", high=beyond_mw)
    programme.at_most("generation within the surplus", exported + grid.spilled - beyond, surplus_mw, where=highest > 0)
    programme.either("exported or spilled", exported, beyond, (most_mw, beyond_mw), highest)
    return exported
