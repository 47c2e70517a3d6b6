"""Which free variables a search may pick, and which are assumptions that nobody can pick.

Each combination of assumptions has its own front and its own recommendation. `_CHOICES` lists the keys that are
choices. A list of whole tables is a choice if they differ in one of those keys. A list of tariffs is a choice if the
baseline stays on `grid.existing_tariff`. So is a list of assets, contracts or loans that has labels, since those are
offers even if they differ in price alone.

The result leads with each assumption's `default`, or else its middle value. Of two middle values, it takes the one
whose best NPV is lower. `front.csv` holds all fronts, that one first, and its column `verdict` marks each recommended
design.

`sweep` takes every value, and also a default that lies between them. `run` makes a whole search for each combination.
Beyond 27 combinations, it moves one assumption at a time.
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from problems.base.schema import base_name
from problems.space.variables import Path, Variable, can_be_offered, dotted
from problems.terms.solve import moves_only_money

_CHOICES = re.compile(
    r"""strategy(\..*)?
    | grid\.(export|import)_limit_mw
    | generation\.[^.]+\.(added_mw | inverter_mw | profile\.weather\.(tilt|azimuth|tracking)
        | profile\.wind\.(hub_height_m | power_curve(\..*)?))
    | gensets\.[^.]+\.added_mw
    | storage\.[^.]+\.(energy_mwh | power_mw | duration_h | soc_min | soc_max | backup_soc
        | max_cycles_per_(year|day) | coupled_to | summer(\..*)?
        | replacement\.(year(\.\d+)? | health | share) | augmentation\.\d+\.(year|share|health))
    | reserves\.[^.]+\.max_share
    | contracts\.(ppa|cfd|toll|floor)\.share
    | contracts\.(firm|hedge)\.power_mw
    | finance\.debt\.(share|dscr|years|reserve_years)""",
    re.VERBOSE,
)
_MOST_VALUES = 5  # of an assumption that `run` takes in full
_MOST_COMBINATIONS = 27  # beyond these, `run` moves one assumption at a time


def is_choice(variable: Variable) -> bool:
    """A list of whole tables is a choice if they differ in something that is, as products with their prices do."""
    if variable.is_offer or not variable.options:
        return variable.is_offer or _is_chosen(variable.path)
    leaves = [dict(_leaves(option, variable.path)) for option in variable.options]
    paths = {path for own in leaves for path in own}
    return any(_is_chosen(path) for path in paths if len({repr(own.get(path)) for own in leaves}) > 1)


def lists_offers(variable: Variable) -> bool:
    """Whether it is a choice among tables that a report sets side by side: things to buy, or tables with a label."""
    if not variable.options or not is_choice(variable):
        return False
    are_tables = all(isinstance(each, dict) for each in variable.options)
    return bool(variable.labels) or (are_tables and (variable.is_offer or can_be_offered(variable.path)))


def is_only_money(variable: Variable, *, has_wear: bool) -> bool:
    """Whether it leaves the dispatch alone. Inflation moves the cost of wear."""
    key = in_base_units(variable.path)
    if any("downside" in path for option in variable.options for path, _ in _leaves(option, ())):
        return False
    return moves_only_money(key) or (key == "finance.inflation" and not has_wear)


def in_base_units(path: Path) -> str:
    return dotted((*path[:-1], base_name(path[-1]) if isinstance(path[-1], str) else path[-1]))


def _is_chosen(path: Path) -> bool:
    return bool(_CHOICES.fullmatch(in_base_units(path)))


def _leaves(node: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    if isinstance(node, dict | list):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _leaves(child, (*path, step))
    else:
        yield path, node


def headline_values(variable: Variable) -> tuple[Any, ...]:
    """An assumption's default, or else its middle. An even number of values has two middles."""
    if variable.default is not None:
        return (variable.chosen(),)
    if variable.count is None:
        return (variable.at(0.5),)
    return tuple(dict.fromkeys(variable.nth(index) for index in ((variable.count - 1) // 2, variable.count // 2)))


def swept_values(variable: Variable) -> list[Any]:
    """All its values. An assumption's default joins them if it lies between."""
    values = [variable.nth(index) for index in range(variable.count or 0)]
    missing = [] if is_choice(variable) else [each for each in headline_values(variable) if each not in values]
    return sorted([*values, *missing]) if missing else values


def searched_combinations(assumptions: Sequence[Variable]) -> list[tuple[Any, ...]]:
    """The values under which `run` searches: a short list in full, and else the ends and the headline."""
    values = [
        swept_values(each)
        if each.options or (each.count or math.inf) <= _MOST_VALUES
        else sorted({each.at(0.0), each.at(1.0), *headline_values(each)})
        for each in assumptions
    ]
    if math.prod(map(len, values)) <= _MOST_COMBINATIONS:
        return list(itertools.product(*values))
    middle = [headline_values(each)[-1] for each in assumptions]
    moved = [(*middle[:i], value, *middle[i + 1 :]) for i, own in enumerate(values) for value in own]
    return list(dict.fromkeys(moved))
