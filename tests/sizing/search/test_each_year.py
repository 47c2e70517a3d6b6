"""A search on history years, and the design that each of them alone would have picked."""

import pickle

import joblib
import numpy as np
import pandas as pd
import pytest

import sizing
from sizing.reports import history
from sizing.search import remote
from sizing.study.checked import open_study
from tests.cases import DAY, FLAT, LOSSLESS, over_years

ENERGY = "storage.battery.energy_mwh"
SLOPES = {2021: 0.01, 2022: 1, 2023: 4}


def study(energy=None, **search):
    """Prices rise through the day, so that each further MWh earns less. 2021 pays for none."""
    price = over_years({year: 50 + slope * DAY for year, slope in SLOPES.items()})
    store = LOSSLESS | {"energy_mwh": energy or {"min": 0, "max": 12, "step": 1}, "capex_per_mwh": 365 * 160}
    document = {"timezone": "Europe/Berlin", "grid": {"sell_price": price}, "storage": {"battery": store}}
    return document | {"finance": FLAT, "history": list(SLOPES), "search": {"objectives": ["npv"], **search}}


def npv(energy_mwh, slope):
    """The k-th MWh earns the gap between the k-th dearest and the k-th cheapest hour."""
    return 3650 * sum(slope * (23 - 2 * k) - 16 for k in range(energy_mwh))


def test_the_search_sizes_on_the_mean_and_each_year_picks_its_own():
    result, mean = sizing.sweep(study(), progress=False), np.mean(list(SLOPES.values()))
    table = result.history
    assert result.summary["design"] == {ENERGY: 7}
    assert table.best_verdict.tolist() == ["buy_nothing", "buy", "buy"]
    assert table[f"best.{ENERGY}"].tolist() == pytest.approx([np.nan, 4, 10], nan_ok=True)
    assert table.best_npv.tolist() == pytest.approx([0, npv(4, 1), npv(10, 4)], rel=1e-3)
    assert table.best_mean_npv.tolist() == pytest.approx([0, npv(4, mean), npv(10, mean)], rel=1e-2)
    assert table.npv_given_up.tolist() == pytest.approx((table.best_npv - table.npv).tolist())
    alone = sizing.sweep(study() | {"history": None, "year": 2022}, progress=False).summary
    assert (alone["design"][ENERGY], alone["npv"]) == (4, table.best_npv[2022])


@pytest.mark.parametrize("search", [{"population": 10, "generations": 12}, {"simulations": 30, "generations": 5}])
def test_a_years_best_design_is_found_also_far_from_the_front(search):
    result = sizing.run(study({"min": 0, "max": 12}, **search), progress=False)
    assert result.summary["design"][ENERGY] == pytest.approx(7, abs=0.5)
    assert result.history.best_npv.tolist() == pytest.approx([0, npv(4, 1), npv(10, 4)], rel=0.02)


def test_a_year_picks_by_the_hurdle_rate_and_within_the_constraints():
    table = sizing.sweep(study(hurdle_rate=0.1, constraints={"capex": {"max": 365 * 160 * 8}}), progress=False).history
    assert table[f"best.{ENERGY}"].tolist() == pytest.approx([np.nan, np.nan, 8], nan_ok=True)
    assert (table.hurdle_npv_given_up == table.best_hurdle_npv - table.hurdle_npv).all()


def test_a_year_in_which_no_design_keeps_the_constraints_picks_nothing_and_the_page_says_why():
    result = sizing.sweep(study(constraints={"irr": {"min": 0.1}}), progress=False)
    assert result.history.npv[2022] > 0
    assert result.history.best_verdict[2022] == "buy_nothing"
    assert "It must keep the constraints in that year" in history.own_best(result).lead


@pytest.mark.slow
def test_the_page_and_the_folder_hold_the_years_also_for_another_design(tmp_path):
    document = study(objectives=["npv", "irr"])
    result = sizing.sweep(document, out=tmp_path, progress=False)
    pd.testing.assert_frame_equal(sizing.load(tmp_path).history, result.history)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "If every year were like 2021, the NPV would be -" in page
    assert [row[:2] for row in history.own_best(result).table.rows] == [
        ["2021", "Buy nothing"],
        ["2022", "4,000"],  # kWh
        ["2023", "10,000"],
        ["All years", "7,000"],
    ]
    assert "What each year alone would have picked" in page
    other = sizing.load(sizing.report(tmp_path, design="highest npv", progress=False).parent).history
    assert other.npv_given_up[2022] == pytest.approx(npv(4, 1) - npv(7, 1), rel=1e-2)


def test_the_data_of_all_years_is_packed_once():
    model = open_study(study()).model
    data_bytes = sum(8 * 2 * len(each.clock) for each in model.first.inputs.history)  # the prices and the offsets
    inputs = pickle.loads(parcel := pickle.dumps(model)).first.inputs
    assert len(parcel) < data_bytes + 8 * 8760 + 20_000
    assert [each.calendar_year for each in inputs.history] == list(SLOPES)


@pytest.mark.slow
def test_worker_processes_give_the_same_and_get_the_data_through_one_file(monkeypatch, tmp_path):
    document = study()
    document["grid"]["sell_price"] = (
        document["grid"]["sell_price"]
        .resample("15min")
        .ffill()
        .reindex(over_years(SLOPES, minutes=15).index, method="ffill")
    )
    alone = sizing.sweep(document, jobs=1, progress=False)

    def noting(*given, parcel, **named):
        with (tmp_path / "parcels").open("a") as file:
            print(getattr(parcel, "filename", None), file=file)
        return remote.do(*given, parcel=parcel, **named)  # the worker's own

    monkeypatch.setattr(remote, "do", noting)
    with joblib.parallel_config(backend="loky"):
        shared = sizing.sweep(document, jobs=2, progress=False)
    pd.testing.assert_frame_equal(shared.history, alone.history)
    files = (tmp_path / "parcels").read_text().splitlines()
    assert len(files) > 3
    assert len(set(files)) == 1
    assert files[0] != "None"
