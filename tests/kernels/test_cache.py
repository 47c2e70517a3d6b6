import errno
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numba
import pytest

from kernels.runtime import cache
from kernels.runtime.jit import kernel
from tests.cases import ROOT

PROGRAM = """
import sizing
from tests.cases import random_study
print(sizing.simulate(random_study(1) | {"storage": {}}).summary["income"])
"""


def tripled(value):
    return 3 * value


def is_loaded():
    """Whether a new process would take the kernel from the cache. Either way it must be right."""
    compiled = kernel(tripled)
    assert compiled(2.0) == 6.0
    return bool(compiled.form().stats.cache_hits)


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    cache._say_once.cache_clear()
    return tmp_path / "cache"


@pytest.mark.parametrize(
    "damage",
    [lambda old: b"", lambda old: old[:-1], lambda old: old[:900] + bytes([old[900] ^ 1]) + old[901:]],
    ids=["empty", "cut", "one bit"],
)
def test_a_damaged_entry_is_compiled_again_and_mended(root, damage):
    assert [is_loaded(), is_loaded()] == [False, True]
    (entry,) = root.glob("*/*")
    entry.write_bytes(damage(entry.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


def test_a_folder_that_cannot_be_made_is_told_once(root, caplog):
    root.write_text("a file is in the way")
    assert [is_loaded(), is_loaded()] == [False, False]
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_a_full_disk_leaves_nothing_behind(root, monkeypatch, caplog):
    def fail(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail)
    assert not is_loaded()
    assert "No space left" in caplog.text
    assert not list(root.glob("*/*"))


def test_the_path_is_short(root):
    is_loaded()
    assert [len(str(path.relative_to(root))) for path in root.glob("*/*")] == [40]


def test_old_builds_are_cleared_and_nothing_else(tmp_path):
    ages_days = {f"sizing-{n:012x}": days for n, days in enumerate([100, 1, 2, 3, 4])} | {"sizing-mine": 100}
    for name, days in ages_days.items():
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (0, time.time() - days * 86_400))
    current, *others, mine = ages_days
    cache.clear_old_builds(tmp_path / current)
    assert sorted(path.name for path in tmp_path.iterdir()) == [current, *others[:3], mine]
    os.utime(tmp_path / others[0], (0, time.time() - 31 * 86_400))
    cache.clear_old_builds(tmp_path / current)
    assert not (tmp_path / others[0]).exists()


@pytest.mark.slow
def test_an_upgrade_never_runs_stale_kernels_and_a_home_is_not_needed(tmp_path):
    shutil.copytree(ROOT / "kernels", tmp_path / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "kernels/outer.py").write_text(
        "from kernels.physics.inner import inner\n"
        "from kernels.runtime.jit import kernel\n@kernel\ndef outer(): return inner()"
    )

    def answer(number, home):
        inner = f"from kernels.runtime.jit import subroutine\n@subroutine\ndef inner(): return {number}"
        (tmp_path / "kernels/physics/inner.py").write_text(inner)
        environment = {name: value for name, value in os.environ.items() if "CACHE" not in name} | {"HOME": str(home)}
        words = [sys.executable, "-B", "-c", "from kernels.outer import outer; print(outer())"]
        return int(subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, check=True).stdout)

    assert [answer(1, tmp_path / "home"), answer(2, tmp_path / "home"), answer(3, os.devnull)] == [1, 2, 3]
    assert not list((tmp_path / "kernels").glob("__pycache__"))


@pytest.mark.slow
def test_several_processes_can_start_on_an_empty_cache(tmp_path):
    def start():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.Popen([sys.executable, "-c", PROGRAM], cwd=ROOT, env=environment, stdout=subprocess.PIPE)

    racing = [start() for _ in range(3)]
    answers = {process.communicate()[0] for process in racing} | {start().communicate()[0]}
    assert [process.returncode for process in racing] == [0, 0, 0]
    assert len(answers) == 1
    assert list(tmp_path.glob("sizing-*/*.nbc"))
