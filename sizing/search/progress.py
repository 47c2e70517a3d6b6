"""Progress on standard error."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

_LOG_EVERY_S = 5.0


@contextmanager
def progress_bar(title: str, total: int | None, shown: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that counts finished items. Where no bar can be drawn, a line is logged now and then."""
    console = Console(stderr=True, highlight=False)
    if not shown:
        yield lambda count: None
    elif total is None:
        counts: list[int] = []

        def count_up(count: int) -> None:
            if not counts:
                console.print(f"{title}")
            counts.append(count)

        yield count_up
    elif console.is_terminal or console.is_jupyter:
        columns = title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(elapsed_when_finished=True)
        with Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=total)
            yield lambda count: bar.advance(task, count)
    else:
        done, logged = 0, time.monotonic()

        def advance(count: int) -> None:
            nonlocal done, logged
            done += count
            if count and (done == total or time.monotonic() - logged > _LOG_EVERY_S):
                console.print(f"{title}: {done}/{total}")
                logged = time.monotonic()

        console.print(f"{title}: 0/{total}")
        yield advance
