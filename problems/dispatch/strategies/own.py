"""A user's own strategy: a step function that is compiled, and then tuned like the built-in rules.

Each parameter defaults to the function's own default, or else to the middle of its bounds. `window_h` is tuned only if
it has bounds.

Compiling takes some seconds, and freezes the global values that the function uses. It is compiled again when the
function or one of those values changes.
"""

import hashlib
import inspect
import types
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from pydantic import create_model

from kernels.rules.genset_tuning import GensetKernels, compile_genset_rule
from kernels.rules.own_genset_rule import foresee_prices
from kernels.rules.price_rules import OWN_PARAMETERS
from kernels.rules.rule_tuning import RuleKernels, compile_rule
from kernels.state import MEMORY, Floats
from problems.base.errors import InputError, KeyProblem
from problems.base.schema import Number, is_number
from problems.dispatch.strategies import RESERVED, STRATEGIES
from problems.dispatch.strategies.base import Findings, Year
from problems.dispatch.strategies.genset_tuning import Runner, SetRule, dispatch_with_sets, tuned_on
from problems.dispatch.strategies.in_turn import dispatch_in_turn, tuned_in_turn
from problems.dispatch.strategies.own_step import as_genset_rule, as_rule, own_table, returns_two, source_digest
from problems.dispatch.strategies.past_days import TUNING_DAYS
from problems.dispatch.strategies.tunable import Range, TunableRule, padded
from problems.terms.storage import Storage

F = TypeVar("F", bound=Callable[..., Any])


class Definition(NamedTuple):
    function: Callable[..., float]
    bounds: Mapping[str, tuple[float, float]]
    digest: str  # changes with anything that changes the function's results


class Own(TunableRule):
    compiled: ClassVar[RuleKernels]

    @property
    def kernels(self) -> RuleKernels:
        return self.compiled

    @property
    def ranges(self) -> tuple[Range, ...]:
        bounds = {"window_h": (self.window_h, self.window_h), **self.own.bounds}
        return tuple(Range(name, float(low), float(high)) for name, (low, high) in bounds.items())

    @property
    def days_tuned_on(self) -> int:
        """A function may have a parameter that is named like this key, which it then hides."""
        return TUNING_DAYS if "tuning_days" in self.own.bounds else self.tuning_days

    def table(self, year: Year) -> Floats:
        return own_table(year)

    def check(self, storage: Mapping[str, Storage]) -> None:
        """It runs any number of stores."""

    def dispatch(self, year: Year) -> Findings:
        return super().dispatch(year) if len(year.storage) == 1 else dispatch_in_turn(self, super().dispatch, year)

    def tuned_on_years(self, years: Sequence[Year]) -> Floats:
        if len(years[0].storage) == 1:
            return super().tuned_on_years(years)
        return tuned_in_turn(super().tuned_on_years, super().dispatch, years)


class OwnWithSets(Own):
    """Of a function that returns the gensets' output too."""

    compiled_with_sets: ClassVar[GensetKernels]

    @property
    def starts_gensets(self) -> bool:
        return True

    def check(self, storage: Mapping[str, Storage]) -> None:
        if len(storage) > 1:
            problem = f"{self.name} starts gensets, and such a function runs one store; the study has {len(storage)}"
            raise KeyProblem("strategy.name", problem)

    def _with_sets(self) -> tuple[SetRule, Runner]:
        given, places = padded(list(self.parameters.values())), {name: i for i, name in enumerate(self.parameters)}
        iterations = self.swarm_iterations if self.is_tuned else 0
        rule = SetRule(self.name, given, places, self.space(1.0), self.tuning, self.days_tuned_on, iterations)
        return rule, Runner(self.compiled_with_sets, lambda storage: np.arange(1), own_table)

    def _dispatch(self, year: Year) -> Findings:
        return dispatch_with_sets(*self._with_sets(), year)

    def tuned_on_years(self, years: Sequence[Year]) -> Floats:
        return tuned_on(*self._with_sets(), years)[None]


def strategy(**bounds: tuple[float, float]) -> Callable[[F], F]:
    """Make `function(step, parameter, ...)` a strategy that a study can name by the function's name.

    The function returns the wished storage power in MW, discharge positive. To start gensets,
    it returns a pair: that power and their output. Give each of its
    parameters a `(low, high)` for tuning, and `window_h` too if the averaging window is to be tuned.
    """

    def register(function: F) -> F:
        digest = hashlib.sha256(repr((_essence(function), bounds)).encode()).hexdigest()
        install(Definition(function, bounds, digest))
        return function

    return register


def install(definition: Definition) -> None:
    function, bounds = definition.function, definition.bounds
    name = function.__name__
    if name in RESERVED:
        raise InputError(f"strategy {name}: that is a built-in strategy; rename the function")
    if name in STRATEGIES and STRATEGIES[name].own and STRATEGIES[name].own.digest == definition.digest:
        return
    defaults = _defaults(function, bounds)
    in_rule_order = ["window_h", *(each for each in bounds if each != "window_h")]
    places = [in_rule_order.index(each) for each in defaults]
    if "window_h" in bounds:
        defaults.setdefault("window_h", float(np.clip(8.0, *bounds["window_h"])))
    fields: dict[str, Any] = {each: (Number, value) for each, value in defaults.items() if each != "window_h"}
    if "window_h" in defaults:
        fields["window_h"] = (TunableRule.model_fields["window_h"].rebuild_annotation(), defaults["window_h"])
    tag = f"{definition.digest}_{source_digest()}"
    kind: type[Own]
    if returns_two(function, len(places), tag):  # before any class is made, so that a fault leaves none behind
        with_sets = create_model(name, __base__=OwnWithSets, **fields)
        decide = as_genset_rule(function, places)
        with_sets.compiled_with_sets, kind = compile_genset_rule(tag, foresee=foresee_prices, decide=decide), with_sets
    else:
        alone = create_model(name, __base__=Own, **fields)
        alone.compiled, kind = compile_rule(as_rule(function, places), tag=tag, remembers=MEMORY), alone
    kind.own = definition
    STRATEGIES[name] = kind


def _defaults(function: Callable[..., float], bounds: Mapping[str, Any]) -> dict[str, float]:
    """Each parameter's default, or else the middle of its bounds, in the function's order."""
    name, arguments = function.__name__, list(inspect.signature(function).parameters.values())[1:]
    for each, pair in bounds.items():
        is_pair = isinstance(pair, tuple | list) and len(pair) == 2 and all(map(is_number, pair))
        if not is_pair or list(pair) != sorted(pair):
            raise InputError(f"strategy {name}: {each} needs bounds as (low, high), not {pair!r}")
        if each == "window_h":
            if min(pair) <= 0:
                raise InputError(f"strategy {name}: window_h must stay above 0")
        elif each in TunableRule.model_fields.keys() - {"tuning_days"} or hasattr(Own, each) or each.startswith("_"):
            raise InputError(f"strategy {name}: {each} is a name that strategies use already; rename the parameter")
        elif each not in (argument.name for argument in arguments):
            raise InputError(f"strategy {name}: has bounds for {each}, which is no parameter of the function")
    if len(bounds.keys() | {"window_h"}) > OWN_PARAMETERS:
        raise InputError(f"strategy {name}: can have {OWN_PARAMETERS - 1} parameters besides window_h")
    for argument in arguments:
        if argument.name not in bounds:
            raise InputError(f"strategy {name}: give {argument.name} bounds, as in strategy({argument.name}=(0, 1))")
    return {a.name: float(np.mean(bounds[a.name]) if a.default is a.empty else a.default) for a in arguments}


def _essence(thing: Any, names: tuple[str, ...] = (), seen: tuple[Any, ...] = ()) -> Any:
    """A function's code with the values that compiling freezes into it, in a form that is alike in every process.

    Of a module or a class, those are the attributes among `names`.
    """
    thing = getattr(thing, "py_func", thing)
    if isinstance(thing, types.CodeType):
        return thing.co_code, thing.co_names, [_essence(each) for each in thing.co_consts]
    if isinstance(thing, np.ndarray):
        return thing.tobytes()
    if isinstance(thing, tuple):
        return [_essence(each, names, seen) for each in thing]
    if isinstance(thing, types.FunctionType | types.ModuleType | type) and thing not in seen and _is_users(thing):
        code, scope = None, vars(thing)
        if isinstance(thing, types.FunctionType):
            enclosed = inspect.getclosurevars(thing).nonlocals
            code, scope = _essence((thing.__code__, thing.__defaults__)), {**thing.__globals__, **enclosed}
            names = (*_names(thing.__code__), *enclosed)
        return code, [(name, _essence(scope[name], names, (*seen, thing))) for name in names if name in scope]
    return getattr(thing, "__name__", None) or repr(thing)


def _names(code: types.CodeType) -> list[str]:
    inner = (name for each in code.co_consts if isinstance(each, types.CodeType) for name in _names(each))
    return [*code.co_names, *inner]


def _is_users(thing: Any) -> bool:
    module = thing.__name__ if isinstance(thing, types.ModuleType) else thing.__module__
    return str(module).partition(".")[0] not in ("builtins", "math", "numpy", "numba")
