"""A column's cells as numbers, with the decimal mark that its table bears out."""

from collections.abc import Callable

import numpy as np

from kernels.state import Floats
from problems.base.errors import InputError
from sizing.data.cells import Cells, to_cells
from sizing.data.source import Source
from sizing.data.table.kinds import NUMBER
from sizing.data.table.layout import Layout
from sizing.data.values.numbers import decimal_marks, is_number, to_numbers


def numbers_of(cells: Cells, layout: Layout, source: Source, place: Callable[[int], str], notes: list[str]) -> Floats:
    """The decimal mark is the study's, or else the one that this column proves, the other columns, or the separator."""
    proof = decimal_marks(cells)
    if not proof and not source.decimal:
        has_mark = (np.strings.find(cells, b".") >= 0) | (np.strings.find(cells, b",") >= 0)
        marked = [row for row in np.flatnonzero(has_mark)[:50] if is_number(cells[row].decode())]
        others = [text for i, kind in enumerate(layout.kinds) if kind == NUMBER for text in layout.texts(i)]
        proof = decimal_marks(to_cells(others)) if marked and others else {}
        if marked and len(proof) != 1:
            text = cells[marked[0]].decode()
            usual = {",": ".", ";": ","}.get(layout.sheet.separator, "?")
            if usual not in text:
                raise InputError(
                    f"{place(marked[0])}: the mark in {text} could be for decimals or for thousands; "
                    'set decimal = "." or ","'
                )
            proof = {usual: 0}
            if usual == ",":
                notes.append(f'The comma in {text} was read as the decimal mark; decimal = "." overrides that.')
    return to_numbers(cells, source.decimal or min(proof, key=lambda mark: proof[mark], default="."), place)
