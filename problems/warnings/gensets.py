"""Warnings about gensets that are unlike any real one, or are used as none may be."""

from collections.abc import Iterator

import numpy as np

from problems.base.words import asset_words, capitalised, counted, number_text, percent_text, with_commas
from problems.design import Design
from problems.evaluate import Outcome
from problems.operation.genset_life import OF_BASELINE, OF_DESIGN, by_year, set_renewals
from problems.terms.gensets import Genset
from problems.warnings.caution import Caution, too_good

_SHORTEST_LIFE_H = 10_000  # a set that runs less in the whole project need not be replaced
_REAL_L_PER_MWH = (100, 1000)  # a litre of diesel holds about 10 kWh
_MOST_IDLE_L_PER_MWH, _LEAST_LIFE_H, _MOST_OVERSIZE = 300, 500, 20
_SMALL_SHARE = 0.1


def _subject(name: str) -> str:
    return capitalised(asset_words("gensets", name))


def _slips(genset: Genset, peak_mw: float) -> Iterator[str]:
    least_l, most_l = _REAL_L_PER_MWH
    if not least_l <= genset.fuel_l_per_mwh <= most_l:
        yield f"It burns {number_text(genset.fuel_l_per_mwh / 1000)} L per kWh, where a diesel set burns about 0.25."
    if genset.no_load_fuel_l_per_mwh > _MOST_IDLE_L_PER_MWH:
        yield (
            "It burns too much at no load. "
            "Set no_load_fuel_l_per_kwh to the litres per hour divided by the rating in kW."
        )
    if genset.run_cost_per_mwh > 2 * genset.fuel_l_per_mwh * genset.fuel_price_per_l > 0:
        yield (
            "Its maintenance costs more than twice its fuel. "
            "Set run_cost_per_kwh to the cost per hour divided by the rating in kW."
        )
    if genset.life_h and genset.life_h < _LEAST_LIFE_H:
        yield f"It lasts only {counted(genset.life_h, 'running hour')}. Give life_h in hours, not in years."
    if genset.existing_mw > _MOST_OVERSIZE * peak_mw:
        rating, peak = number_text(genset.existing_mw), number_text(peak_mw, 3)
        yield f"Its rating of {rating} MW is far above the highest load of {peak} MW."


def odd_sets(outcome: Outcome) -> Iterator[Caution]:
    """Numbers that look like a slip of the unit."""
    peak_mw = float(outcome.life.first.with_whole_load.load_mw.max())
    for name, genset in outcome.design.gensets.items():
        if slips := " ".join(_slips(genset, peak_mw)):
            yield Caution("odd_genset", f"{_subject(name)} is unlike any real set, so check its units. {slips}")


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
                f"The fuel that {asset_words('gensets', name)} burns in outages is not in the cash flow, so the NPV is "
                f"too high. That fuel costs at least {percent_text(share)} of the value of the load that it serves. "
                "If outages are frequent, state them under [grid.restrictions], where the fuel is paid for.",
            )


def ideal_sets(outcome: Outcome) -> Iterator[Caution]:
    for name, genset in outcome.design.gensets.items():
        unset = [key for key in ("no_load_fuel_l_per_mwh", "min_load") if not getattr(genset, key)]
        if unset and outcome.figures[f"gensets.{name}.hours"]:
            yield Caution(
                "ideal_genset",
                f"{_subject(name)} runs better at low load than a real set does, so its fuel use is too low. "
                f"Set its {with_commas(unset)} from the maker's data sheet.",
            )


def endless_fuel(outcome: Outcome) -> Iterator[Caution]:
    design = outcome.design
    if design.outages and design.outages.fuel_l is None and any(each.rating_mw() for each in design.gensets.values()):
        yield Caution(
            "endless_fuel",
            "The gensets never run out of fuel in an outage, so the share of outages survived may be too high. "
            "Set outages.fuel_l to what the tank holds.",
        )


def uncounted_imports(outcome: Outcome) -> Iterator[Caution]:
    if outcome.design.grid.co2_kg_per_mwh is None and outcome.figures["import_mwh"]:
        yield Caution(
            "co2_without_imports",
            "The CO2 figure is too low, since it counts the fuel but not the imports. Set grid.co2_kg_per_mwh.",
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
                f"{_subject(name)} is replaced at no cost, so {too_good(design)}. Set its capex_per_mw.",
            )
        if not genset.life_h and hours > _SHORTEST_LIFE_H:
            yield Caution(
                "no_ageing",
                f"{_subject(name)} runs {hours:,.0f} hours and never wears out, so {too_good(design)}. Set its life_h.",
            )
        if not (genset.run_cost_per_mwh or genset.opex):
            yield Caution(
                "no_opex",
                f"{_subject(name)} has no maintenance cost, so {too_good(design)}. Set its run_cost_per_mwh.",
            )
