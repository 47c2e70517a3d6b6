"""Warnings about gensets whose defaults make them better than any real one."""

from collections.abc import Iterator

from problems.evaluate import Outcome
from problems.operation.genset_life import OF_BASELINE, OF_DESIGN, by_year, set_renewals
from problems.warnings.caution import Caution, listed

_SHORTEST_LIFE_H = 10_000  # a set that runs less in the whole project need not be replaced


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
