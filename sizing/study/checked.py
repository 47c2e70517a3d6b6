"""A study, checked from end to end and with its data loaded."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from problems.base.errors import InputError, unknown_key
from problems.base.figures import BACKUP, CARBON, FINANCE, FUEL, LOAN, RISK, SITE, SUPPLY, Figure, glossary
from problems.base.words import with_commas
from problems.design import Design
from problems.dispatch.strategies import STRATEGIES
from problems.dispatch.strategies.own import Definition
from problems.operation.inverters import has_inverter
from problems.operation.supply_figures import counts_co2
from problems.simulation import Effort
from problems.space.assumptions import is_choice
from problems.space.goals import Goals, Limits, Search
from problems.space.model import Model, Point
from problems.space.variables import Variable, replaced
from problems.terms.load import USUAL_UNSERVED_SHARE
from sizing.study.cases import Loader, find_sources
from sizing.study.data_paths import found_again
from sizing.study.document import Document, StudySource, override, read_document, walk, with_defaults
from sizing.study.settings import Settings
from sizing.study.tariff_files import tariff_files, without_file_terms

_ADDED = ("added_npv", "added_irr")
_AGAINST_A_BASELINE = {
    *(name for name in RISK if name.startswith("irr")),
    *("irr", "payback_years", "discounted_payback_years", "lcoe", "break_even_per_mwh", *_ADDED),
    *("baseline_fuel_l", "baseline_co2_t"),
}
_SLOW = ("forecast_cost", "break_even_per_mwh", *_ADDED, *RISK)  # a search works these out only if it names one


@dataclass(frozen=True)
class Study:
    name: str
    document: Document
    settings: Settings
    model: Model
    data: Loader

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.model.variables

    @cached_property
    def assumptions(self) -> tuple[Variable, ...]:
        return tuple(variable for variable in self.variables if not is_choice(variable))

    @property
    def example(self) -> Design:
        """Some valid design, to tell what kind of study this is."""
        return self.model.first.template.example

    @property
    def has_risk(self) -> bool:
        return bool(self.document.get("scenarios") or (self.example.risk and self.example.risk.spreads))

    @cached_property
    def glossary(self) -> dict[str, Figure]:
        design = self.example
        return glossary(design.generation, design.storage, design.reserves, design.gensets)

    @cached_property
    def lacking(self) -> dict[str, str]:
        """The figures that this study cannot have, and what they need."""
        design, finance = self.example, self.example.finance
        designs = [case.template.example for case in self.model.cases()]
        needs = (
            (FINANCE.keys() | {"break_even_per_mwh", "cost_of_energy", *_ADDED}, finance, "a [finance] table"),
            ({"hurdle_npv"}, finance and self.settings.search.hurdle_rate is not None, "search.hurdle_rate"),
            (LOAN.keys(), finance and finance.debt, "a loan under finance.debt"),
            (RISK.keys(), finance and self.has_risk, "[scenarios] or distributions under [risk]"),
            (
                _AGAINST_A_BASELINE,
                not design.is_new_site,
                "a baseline that serves the load: a [grid] or an existing genset",
            ),
            (SITE.keys() | SUPPLY.keys(), design.load, "a [load]"),
            (FUEL.keys(), design.gensets, "[gensets.NAME]"),
            (CARBON.keys(), any(map(counts_co2, designs)), "[gensets.NAME] or grid.co2_kg_per_mwh"),
            (BACKUP.keys(), design.outages, "an [outages] table"),
            ({"reserve_income"}, design.reserves, "[reserves.NAME]"),
            ({"intraday_income"}, design.intraday, "an [intraday] table"),
            ({"clipped_mwh", "recovered_mwh"}, any(map(has_inverter, designs)), "a generator's inverter_mw"),
            ({"minimum_cost"}, any(each.grid.has_minimum for each in designs), "a minimum bill"),
            ({"outage_cost"}, any(map(_has_outages, designs)), "a store's availability"),
            ({"forecast_cost"}, design.forecast, "a [forecast]"),
            ({"solved_price"}, design.solve, "a [solve] table"),
            (
                {"firm_share", "firm_penalty"},
                any(each.contracts and each.contracts.firm for each in designs),
                "[contracts.firm]",
            ),
        )
        return {
            name: what
            for name in self.glossary
            for words, has, what in needs
            if not has and name.split(".")[-1] in words
        }

    @cached_property
    def search(self) -> Search:
        search, design = self.settings.search, self.example
        usual = (
            ("npv", "irr")
            if design.finance
            else ("income_after_wear", "self_sufficiency" if design.load else "curtailed_mwh")
        )
        if design.is_new_site:
            usual, search = _for_a_new_site(design, search)
        objectives, weighs_loans = search.objectives, any(v.labels and v.key == "finance.debt" for v in self.variables)
        if weighs_loans:
            usual = ("equity_npv", "equity_irr")
            _check_tells_loans_apart(objectives, design)
        if solve := design.solve:  # its figure is the same for all designs, so the price takes its place
            price = "max solved_price" if solve.is_cost else "solved_price"
            given = {each.split(" ")[-1]: each for each in objectives or ()}
            if objectives is None or solve.figure in given:
                objectives = (
                    given.pop("solved_price", price),
                    *(own for name, own in given.items() if name != solve.figure),
                )
        return search.model_copy(update={"objectives": usual if objectives is None else objectives})

    @cached_property
    def goals(self) -> Goals:
        return Goals.of(self.search, self.glossary, self.lacking)

    def columns(self, effort: Effort) -> tuple[str, ...]:
        """The figures of a table of designs."""
        done = dict.fromkeys(RISK, effort.risk) | {
            "forecast_cost": effort.forecast_cost,
            "break_even_per_mwh": effort.break_even,
            **dict.fromkeys(_ADDED, effort.added),
        }
        always = ("capex", "npv", "irr")
        return tuple(
            n for n in self.glossary if n in always or (n not in self.lacking and done.get(n.split(".")[-1], True))
        )

    @cached_property
    def search_effort(self) -> Effort:
        named = {
            name.split(".")[-1] for name in (*(each.name for each in self.goals.objectives), *self.goals.constraints)
        }
        slow = named.intersection(_SLOW)
        return Effort(
            year_step=self.search.year_step,
            risk=bool(slow & RISK.keys()),
            forecast_cost="forecast_cost" in slow,
            break_even="break_even_per_mwh" in slow,
            added=not slow.isdisjoint(_ADDED),
            hurdle_rate=self.search.hurdle_rate,
        )

    @property
    def full_effort(self) -> Effort:
        effort = Effort(
            slow_bound=self.settings.bound, risk=True, forecast_cost=True, break_even=True, added=True, tables=True
        )
        return effort._replace(hurdle_rate=self.search.hurdle_rate)

    @cached_property
    def filled(self) -> Document:
        """The document with every default written out."""
        return self._filled(later_defaults=True)

    def _filled(self, *, later_defaults: bool) -> Document:
        settings = {name: value for name, value in self.document.items() if name in Settings.model_fields}
        design = {name: value for name, value in self.document.items() if name not in settings}
        searching = self.settings.model_copy(update={"search": self.search})
        filled: Document = with_defaults(settings, searching, later=later_defaults)
        filled |= with_defaults(design, self.example, later=later_defaults)
        if "grid" in design:
            filled["grid"] = without_file_terms(filled["grid"], design["grid"])
        else:
            del filled["grid"]
        varied = {variable.path[0] for variable in self.variables if variable.options}
        varied |= {word.split(".")[0] for changes in self.document.get("scenarios", {}).values() for word in changes}
        return filled | {name: value for name, value in design.items() if name in varied}  # their defaults may differ

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that decides the results: the keys and the data, but not where the files lie.

        Result folders are owned and named by it, so a study's must stay the same in every release.
        """
        return self._hash(in_any_order=False)

    def is_same_as(self, other: "Study") -> bool:
        """Whether they differ in the order of their keys at most."""
        return self._hash(in_any_order=True) == other._hash(in_any_order=True)

    def _hash(self, *, in_any_order: bool) -> str:
        def ordered(table: Mapping[str, Any]) -> list[Any]:
            return [table[name] for name in (sorted(table) if in_any_order else table)]

        document = self._filled(later_defaults=False)
        for path, _ in list(find_sources(document)):
            document = replaced(document, path, "series")
        for path, file in list(tariff_files(document)):
            document = replaced(document, path, self.data.tariffs[file].sha256)
        names = ordered({v.key: v.values for v in self.variables}), [own.digest for own in self.own_strategies]
        digest = hashlib.sha256(json.dumps([document, names], default=str, sort_keys=in_any_order).encode())
        for inputs in (each for case in self.model.cases() for each in case.inputs.data_years):
            for array in (inputs.clock.utc_s[:2], inputs.clock.offset_s, *ordered(inputs.series)):
                digest.update(array.tobytes())
        for name, series in self.data.native.items():
            digest.update(series.values.tobytes() if name.startswith("two_stage") else b"")
        return digest.hexdigest()

    @property
    def own_strategies(self) -> list[Definition]:
        """The user's own strategies that the study names."""
        names = {node: None for path, node in walk(self.document) if "name" in path[1:] and isinstance(node, str)}
        return [STRATEGIES[name].own for name in names if name in STRATEGIES and STRATEGIES[name].own]

    def defaults(self) -> Point:
        """The values of the one design that the study describes."""
        unset = [variable for variable in self.variables if variable.default is None]
        if unset:
            settings = " ".join(f"--set {v.key}={'...' if v.options else v.at(0.5)}" for v in unset)
            raise InputError(
                f"one design needs one value for {with_commas(v.key for v in unset)}; add, for example: {settings}"
            )
        return tuple(variable.chosen() for variable in self.variables)


def _for_a_new_site(design: Design, search: Search) -> tuple[tuple[str, str], Search]:
    """Its usual objectives, and its search. Without a limit on unserved load, building nothing would be cheapest."""
    if search.hurdle_rate is not None:
        raise InputError("search.hurdle_rate: needs an income, and a new off-grid site has only costs; leave it out")
    cost = "cost_of_energy" if design.finance else "income_after_wear"
    is_objective = "unserved_share" in (each.split(" ")[-1] for each in search.objectives or ())
    if not (is_objective or search.constraints.keys() & {"unserved_share", "unserved_mwh"}):
        limits = search.constraints | {"unserved_share": Limits(max=USUAL_UNSERVED_SHARE)}
        search = search.model_copy(update={"constraints": limits})
    return (cost, "fuel_l" if design.gensets else "unserved_share"), search


def _check_tells_loans_apart(objectives: tuple[str, ...] | None, design: Design) -> None:
    names = {each.split(" ")[-1] for each in objectives or ()} | ({design.solve.figure} if design.solve else set())
    if names and names.isdisjoint(LOAN):
        raise InputError(
            "search.objectives: all loans give the same figures before debt, so these cannot choose among the "
            "offers of finance.debt; add equity_npv or equity_irr"
        )


def _has_outages(design: Design) -> bool:
    return any(store.availability < 1 for store in design.storage.values())


def open_study(source: StudySource, overrides: Mapping[str, Any] | Sequence[tuple[str, Any]] | None = None) -> Study:
    name, document = read_document(source)
    try:
        for setting, value in overrides.items() if isinstance(overrides, Mapping) else overrides or ():
            override(document, setting, value)
        known = [*Settings.model_fields, *Design.model_fields]
        for word in document:
            if word not in known:
                raise InputError(f"{word}: {unknown_key(word, known)}")
        loader = Loader()
        if not isinstance(source, Mapping) and (path := Path(source).expanduser()).is_file():
            document, loader.repairs = found_again(document, path.parent)
        model, settings = loader.model(document)
        return Study(name, document, settings, model, loader)
    except InputError as error:
        raise InputError(f"{'study' if isinstance(source, Mapping) else source}: {error}") from None
