"""`urdb` in a study: the file's terms join the table that names it."""

from collections.abc import Callable, Iterator
from typing import Any

from problems.base.errors import InputError
from problems.base.schema import twins_of
from problems.space.variables import Path, dotted, replaced
from sizing.data.tariffs.urdb import UtilityRate
from sizing.study.document import Document, walk

_FROM_FILE = ("buy_price", "demand_charges", "fixed_charge_", "minimum_bill_")


def tariff_files(document: Document) -> Iterator[tuple[Path, str]]:
    """Each file's place and path, also within a choice or a scenario."""
    for path, node in walk(document):
        if isinstance(node, str) and "urdb" in (str(step).split(".")[-1] for step in path[-3:]):
            yield path, node


def with_file_terms(document: Document, read: Callable[[str, str], UtilityRate]) -> Document:
    """`read` takes the key and the file."""
    for path, file in list(tariff_files({"grid": document.get("grid")})):
        table = next(node for place, node in walk(document) if place == path[:-1])
        if path[-1] != "urdb":
            continue
        terms = read(dotted(path), file).terms
        if "buy_price" in table and not terms["buy_price"]:  # the file has none
            terms = {word: value for word, value in terms.items() if word != "buy_price"}
        for word in (word for name in terms for word in (name, *twins_of(name)) if word in table):
            own = table[word]
            if word != "demand_charges" or not isinstance(own, dict) or own.keys() & terms[word].keys():
                raise InputError(
                    f"{dotted((*path[:-1], word))}: is given by the file under urdb too; keep one of the two"
                )
        charges = {"demand_charges": terms["demand_charges"] | table.get("demand_charges", {})}
        document = replaced(document, path[:-1], table | terms | charges)
    return document


def without_file_terms(filled: Any, written: Any) -> Any:
    """A table with its defaults filled in, but not with what its file gives, so that it can be read again."""
    if not isinstance(written, dict):
        return filled
    if "existing_tariff" in written:
        filled = filled | {"existing_tariff": without_file_terms(filled["existing_tariff"], written["existing_tariff"])}
    if "urdb" not in written:
        return filled
    kept = {word: value for word, value in filled.items() if not word.startswith(_FROM_FILE)}
    if "metering" not in written:
        kept.pop("metering", None)  # beside a file, the default would pass for the user's word
    return kept | {word: value for word, value in written.items() if word.startswith(_FROM_FILE)}
