import os
import subprocess
import sys

import pytest

from tests.cases import ROOT

PROGRAM = """
import sizing
from tests.cases import random_study
print(sizing.simulate(random_study(1, strategy={"name": "expert"})).summary["income"])
"""


@pytest.mark.slow
def test_several_processes_can_start_on_an_empty_cache(tmp_path):
    def start():
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.Popen([sys.executable, "-c", PROGRAM], cwd=ROOT, env=environment, stdout=subprocess.PIPE)

    racing = [start() for _ in range(3)]
    answers = {process.communicate()[0] for process in racing} | {start().communicate()[0]}
    assert [process.returncode for process in racing] == [0, 0, 0]
    assert len(answers) == 1
    assert list(tmp_path.glob("sizing-*/*/*.nbi"))
