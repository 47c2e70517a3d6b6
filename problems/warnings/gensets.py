"""Warnings about gensets that are unlike any real one, or are used as none may be."""

from collections.abc import Iterator

import numpy as np

from problems.design import Design
from problems.evaluate import Outcome
from problems.operation.genset_life import OF_BASELINE, OF_DESIGN, by_year, set_renewals
from problems.terms.gensets import Genset
from problems.warnings.caution import Caution, listed

_SHORTEST_LIFE_H = 10_000  # a set that runs less in the whole project need not be replaced
_REAL_L_PER_MWH = (100, 1000)  # a litre of diesel holds about 10 kWh
_MOST_IDLE_L_PER_MWH, _LEAST_LIFE_H, _MOST_OVERSIZE = 300, 500, 20
_SMALL_SHARE = 0.1


def _slips(genset: Genset, peak_mw: float) -> Iterator[str]:
    least_l, most_l = _REAL_L_PER_MWH
    if not least_l <= genset.fuel_l_per_mwh <= most_l:
        yield f"It burns {genset.fuel_l_per_mwh / 1000:g} L for each kWh, and a diesel set burns about 0.25."
    if genset.no_load_fuel_l_per_mwh > _MOST_IDLE_L_PER_MWH:
        yield "Its no_load_fuel_l_per_kwh is for each kW of rating, so divide the litres in an hour by the rating."
    if genset.run_cost_per_mwh > 2 * genset.fuel_l_per_mwh * genset.fuel_price_per_l > 0:
        yield "Its run_cost_per_kwh is for each kW of rating, so divide the cost of an hour by the rating."
    if genset.life_h and genset.life_h < _LEAST_LIFE_H:
        yield f"It lasts {genset.life_h:g} running hours; life_h is not in years."
    if genset.existing_mw > _MOST_OVERSIZE * peak_mw:
        yield f"Its {genset.existing_mw:g} MW are far more than the highest load of {peak_mw:.3g} MW."


def odd_sets(outcome: Outcome) -> Iterator[Caution]:
    """Numbers that look like a slip of the unit."""
    peak_mw = float(outcome.life.first.with_whole_load.load_mw.max())
    for name, genset in outcome.design.gensets.items():
        if slips := " ".join(_slips(genset, peak_mw)):
            yield Caution("odd_genset", f"gensets.{name} is unlike any real set, so check its units. {slips}")


def sold_output(outcome: Outcome) -> Iterator[Caution]:
    """A set's output is not exported, but it can free other energy for that."""
    year = outcome.life.first
    assert year.sets is not None
    is_dearer = year.site.sell_price + year.site.export_premium > year.sets.lineup.gensets.least_cost_per_mwh
    from_stores_mwh = np.minimum(year.grid_mw, year.storage_mw).clip(min=0.0) @ is_dearer * year.site.step_h
    if min(from_stores_mwh, year.bill.from_sets_mwh) > 0.01 * year.bill.totals.load_mwh:
        yield Caution(
            "sells_genset_output",
            "Gensets run, and the stores export at a price above the sets' cost. So the income may rest on selling "
            "power from fuel, which few tariffs allow. To rule that out, set grid.storage_may_export = false.",
        )


def free_outage_fuel(design: Design) -> Iterator[Caution]:
    if not (design.finance and design.outages and design.outages.cost_per_year_and_mwh):
        return
    for name, genset in design.gensets.items():
        cost_per_mwh = (genset.fuel_l_per_mwh + genset.no_load_fuel_l_per_mwh) * genset.fuel_price_per_l
        if genset.added_mw and (share := cost_per_mwh / design.outages.cost_per_mwh) > _SMALL_SHARE:
            yield Caution(
                "free_outage_fuel",
                f"The fuel that gensets.{name} burns in outages is not in the cash flow, so the NPV is too high. It "
                f"comes to {share:.0%} or more of outages.cost_per_mwh. Cuts that are frequent belong under "
                "[grid.restrictions], where fuel is paid.",
            )


def ideal_sets(outcome: Outcome) -> Iterator[Caution]:
    for name, genset in outcome.design.gensets.items():
        unset = [key for key in ("no_load_fuel_l_per_mwh", "min_load") if not getattr(genset, key)]
        if unset and outcome.figures[f"gensets.{name}.hours"]:
            yield Caution(
                "ideal_genset",
                f"gensets.{name} runs better at a low load than a real set does, so its fuel is understated. "
                f"Set its {listed(unset)} from the maker's data sheet.",
            )


def endless_fuel(outcome: Outcome) -> Iterator[Caution]:
    design = outcome.design
    if design.outages and design.outages.fuel_l is None and any(each.rating_mw() for each in design.gensets.values()):
        yield Caution(
            "endless_fuel",
            "The gensets never run out of fuel in an outage, so survival_share may be too high. "
            "Set outages.fuel_l to what the tank holds.",
        )


def uncounted_imports(outcome: Outcome) -> Iterator[Caution]:
    if outcome.design.grid.co2_kg_per_mwh is None and outcome.figures["import_mwh"]:
        yield Caution(
            "co2_without_imports",
            "co2_t counts the fuel alone, so it is too low. Set grid.co2_kg_per_mwh for the imports.",
        )


def set_upkeep(outcome: Outcome) -> Iterator[Caution]:
    """Only where the design runs a set longer than the baseline does, since otherwise these costs would favour it."""
    design, use = outcome.design, outcome.life.set_use
    replaced = {each.genset for each in set_renewals(design, use) if each.power_mw > 0 and not each.price_per_mw}
    for k, (name, genset) in enumerate(design.gensets.items()):
        hours, before = (float(by_year(use, side, k, "hours").sum()) for side in (OF_DESIGN, OF_BASELINE))
        if hours * genset.rating_mw() <= before * genset.existing_mw:
            continue
        if name in replaced:
            yield Caution(
                "free_replacement",
                f"gensets.{name} is replaced for nothing, which understates the costs. Set its capex_per_mw.",
            )
        if not genset.life_h and hours > _SHORTEST_LIFE_H:
            yield Caution(
                "no_ageing",
                f"gensets.{name} runs {hours:,.0f} hours and never wears out, which understates the costs. "
                "Set its life_h.",
            )
        if not (genset.run_cost_per_mwh or genset.opex):
            yield Caution(
                "no_opex",
                f"gensets.{name} needs no maintenance, which understates the costs. Set its run_cost_per_mwh.",
            )
