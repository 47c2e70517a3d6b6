"""What a search is after, and the table of designs that it fills."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from problems.base.errors import InputError, nearest_name
from problems.base.figures import Figure, Figures
from problems.base.schema import Count, Fraction, Number, Rate, Section, key, later_key
from problems.base.words import number_text

_GROUPS = ("storage", "generation", "reserves", "gensets")  # whose figures have dotted names


class Limits(Section):
    min: Number | None = key(None, "The least that the figure may be.")
    max: Number | None = key(None, "The most that the figure may be.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min {number_text(self.min)} is above max {number_text(self.max)}")
        return self


class Search(Section):
    algorithm: Literal["smpso", "nsga2"] = key("smpso", "The multi-objective method.")
    objectives: tuple[str, ...] | None = key(
        None,
        "One or more figures. The default is `npv` and `irr`; under `[solve]` it is the solved price, and for a new "
        "off-grid site `cost_of_energy` and `fuel_l`. Without `[finance]` it is `income_after_wear` with "
        "`self_sufficiency`, or with `curtailed_mwh` for a plant. "
        'Each figure has a natural direction, which a prefix as in `"max capex"` overrides.',
    )
    constraints: dict[str, Limits] = key(
        {}, "Limits on figures, such as `{ capex = { max = 1e8 }, irr = { min = 0.06 } }`."
    )
    hurdle_rate: Rate | None = later_key(
        None, "Recommend the design of the front with the highest NPV at this rate. Without it, a compromise."
    )
    simulations: Annotated[Count, Field(ge=10, le=5000)] | None = later_key(
        None,
        "The most designs that `run` simulates. "
        "Between simulations, the search uses a surrogate model of their earnings.",
    )
    population: Annotated[Count, Field(ge=4, le=10_000)] = key(40, "Designs in each generation.")
    generations: Count = key(25, "How many generations, the first included.")
    patience: Count | None = key(None, "Stop once the hypervolume has not grown for this many generations.")
    tolerance: Fraction = key(0.001, "For `patience`: growth of the hypervolume below this share does not count.")
    year_step: Count = key(
        6,
        "Where years differ, the search simulates at least one in this many. "
        "The designs on the front are then simulated for all years.",
    )

    @field_validator("constraints", mode="before")
    @classmethod
    def _dotted(cls, table: Any) -> Any:
        """TOML reads an unquoted `storage.battery.cycles` as tables within tables."""
        if not isinstance(table, dict):
            return table
        flat = {name: limits for name, limits in table.items() if name not in _GROUPS}
        for group in _GROUPS:
            for asset, figures in table[group].items() if isinstance(table.get(group), dict) else ():
                if isinstance(figures, dict):
                    flat |= {f"{group}.{asset}.{word}": limits for word, limits in figures.items()}
                else:
                    flat[group] = None  # which validation then refuses by name
        return flat


class Objective(NamedTuple):
    name: str
    maximise: bool


class Feasibility(NamedTuple):
    violation: float  # 0 for a feasible design
    reason: str
    allowed: bool = False  # it keeps the constraints, though it may lack an objective


class Goals(NamedTuple):
    objectives: tuple[Objective, ...]
    constraints: Mapping[str, Limits]

    @classmethod
    def of(cls, search: Search, glossary: Mapping[str, Figure], lacking: Mapping[str, str]) -> "Goals":
        def known(setting: str, name: str) -> Figure:
            if name not in glossary:
                hint = nearest_name(name, glossary, "docs/figures.md")
                raise InputError(f"search.{setting}: there is no figure {name!r}; {hint}")
            if name in lacking:
                raise InputError(f"search.{setting}: {name} needs {lacking[name]}; add that, or name other figures")
            return glossary[name]

        objectives = []
        for text in search.objectives or ():
            word, _, rest = text.partition(" ")
            name = rest if word in ("min", "max") else text
            natural = known("objectives", name).maximise
            objectives.append(Objective(name, natural if name == text else word == "max"))
        if len({each.name for each in objectives}) < max(1, len(objectives)):
            raise InputError("search.objectives: give one or more figures, each once")
        for name, limits in search.constraints.items():
            known("constraints", name)
            if glossary[name].unit == "fraction" and (limits.min or 0) > 1:
                raise InputError(f"search.constraints.{name}.min: is a fraction; for 8 % write 0.08")
        return cls(tuple(objectives), search.constraints)

    def judge(self, figures: Figures, notes: str) -> Feasibility:
        """How far a design is from a place on the front, and why."""
        if figures.get("solved_price", 0.0) is None:
            return Feasibility(UNUSABLE, notes)
        violation, reasons = 0.0, []
        for name, limits in self.constraints.items():
            value = figures.get(name)
            for limit, sign, word in ((limits.min, -1, "below"), (limits.max, 1, "above")):
                if limit is not None and value is not None and sign * (value - limit) > 0:
                    violation += abs(value - limit) / (abs(value) + abs(limit))
                    reasons.append(f"{name} {number_text(value)} is {word} {number_text(limit)}")
        allowed = bool(figures) and not violation and all(figures.get(name) is not None for name in self.constraints)
        for name in (*(each.name for each in self.objectives), *self.constraints):
            if figures.get(name) is None:
                reason = notes if notes and (not figures or "no IRR" in notes) else f"{name} is null"
                return Feasibility(UNUSABLE, reason, allowed)
        return Feasibility(violation, "; ".join(reasons), allowed)


UNUSABLE = 1e6  # the violation of a design that is invalid or lacks a figure: worse than any other
