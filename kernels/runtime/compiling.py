"""What is being compiled just now, so that a long wait can be explained."""

import gc
import multiprocessing
import sys
from functools import cache
from typing import Any

from numba.core import event

_RARELY = 50_000, 20, 100  # thresholds for collecting garbage, of which compiling makes much that lives long


class _Watch(event.Listener):  # type: ignore[misc]
    """Numba compiles one function at a time, and the functions that it calls meanwhile."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self._thresholds = gc.get_threshold()

    def on_start(self, started: Any) -> None:
        if name := _name_of(started):
            if not self.names:
                _say_compiling()
                self._thresholds = gc.get_threshold()
                gc.set_threshold(*_RARELY)
            self.names.append(name)

    def on_end(self, ended: Any) -> None:
        if _name_of(ended):
            self.names.pop()
            if not self.names:
                gc.set_threshold(*self._thresholds)


def _name_of(happened: Any) -> str | None:
    """None for a function that is not ours."""
    function: Any = getattr(happened.data.get("dispatcher"), "py_func", None)
    is_ours = str(getattr(function, "__module__", "")).startswith("kernels.")
    return str(function.__name__) if is_ours else None


@cache
def _say_compiling() -> None:
    if multiprocessing.parent_process() is None:  # workers would say it again
        print("Compiling what this study needs. That is done once, and takes up to a minute.", file=sys.stderr)


def being_compiled() -> str | None:
    """The kernel's name."""
    return next(iter(_WATCH.names[:1]), None)


_WATCH = _Watch()
event.register("numba:compile", _WATCH)
