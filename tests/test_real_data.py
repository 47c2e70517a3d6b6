"""On the reference data beside the project, where that is there."""

import json

import pandas as pd
import pytest

import sizing
from tests.cases import SHARED, needs_shared

pytestmark = needs_shared


@pytest.mark.parametrize(
    ("study", "overrides", "figure", "value"),
    [
        ("plant", {"strategy": {"name": "expert"}}, "income", 25_467_119.128),
        ("plant", {"strategy": {"name": "optimal"}}, "income", 26_249_992.718),
        ("site", {"bound": False}, "income", -273_169.25945),
        ("finance", {"finance.debt": {"share": 0.6, "rate": 0.06, "years": 18}}, "equity_npv", 20_451_050.37),
    ],
)
def test_answers_worked_out_independently_on_real_data(study, overrides, figure, value):
    sizes = {"generation.pv.added_mw": 100, "storage.battery.energy_mwh": 100} if study == "plant" else {}
    summary = sizing.simulate(SHARED / "checks" / f"{study}.toml", overrides=sizes | overrides).summary
    assert summary[figure] == pytest.approx(value, rel=1e-6)


@pytest.mark.slow
def test_publishers_files():
    for case in json.loads((SHARED / "checks" / "files.json").read_text()):
        options = {"column": case.get("column"), "timezone": case["timezone"]}
        options["where"] = dict([case["where"].split("=")]) if "where" in case else None
        path = SHARED / "data" / "exports" / case["file"]
        if "refusal_names" in case:
            with pytest.raises(sizing.InputError, match=case["refusal_names"]):
                sizing.inspect(path, **options)
            continue
        found = sizing.inspect(path, **options)
        assert (found["rows"], found["step_minutes"]) == (case["rows"], case["step_minutes"])
        assert found["mean"] == pytest.approx(case["mean"], rel=1e-4)
        assert pd.Timestamp(found["start"]) == pd.Timestamp(case.get("start", found["start"]))
