"""The true size of an .ods workbook, in which a few bytes can repeat a cell a million times."""

import io
from xml.etree.ElementTree import Element, ParseError

from defusedxml.ElementTree import iterparse

from problems.base.errors import InputError
from sizing.data.sheet import SAMPLE_ROWS, Allowance, check_cells, check_rows

CONTENT = "content.xml"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def check_size(name: str, content: bytes, allowance: Allowance) -> None:
    """Empty cells after the last value do not count: office programs pad every sheet with them."""
    rows = widest = cells_before = cells = 0
    try:
        for _, element in iterparse(io.BytesIO(content)):
            if element.tag == f"{_TABLE}table":
                rows, widest, cells_before = 0, 0, cells  # all sheets are held at once
            if element.tag != f"{_TABLE}table-row":
                continue
            repeats = _count(element, f"{_TABLE}number-rows-repeated")
            rows += repeats
            width, written, expanded = _measure(element)
            element.clear()
            if width:
                widest = max(widest, width)
                cells = cells_before + rows * widest
                check_rows(name, rows, spare=SAMPLE_ROWS)
                check_cells(name, cells)
                allowance.spend(name, repeats * expanded - written)
    except InputError:
        raise
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name}: cannot be read as a workbook ({str(error)[:100]}); save it as .csv") from None


def _measure(row: Element) -> tuple[int, int, int]:
    """How far a row's values reach, and the length of its text as written and with every repeat."""
    column = width = written = expanded = 0
    for cell in row:
        repeats = _count(cell, f"{_TABLE}number-columns-repeated")
        column += repeats
        if len(cell) or any(key.startswith(_OFFICE) or key.endswith("formula") for key in cell.attrib):
            length = sum(map(len, cell.itertext())) + len(cell.get(f"{_OFFICE}string-value", ""))
            spaces = sum(_count(each, f"{_TEXT}c") for each in cell.iter(f"{_TEXT}s"))
            width, written, expanded = column, written + length, expanded + repeats * (length + spaces)
    return width, written, expanded


def _count(element: Element, key: str) -> int:
    return max(int(element.get(key, 1)), 1)
