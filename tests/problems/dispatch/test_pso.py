import subprocess
import sys

from tests.cases import ROOT

PROGRAM = """
import logging, sys
import numpy as np
sys.path.insert(0, sys.argv[1])
from problems.dispatch.pso import Flight, minimise

handler = logging.StreamHandler()
logging.root.addHandler(handler)
np.random.seed(5)
expected = np.random.RandomState(5).random()

def solve():
    rng = np.random.default_rng(0)
    return minimise(lambda x: ((x - 0.3) ** 2).sum(axis=1), rng.random((20, 3)), Flight(60, 1.5, (0.7, 0.4)), rng)

least, point = solve()
assert least < 1e-6 and (point == solve()[1]).all()
assert logging.root.handlers == [handler] and logging.root.level == logging.WARNING
assert np.random.random() == expected
"""


def test_pyswarms_leaves_no_trace(tmp_path):
    done = subprocess.run([sys.executable, "-c", PROGRAM, ROOT], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr, done.stdout) == (0, "", "")
    assert not list(tmp_path.iterdir())
