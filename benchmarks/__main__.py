"""Time the product beside its peers in one run, and print a Markdown table."""

import argparse
import importlib
import logging
import os
import platform
import re
from importlib import metadata
from pathlib import Path

from benchmarks.timing import Case
from sizing.study.document import parse_setting

GROUPS = {
    "exact": "exact.measure",
    "mixes": "programmes.mixes",
    "daily": "programmes.daily",
    "growth": "programmes.growth",
    "bills": "bills.measure",
    "rules": "rules.measure",
    "tuning": "tuning.measure",
    "capture": "capture.measure",
    "foresight": "foresight.measure",
    "search": "search.measure",
    "command": "search.command",
    "sites": "sites.strategies",
    "lives": "sites.lives",
    "years": "years.measure",
    "deals": "deals.measure",
    "islands": "islands.measure",
    "terms": "sites.real_life",
    "designs": "projects.designs",
    "surrogate": "surrogate.measure",
    "project": "projects.project",
    "factory": "factory.measure",
    "finance": "sites.finance",
    "sweeps": "sweeps.measure",
    "reading": "files.reading",
    "writing": "files.writing",
}
PACKAGES = ("numba", "highspy", "piqp", "pypsa", "NREL-PySAM", "microgrids", "pyswarms", "optuna")


def hardware() -> str:
    from llvmlite.binding import get_host_cpu_name

    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    processor = f"{found[1] if found else platform.processor()} ({get_host_cpu_name()})"
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}; {versions}."


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("study", nargs="?", default="plant", help="a study with one store and free sizes")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for sizing run")
    parser.add_argument("--only", nargs="+", choices=list(GROUPS), default=list(GROUPS))
    options = parser.parse_args()
    logging.disable(logging.WARNING)  # PyPSA turns on the log of every library
    case = Case(options.study, dict(map(parse_setting, options.set)))
    try:
        print(hardware())
    except metadata.PackageNotFoundError as error:
        parser.error(f'{error.name} is missing; install the peers with: pip install ".[benchmark]"')
    print(f"{Path(options.study).name}: one design is {case.sizes()}.\n")
    print("| Work | Ours | Against | Ratio | Remark |\n|---|---|---|---|---|")
    for group in options.only:
        module, function = GROUPS[group].split(".")
        for row in getattr(importlib.import_module(f"benchmarks.{module}"), function)(case):
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
