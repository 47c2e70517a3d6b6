"""How a process ends on Ctrl-C or SIGTERM: soon, in order, and with its workers.

Either signal ends a command within 3 s, with exit code 130 or 143. Worker processes end with the command, even if it is
killed.

From Python, Ctrl-C raises `KeyboardInterrupt` at once, and stops HiGHS. Designs that were under way on threads run to
their end in the background. Two-stage sizing first waits for a running kernel to return. During a search, SIGTERM
raises `SystemExit`, unless the caller has a handler of its own.
"""

import _thread
import atexit
import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NoReturn

RESUME = "What was finished is saved; the same command carries on."

_CAUSES = {int(signal.SIGINT): "Interrupted.", int(signal.SIGTERM): "Terminated (SIGTERM)."}
_TIDY_S = 1.5  # what a command has to close its files and its workers, before it is ended by force
_ASK_AGAIN_S, _PARENT_CHECK_S = 0.02, 0.5


@contextmanager
def _handled(number: int, handler: Callable[[int, Any], None]) -> Iterator[None]:
    """A signal that the caller handles or ignores stays theirs. Only the main thread can have a handler."""
    before = signal.getsignal(number)
    is_free = before in (signal.SIG_DFL, signal.default_int_handler)
    if not is_free or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def exit_on_sigterm(advice: str) -> Iterator[None]:
    """For a call from Python: SIGTERM still ends the program, but by SystemExit, so that all is saved and closed."""

    def stop(number: int, frame: Any) -> None:
        received.append(number)
        raise SystemExit(128 + number)

    received: list[int] = []
    try:
        with _handled(signal.SIGTERM, stop):
            yield
    finally:
        if received:
            print(_CAUSES[signal.SIGTERM], advice, file=sys.stderr)


@contextmanager
def prompt_exit(words: Sequence[str]) -> Iterator[None]:
    """For the command line, whose `words` these are: either signal ends the process, whatever it is doing."""
    ending = _Ending(RESUME if words and words[0] in ("run", "sweep") else "")
    # Registered first, this runs last: after the libraries have tidied up, and before Python would wait for, or take
    # apart, the threads that are still in compiled code. That is why this file imports multiprocessing late.
    atexit.register(ending.leave)
    with ExitStack() as stack:
        stack.enter_context(_watched(ending))
        for number in _CAUSES:
            stack.enter_context(_handled(number, ending.interrupt))
        try:
            yield
        finally:
            if ending.number:  # any error on the way out is the signal's doing
                ending.is_raised = True
                ending.watches = stack.pop_all()  # they go on until the process is gone
                ending.say()
                raise SystemExit(128 + ending.number)
            atexit.unregister(ending.leave)


class _Ending:
    def __init__(self, advice: str) -> None:
        self.number, self.is_raised, self.watches = 0, False, ExitStack()
        self._advice, self._unsaid = advice, threading.Lock()

    def interrupt(self, number: int, frame: Any) -> None:
        self.number = self.number or number
        if self.is_raised:  # a second Ctrl-C must not break off the tidying
            return
        if any(each.f_globals.get("__name__", "").startswith("llvmlite") for each, _ in traceback.walk_stack(frame)):
            return  # an exception there can crash Numba's compiler; `enforce` asks again
        self.is_raised, sys.unraisablehook = True, self._swallowed
        raise KeyboardInterrupt

    def _swallowed(self, unraisable: Any) -> None:
        """A finaliser or a callback cannot pass an exception on, so it has to be raised again."""
        if unraisable.exc_type is KeyboardInterrupt:
            self.is_raised = False

    def enforce(self, number: int) -> NoReturn:
        """On a thread of its own, since the main one may be in a kernel for minutes."""
        self.number, began = self.number or number, time.monotonic()
        while time.monotonic() - began < _TIDY_S:
            time.sleep(_ASK_AGAIN_S)
            if not self.is_raised:
                _thread.interrupt_main(signal.Signals(number))
        if sys.stderr.isatty():
            from rich.console import Console

            Console(stderr=True).show_cursor()  # a progress bar may have hidden it
        self.leave()  # the folder is made to survive a kill

    def say(self) -> None:
        if self._unsaid.acquire(blocking=False):
            print(f"{_CAUSES[self.number]} {self._advice}".strip(), file=sys.stderr)

    def leave(self) -> NoReturn:
        with suppress(OSError, ValueError):  # nobody may be listening any more
            self.say()
            sys.stderr.flush()
            sys.stdout.flush()
        os._exit(128 + self.number)


@contextmanager
def _watched(ending: _Ending) -> Iterator[None]:
    """A handler waits for the main thread to leave compiled code. The wake-up socket hears of a signal at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    ours, pythons = socket.socketpair()

    def watch() -> None:
        with ours:
            while heard := ours.recv(1):
                if heard[0] in _CAUSES:
                    ending.enforce(heard[0])

    with pythons:
        pythons.setblocking(False)
        before = signal.set_wakeup_fd(pythons.fileno())
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)


@contextmanager
def starting_processes() -> Iterator[None]:
    """Start worker processes within this, so that a signal meets them either fully started or not at all."""
    with _postponed(signal.SIGINT), _postponed(signal.SIGTERM), _children_deaf_to_ctrl_c():
        yield


@contextmanager
def _postponed(number: int) -> Iterator[None]:
    """The signal's handler runs at the end, since joblib cannot shut down a pool whose start was broken off.

    Blocking the signal would not do: any other thread can take it, and the main one then runs the handler.
    """
    handler = signal.getsignal(number)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    frames: list[Any] = []
    signal.signal(number, lambda _, frame: frames.append(frame))
    try:
        yield
    finally:
        signal.signal(number, handler)
        if frames:
            handler(number, frames[0])


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal sends it to workers too, and one that is still starting would answer with a traceback."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # or it starts with the first worker, and lifts the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # children inherit the mask
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def orderly_pool_shutdown() -> Iterator[None]:
    """Finish the shutdown of joblib's processes where joblib 1.6 breaks it off with a traceback.

    Once it has killed its workers and dropped their tasks, it still looks up a task that had not been queued yet.
    """
    before = threading.excepthook

    def finish(failure: Any) -> None:
        calls = [each.name for each in traceback.extract_tb(failure.exc_traceback)]
        join = getattr(failure.thread, "join_executor_internals", None)
        if failure.exc_type is KeyError and calls[-1:] == ["add_call_item_to_queue"] and join:
            join()
        else:
            before(failure)

    threading.excepthook = finish
    try:
        yield
    finally:
        threading.excepthook = before


def follow_parent(parent_id: int) -> None:
    """In a worker process: leave Ctrl-C to the parent, and end when that is gone, even if it was killed."""
    import multiprocessing

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent and parent.sentinel is not None:  # on Windows, where an orphan keeps its parent's id
            parent.join()
        else:
            while os.getppid() == parent_id:
                time.sleep(_PARENT_CHECK_S)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
