"""Whole commands on sites with gensets, with their files and pages."""

import re

import pandas as pd
import pytest

import sizing
from sizing.results.result import TABLES

pytestmark = pytest.mark.slow

QUICK = {"search.population": 12, "search.generations": 3}
EXISTING = {"gensets.diesel.added_kw": 0, "gensets.diesel.existing_kw": 160}
BACKUP = {
    "grid": {"buy_price_per_kwh": 0.25, "import_limit_kw": 110, "co2_kg_per_mwh": 400},
    "outages": {"hours": 12, "critical_share": 0.8, "fuel_l": 60, "per_year": 2, "cost_per_kwh": 5},
    "storage.battery.backup_soc": {"min": 0.1, "max": 0.9, "default": 0.4},
    "storage.battery.ageing": {"cell": "lfp"},
    "search.constraints": {"survival_share": {"min": 0.5}},
}


def words_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)


def assert_loads_whole(result):
    again = sizing.load(result.folder)
    for name in (name for name in TABLES if getattr(result, name) is not None):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(result, name), check_index_type=False)
    assert all((result.folder / f"{name}.png").stat().st_size for name in again.plots)


def test_a_new_site_is_reported_in_costs_and_fuel(tmp_path):
    result = sizing.run("island", overrides=QUICK, out=tmp_path, progress=False)
    words = words_of(result.folder)
    assert [each for each in ("Cost of energy", "Net present cost", "Gensets and fuel") if each not in words] == []
    assert re.findall(r"\bIRR\b|\bIncome\b|\bBill\b|loses money", words) == []
    assert_loads_whole(result)
    sizing.report(tmp_path, design=1, progress=False)
    cheapest = sizing.load(tmp_path / "design-1").summary
    assert cheapest["cost_of_energy"] == pytest.approx(result.front.cost_of_energy.min())


def test_one_seed_gives_one_front_on_any_number_of_workers():
    tuned = QUICK | {"strategy": {"name": "cycle_charging", "tuning": "daily"}}
    one, two = (sizing.run("island", overrides=tuned, jobs=jobs, progress=False) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.evaluations, two.evaluations, check_exact=True)


@pytest.mark.parametrize("changes", [{}, EXISTING], ids=["new", "existing"])
def test_a_search_with_few_simulations_reports_what_simulate_gives(changes):
    result = sizing.run("island", overrides=changes | {"search.simulations": 30}, progress=False)
    row = result.front.iloc[0]
    alone = sizing.simulate("island", overrides=changes | row[list(result.summary["design"])].to_dict()).summary
    for name in ("npv", "cost_of_energy", "fuel_l"):
        assert row[name] == pytest.approx(alone[name], rel=1e-9), name


def test_the_comparison_grades_each_rule_against_the_optimum(tmp_path):
    result = sizing.compare("island", out=tmp_path, progress=False)
    fuel_l = result.comparison.set_index("strategy")["fuel_l"].dropna()
    assert fuel_l["optimal"] == pytest.approx(result.summary["optimum"]["fuel_l"])
    assert fuel_l["optimal"] < fuel_l["load_following"] < fuel_l["cycle_charging"]
    assert "% more" in words_of(result.folder)


def test_a_backup_is_searched_and_reported_with_ageing_cells(tmp_path):
    result = sizing.run("island", overrides=QUICK | EXISTING | BACKUP, out=tmp_path, progress=False)
    share = result.summary["survival_share"]
    assert result.front.survival_share.min() >= 0.5
    assert result.survival.set_index("hours").survival_share[12] == pytest.approx(share)
    assert (result.dispatch["outage.lasts_h"] >= 12).mean() == pytest.approx(share)
    assert "If the grid fails" in words_of(result.folder)
    assert "survival" in result.plots
    assert_loads_whole(result)
