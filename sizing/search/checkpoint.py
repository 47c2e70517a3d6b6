"""Finished evaluations in SQLite, so that an interrupted run can carry on."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from problems.base.errors import InputError
from sizing.search.evaluator import Batch

CHECKPOINT_FORMAT = 1
FILE_NAME = "checkpoint.sqlite"


class Checkpoint:
    """Rows are kept under a hash of the study, the data and the product, so stale ones are never read."""

    def __init__(self, database: sqlite3.Connection, owner: str) -> None:
        self._database = database
        with database:
            database.execute("CREATE TABLE IF NOT EXISTS studies (id INTEGER PRIMARY KEY, hash TEXT UNIQUE)")
            database.execute(
                "CREATE TABLE IF NOT EXISTS evaluations (study INTEGER, "
                "year_step INTEGER, point TEXT, row BLOB, note TEXT)"
            )
            database.execute(f"PRAGMA user_version = {CHECKPOINT_FORMAT}")
            database.execute("INSERT OR IGNORE INTO studies (hash) VALUES (?)", (owner,))
        (self._study,) = database.execute("SELECT id FROM studies WHERE hash = ?", (owner,)).fetchone()

    def load(self, year_step: int) -> Batch:
        query = "SELECT point, row, note FROM evaluations WHERE study = ? AND year_step = ?"
        found = self._database.execute(query, (self._study, year_step)).fetchall()
        texts, blobs, notes = zip(*found, strict=True) if found else ((), (), ())
        points = [tuple(point) for point in json.loads(f"[{','.join(texts)}]")]  # one call is far quicker than many
        rows = np.frombuffer(b"".join(blobs), "<f8").reshape(len(found), -1 if found else 0)
        return Batch(points, rows, list(notes))

    def save(self, batch: Batch, year_step: int) -> None:
        rows = zip(batch.points, batch.rows.astype("<f8"), batch.notes, strict=True)
        values = [(self._study, year_step, json.dumps(point), row.tobytes(), note) for point, row, note in rows]
        with self._database:
            self._database.executemany("INSERT INTO evaluations VALUES (?, ?, ?, ?, ?)", values)


@contextmanager
def open_checkpoint(folder: Path | None, owner: str) -> Iterator[Checkpoint | None]:
    if folder is None:
        yield None
        return
    path, database = folder / FILE_NAME, None
    try:
        database = sqlite3.connect(path)
        if (found := database.execute("PRAGMA user_version").fetchone()[0]) > CHECKPOINT_FORMAT:
            raise InputError(f"{path}: has format {found}, and this release reads {CHECKPOINT_FORMAT}; upgrade sizing")
        # With a write-ahead log, a power cut can lose the last batches but cannot damage the file.
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = NORMAL")
        yield Checkpoint(database, owner)
    except sqlite3.OperationalError as error:
        raise InputError(
            f"{path}: cannot be written ({error}). What was saved is safe; "
            "free some disk space and run the same command"
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: is damaged ({error}); delete it to start afresh") from None
    finally:
        if database:
            database.close()
