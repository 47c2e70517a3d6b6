"""Finished evaluations in SQLite, so that an interrupted run can carry on.

Evaluations are saved as they arrive, and quick ones twice a second. They are filed under a hash of the study, its data
and the product's source, so rows of another study or version are never reused. A second run on a folder that is in use
is refused.

There is no write-ahead log. So the folder may be on a network drive, if its file locks work.
"""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from problems.base.errors import InputError
from sizing.search.checkpoint_format import Row, append, is_damage
from sizing.search.checkpoint_repair import LOCK_WAIT_S, make_sound
from sizing.search.evaluator import Batch

FILE_NAME = "checkpoint.sqlite"
_WRITE_EVERY_S = 0.5  # each write waits for the disk, so quick batches go together


class Checkpoint:
    """Rows are kept under a hash of the study, the data and the product, so stale ones are never read."""

    def __init__(self, database: sqlite3.Connection, owner: str) -> None:
        self._database, self._owner = database, owner
        self._unwritten, self._written_at = list[Row](), time.monotonic()
        with database:
            append(database, owner, [])  # a file that cannot be written is found out before the work

    def load(self, year_step: int) -> Batch:
        query = "SELECT point, row, note FROM evaluations JOIN studies ON study = id WHERE hash = ? AND year_step = ?"
        found = self._database.execute(query, (self._owner, year_step)).fetchall()
        texts, blobs, notes = zip(*found, strict=True) if found else ((), (), ())
        points = [tuple(point) for point in json.loads(f"[{','.join(texts)}]")]  # one call is far quicker than many
        rows = np.frombuffer(b"".join(blobs), "<f8").reshape(len(found), -1 if found else 0)
        return Batch(points, rows, list(notes))

    def save(self, batch: Batch, year_step: int) -> None:
        rows = zip(batch.points, batch.rows.astype("<f8"), batch.notes, strict=True)
        self._unwritten += [
            Row(self._owner, year_step, json.dumps(point), row.tobytes(), note) for point, row, note in rows
        ]
        if max(time.monotonic() - self._written_at, batch.seconds) >= _WRITE_EVERY_S:
            self.write()

    def write(self) -> None:
        if self._unwritten:
            with self._database:
                append(self._database, self._owner, self._unwritten)
            self._unwritten, self._written_at = [], time.monotonic()


@contextmanager
def open_checkpoint(folder: Path | None, owner: str) -> Iterator[Checkpoint | None]:
    """The file keeps SQLite's plain journal, since a write-ahead log does not work in a network folder."""
    if folder is None:
        yield None
        return
    path = folder / FILE_NAME
    try:
        try:
            make_sound(path, owner)
        except OSError as error:
            raise InputError(
                f"{path}: cannot be opened or replaced ({error.strerror}). Close any program that has it open, "
                "see that it may be written, and run the same command"
            ) from None
        with closing(sqlite3.connect(path, timeout=LOCK_WAIT_S)) as database:
            checkpoint = Checkpoint(database, owner)
            try:
                yield checkpoint
            finally:
                checkpoint.write()
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: {_advice(error)}") from None


def _advice(error: sqlite3.DatabaseError) -> str:
    if is_damage(error):
        return f"was damaged during the run ({error}); the same command keeps its sound rows and carries on"
    code = error.sqlite_errorcode & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return (
            "is locked by another program, such as a database viewer or a backup. What was saved is safe; "
            "close that program and run the same command"
        )
    remedies = {
        sqlite3.SQLITE_FULL: "free some disk space",
        sqlite3.SQLITE_IOERR: "free some disk space, or see that the drive is still connected,",
    }
    remedy = remedies.get(code, "see that you may write to the file and its folder,")
    return f"cannot be written ({error}). What was saved is safe; {remedy} and run the same command"
