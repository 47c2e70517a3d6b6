"""How much PV and storage to buy, and how to run it. The names in `__all__` are the Python interface."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Result",
    "compare",
    "init",
    "inspect",
    "load",
    "report",
    "run",
    "simulate",
    "strategy",
    "sweep",
]

if TYPE_CHECKING:
    from problems.errors import InputError
    from problems.strategies.own import strategy
    from sizing.commands import compare, run, simulate, sweep
    from sizing.examples import init
    from sizing.inspection import inspect
    from sizing.result import Result
    from sizing.saved import load, report

_HOMES = {
    "InputError": "problems.errors",
    "Result": "sizing.result",
    "init": "sizing.examples",
    "load": "sizing.saved",
    "report": "sizing.saved",
    "inspect": "sizing.inspection",
    "strategy": "problems.strategies.own",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `sizing --help` need not wait for numba and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'sizing' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, "sizing.commands")), name)


def __dir__() -> list[str]:
    return list(__all__)
