"""The files inside a zip or a gzip archive, within the limit on unpacked size."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import NamedTuple

from problems.base.errors import InputError, nearest
from sizing.data.sheet import Allowance

ZIP, GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_DOCUMENTS = (".pdf", ".doc", ".docx", ".rtf", ".md", ".htm", ".html", ".xsd", ".xsl", ".xslt", ".png", ".jpg", ".gif")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".json", ".zip")  # these may have sheets of their own


class Choice(NamedTuple):
    members: list[str]
    left_out: list[str]  # documents and pictures
    by_name: bool  # whether the study's `sheet` chose them


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{name}: cannot be read as an archive or an .xlsx workbook ({str(error)[:100]}); fetch or save it again"
        ) from None


def names_in(name: str, raw: bytes) -> list[str]:
    with _unpacking(name), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return [part.filename for part in archive.infolist() if not part.filename.endswith("/")]


def choose(name: str, raw: bytes, wanted: tuple[str, ...] | None) -> Choice:
    """The files that `wanted` names, with or without their folder or by a pattern; or else all that may hold data."""
    visible = [each for each in names_in(name, raw) if not _is_hidden(PurePosixPath(each))]
    found = {word: [each for each in visible if _is_named(each, word)] for word in wanted or ()}
    has_sheets = any(each.lower().endswith(_WORKBOOKS) for each in visible)
    if any(found.values()) or (wanted and not has_sheets):
        for word in (word for word in found if not found[word]):
            raise InputError(f"{name}: holds no file {word!r}; {nearest(word, visible[:1000])}")
        return Choice([each for members in found.values() for each in members], [], True)
    documents = [each for each in visible if each.lower().endswith(_DOCUMENTS)]
    return Choice([each for each in visible if not each.lower().endswith(_DOCUMENTS)], documents, False)


def _is_hidden(member: PurePosixPath) -> bool:
    return "__MACOSX" in member.parts or member.name.startswith(".") or member.name.lower() == "thumbs.db"


def _is_named(member: str, word: str) -> bool:
    return any(each == word or fnmatchcase(each, word) for each in (member, PurePosixPath(member).name))


def unzip(name: str, raw: bytes, allowance: Allowance, members: Collection[str]) -> Iterator[tuple[str, bytes]]:
    """Each member's name and content. Nothing is written to disk."""
    wanted = set(members)
    with _unpacking(name), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = [part for part in archive.infolist() if part.filename in wanted]
        allowance.spend(name, sum(part.file_size for part in parts))
        for part in parts:
            if part.flag_bits & 1:
                raise InputError(f"{name}: is locked with a password; unpack it first")
            # Python unpacks the rarer methods without a bound.
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{name}: is packed by a method other than deflate; unpack it first")
            with archive.open(part) as stream:  # this stops at the declared size, and fails if that was untrue
                yield part.filename, stream.read(part.file_size + 1)


def gunzip(name: str, raw: bytes, allowance: Allowance) -> bytes:
    pieces = []
    with _unpacking(name), gzip.GzipFile(fileobj=io.BytesIO(raw)) as stream:
        while piece := stream.read(2**20):
            allowance.spend(name, len(piece))
            pieces.append(piece)
    return b"".join(pieces)
