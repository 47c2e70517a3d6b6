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
    from problems.base.errors import InputError
    from problems.dispatch.strategies.own import strategy
    from sizing.commands import compare, run, simulate, sweep
    from sizing.data.inspection import inspect
    from sizing.examples import init
    from sizing.results.loading import load, report
    from sizing.results.result import Result

_HOMES = {
    "InputError": "problems.base.errors",
    "Result": "sizing.results.result",
    "init": "sizing.examples",
    "load": "sizing.results.loading",
    "report": "sizing.results.loading",
    "inspect": "sizing.data.inspection",
    "strategy": "problems.dispatch.strategies.own",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `sizing --help` need not wait for numba and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'sizing' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, "sizing.commands")), name)


def __dir__() -> list[str]:
    return list(__all__)
