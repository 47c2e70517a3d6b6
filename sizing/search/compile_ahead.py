"""While a rule's kernel is being compiled, a second process compiles those of the bound and the finance.

It only fills the cache. If it fails or comes too late, this process compiles them itself.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kernels.runtime.compiling import being_compiled
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.strategies.optimal import Optimal
from problems.evaluate import evaluate
from problems.simulation import Effort

_LOOK_EVERY_S = 0.2
_LOOKS_UNTIL_DONE = 10  # in a row that find nothing being compiled
_MOST_STEPS = 200_000  # beyond these, a second copy of the data would take too much memory


def start(design: Design, inputs: Inputs) -> "subprocess.Popen[bytes]":
    """The process ends when it is done or its input is closed, and so also if this one is killed."""
    paths = filter(None, (str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")))
    helper = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
    )
    assert helper.stdin is not None
    with suppress(OSError):  # it has ended already
        pickle.dump(
            (design.model_copy(update={"strategy": Optimal(name="optimal"), "forecast": None}), inputs), helper.stdin
        )
        helper.stdin.flush()
    return helper


def _help_while_compiling(design: Design, inputs: Inputs, ended: threading.Event) -> None:
    while not being_compiled():
        if ended.wait(_LOOK_EVERY_S):
            return
    with suppress(OSError), start(design, inputs):  # leaving closes its input, and waits for it
        idle = 0
        while idle < _LOOKS_UNTIL_DONE and not ended.wait(_LOOK_EVERY_S):
            idle = 0 if being_compiled() else idle + 1


@contextmanager
def compiling_ahead(design: Design, inputs: Inputs, workers: int) -> Iterator[None]:
    """Nothing is started unless something has to be compiled meanwhile."""
    ended = threading.Event()
    if workers > 1 and design.has_storage and design.strategy.is_tuned and len(inputs.clock) <= _MOST_STEPS:
        threading.Thread(target=_help_while_compiling, args=(design, inputs, ended), daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _rehearse() -> None:
    design, inputs = pickle.load(sys.stdin.buffer)

    def leave_with_the_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=leave_with_the_parent, daemon=True).start()
    evaluate(design, inputs, Effort(year_step=100), {})


if __name__ == "__main__":
    _rehearse()
