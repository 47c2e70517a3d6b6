"""What runs in a worker process: it unpacks a study once, and then gets small jobs only."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from problems.base.errors import InputError
from problems.dispatch.strategies.own import Definition, install
from sizing.search.evaluator import Evaluator
from sizing.version import __version__

T = TypeVar("T")

_EVALUATORS: dict[str, Evaluator] = {}
_KEPT = 4  # studies that a long-lived worker holds at once


@cache
def build() -> str:
    """The version with a hash of the source, since two checkouts can share a version number."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in ("kernels", "problems", "sizing"):
        for path in sorted((root / package).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"


def pack(evaluator: Evaluator, own: list[Definition]) -> bytes:
    """A user's strategies travel as code, even if their module is not on the worker, and are set up first."""
    modules = {
        sys.modules[name] for each in own if (name := each.function.__module__) in sys.modules and name != "__main__"
    }
    modules -= {module for module in modules if module.__name__ in cloudpickle.list_registry_pickle_by_value()}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps((own, pickle.dumps(evaluator))))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def unpack(token: str, parcel: bytes, sender: str) -> None:
    if sender != build():
        raise InputError(
            f"a worker has sizing {build()}, and this machine {sender}; install the same version everywhere"
        )
    if token not in _EVALUATORS:
        own, rest = pickle.loads(parcel)
        for definition in own:
            install(definition)
        _EVALUATORS[token] = pickle.loads(rest)
        for old in list(_EVALUATORS)[:-_KEPT]:
            del _EVALUATORS[old]


class Done(NamedTuple):
    """Dask hands over results and errors alike, and a task's status may have changed since."""

    result: Any


def done(task: Callable[[], Any]) -> Done:
    return Done(task())


def do(token: str, job: Callable[[Evaluator], T], sender: str, parcel: NDArray[np.uint8] | None = None) -> T:
    if token not in _EVALUATORS:
        if parcel is None and sender == build():
            raise InputError("a worker did not receive the study; see its log")
        unpack(token, b"" if parcel is None else parcel.tobytes(), sender)
    return job(_EVALUATORS[token])
