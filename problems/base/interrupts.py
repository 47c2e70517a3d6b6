"""Let Ctrl-C through while compiled code runs, which Python itself does only once that code returns."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Generic, TypeVar

T = TypeVar("T")

_WAKE_S = 0.1  # on Windows, a wait without an end cannot be interrupted
_ABANDONED = ContextVar("abandoned", default=threading.Event())  # noqa: B039, as this default is never set


class Background(Generic[T]):
    """Work that runs on a thread of its own. Waiting for it can be interrupted at once."""

    def __init__(self) -> None:
        self.outcome: Future[T] = Future()

    def ends_within(self, seconds: float) -> bool:
        return bool(wait([self.outcome], seconds).done)

    def result(self) -> T:
        while not _ABANDONED.get().is_set():
            if self.ends_within(_WAKE_S):
                return self.outcome.result()
        raise KeyboardInterrupt


@contextmanager
def in_background(work: Callable[[], T], cancel: Callable[[], object] = lambda: None) -> Iterator[Background[T]]:
    """Work that is unfinished at the end is left behind, so it must write no files.

    It runs on until `cancel` takes effect, until its own next wait for such work, or to its end: an exception thrown
    into a thread could crash a kernel as it returns.
    """
    running, abandoned = Background[T](), threading.Event()

    def attempt() -> None:
        _ABANDONED.set(abandoned)
        try:
            running.outcome.set_result(work())
        except BaseException as error:
            running.outcome.set_exception(error)

    try:
        threading.Thread(target=copy_context().run, args=(attempt,), daemon=True).start()
        yield running
    finally:
        if not running.outcome.done():
            abandoned.set()
            cancel()


def interruptibly(work: Callable[[], T], cancel: Callable[[], object] = lambda: None) -> T:
    """Do `work` in the background, while this thread only waits."""
    with in_background(work, cancel) as running:
        return running.result()
