"""Measuring, and the case that is measured.

The two sides of a ratio take turns, and each figure is a median after compiling. Whole programs are timed once, with
their imports, plots, report and workbook. The run stops if two sides that should solve the same problem disagree.

The figures in docs/performance.md and in these docstrings were measured on the machine that the page names. It had
numba 0.68.1, highspy 1.16.1, PIQP 0.7.0, PyPSA 1.4.0, NREL-PySAM 7.1.1, microgrids 0.3.1, pyswarms 1.3.0 and Optuna
5.1.0. Most come from one run of 15 minutes. The groups `years`, `deals`, `islands` and `foresight` had runs of their
own, and shares of time come from separate profiles.

The study was a 300 MW plant behind 240 MW, on hourly German day-ahead prices and PV output of 2024. It may add up to
300 MW of PV and 800 MWh of two-hour storage. A single design adds 100 MW and 100 MWh. Figures with two stores,
reserves, bills, `plan` or two-stage sizing are from the built-in examples.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from problems.design import Design
from problems.dispatch.strategies.base import Year
from problems.operation.year import make_year
from sizing.study.checked import Study, open_study


class Row(NamedTuple):
    work: str
    ours: str
    against: str = ""
    ratio: str = ""
    remark: str = ""


class Case(NamedTuple):
    source: str
    overrides: Mapping[str, Any]

    def study(self, **more: Any) -> Study:
        return open_study(self.source, {**self.overrides, **more})

    def sizes(self) -> dict[str, Any]:
        """One design: each variable's default, or 100 where that is in range, or the middle."""
        return {
            v.key: v.default if v.default is not None else 100 if v.low <= 100 <= v.high else v.at(0.5)
            for v in self.study().variables
        }

    def fixed(self, **more: Any) -> tuple[Study, Design, Year]:
        study = self.study(**self.sizes(), **more)
        design, inputs = study.model.design(())
        return study, design, make_year(design, inputs)


def seconds(*works: Callable[[], object], rounds: int = 5, at_least_s: float = 0.1) -> list[float]:
    """The median time of each work. They take turns, so that a busy moment hits them alike."""
    samples: list[list[float]] = [[] for _ in works]
    for turn in range(rounds + 1):
        for work, times in zip(works, samples, strict=True):
            began = time.perf_counter()
            while True:
                start = time.perf_counter()
                work()
                if turn:  # the first turn compiles
                    times.append(time.perf_counter() - start)
                if not turn or time.perf_counter() - began > at_least_s:
                    break
    return [statistics.median(times) for times in samples]


def duration(time_s: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if time_s >= size / (1 if unit == "s" else 10):
            return f"{time_s / size:.3g} {unit}"
    return f"{time_s * 1e9:.3g} ns"


def versus(work: str, ours_s: float, peer: str, peer_s: float, remark: str = "") -> Row:
    ratio = peer_s / ours_s
    return Row(work, duration(ours_s), f"{peer}: {duration(peer_s)}", f"{ratio:,.{0 if ratio > 20 else 2}f}×", remark)


def agree(what: str, ours: float, theirs: float, tolerance: float) -> None:
    """A ratio means nothing unless both sides solved the same problem."""
    if abs(ours - theirs) > tolerance * abs(theirs):
        raise SystemExit(f"{what}: the two sides disagree, {ours} against {theirs}")


def program(*words: object, environment: Mapping[str, str] | None = None) -> tuple[float, float]:
    """Seconds and peak MB of a Python program, started afresh. `{out}` stands for a new folder."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        command = [sys.executable, *(str(word).replace("{out}", folder) for word in words)]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log, env={**os.environ, **(environment or {})})
        peak_kb = 0
        while process.poll() is None:
            peak_kb = max(peak_kb, _resident_kb(process.pid))
            time.sleep(0.2)
        if process.returncode:
            log.seek(0)
            raise SystemExit(log.read().decode())
        return time.perf_counter() - start, peak_kb / 1024


def _resident_kb(pid: int) -> int:
    import psutil

    try:
        parent = psutil.Process(pid)
        return int(sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True)))) // 1024
    except psutil.Error:
        return 0
