"""The reverse question: at which price, or at which cost, does a design just earn a target?"""

import difflib
import re
from collections.abc import Iterator
from functools import cache
from typing import Any, Literal, NamedTuple, Self, TypeVar

from pydantic import TypeAdapter, ValidationError, model_validator

from problems.base import schema
from problems.base.errors import KeyProblem
from problems.base.limits import limit_of
from problems.base.schema import Number, Rate, Section, base_name, derived, shown, twins_of

S = TypeVar("S", bound=Section)
Path = tuple[str | int, ...]

_COST = re.compile(r"capex_(?!curve)|opex_|cost|penalty|fee_per_mwh")
_INCOME = re.compile(r"price(?!_escalation|_level)|_charge_per_(mw|month|day)|minimum_bill|^amount$")
_WITHOUT_PRICES = ("strategy", "forecast", "risk", "solve")
_ONLY_MONEY = re.compile(
    r"""(generation|storage|gensets)\.[^.]+\.((inverter_)?capex_.* | opex_.* | (grant|tax_credit|depreciation)(\..*)?
        | (replacement|augmentation\.\d+)\.cost_per_mwh?)
    | grid\.capex_per_mw
    | contracts\.(toll|floor)\.(price_per_mw_year | share | years | escalation | upside_share)
    | solve\.(figure | target)
    | finance\.(discount_rate | capex_fixed | opex_per_year | tax_rate | tax_losses | salvage_share
        | decommissioning_share | (depreciation|grant|tax_credit|construction)(\..*)?
        | debt(\.(?!downside).* | \.downside\.dscr)?)""",
    re.VERBOSE,
)


def moves_only_money(key: str) -> bool:
    """Whether no simulation depends on this key, which is in its base unit."""
    return bool(_ONLY_MONEY.fullmatch(key))


class Solve(Section):
    key: str = schema.key(..., 'The price or the cost to find, such as `"contracts.ppa.price_per_mwh"`.')
    figure: Literal["irr", "equity_irr", "npv"] = schema.key("irr", "The figure that must meet the target.")
    target: Number = schema.key(..., "A rate such as 0.08, or for `npv` an amount such as 0.")

    @model_validator(mode="after")
    def _is_a_rate(self) -> Self:
        if self.figure != "npv":
            try:
                _adapter(Rate).validate_python(self.target)
            except ValidationError as error:
                raise KeyProblem("target", str(error.errors()[0].get("ctx", {})["error"])) from None
        return self

    @derived
    def base_key(self) -> str:
        """With MW in place of kW."""
        table, dot, name = self.key.rpartition(".")
        return f"{table}{dot}{name if name == 'sell_price_per_mwh' and '.zones.' in table else base_name(name)}"

    @property
    def per_base_unit(self) -> float:
        """What a value of `base_key` is multiplied by to be one of `key`."""
        twins = twins_of(self.base_key.rpartition(".")[2])
        return 1 / twins.get(self.key.rpartition(".")[2], (1, 1))[0]

    @property
    def is_cost(self) -> bool:
        """If so, a design that can bear more of it is the better one."""
        return bool(_COST.search(self.key.rpartition(".")[2]))


class Place(NamedTuple):
    """A price or a cost in a design."""

    path: Path
    value: float
    low: float
    high: float

    def set(self, design: S, value: float) -> S:
        changed: S = _replaced(design, self.path, value)
        return changed


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


@cache
def _may_be_negative(section: type[Section], name: str) -> bool:
    try:
        TypeAdapter(section.model_fields[name].rebuild_annotation()).validate_python(-1.0)
    except ValidationError:
        return False
    return True


def _children(node: Any) -> dict[str, tuple[str | int, Any]]:
    """By their part of a dotted key. Lists count from 1."""
    if isinstance(node, tuple):
        return {str(place + 1): (place, child) for place, child in enumerate(node)}
    pairs = node.items() if isinstance(node, dict) else node if isinstance(node, Section) else ()
    return {name: (name, child) for name, child in pairs}


def _is_price(parent: Any, name: str) -> bool:
    return isinstance(parent, Section) and bool(_COST.search(name) or _INCOME.search(name))


def _price_keys(node: Any, prefix: str = "") -> Iterator[str]:
    for word, (_, child) in _children(node).items():
        if isinstance(child, float) and _is_price(node, word):
            yield prefix + word
        elif prefix or word not in _WITHOUT_PRICES:
            yield from _price_keys(child, f"{prefix}{word}.")


def _nearest(key: str, design: Section) -> str:
    closest = difflib.get_close_matches(key, list(_price_keys(design)), n=3, cutoff=0.0)
    return f"the nearest are {', '.join(closest)}"


def place_of(design: Section, key: str) -> Place:
    """Raise a KeyProblem unless the key is a price or a cost that the design has as a number."""
    words, path = key.split("."), list[str | int]()
    parent: Any = None
    node: Any = design
    for word in words:
        if word not in (children := _children(node)):
            raise KeyProblem("solve.key", f"the study has no {key}; {_nearest(key, design)}")
        parent, (step, node) = node, children[word]
        path.append(step)
    if words[0] in _WITHOUT_PRICES or not _is_price(parent, words[-1]):
        raise KeyProblem("solve.key", f"{key} is neither a price nor a cost; {_nearest(key, design)}")
    if not isinstance(node, float):
        found = "not given" if node is None else "a table" if isinstance(node, Section) else shown(node)
        raise KeyProblem("solve.key", f"{key} is {found}; give it as a number, which serves as the first guess")
    section: type = type(parent)
    most = limit_of(words[-1]).most
    return Place(tuple(path), node, -most if _may_be_negative(section, words[-1]) else 0.0, most)


def _replaced(node: Any, path: Path, value: float) -> Any:
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        return (*node[:step], _replaced(node[step], rest, value), *node[step + 1 :])
    if isinstance(node, dict):
        return node | {step: _replaced(node[step], rest, value)}
    return node.model_copy(update={step: _replaced(getattr(node, step), rest, value)})
