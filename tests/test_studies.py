"""The scripts in studies/ run, here on less data and with smaller searches."""

import runpy
import sys
import tomllib

import pytest
import tomli_w

import sizing
from tests.cases import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_views")]

FOUR_WEEKS = {"days": 28, "finance": {"scale_to_year": True}}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["script"])
    return tmp_path


@pytest.mark.parametrize(
    ("script", "example", "changes", "words"),
    [
        ("plant_upgrade", "plant", {"search": {"population": 8, "generations": 2}}, "Expert, tuned"),
        ("hybrid_site", "site", FOUR_WEEKS, "lfp expected life"),
        ("household_plans", "household", FOUR_WEEKS, "short of the daily optimum"),
        ("two_stage", "industrial", {"two_stage": {"typical_days": 12}}, "Share of demand savings"),
    ],
)
def test_scripts_on_a_study_file(script, example, changes, words, folder, capsys):
    document = tomllib.loads((ROOT / "sizing" / "examples" / f"{example}.toml").read_text(encoding="utf-8"))
    for key, value in changes.items():
        document[key] = document[key] | value if isinstance(value, dict) else value
    (folder / "mine.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    sys.argv.append("mine.toml")
    runpy.run_path(str(ROOT / "studies" / f"{script}.py"), run_name="__main__")
    assert words in capsys.readouterr().out
    assert sorted(path.name for path in folder.iterdir()) == ["mine.toml", "results"]


@pytest.mark.parametrize(
    ("script", "table", "changes", "options", "words"),
    [
        (
            "power_sharing",
            "WINDOWS",
            {"lib": [(0.1, 0.9), (0.2, 0.7)], "vrfb": [(0.05, 0.95)]},
            {"study": "household"},
            "5 LIB alone",
        ),
        (
            "investment_case",
            "TERMS",
            {"search.population": 6, "search.generations": 2, "finance.years": 12},
            {},
            "P90 NPV",
        ),
        ("coupling", "SITE", {"finance.years": 2}, {}, "recovered_mwh"),
        ("cluster_sweep", "GRID", {"generation.pv.added_mw.step": 100}, {"workers": 2}, "Highest IRR"),
    ],
)
def test_scripts_without_arguments(script, table, changes, options, words, folder, capsys):
    names = runpy.run_path(str(ROOT / "studies" / f"{script}.py"))
    names[table].update(changes)
    sizing.run_script(names["main"], **options)
    assert words in capsys.readouterr().out
    assert [path.name for path in folder.iterdir()] == ["results"]
