"""The unit and the currency that a file gives its values: in their heading, or in a column beside them."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from problems.base.errors import InputError
from sizing.data.cells import Cells, plain
from sizing.data.table.layout import TEXT, Layout
from sizing.data.values.units import Unit, find_currency, find_unit

_UNIT_HEADING = r"units?(?: of measure(?:ment)?)?|uom|(?:maß|mess)?einheit|eenheid|unidad|unit[eéà]|jednostka|enhet"
_CURRENCY_HEADING = r"currency|währung|valuta|moneda|devise|waluta"


def heading_unit(layout: Layout, column: int, *, is_named: bool) -> Unit | None:
    """Without `is_named`, the column's name is a time of day."""
    name = layout.names[column]
    declared = {plain(each): unit for each, unit in layout.format.units.items()}.get(plain(name), "")
    apart = re.sub(r"(?<=[a-z])(?=[kKMG]Wh?\b)", " ", name)  # as in UsagekWh
    texts = [layout.units[column], name, apart] if is_named else []
    titled = re.findall(r"\bprices? in (\S+/[kM]Wh)", layout.preamble_above, re.IGNORECASE)
    return next(filter(None, map(find_unit, [*texts, declared, *titled])), None)


def describing_columns(layout: Layout, column: int) -> dict[str, int]:
    """The columns that hold the "unit" and the "currency" of `column`. Of several, the next one to its right."""
    found = {}
    for role, pattern in (("unit", _UNIT_HEADING), ("currency", _CURRENCY_HEADING)):
        places = [
            i for i, name in enumerate(layout.names) if layout.kinds[i] == TEXT and re.fullmatch(pattern, plain(name))
        ]
        if places:
            found[role] = next((place for place in places if place > column), places[-1])
    return found


def stated_unit(
    layout: Layout, column: int, beside: Mapping[str, Cells], *, is_named: bool
) -> tuple[Unit | None, str | None]:
    """The unit and the currency. `beside` holds the cells of `describing_columns`. The heading comes first."""
    unit = heading_unit(layout, column, is_named=is_named)
    currency = find_currency(f"{layout.names[column]} {layout.units[column]}") if is_named else None
    if unit is None and "unit" in beside:
        text = _one_text(layout, beside["unit"], "unit")
        unit, currency = find_unit(text), currency or find_currency(text)
    if unit and unit.dimension == "per_power" and layout.format.block_hours:
        unit = unit._replace(text=f"{unit.text}/block", dimension="per_block")
    if currency is None and "currency" in beside:
        currency = find_currency(_one_text(layout, beside["currency"], "currency"))
    return unit, currency


def _one_text(layout: Layout, cells: Cells, role: str) -> str:
    texts, counts = np.unique(cells[cells != b""], return_counts=True)
    found = Counter({text.decode(): int(count) for text, count in zip(texts, counts, strict=True)})
    if len({text.lower() for text in found}) > 1:
        listed = [text for text, _ in found.most_common(6)]
        raise InputError(
            f"{layout.sheet.name}: its rows differ in their {role}: {', '.join(listed)}. "
            f'Keep one with where, such as {{ COLUMN = "{listed[0]}" }}'
        )
    return next(iter(found), "")
