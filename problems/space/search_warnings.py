"""Warnings about a study's free variables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from problems.base.schema import base_name
from problems.base.words import asset_words, counted, key_words, with_commas
from problems.design import Design
from problems.money.target import BEATS, NO_PRICE
from problems.space.assumptions import is_choice
from problems.space.model import Model
from problems.space.variables import Variable
from problems.terms.contracts import SALES, USUAL_DURATION_H, Toll
from problems.warnings.caution import Caution

_NEAR_END = 0.005  # of a range's width
# Such a range cannot be widened beyond 1.
_ENDS_AT_ONE = ("soc_max", "share", "reserve_soc", "backup_soc", "setpoint_soc", "start_soc")


def covers_the_baseline(variable: Variable, design: Design) -> bool:
    """Whether it belongs to a contract on output, which the existing generation has with or without the project."""
    is_on_output = variable.path[0] == "contracts" and variable.path[1:2] in [(name,) for name in (*SALES, "premium")]
    return is_on_output and variable.count != 1 and any(each.existing_mw for each in design.generation.values())


def moving_baseline(variables: Sequence[Variable], design: Design) -> Iterator[Caution]:
    for variable in variables:
        if is_choice(variable) and covers_the_baseline(variable, design):
            yield Caution(
                "moving_baseline",
                "The baseline is given each design's contract for the existing generation. A poorer contract then "
                f"lowers the baseline too, and can look like a gain. Give {variable.key} one value.",
            )
        name = base_name(str(variable.path[-1]))
        is_limit = variable.path[0] == "grid" and name in ("export_limit_mw", "import_limit_mw")
        if is_limit and variable.count != 1 and getattr(design.grid, f"existing_{name}") is None:
            price = "" if design.grid.capex_per_mw else ", and grid.capex_per_mw"
            yield Caution(
                "moving_baseline",
                f"The baseline is given each design's {name.split('_')[0]} limit. A smaller connection then lowers the "
                f"baseline too, and looks like a gain. Set grid.existing_{name}{price}.",
            )
        if variable.path[0] == "generation" and name == "inverter_mw" and variable.count != 1:
            asset = str(variable.path[1])
            generator = design.generation[asset]
            if generator.existing_mw and generator.existing_inverter_mw is None:
                price = "" if generator.inverter_capex_per_mw else ", and inverter_capex_per_mw"
                yield Caution(
                    "moving_baseline",
                    f"The baseline is given each design's inverter for {asset_words('generation', asset)}. A smaller "
                    "inverter then lowers the baseline too, and looks like a gain. "
                    f"Set generation.{asset}.existing_inverter_mw{price}.",
                )


def range_ends(variables: Sequence[Variable], designs: Mapping[str, Mapping[str, Any]]) -> Iterator[Caution]:
    """`designs` holds each marked design's values by key, under words such as "recommended"."""
    found: dict[tuple[str, str], str] = {}
    for variable in variables:
        for title, values in designs.items():
            if end := _end_of_range(variable, values):
                sentence = f"In the {title} design, {key_words(variable.key)} is at the {end} end of its range."
                found.setdefault((variable.key, end), sentence)
    if found:
        keys = with_commas(dict.fromkeys(key for key, _ in found))
        text = f"A better design may lie outside the ranges that were searched. {' '.join(found.values())}"
        yield Caution("at_range_end", f"{text} Widen the range of {keys}.")


def _end_of_range(variable: Variable, values: Mapping[str, Any]) -> str | None:
    value, is_list = values[variable.key], variable.values is not None
    if not is_choice(variable) or isinstance(value, str) or (is_list and (variable.count or 0) < 3):
        return None
    if variable.path[0] == "storage" and _is_unbuilt(f"storage.{variable.path[1]}.", values):
        return None
    low, high = variable.at(0.0), variable.at(1.0)
    near = _NEAR_END * (high - low) if variable.count is None else 0.0
    if value >= high - near and not (variable.path[-1] in _ENDS_AT_ONE and high >= 1):
        return "upper"
    return "lower" if value <= low + near and low > 0 else None


def _is_unbuilt(store: str, values: Mapping[str, Any]) -> bool:
    sizes = (f"{store}energy_mwh", f"{store}power_mw")
    return any(base_name(key) in sizes and value == 0 for key, value in values.items())


def passed_over(reasons: Sequence[str]) -> Iterator[Caution]:
    """`reasons` are those of all designs that a search under [solve] has tried."""
    if count := sum(f"{NO_PRICE}: the design {BEATS}" in reason for reason in reasons):
        yield Caution(
            "beats_target",
            f"{counted(count, 'design beats', 'designs beat')} the target whatever the solved price is. Such a design "
            "has no solved price and counts as infeasible, though it is better than the others. "
            "Search without [solve], or raise solve.target.",
        )


def lowest_cost_sought(design: Design, objectives: Sequence[str]) -> Iterator[Caution]:
    if design.solve and design.solve.is_cost and "solved_price" in objectives:
        yield Caution(
            "seeks_lowest_cost",
            f"The search minimises {key_words(design.solve.key)} at which a design still meets the target. So it "
            "favours the design that can afford the least. To find the one that can afford the most, write "
            '"max solved_price" under search.objectives.',
        )


def toll_sets_size(model: Model, design: Design) -> Iterator[Caution]:
    terms = design.contracts.terms() if design.contracts else ()
    for name, term in terms:
        if isinstance(term, Toll) and term.duration_h is None and _has_free_duration(model):
            yield Caution(
                "toll_sets_size",
                f"The {name} is paid on each MW that a store can hold for {USUAL_DURATION_H} h. So the search favours "
                "stores of short duration, which no buyer would take at this price. "
                f"Set contracts.{name}.duration_h to the hours that the contract asks for.",
            )


def _has_free_duration(model: Model) -> bool:
    """Whether the designs differ in a store's energy over its power."""
    durations_h: dict[str, set[float]] = {}
    for alternative in model.alternatives.values():
        for name, store in alternative.base.template.example.storage.items():
            own = (each for each in model.variables if each.path[:-1] == ("storage", name) and each.count != 1)
            free = {base_name(str(each.path[-1])) for each in own}
            if "duration_h" in free or (store.duration_h is None and free & {"energy_mwh", "power_mw"}):
                return True
            if store.works:
                durations_h.setdefault(name, set()).add(round(store.size_mwh / store.rating_mw, 6))
    return any(len(own) > 1 for own in durations_h.values())
