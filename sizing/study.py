"""A study, checked from end to end and with its data loaded."""

import hashlib
import json
import zoneinfo
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field, PlainValidator, field_validator

from problems.clock import Inputs
from problems.design import Design
from problems.errors import InputError, nearest
from problems.evaluate import Outcome, check_span, evaluate
from problems.figures import Figure, glossary
from problems.goals import Goals, Search
from problems.operation import make_year
from problems.schema import Count, Section, SeriesRef, Switch, Whole, key, parse
from problems.strategies import STRATEGIES, parse_strategy
from problems.strategies.base import Strategy
from problems.strategies.own import Definition
from problems.variables import Path, Template, Variable, dotted, replaced
from sizing.data.series import Loaded, align, is_series, load
from sizing.data.units import Kind
from sizing.document import Document, StudySource, override, read_document, walk, with_defaults

STUDY_FORMAT = 1


class Settings(Section):
    """The keys of a study that are no part of the design."""

    format: Whole = key(STUDY_FORMAT, "The version of the study file's format.")
    timezone: str | None = key(None, "Where the site is, such as `Europe/Berlin`; days and months are local.")
    currency: str | None = key(None, "Such as `EUR`. A price series in another currency is refused.")
    seed: Annotated[Whole, Field(ge=0)] = key(0, "Of every random number.")
    days: Count | None = key(None, "Keep only this many days, from the first.")
    bound: Switch = key(True, "Set it to false to skip `bound_income` where that needs HiGHS, which takes seconds.")
    search: Search = key(Search(), "For `run` and `sweep`.")
    compare: dict[str, Annotated[Strategy, PlainValidator(parse_strategy)]] = key(
        {}, "The strategies for `compare`, each a table like `[strategy]` under a label of your choice."
    )

    @field_validator("format")
    @classmethod
    def _readable(cls, value: int) -> int:
        if value != STUDY_FORMAT:
            raise ValueError(f"this release reads format {STUDY_FORMAT}, not {value}; upgrade sizing")
        return value

    @field_validator("timezone")
    @classmethod
    def _exists(cls, value: str) -> str:
        try:
            zoneinfo.ZoneInfo(value)
        except (KeyError, ValueError, OSError):
            hint = nearest(value, sorted(zoneinfo.available_timezones()))
            hint = hint if hint.startswith("did") else "write it like Europe/Berlin"
            raise ValueError(f"there is no time zone {value!r}; {hint}") from None
        return value


@dataclass(frozen=True)
class Study:
    name: str
    document: Document
    settings: Settings
    template: Template
    inputs: Inputs
    series: Mapping[str, Loaded]

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.template.variables

    @cached_property
    def glossary(self) -> dict[str, Figure]:
        return glossary(self.template.example.generation, self.template.example.storage)

    @cached_property
    def goals(self) -> Goals:
        return Goals.of(self.settings.search, self.glossary, has_finance=self.template.example.finance is not None)

    @cached_property
    def filled(self) -> Document:
        """The document with every default written out."""
        settings = {name: value for name, value in self.document.items() if name in Settings.model_fields}
        design = {name: value for name, value in self.document.items() if name not in settings}
        return {**with_defaults(settings, self.settings), **with_defaults(design, self.template.example)}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that decides the results: the keys and the data, but not where the files lie."""
        digest = hashlib.sha256(json.dumps(_without_series(self.filled), default=str).encode())
        clock = self.inputs.clock
        for own in self.own_strategies:
            digest.update(own.digest.encode())
        for array in (clock.utc_s, clock.offset_s, *self.inputs.series.values()):
            digest.update(array.tobytes())
        return digest.hexdigest()

    @property
    def own_strategies(self) -> list[Definition]:
        """The user's own strategies that the study names."""
        names = [node for path, node in walk(self.document) if "name" in path[1:] and isinstance(node, str)]
        return [STRATEGIES[name].own for name in names if name in STRATEGIES and STRATEGIES[name].own]

    def design(self, values: Sequence[Any]) -> Design:
        return self.template.design(values)

    def evaluate(self, design: Design) -> Outcome:
        """A design in full."""
        return evaluate(design, self.inputs, use_highs=self.settings.bound)

    def defaults(self) -> tuple[Any, ...]:
        """The values of the one design that the study describes."""
        unset = [variable for variable in self.variables if variable.default is None]
        if unset:
            settings = " ".join(f"--set {variable.key}={variable.at(0.5)}" for variable in unset)
            names = " and ".join(variable.key for variable in unset)
            raise InputError(f"{names} must be fixed for one design; add, for example: {settings}")
        return tuple(variable.default for variable in self.variables)


def open_study(source: StudySource, overrides: Mapping[str, Any] | Sequence[tuple[str, Any]] | None = None) -> Study:
    name, document = read_document(source)
    try:
        for setting, value in overrides.items() if isinstance(overrides, Mapping) else overrides or ():
            override(document, setting, value)
        return _build(name, document)
    except InputError as error:
        raise InputError(f"{'study' if isinstance(source, Mapping) else source}: {error}") from None


def _build(name: str, document: Document) -> Study:
    known = [*Settings.model_fields, *Design.model_fields]
    for word in document:
        if word not in known:
            raise InputError(f"{word}: unknown key; {nearest(word, known)}")
    specs = {path: node for path, node in walk(document) if _is_source(path, node)}
    marked = document
    for path in reversed(specs):
        marked = replaced(marked, path, SeriesRef(dotted(path)))
    settings = parse(Settings, {word: value for word, value in marked.items() if word in Settings.model_fields})
    template = Template({word: value for word, value in marked.items() if word in Design.model_fields})
    loaded = {
        dotted(path): load(dotted(path), spec, kind_of(path), settings.timezone, settings.currency)
        for path, spec in specs.items()
    }
    clock, arrays = align(loaded, settings.timezone)
    if settings.days:
        if settings.days >= len(clock.day_starts):
            raise InputError(f"days: the series cover only {clock.days:g} days")
        steps = clock.day_starts[settings.days]
        clock, arrays = clock.cut(0, steps), {name: values[:steps] for name, values in arrays.items()}
    check_span(template.example, clock)
    inputs = Inputs(clock, arrays, settings.seed)
    make_year(template.example, inputs)  # a tariff may not fit the clock
    return Study(name, document, settings, template, inputs, loaded)


def _is_source(path: Path, node: Any) -> bool:
    return len(path) > 1 and is_series(node)


def kind_of(path: Path) -> Kind:
    if path[0] == "generation":
        return "output"
    return "price" if any(str(step).endswith("price") for step in path) else "power"


def _without_series(document: Document) -> Document:
    for path in reversed([path for path, node in walk(document) if _is_source(path, node)]):
        document = replaced(document, path, "series")
    return document
