"""The unit and the currency that a file gives its values: in their heading, or in a column beside them."""

import re
from collections.abc import Mapping

import numpy as np

from problems.base.errors import InputError
from sizing.data.cells import Cells, plain
from sizing.data.source import Source
from sizing.data.table.kinds import TEXT
from sizing.data.table.layout import Layout
from sizing.data.table.rows import as_written, where_setting
from sizing.data.values.units import REACTIVE, Unit, find_currency, find_unit

_UNIT_HEADING = r"units?(?: of measure(?:ment)?)?|uom|(?:maß|mess)?einheit|eenheid|unidad|unit[eéà]|jednostka|enhet"
_CURRENCY_HEADING = r"currency|währung|valuta|moneda|devise|waluta"


def _heading_unit(layout: Layout, column: int, name: str) -> Unit | None:
    declared = {plain(each): unit for each, unit in layout.format.units.items()}.get(plain(name), "")
    apart = re.sub(r"(?<=[a-z])(?=[kKMG]Wh?\b)", " ", name)  # as in UsagekWh
    titled = re.findall(r"\bprices? in (\S+/[kM]Wh)", layout.preamble_above, re.IGNORECASE)
    return next(filter(None, map(find_unit, [layout.units[column], name, apart, declared, *titled])), None)


def describing_columns(layout: Layout, column: int) -> dict[str, int]:
    """The columns that hold the "unit" and the "currency" of `column`. Of several, the next one to its right."""
    found = {}
    for role, pattern in (("unit", _UNIT_HEADING), ("currency", _CURRENCY_HEADING)):
        places = [
            i for i, name in enumerate(layout.names) if layout.kinds[i] == TEXT and re.fullmatch(pattern, plain(name))
        ]
        if role == "unit" and not places:  # under any heading
            places = [i for i, kind in enumerate(layout.kinds) if kind == TEXT and _are_units(layout.texts(i))]
        if places:
            found[role] = next((place for place in places if place > column), places[-1])
    return found


def _are_units(texts: list[str]) -> bool:
    return all(re.fullmatch(r"[kM](?:W|VAr?)h?", text, re.IGNORECASE) for text in set(texts))


def stated_unit(
    layout: Layout, names: Mapping[int, str], beside: Mapping[str, tuple[int, Cells]], source: Source
) -> tuple[Unit | None, str | None]:
    """The unit and the currency of the columns that are added up. `beside` is of `describing_columns`."""
    column, name = next(iter(names.items()))
    units = list(filter(None, (_heading_unit(layout, *each) for each in names.items())))
    for other in (other for other in units if not other.agrees(units[0])):
        raise InputError(f"{layout.sheet.name}: columns in {units[0].text} and in {other.text} cannot be added")
    unit, currency = units[0] if units else None, find_currency(f"{name} {layout.units[column]}")
    if unit is None and "unit" in beside:
        text = _one_text(layout, *beside["unit"], source)
        unit, currency = find_unit(text), currency or find_currency(text)
        if source.unit and unit is None and re.search(REACTIVE, plain(text)):
            raise InputError(f"{layout.sheet.name}: its rows are in {text}, but unit says {source.unit}; correct one")
    if unit and unit.dimension == "per_power" and layout.format.block_hours:
        unit = unit._replace(text=f"{unit.text}/block", dimension="per_block")
    if currency is None and "currency" in beside:
        currency = find_currency(_one_text(layout, *beside["currency"], source))
    return unit, currency


def _one_text(layout: Layout, column: int, cells: Cells, source: Source) -> str:
    texts, counts = np.unique(cells[cells != b""], return_counts=True)
    found = as_written(layout, column, texts[np.argsort(-counts, kind="stable")])
    if len({text.lower() for text in found}) > 1:
        known = [text for text in found if find_unit(text)] or found
        choices = " or ".join(where_setting(layout, source.where, column, text) for text in known[:4])
        raise InputError(
            f"{layout.sheet.name}: its rows differ in their {plain(layout.names[column])}: {', '.join(found[:6])}. "
            f"Keep one: {choices}"
        )
    return next(iter(found), "")
