"""Free variables: any number of a design may be a range, a grid or a list of values."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from problems.base.errors import InputError, nearest
from problems.base.limits import MOST, BeyondLimit, Limit, check_limit
from problems.base.schema import is_number, parse, shown
from problems.base.words import number_text
from problems.design import Design

Path = tuple[str | int, ...]
_NAMED: tuple[Path, ...] = (
    ("generation",),
    ("storage",),
    ("reserves",),
    ("gensets",),
    ("strategy", "shares"),
    ("grid", "buy_price", "zones"),
    ("grid", "sell_price", "zones"),
)  # keys here are users' names
_OFFERED = ("generation", "storage", "gensets", "contracts")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_MOST_STEPS = 1e15
_MOST_VARIABLES = 200
_MOST_CHECKED = 2000  # generators and stores that a template keeps
_DIGITS = 4  # a range is searched in about 10,000 to 100,000 steps, so that sizes read well and repeat


@dataclass(frozen=True)
class Variable:
    path: Path
    low: float
    high: float
    step: float | None = None
    values: tuple[Any, ...] | None = None
    options: tuple[Any, ...] = ()  # for a choice of files or strategies: what each of `values` stands for
    default: Any = None  # taken where one design is asked for
    is_offer: bool = False  # a choice whatever differs: of tariffs to switch to, or of labelled things to buy
    labels: tuple[str, ...] = ()  # those of `values` that the user gave

    @property
    def key(self) -> str:
        return dotted(self.path)

    @property
    def count(self) -> int | None:
        """How many values it can take; None for a range without a step."""
        if self.values is not None:
            return len(self.values)
        if self.step is None:
            return None
        low, high, step = (Decimal(str(each)) for each in (self.low, self.high, self.step))  # 0.3 is 3 steps of 0.1
        return int((high - low) / step) + 1

    def nth(self, index: int) -> Any:
        if self.values is not None:
            return self.values[index]
        assert self.step is not None
        value = self.low + index * self.step
        return value if isinstance(value, int) else float(f"{value:.12g}")

    def chosen(self) -> Any:
        """The default as a value of this variable."""
        if not self.options:
            return self.default
        if self.default in self.labels:
            return self.default
        if (option := _without_label(self.default)) not in self.options:
            labels = f", or one of their labels: {', '.join(self.labels)}" if self.labels else ""
            raise InputError(f"{self.key}.default: must be one of its values{labels}")
        return self.nth(self.options.index(option))

    def at(self, share: float) -> Any:
        """The value for a point between 0 and 1."""
        count = self.count
        if count is not None:
            return self.nth(min(int(share * count), count - 1))
        width = self.high - self.low
        value = round(self.low + float(share) * width, _DIGITS - math.floor(math.log10(width)))
        return float(min(max(value, self.low), self.high))

    def moved(self, value: Any, share: float) -> Any:
        """The value that lies this share of the range further on, and at least a step where there are steps."""
        if (count := self.count) is None:
            return self.at((value - self.low) / (self.high - self.low) + share)
        index = self.values.index(value) if self.values else round((value - self.low) / (self.step or 1))
        steps = max(round(abs(share) * count), 1)
        return self.nth(min(index + steps, count - 1) if share > 0 else max(index - steps, 0))


def dotted(path: Path) -> str:
    return ".".join(str(step + 1) if isinstance(step, int) else step for step in path)


def is_free(value: Any, path: Path) -> bool:
    if not isinstance(value, dict):
        return False
    if path in (("grid", "demand_charges"), ("grid", "restrictions")):  # "max" is a likely name for one
        return isinstance(value.get("values"), list)
    return path not in _NAMED and bool(value.keys() & {"min", "max", "values"})


def find_variables(node: Any, path: Path = ()) -> Iterator[Variable]:
    if path and is_free(node, path):
        spec = {word: value for word, value in node.items() if word != "default"}
        variable, default = _variable(path, spec), node.get("default")
        if default is not None and not variable.options:
            _check_number(f"{variable.key}.default", default)
        yield replace(variable, default=default)
    elif isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from find_variables(child, (*path, step))


def _variable(path: Path, spec: dict[str, Any]) -> Variable:
    key = dotted(path)
    for word in spec.keys() - {"min", "max", "step", "values"}:
        raise InputError(f"{key}.{word}: unknown key; {nearest(word, ['min', 'max', 'step', 'values', 'default'])}")
    if "values" in spec:
        values = spec["values"]
        if len(spec) > 1 or not isinstance(values, list) or not values:
            raise InputError(f"{key}: values must be a list that is not empty, and stands without min, max and step")
        if all(map(is_number, values)) and len(set(values)) < len(values):
            raise InputError(f"{key}: values holds one value twice")
        if not all(map(is_number, values)):
            return _choice(path, values)
        for value in values:
            _check_number(f"{key}.values", value)
        return Variable(path, min(values), max(values), values=tuple(sorted(values)))
    for word in ("min", "max", *spec):
        if not is_number(spec.get(word)):
            raise InputError(f"{key}.{word}: a range needs a number here, as in {{ min = 0, max = 100 }}")
        _check_number(f"{key}.{word}", spec[word])
    if spec["min"] > spec["max"]:
        low, high = number_text(spec["min"]), number_text(spec["max"])
        raise InputError(f"{key}: the range is empty, since min {low} is above max {high}")
    if spec.get("step", 1) <= 0:
        raise InputError(f"{key}.step: must be above 0")
    if spec["min"] == spec["max"]:
        return Variable(path, spec["min"], spec["max"], values=(spec["min"],))
    if "step" in spec and (spec["max"] - spec["min"]) / spec["step"] > _MOST_STEPS:
        raise InputError(f"{key}.step: makes more than {number_text(_MOST_STEPS)} values; take a larger one, or none")
    return Variable(path, spec["min"], spec["max"], spec.get("step"))


def can_be_offered(path: Path) -> bool:
    """Whether it is the whole table of an asset, a contract or the loan."""
    return path == ("finance", "debt") or (len(path) == 2 and path[0] in _OFFERED)


def label_of(option: Any) -> Any:
    """What the user calls a table in a list of values, or None. A table under `label` is one that bears that name."""
    label = option.get("label") if isinstance(option, dict) else None
    return None if isinstance(label, dict) else label


def _without_label(option: Any) -> Any:
    return option if label_of(option) is None else {word: own for word, own in option.items() if word != "label"}


def option_names(options: Sequence[Any]) -> list[str]:
    """What the result files call each: its label, or else its keys and values."""
    names = [label_of(each) or _label(each) for each in options]
    counts = Counter(names)
    return [f"{name} #{place}" if counts[name] > 1 else name for place, name in enumerate(names, 1)]


def _choice(path: Path, values: list[Any]) -> Variable:
    labels = [label for each in values if (label := label_of(each)) is not None]
    for label in labels:
        if not isinstance(label, str) or not label.strip() or _CONTROL.search(label):
            raise InputError(f'{dotted(path)}.label: must be a line of text, such as "Offer A", not {shown(label)}')
        if labels.count(label) > 1:
            raise InputError(f"{dotted(path)}: two of its values have the label {shown(label)}; give each its own")
    names, options = tuple(option_names(values)), tuple(map(_without_label, values))
    is_offer = bool(labels) and can_be_offered(path)
    return Variable(path, 0, 0, values=names, options=options, is_offer=is_offer, labels=tuple(labels))


def _check_number(key: str, value: Any) -> None:
    """That it can be computed with. The limits of its own key apply once it is part of a design."""
    if not is_number(value):
        raise InputError(f"{key}: must be a number, not {shown(value)}")
    try:
        check_limit(float(value), Limit(MOST))
    except BeyondLimit as error:
        raise InputError(f"{key}: {error}, not {shown(value)}") from None


def _label(value: Any) -> str:
    """A choice in a few words, with a file by its name alone."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else (("file", each) for each in value)
        return " ".join(
            _label(each) if word in ("name", "file", "column") else f"{word}={_label(each)}"
            for word, each in items
            if word != "unit"
        )
    if isinstance(value, str):
        return re.split(r"[/\\]", value)[-1] if re.match(r"/|\w:\\", value) else value
    if isinstance(value, bool | int | float):
        return str(value).lower()
    return str(getattr(value, "name", None) or "series")


def replaced(node: Any, path: Path, value: Any) -> Any:
    """A copy of nested tables and lists with one value replaced. What does not change is shared."""
    if not path:
        return value
    copy = node.copy()
    copy[path[0]] = replaced(node[path[0]], path[1:], value)
    return copy


class Template:
    """The design sections of a study, with free variables still open."""

    def __init__(self, sections: Mapping[str, Any], variables: tuple[Variable, ...]) -> None:
        if len(variables) > _MOST_VARIABLES:
            raise InputError(f"the study has {len(variables):,} free variables; the limit is {_MOST_VARIABLES}")
        self.sections, self.variables = dict(sections), variables
        self._ready, self._assets, self._checked = self.sections, dict[Path, list[int]](), dict[object, Any]()
        self.example = self._first_valid()
        varying = {variable.path[0] for variable in self.variables}
        self._ready = {name: raw if name in varying else getattr(self.example, name) for name, raw in sections.items()}
        self._assets = {
            (group, name): [place for place, each in enumerate(variables) if each.path[:2] == (group, name)]
            for group in varying.intersection(("generation", "storage", "gensets"))
            for name in sections[str(group)]
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return Template, (self.sections, self.variables)  # a user's strategy class exists only once it is set up again

    @property
    def longest_life_years(self) -> int:
        """Also where `finance.years` is free. 0 without finance."""
        free = [int(variable.high) for variable in self.variables if variable.key == "finance.years"]
        return max([self.example.finance.years if self.example.finance else 0, *free])

    def design(self, values: Sequence[Any]) -> Design:
        """A generator or a store is checked once for each of its values, however many designs have it."""
        data, unchecked = self._ready, []
        for variable, value in zip(self.variables, values, strict=True):
            data = replaced(data, variable.path, value)
        for asset, places in self._assets.items():
            name = asset, *(repr(values[place]) for place in places)
            if known := self._checked.get(name):
                data = replaced(data, asset, known)
            else:
                unchecked.append((asset, name))
        design = parse(Design, data)
        if len(self._checked) > _MOST_CHECKED:
            self._checked.clear()
        self._checked.update((name, getattr(design, str(group))[own]) for (group, own), name in unchecked)
        return design

    def _first_valid(self) -> Design:
        """A valid design, once each variable is seen to be valid from end to end with some values of the others."""
        count = len(self.variables)
        corners = [[float((n >> i % 8) & 1) for i in range(count)] for n in range(1 << min(count, 8))]
        others: list[list[float]] = [[0.61803] * count, *corners]
        example = self._any_valid(others)
        for i in range(count):
            for share in (0.0, 0.61803, 1.0):
                self._any_valid([[*point[:i], share, *point[i + 1 :]] for point in others])
        return example

    def _any_valid(self, points: list[list[float]]) -> Design:
        errors = []
        for point in points:
            try:
                return self.design([variable.at(share) for variable, share in zip(self.variables, point, strict=True)])
            except InputError as error:
                errors.append(error)
        hint = "; give its range a whole step" if "whole number" in str(errors[0]) and self.variables else ""
        raise InputError(f"{errors[0]}{hint}")
