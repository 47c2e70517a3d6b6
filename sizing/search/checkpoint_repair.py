"""Bring the checkpoint that a folder holds up to date and in order, before a run relies on it.

Each row has a checksum. The sound rows of a damaged file are kept, and the run says how many it computes again. The
damaged file is set aside as `checkpoint-damaged-1.sqlite`. A checkpoint of format 1 is converted to format 2 when it is
opened.
"""

import itertools
import sqlite3
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

from problems.base.errors import InputError
from sizing.search.checkpoint_format import CHECKPOINT_FORMAT, Inspection, append, create, is_damage

LOCK_WAIT_S = 5.0
_COMPANIONS = ("-journal", "-wal", "-shm")
_FORMATS_TO_COME = range(CHECKPOINT_FORMAT + 1, 100)  # any other number is damage
_ROWS_AT_ONCE = 10_000


def make_sound(path: Path, owner: str) -> None:
    """An old or damaged file is replaced by a new one with its sound rows. Until that is whole, the old one stays."""
    fresh = path.with_name(f"{path.name}.new")
    _remove(fresh)  # of a run that was killed here
    try:
        if not path.exists() or not path.stat().st_size:
            _remove(path)
            with closing(sqlite3.connect(path)) as database:
                create(database)
            return
        may_write = _may_write(path)
        with closing(sqlite3.connect(path, timeout=LOCK_WAIT_S)) as database:
            version = _take_over(database, path)
            found = Inspection(database, path.stat().st_size)
            found.is_damaged |= not may_write or version != (CHECKPOINT_FORMAT if found.has_checksums else 1)
            if found.has_checksums and found.is_sound():
                return
            kept = _copy(found, fresh)[owner]
        if found.is_damaged:
            _report(path, _set_aside(path), kept, found.saved.get(owner))
        for ending in _COMPANIONS:  # SQLite would apply them to the new file
            Path(f"{path}{ending}").unlink(missing_ok=True)
        fresh.replace(path)
    finally:
        _remove(fresh)


def _may_write(path: Path) -> bool:
    """One byte of the header can forbid it, which SQLite reports like a file without the permission."""
    with path.open("rb") as file:
        return file.read(19)[18:] in (b"\x01", b"\x02")


def _take_over(database: sqlite3.Connection, path: Path) -> int | None:
    """Return the file's format, if it can be read. The write-ahead log of format 1 is merged in."""
    try:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")  # a log then needs no shared memory, which networks lack
        database.execute("PRAGMA writable_schema = ON")  # or SQLite reads nothing of a file that is cut short
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version in _FORMATS_TO_COME:
            raise InputError(
                f"{path}: has format {version}, and this release reads {CHECKPOINT_FORMAT}; "
                "upgrade sizing, or delete the file to start afresh"
            )
        database.execute("PRAGMA journal_mode = DELETE")
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        if not is_damage(error):
            raise
        return None
    return int(version)


def _copy(found: Inspection, path: Path) -> Counter[str]:
    kept = Counter[str]()
    with closing(sqlite3.connect(path)) as database:
        create(database)
        with database:
            for owner, rows in itertools.groupby(found.rows(), lambda row: row.owner):
                while some := list(itertools.islice(rows, _ROWS_AT_ONCE)):
                    append(database, owner, some)
                    kept[owner] += len(some)
    return kept


def _set_aside(path: Path) -> Path:
    """It may not be a checkpoint at all, so it is not ours to delete."""
    names = (path.with_name(f"{path.stem}-damaged-{number}{path.suffix}") for number in itertools.count(1))
    return path.rename(next(name for name in names if not name.exists()))


def _report(path: Path, aside: Path, kept: int, saved: int | None) -> None:
    if saved is not None and saved >= kept:
        outcome = f"Of this study's {saved:,} evaluations, {kept:,} are sound and {saved - kept:,} are computed again"
    else:
        outcome = f"{kept:,} evaluations of this study could be read, and all others are computed again"
    print(f"{path}: is damaged. {outcome}. The old file is now {aside.name}, and can be deleted.", file=sys.stderr)


def _remove(path: Path) -> None:
    for ending in ("", *_COMPANIONS):
        Path(f"{path}{ending}").unlink(missing_ok=True)
