"""The one statement of a step's cash: its kinks, and that all of its readers follow a change to it."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from kernels.accounting import step_cash
from kernels.physics.connection import allowed_range, moment
from kernels.runtime.entry import Kernel
from tests.cases import ROOT, strategy_and_year
from tests.mixes import random_mix


def cash_and_kinks(site, t, shares):
    """The cash at these shares of the way from each kink to the next, and the price that an ordinary step states."""
    now, found = moment(site, t), []
    low, high = allowed_range(now, -3.0, 3.0)
    while low < high:
        kink = step_cash.next_kink(now, low + 1e-9, high)
        stated = step_cash.ordinary_price(now, 0.5 * (low + kink)) if step_cash.is_ordinary(now) else np.nan
        for share in shares:
            found.append((kink - low, stated, step_cash.step_cash(now, 1e3, 0.0, low + share * (kink - low))))
        low = kink
    return found


compiled = Kernel(cash_and_kinks).uncached()


@pytest.mark.parametrize("seed", range(30))
def test_the_cash_is_concave_nowhere_but_at_its_kinks(seed):
    """Between two kinks the settlement may change to another flow, but that bends the cash upwards."""
    rng, site = np.random.default_rng(seed), strategy_and_year(random_mix(seed))[1].site
    if seed % 2:
        steps = len(site.hour)
        site = site._replace(
            trade_fee=3.0, position_mw=rng.normal(0, 1, steps), activation_mw=rng.normal(0, 0.2, steps)
        )
    for t in range(len(site.hour)):
        pieces = np.reshape(compiled(site, t, np.linspace(0, 1, 9)), (-1, 9, 3))
        width_mw, stated, cash = pieces[:, 0, 0], pieces[:, 0, 1], pieces[..., 2]
        assert (np.diff(cash, 2) >= -1e-7).all()
        is_stated = ~np.isnan(stated)
        assert (cash[:, -1] - cash[:, 0])[is_stated] == pytest.approx((stated * width_mw)[is_stated], abs=1e-7)


LAST_FEE = "        Fee(-1.0, now.position_mw, now.trade_fee),\n"
MADE_UP = "        Fee(-1.0, -1.5, 500.0),\n"  # 500 for each MWh that is imported above 1.5 MW
PROGRAM = """
import json, numpy as np, sizing
from tests.cases import LOSSLESS, ZONES, study

def run(strategy, **stores):
    document = study(ZONES, load=np.where(np.arange(24) == 0, 2.0, 1.0), storage=stores, strategy=strategy)
    summary = sizing.simulate(document).summary
    return [summary[name] for name in ("no_storage_income", "income", "bound_income")]

store, half = LOSSLESS | {"power_mw": 2}, LOSSLESS | {"energy_mwh": 1}
tuned = {"name": "expert", "tuning": "period", "reserve_soc": 0}
print(json.dumps([run({"name": "optimal"}, a=store), run({"name": "optimal"}, a=half, b=half), run(tuned, a=store)]))
"""


@pytest.mark.slow
def test_a_made_up_fee_in_one_place_is_billed_and_followed_by_plans_tuning_and_the_bound(tmp_path):
    shutil.copytree(ROOT / "kernels", tmp_path / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    source = tmp_path / "kernels/accounting/step_cash.py"
    assert source.read_text(encoding="utf-8").count(LAST_FEE) == 1
    source.write_text(source.read_text(encoding="utf-8").replace(LAST_FEE, LAST_FEE + MADE_UP), encoding="utf-8")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, capture_output=True, check=True
    )
    exact, programme, tuned = json.loads(done.stdout)

    # The first hour pays the fee on 0.5 MWh. The other cheap hours can charge 0.5 MWh each, and the rest costs 50.
    resting = -(5 * 20 + 16 * 50 + 4 * 120) - 0.5 * 500
    best = resting + 1.5 * (120 - 20) + 0.5 * (120 - 50)
    assert exact == pytest.approx([resting, best, best])
    assert programme == pytest.approx([resting, best, best])
    assert tuned[1] == pytest.approx(resting)  # the expert can only charge at 2 MW, and the fee makes that a loss
    assert tuned[2] == pytest.approx(best)
