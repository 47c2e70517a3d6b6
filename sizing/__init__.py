"""How much PV and storage to buy, and how to run it. The names in `__all__` are the Python interface."""

import importlib
from typing import TYPE_CHECKING, Any

from sizing.version import __version__ as __version__

__all__ = [
    "InputError",
    "Result",
    "compare",
    "init",
    "inspect",
    "load",
    "plot_style",
    "report",
    "run",
    "run_script",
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
    from sizing.reports.plots.style import plot_style
    from sizing.reports.redraw import report
    from sizing.results.loading import load
    from sizing.results.result import Result
    from sizing.scripts import run_script

_HOMES = {  # of the names that are not in sizing.commands
    "InputError": "problems.base.errors",
    "Result": "sizing.results.result",
    "init": "sizing.examples",
    "inspect": "sizing.data.inspection",
    "load": "sizing.results.loading",
    "plot_style": "sizing.reports.plots.style",
    "report": "sizing.reports.redraw",
    "run_script": "sizing.scripts",
    "strategy": "problems.dispatch.strategies.own",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `sizing --help` need not wait for numba and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'sizing' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, "sizing.commands")), name)


def __dir__() -> list[str]:
    return list(__all__)
