"""From a study's tables to its model: a case for each choice of files or strategies, and for each scenario.

Files, and numbers within a series such as `weather.tilt`, can be free. The number of their combinations times the
number of scenarios may be 1,000 at most.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from problems.base.clock import Inputs, of_many_years
from problems.base.errors import InputError
from problems.base.schema import SeriesRef, base_name, parse
from problems.design import Design
from problems.operation.bill import without_storage
from problems.operation.site import Conditions
from problems.operation.year import make_year
from problems.simulation import check_span
from problems.space.assumptions import in_base_units
from problems.space.model import Alternative, Case, Model
from problems.space.search_warnings import covers_the_baseline
from problems.space.variables import Path, Template, Variable, dotted, find_variables, replaced
from sizing.data.align import Aligned, Origin, Span, align, dated
from sizing.data.series import ONLY_FOR_GENERATORS, Kind, Series, load, origin
from sizing.data.source import Source, is_series
from sizing.data.tariffs.urdb import UtilityRate, read_urdb
from sizing.data.years import align_years, years_from
from sizing.examples.series import example_series
from sizing.examples.years import other_year_note
from sizing.study.document import Document, merged
from sizing.study.settings import YEAR_KEYS, Settings
from sizing.study.tariff_files import with_file_terms

MOST_CASES = 1000
_LEADERS = ("grid.sell_price", "grid.buy_price", "load", "generation")  # in this order they set the span
_OFFERS = [
    ("grid", word) for word in ("urdb", "buy_price", "demand_charges", "metering")
]  # a customer can switch these
_SCENARIO_KEYS = (
    "grid",
    "load",
    "generation",
    "storage",
    "reserves",
    "intraday",
    "strategy",
    "forecast",
    "contracts",
    "finance",
    "gensets",
    "outages",
    *YEAR_KEYS,
)


def find_sources(node: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    if len(path) > 1 and is_series(node):
        yield path, node
    elif isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from find_sources(child, (*path, step))


def kind_of(path: Path) -> Kind:
    words = path[2:] if path[0] == "scenarios" else path
    if words[:2] == ("grid", "restrictions") and len(words) > 3:
        return "share" if words[3] == "share" else "limit"
    if words[0] == "grid" and {"co2_kg_per_mwh", "co2_kg_per_kwh"} & set(words):
        return "co2"
    if words[0] == "reserves" or words[:2] == ("forecast", "reserves"):
        return "reserve_price"
    if words[:2] in (("contracts", "firm"), ("contracts", "hedge")):
        return "load"
    if words[0] in ("two_stage", "contracts") or ("generation" in words[:2] and words[0] != "storage"):
        return "output"
    if "temperature_c" in words:
        return "temperature"
    if words[0] == "load" or words[:2] == ("forecast", "load"):
        return "load"
    return "price" if words[0] in ("grid", "intraday", "forecast") else "flow"


def unit_by_key(path: Path) -> str | None:
    """Of a pandas Series under a key whose name has another unit than the model's."""
    if "co2_kg_per_kwh" in path:
        return "kg/kWh"
    return "kW" if str(path[-1]).endswith("_kw") else None


class Loader:
    """Builds cases, reading each series once, and collects what their readers should be told."""

    def __init__(self) -> None:
        self.records: dict[str, dict[str, Any]] = {}
        self.repairs: list[str] = []
        self.caveats: list[str] = []
        self.native: dict[str, Series] = {}  # the first case's series, each on its own steps
        self.tariffs: dict[str, UtilityRate] = {}  # by file
        self.origins: dict[Inputs, dict[str, Origin]] = {}  # of each series, in each of the data's years
        self.sources: dict[Inputs, dict[str, Source]] = {}  # how each case names its series
        self._read: dict[Any, Series] = {}
        self._inputs: dict[Any, Inputs] = {}

    def model(self, document: Document) -> tuple[Model, Settings]:
        sections = {word: value for word, value in document.items() if word in Design.model_fields}
        in_series = [path for path, _ in find_sources(sections)]
        variables = tuple(
            _as_choice(v) if any(v.path[: len(path)] == path for path in in_series) else v
            for v in find_variables(sections)
        )
        if isinstance(grid := document.get("grid"), dict) and "existing_tariff" in grid:
            variables = tuple(replace(v, is_offer=True) if v.options and v.path in _OFFERS else v for v in variables)
        choices, numbers = [v for v in variables if v.options], tuple(v for v in variables if not v.options)
        _check_forecasts(
            document, [v.key for v in choices], "is free, but its forecast is one fixed series; give it one value"
        )
        scenarios = parse(Settings, {"scenarios": document.get("scenarios", {})}).scenarios
        if (count := math.prod(len(v.options) for v in choices) * (1 + len(scenarios))) > MOST_CASES:
            raise InputError(
                "the choices of files and strategies, with the scenarios, "
                f"make {count:,} cases; the limit is {MOST_CASES:,}"
            )
        alternatives, settings = {}, []
        for picks in itertools.product(*(range(len(v.options)) for v in choices)):
            chosen = {word: value for word, value in document.items() if word != "scenarios"}
            for variable, pick in zip(choices, picks, strict=True):
                chosen = replaced(chosen, variable.path, variable.options[pick])
            base, own = self._case(chosen, numbers)
            settings.append(own)
            futures = {name: self._scenario(name, chosen, changes, base) for name, changes in scenarios.items()}
            labels = tuple(v.nth(pick) for v, pick in zip(choices, picks, strict=True))
            alternatives[labels] = Alternative(base, futures)
        model = Model(variables, alternatives)
        _check_solve(model)
        _check_contract_offers(model)
        if scenarios and "finance" not in document and not model.first.template.example.strategy.is_tuned:
            raise InputError("scenarios: need a [finance] table, or a tuned strategy to test on them")
        return model, settings[0]

    def _scenario(self, name: str, document: Document, changes: Document, base: Case) -> Case:
        numbers, solve = base.template.variables, base.template.example.solve
        try:
            for word in changes:
                if word.split(".")[0] not in _SCENARIO_KEYS:
                    raise InputError(f"{word}: a scenario can change {', '.join(_SCENARIO_KEYS)}")
            if changes.keys() & set(YEAR_KEYS):  # its own choice of years takes the place of the study's
                document = {word: value for word, value in document.items() if word not in YEAR_KEYS}
            changed = merged(document, changes)
            _check_forecasts(
                changed, list(_keys(changes)), "changes, and its forecast does not; change the forecast here too"
            )
            if solve and _sets(changes, solve.base_key):  # it is then settled at its own price, and not at the bid
                if any(each.path[0] == "solve" for each in numbers):
                    raise InputError(f"cannot set {solve.key} while solve.target is free; fix the target")
                changed = {word: value for word, value in changed.items() if word != "solve"}
            case, _ = self._case(changed, numbers)
            return case
        except InputError as error:
            raise InputError(f"scenarios.{name}: {error}") from None

    def _case(self, document: Document, numbers: tuple[Variable, ...]) -> tuple[Case, Settings]:
        document = with_file_terms(document, self._tariff)
        specs = dict(find_sources(document))
        for path in specs:
            if path[-1] == "urdb":
                raise InputError(f'{dotted(path)}: must be the file\'s name alone, as in urdb = "tariff.json"')
            document = replaced(document, path, SeriesRef(dotted(path)))
        settings = parse(Settings, {word: value for word, value in document.items() if word in Settings.model_fields})
        sections = {word: value for word, value in document.items() if word in Design.model_fields}
        found = list(find_variables(sections))
        for variable in (v for v in (*numbers, *found) if (v in numbers) != (v in found)):
            raise InputError(f"{variable.key}: is free in some scenarios or offers only; give it one range in all")
        template = Template(sections, numbers)
        ranked = sorted(specs, key=_rank)
        series = {
            dotted(path): self._series(path, specs[path], settings, dc=_is_dc(path, template.example))
            for path in ranked
        }
        if not self.native:
            self.native = dict(series)
        series = {name: each for name, each in series.items() if not name.startswith("two_stage")}
        with_own_years = dated(series) if settings.many_years_key else {}
        for path in ranked:  # beside the user's own years, a built-in series stays one typical year
            if dotted(path) in with_own_years and series[dotted(path)].source.example:
                series[dotted(path)] = self._series(path, specs[path], settings, dc=False, all_years=True)
        inputs = self._inputs_of(series, settings, template)
        if any(each.source.example for each in dated(series).values()) and (line := other_year_note(settings.year)):
            self.repairs += [line] * (line not in self.repairs)
        if template.example.grid.urdb and settings.currency not in (None, "USD"):
            raise InputError(f"grid.urdb: is in USD, and the study's currency is {settings.currency}")
        _try_out(template.example, inputs)
        return Case(template, inputs), settings

    def _inputs_of(self, series: dict[str, Series], settings: Settings, template: Template) -> Inputs:
        span = Span(settings.timezone, settings.year, settings.days, settings.step_minutes)
        finance = template.example.finance
        scaled, years = bool(finance and finance.scale_to_year), settings.history
        if settings.first_year:
            years = tuple(years_from(settings.first_year, series, template.longest_life_years or 1))
        same = (span, scaled, years, settings.many_years_key, *((name, id(each)) for name, each in series.items()))
        if same in self._inputs:
            return self._inputs[same]
        if years:
            try:
                by_year = align_years(series, span, years, in_turn=not settings.history)
            except InputError as error:
                raise InputError(f"{settings.many_years_key}: {error}") from None
            each_year = {year: Inputs(own.clock, own.arrays, settings.seed) for year, own in by_year.items()}
            inputs, aligned = of_many_years(each_year, in_turn=not settings.history), list(by_year.values())
        else:
            aligned = [align(series, span)]
            clock = aligned[0].clock
            inputs = Inputs(replace(clock, repeats=scaled and not clock.is_year), aligned[0].arrays, settings.seed)
        self._keep(inputs, series, aligned)
        self._inputs[same] = inputs
        return inputs

    def _keep(self, inputs: Inputs, series: dict[str, Series], aligned: list[Aligned]) -> None:
        """Where each series comes from, and what was done to it."""
        self.origins |= {each: own.origins for each, own in zip(inputs.data_years, aligned, strict=True)}
        self.sources[inputs] = {name: each.source for name, each in series.items()}
        for name, each in series.items():
            self._note(name, each, list(dict.fromkeys(note for own in aligned for note in own.notes[name])))

    def _tariff(self, key: str, file: str) -> UtilityRate:
        if file not in self.tariffs:
            try:
                self.tariffs[file] = read_urdb(file)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
            label = f"{key} ({len(self.tariffs)})" if key in self.records else key
            self.records[label] = {"files": [PurePath(file).name], "sha256": self.tariffs[file].sha256}
        return self.tariffs[file]

    def _series(self, path: Path, spec: Any, settings: Settings, *, dc: bool, all_years: bool = False) -> Series:
        if isinstance(spec, pd.Series):
            spec = {"file": spec, **({"unit": unit} if (unit := unit_by_key(path)) else {})}
        elif isinstance(spec.get("file"), pd.Series) and (unit := unit_by_key((*path, "file"))):
            spec = {"unit": unit, **spec}
        source, kind = parse(Source, spec, dotted(path)), kind_of(path)
        if source.wind and (kind != "output" or "generation" not in path[:2]):
            raise InputError(f"{dotted(path)}.{ONLY_FOR_GENERATORS}")
        same = (
            kind,
            dc,
            all_years,
            repr({word: id(value) if isinstance(value, pd.Series) else value for word, value in spec.items()}),
        )
        if same not in self._read:
            try:
                if source.example:
                    self._read[same] = example_series(source, kind, settings.timezone, all_years=all_years)
                else:
                    self._read[same] = load(source, kind, settings.timezone, settings.currency, dc=dc)
            except InputError as error:
                raise InputError(f"{dotted(path)}: {error}") from None
        return self._read[same]

    def alone(self, name: str, span: Span, seed: int) -> Inputs:
        """One series on a clock of its own."""
        series = self.native[name]
        clock, arrays, notes, _ = align({name: series}, span)
        self._note(name, series, notes[name])
        return Inputs(clock, arrays, seed)

    def _note(self, name: str, series: Series, notes: list[str]) -> None:
        record = {word: value for word, value in series.record.items() if word != "currency" and value}
        # Scenarios and choices put several series under one key.
        marks = itertools.chain([origin(record)] if "files" in record else [], itertools.count(2))
        labels = itertools.chain([name], (f"{name} ({mark})" for mark in marks))
        label = next(label for label in labels if self.records.setdefault(label, record) == record)
        self.repairs += [line for note in notes if (line := f"{label}: {note}") not in self.repairs]
        if series.caveat and series.caveat not in self.caveats:
            self.caveats.append(series.caveat)


def _check_solve(model: Model) -> None:
    solves = [each.base.template.example.solve for each in model.alternatives.values()]
    if len({solve and solve.key for solve in solves}) > 1:
        raise InputError("solve.key: must be the same for all designs, since their solved prices are compared")
    if not (solve := solves[0]):
        return
    for variable in model.variables:
        if in_base_units(variable.path) == solve.base_key:
            raise InputError(
                f"{variable.key}: is found by [solve], so it cannot be free; give one number as a first guess"
            )


def _check_contract_offers(model: Model) -> None:
    for variable in model.variables:
        if variable.labels and variable.is_offer and covers_the_baseline(variable, model.first.template.example):
            raise InputError(
                f"{variable.key}: also covers the existing generation, so each offer would be judged against another "
                "baseline, and a poor one could win. Leave the labels out to get an answer under each contract"
            )


def _try_out(design: Design, inputs: Inputs) -> None:
    """A tariff may not fit a year's clock, nor a forward curve its prices."""
    design.check_source()
    for place, each in enumerate(inputs.data_years, 1):
        conditions = Conditions(place if inputs.sequence else 1)
        try:
            check_span(design, each.clock)
            make_year(design, each, conditions)
            without_storage(design, each, conditions, added=False)
        except InputError as error:
            raise InputError(f"in {each.calendar_year}, {error}" if each.calendar_year else str(error)) from None


def _is_dc(path: Path, design: Design) -> bool:
    """Whether the series is the output, or the forecast, of a generator with an inverter of its own."""
    group, name, *_ = path[1:] if path[:2] == ("forecast", "generation") else path
    generator = design.generation.get(str(name)) if group == "generation" else None
    return generator is not None and generator.inverter_mw is not None


def _rank(path: Path) -> int:
    """Of a series among those that may set the span."""
    return next((i for i, each in enumerate(_LEADERS) if dotted(path).startswith(each)), len(_LEADERS))


def _keys(table: Document) -> Iterator[str]:
    """The dotted key of each value."""
    for name, value in table.items():
        yield from (f"{name}.{key}" for key in _keys(value)) if isinstance(value, dict) and value else [name]


def _sets(changes: Document, key: str) -> bool:
    """Whether they give this key, in any unit, or something within it."""
    return any(base_name(each) == key or each.startswith(f"{key}.") for each in _keys(changes))


def _check_forecasts(document: Document, changing: list[str], problem: str) -> None:
    """Refuse to change a series under a forecast that was made for the series as it stood."""

    def changes(key: str) -> bool:
        return any(f"{key}.".startswith(f"{each}.") or each.startswith(f"{key}.") for each in changing)

    keys = [dotted(path) for path, _ in find_sources(document)]
    for forecast in (key for key in keys if key.startswith("forecast.") and not changes(key)):
        name = forecast.removeprefix("forecast.")
        word = "price" if name.split(".")[0] in ("reserves", "intraday") else "profile"
        actual = f"grid.{name}" if name in ("sell_price", "buy_price") else f"{name}.{word}"
        actual = f"{actual}.market" if f"{actual}.market" in keys else actual
        if changes(actual):
            raise InputError(f'{actual}: {problem}, or set {forecast} = "yesterday"')


def _as_choice(variable: Variable) -> Variable:
    """A free number within a series, such as a tilt, means reading the series anew for each value."""
    if variable.options:
        return variable
    if variable.count is None or variable.count > MOST_CASES:
        raise InputError(f"{variable.key}: a number within a series needs a step or values, {MOST_CASES:,} at most")
    values = tuple(map(variable.nth, range(variable.count)))
    return replace(variable, values=values, options=values)
