"""The German grid operators' overviews of tenders for reserves, from regelleistung.net.

A row's hours and its direction stand only in the name of its product, such as POS_00_04.

The overviews of FCR, aFRR and mFRR are read, as CSV or xlsx. POS is upward reserve and NEG downward, and a study must
choose with `where` if a file has both. `sizing inspect` proposes Germany's price and POS, and says so. Each block takes
the first tender that has a price for it, unless `where` names a TENDER_NUMBER.

Products of 15 minutes, such as POS_001, and products of more than a day are refused. So are the columns of energy
prices, and a join of files that are priced per block with files that are priced per hour.
"""

import re
from collections.abc import Iterator
from itertools import islice

from problems.base.errors import InputError
from sizing.data.cells import plain
from sizing.data.formats.declaration import Choice, Format
from sizing.data.sheet import Sheet, too_many_cells
from sizing.data.values.numbers import is_number

_TOP_ROWS = 30
_PRODUCT = re.compile(r"(NEGPOS|POS|NEG)_(\d\d)_(\d\d)", re.IGNORECASE)
_ADDED = ["DIRECTION", "BLOCK_HOURS"]

_OVERVIEW = Format(
    zone="Europe/Berlin",
    time=("DATE_FROM", "DATE_TO"),
    block_hours="BLOCK_HOURS",
    has_own_title=False,
    choices=(
        Choice("DIRECTION", "POS", "POS is upward reserve, and NEG downward"),
        Choice(
            "TENDER_NUMBER",
            "1",
            "1 is the daily auction, and a later one buys only what that left open",
            falls_back=True,
        ),
    ),
)
FCR = _OVERVIEW._replace(
    name="regelleistung.net, FCR",
    sign=r"SETTLEMENTCAPACITY.PRICE.*\tBLOCK_HOURS",
    about="The German grid operators' auction prices for frequency containment reserve, which is held up and down",
    usual_column=r"(germany|de) settlementcapacity price",
)
FRR = _OVERVIEW._replace(
    name="regelleistung.net, aFRR or mFRR",
    sign=r"CAPACITY.PRICE.*\tBLOCK_HOURS",
    about="The German grid operators' auction prices for frequency restoration reserve, up and down apart; "
    "each bid is paid its own price",
    usual_column=r"(germany|de) average capacity price",
)


def with_products_spelt_out(sheet: Sheet) -> Sheet | None:
    """An overview with a column for each row's direction and one for its hours. None for any other sheet."""
    top = enumerate(islice(sheet.rows(), _TOP_ROWS), 1)
    header_line, header = next(((line, row) for line, row in top if _is_header(row)), (0, []))
    if not header:
        return None
    names = [plain(cell) for cell in header]
    width = max(i for i, name in enumerate(names) if name) + 1
    product = names.index("productname" if "productname" in names else "product")
    dates = [i for i, name in enumerate(names) if name in ("date from", "date to", "delivery date")]
    skipped = int("direction" in names)  # the user has added it already

    def rows() -> Iterator[list[str]]:
        for line, row in enumerate(sheet.rows(), 1):
            cells, place = [*row, *[""] * width][:width], f"{sheet.name}, row {line}"
            if line == header_line:
                yield cells + _ADDED[skipped:]
            elif line < header_line or not re.match(r"\s*\d", cells[dates[0]]):
                yield row
            elif any(is_number(cell.strip()) for cell in row[width:]):
                raise too_many_cells(sheet, line)
            else:
                yield cells + _spelt_out(place, cells[product].strip(), [cells[i].strip() for i in dates])[skipped:]

    return sheet._replace(rows=rows)


def _is_header(row: list[str]) -> bool:
    if not any("product" in cell.lower() for cell in row):
        return False
    names = {plain(cell) for cell in row}
    is_dated = {"date from", "date to"} <= names or {"delivery date", "type of reserves"} <= names
    has_prices = any(re.search("(capacity|energy) price", name) for name in names)
    return is_dated and has_prices and bool(names & {"product", "productname"})


def _spelt_out(place: str, product: str, dates: list[str]) -> list[str]:
    if re.fullmatch(r"(?:NEGPOS|POS|NEG)_\d{3}", product, re.IGNORECASE):
        raise InputError(
            f"{place}: {product} is a product of 15 minutes, and those are not read. "
            "Take the capacity market's overview, with products such as POS_00_04, or save the prices with a time each"
        )
    found = _PRODUCT.fullmatch(product)
    if not found or not int(found[2]) < int(found[3]) <= 24:
        raise InputError(f"{place}: the product {product[:40]!r} does not name its hours, as POS_00_04 does")
    if len(set(dates)) > 1:
        raise InputError(f"{place}: runs from {dates[0][:40]} to {dates[-1][:40]}; a block must lie within one day")
    return [found[1].upper(), f"{found[2]}h to {found[3]}h"]
