import json
import shutil

import numpy as np
import pytest

import sizing
from tests.cases import SHARED, needs_shared
from tests.problems.operation.test_bills import site

AFTERNOONS = [[int(12 <= hour < 18 and 5 <= month < 9) for hour in range(24)] for month in range(12)]
NEVER = [[0] * 24] * 12
RECORD = {
    "name": "Made up",
    "energyratestructure": [
        [{"max": 10, "unit": "kWh daily", "rate": 0.1, "adj": 0.01}, {"rate": 0.2}],
        [{"rate": 0.3, "sell": 0.05}],
    ],
    "energyweekdayschedule": AFTERNOONS,
    "energyweekendschedule": NEVER,
    "demandratestructure": [[{"rate": 0}], [{"adj": 7}]],
    "demandweekdayschedule": AFTERNOONS,
    "demandweekendschedule": NEVER,
    "flatdemandstructure": [[{"rate": 2}], [{"max": 0.5, "rate": 3}, {"rate": 5}]],
    "flatdemandmonths": [0] * 6 + [1] * 6,
    "fixedmonthlycharge": 9,
}


def on(record, folder, **grid):
    (folder / "rate.json").write_text(json.dumps(record), encoding="utf-8")
    document = site(np.full(8760, 0.001), urdb=str(folder / "rate.json"), **grid)
    del document["grid"]["buy_price"]
    return document


@pytest.mark.parametrize(
    "wrapped",
    [RECORD, {"items": [RECORD]}, json.dumps(RECORD), {name.upper(): value for name, value in RECORD.items()}],
    ids=["bare", "items", "text", "capitals"],
)
def test_a_january_and_a_july_by_hand(wrapped, tmp_path):
    bill = sizing.simulate(on(wrapped, tmp_path)).bill["total_after"]
    low = 310 * 0.11 + 434 * 0.2
    assert bill["Jan"] == pytest.approx(low + 2 + 9)
    assert bill["Jul"] == pytest.approx(low * 618 / 744 + 126 * 0.3 + 7 + 4 + 9)  # it has 21 weekdays


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"energyweekdayschedule": AFTERNOONS[:11]}, "energyweekdayschedule: must hold"),
        ({"energyweekendschedule": None}, "energyweekendschedule: must hold"),
        ({"flatdemandmonths": [2] * 12}, "flatdemandmonths: names the period 2"),
        (
            {"demandratestructure": [[{"rate": "7"}], [{}]]},
            "demandratestructure, period 0, tier 0, rate: must be a number",
        ),
        ({"energyratestructure": [[{"rate": 0.1}], [{"sell": 0.05}]]}, "period 1, tier 0, rate: is missing"),
        ({"energyratestructure": [[{"max": 9, "rate": 0.1}, {"adj": 0.01}], [{"rate": 0}]]}, "tier 1, rate: is miss"),
        ({"energyratestructure": [[{"rate": None}], [{"rate": 0.1}]]}, "period 0, tier 0, rate: is missing"),
        ({"flatdemandstructure": [[{"rate": 1}, {"rate": 2}]]}, "max: is required"),
        ({"flatdemandstructure": {"rate": 1}}, "must be a list of periods"),
        ({"flatdemandunit": "hp"}, "flatdemandunit: must be kW"),
        ({"lookbackpercent": 80}, "lookbackpercent: must be a fraction"),
        ({"mincharge": 5, "minchargeunits": "$/week"}, "minchargeunits"),
        ({"items": [RECORD, RECORD]}, "holds 2 tariffs"),
    ],
)
def test_a_malformed_file_is_refused_by_field(changes, words, tmp_path):
    with pytest.raises(sizing.InputError, match=words):
        sizing.simulate(on(RECORD | changes, tmp_path))


def test_a_charge_that_is_not_billed_is_told(tmp_path, cli):
    (warning,) = sizing.simulate(on(RECORD | {"demandreactivepowercharge": 0.4}, tmp_path)).summary["warnings"]
    assert (warning["code"], "reactive power" in warning["text"]) == ("unbilled_charge", True)
    code, shown, _ = cli("inspect", str(tmp_path / "rate.json"))
    assert code == 0
    for words in ("jun-sep mon-fri 12-18 h: 0.3 per kWh", "0.11 per kWh up to 10 kWh a day", "Not billed", "urdb = "):
        assert words in shown


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"energyratestructure": None}, "the price of energy"),
        ({"demandratestructure": [[{"rate": 0}], [{"unit": "kW"}]]}, "no rate (demandratestructure, period 1, tier 0)"),
        ({"lookbackpercent": 0.8}, "a ratchet that names no months"),
    ],
)
def test_a_term_that_the_file_leaves_open_is_told(changes, words, tmp_path):
    (warning,) = sizing.simulate(on(RECORD | changes, tmp_path)).summary["warnings"]
    assert (warning["code"], words in warning["text"]) == ("unbilled_charge", True)


@pytest.mark.parametrize(
    ("rules", "grid", "warns"),
    [
        ({"dgrules": "Net Metering"}, {}, True),
        ({"usenetmetering": True}, {}, True),
        ({"dgrules": "Net Billing Instantaneous", "usenetmetering": True}, {}, False),
        ({"dgrules": "Net Metering"}, {"metering": "net_billing"}, False),
    ],
)
@pytest.mark.usefixtures("no_views")
def test_a_file_that_names_net_metering_is_told_until_the_study_says_how_it_is_metered(rules, grid, warns, tmp_path):
    first = sizing.simulate(on(RECORD | rules, tmp_path, **grid), out=tmp_path / "out")
    for result in (first, sizing.simulate(tmp_path / "out" / "study.toml")):
        assert [each["code"] for each in result.summary["warnings"]] == ["metering_differs"] * warns


def test_a_study_may_give_the_energy_price_that_its_file_lacks(tmp_path):
    document = on({"flatdemandstructure": [[{"rate": 2}]], "flatdemandmonths": [0] * 12}, tmp_path)
    summary = sizing.simulate(document, overrides={"grid.buy_price": 100}).summary
    assert (summary["income"], summary["warnings"]) == (pytest.approx(-876 - 24), [])


def test_a_study_may_add_charges_but_not_repeat_the_files(tmp_path):
    added = sizing.simulate(on(RECORD, tmp_path, demand_charges={"mine": {"price_per_kw": 1}})).bill
    assert added["demand.mine_after"].sum() == pytest.approx(12)
    with pytest.raises(sizing.InputError, match="fixed_charge_per_month: is given by the file"):
        sizing.simulate(on(RECORD, tmp_path, fixed_charge_per_month=1))


@pytest.mark.slow
def test_a_saved_study_finds_its_tariffs_after_a_move(tmp_path):
    (tmp_path / "old").mkdir()
    document = on(RECORD, tmp_path / "old")
    (tmp_path / "old" / "other.json").write_text(json.dumps(RECORD | {"fixedmonthlycharge": 4}), encoding="utf-8")
    files = [str(tmp_path / "old" / name) for name in ("rate.json", "other.json")]
    document["grid"] |= {"urdb": {"values": files}, "existing_tariff": {"urdb": files[0]}}
    first = sizing.sweep(document, out=tmp_path / "old" / "out", progress=False)
    assert first.bill["savings"].sum() == pytest.approx(60)
    shutil.move(tmp_path / "old", tmp_path / "new")
    assert sizing.sweep(tmp_path / "new" / "out" / "study.toml", progress=False).bill.equals(first.bill)


@needs_shared
def test_every_real_tariff_is_read_and_shown():
    files = sorted((SHARED / "data" / "tariffs").glob("*.json"))
    assert files
    assert all(sizing.inspect(file)["charges"][0][0] == "Energy" for file in files)
