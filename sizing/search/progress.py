"""Progress on standard error. No stage of a command is silent for more than a few seconds."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from kernels.runtime.compiling import being_compiled

Advance = Callable[[int], None]

_LOG_EVERY_S, _DRAW_EVERY_S = 5.0, 0.25
_SHORT_S = 1.0  # a side stage that is over sooner is never drawn


def in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:.1f} hours"


class _Stage:
    def __init__(self, title: str, total: int | None) -> None:
        self.title, self.total, self.done, self.ended = title, total, 0, threading.Event()
        self._began = time.monotonic()
        self._paced: tuple[float, int] | None = None  # from the first finished item, since compiling comes before it

    def advance(self, count: int) -> None:
        self.done += count
        if count and not self._paced:
            self._paced = time.monotonic(), self.done

    def status(self) -> str:
        """Such as "40/1000, 35 s left"."""
        now = time.monotonic()
        words = [f"{self.done}/{self.total}"] if self.total else [f"{self.done} done"] if self.done else []
        if self.total and self._paced and self._paced[1] < self.done < self.total:
            since, first = self._paced
            words.append(f"{in_words((now - since) / (self.done - first) * (self.total - self.done))} left")
        elif self.done != self.total and now - self._began >= 1:
            words.append(f"{in_words(now - self._began)} so far")
        if name := being_compiled():
            words.append(f"compiling code ({name})")
        return ", ".join(words)


def _draw(stage: _Stage, console: Console, is_main: bool) -> None:
    if not is_main and stage.ended.wait(_SHORT_S):
        return
    columns = stage.title, BarColumn(bar_width=20), TextColumn("{task.description}")
    with Progress(*columns, console=console, auto_refresh=False, transient=not is_main, redirect_stdout=False) as bar:
        task, has_ended = bar.add_task(stage.status(), total=stage.total), False
        while not has_ended:
            has_ended = stage.ended.wait(_DRAW_EVERY_S)
            bar.update(task, completed=stage.done, description=stage.status(), refresh=True)


def _log(stage: _Stage, console: Console, is_main: bool) -> None:
    """Where no bar can be drawn."""

    def say() -> None:
        console.print(f"{stage.title}: {stage.status()}", soft_wrap=True)

    if is_main:
        console.print(f"{stage.title}: 0/{stage.total}")
    while not stage.ended.wait(_LOG_EVERY_S):
        say()
    if is_main and stage.done == stage.total:
        say()


@contextmanager
def _shown(stage: _Stage, *, shown: bool, is_main: bool) -> Iterator[Advance]:
    """A thread of its own reports on it, since the work may not come up for air for minutes."""
    if not shown:
        yield stage.advance
        return
    console = Console(stderr=True, highlight=False)
    report = _draw if console.is_terminal or console.is_jupyter else _log
    reporter = threading.Thread(target=report, args=(stage, console, is_main), daemon=True)
    reporter.start()
    try:
        yield stage.advance
    finally:
        stage.ended.set()
        reporter.join()


def progress_bar(title: str, total: int, shown: bool) -> AbstractContextManager[Advance]:
    """For a command's main work. It yields a function that counts finished items."""
    return _shown(_Stage(title, total), shown=shown, is_main=True)


def side_stage(title: str, shown: bool, total: int | None = None) -> AbstractContextManager[Advance]:
    """The same for work that is often over at once, and is then not mentioned."""
    return _shown(_Stage(title, total), shown=shown, is_main=False)
