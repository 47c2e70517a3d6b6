import resource
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import joblib
import pytest

import sizing
from problems.space.model import Posed
from sizing.search import checkpoint, remote
from tests.cases import BATTERY, GRID, PV, series, year_study

TABLES = ("evaluations.csv", "front.csv", "dispatch.csv", "summary.json")


def saved_rows(folder):
    try:
        with closing(sqlite3.connect(f"file:{folder / checkpoint.FILE_NAME}?mode=ro", uri=True)) as database:
            return database.execute("SELECT count(*) FROM evaluations").fetchone()[0]
    except sqlite3.Error:
        return 0


@pytest.fixture
def calls(monkeypatch):
    """The designs that a search evaluates. An exception put under a design's number is raised there."""
    seen, evaluate = {"designs": []}, Posed.priced

    def counted(posed, simulated):
        if not posed.effort.tables:
            seen["designs"].append(posed.design)
            if error := seen.pop(len(seen["designs"]), None):
                raise error
        return evaluate(posed, simulated)

    monkeypatch.setattr(Posed, "priced", counted)
    return seen


@pytest.mark.slow
def test_every_combination_of_numbers_strategies_and_files(tmp_path, capsys):
    price = year_study()["grid"]["sell_price"]
    for name, values in (("a", price), ("b", series(price[:8760].to_numpy() * 2, start="2023-01-01"))):
        values.rename("EUR/MWh").to_csv(tmp_path / f"{name}.csv", index_label="time")
    choices = {
        f"{PV}": {"min": 0.1, "max": 0.3, "step": 0.1},
        BATTERY: 4,
        "strategy": {"values": [{"name": "optimal"}, {"name": "expert", "margin": 0.2}]},
        "grid.sell_price": {"file": {"values": [tmp_path / "a.csv", tmp_path / "b.csv"]}},
        "generation.pv.profile": {"file": year_study()["generation"]["pv"]["profile"], "align": "date"},
    }
    result = sizing.sweep(year_study(), overrides=choices, out=tmp_path / "out")
    rows = result.evaluations.set_index(["grid.sell_price.file", PV, "strategy"])
    assert "The sweep has 12 designs" in capsys.readouterr().err
    assert len(rows) == 12
    one = {
        **choices,
        PV: 0.3,
        "strategy": {"name": "expert", "margin": 0.2},
        "grid.sell_price": {"file": tmp_path / "b.csv"},
    }
    assert rows.npv["b.csv", 0.3, "expert margin=0.2"] == sizing.simulate(year_study(), overrides=one).summary["npv"]
    assert (tmp_path / "out" / "heat_maps.png").exists()
    assert sizing.report(tmp_path / "out", design=1).exists()


def test_a_grid_too_large_or_without_steps_is_refused_at_once():
    with pytest.raises(sizing.InputError, match=r"20,001 × 40,001 .* limit is 10,000,000"):
        sizing.sweep(year_study(), overrides={f"{PV}.step": 0.001, f"{BATTERY}.step": 0.001})
    with pytest.raises(sizing.InputError, match=f"--set {PV}.step=2"):
        sizing.sweep(year_study())


@pytest.mark.slow
@pytest.mark.parametrize("command", [sizing.run, sizing.sweep])
@pytest.mark.usefixtures("no_views")
def test_after_an_interruption_the_same_call_ends_with_the_same_tables(command, calls, tmp_path):
    options = {"overrides": GRID if command is sizing.sweep else {}, "jobs": 1}
    command(year_study(), out=tmp_path / "whole", **options)
    total = len(calls["designs"])
    calls[total + 20] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        command(year_study(), out=tmp_path / "broken", **options)
    saved, before = saved_rows(tmp_path / "broken"), len(calls["designs"])
    command(year_study(), out=tmp_path / "broken", **options)
    assert 0 < saved == total - (len(calls["designs"]) - before)
    for name in TABLES:
        assert (tmp_path / "broken" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("change", ["study", "data", "version"])
@pytest.mark.usefixtures("no_views")
def test_stale_rows_are_never_reused(change, calls, tmp_path, monkeypatch):
    calls[20], document = KeyboardInterrupt(), year_study()
    with pytest.raises(KeyboardInterrupt):
        sizing.sweep(document, overrides=GRID, out=tmp_path, jobs=1)
    if change == "study":
        document["finance"]["years"] = 21
    elif change == "data":
        document["grid"]["sell_price"].iloc[5000] += 0.01
    else:
        monkeypatch.setattr(remote, "build", lambda: "another")
    sizing.sweep(document, overrides=GRID, out=tmp_path, jobs=1)
    assert len(calls["designs"]) == 20 + 25


@pytest.mark.slow
@pytest.mark.usefixtures("no_views")
@pytest.mark.parametrize(
    "error", [ZeroDivisionError("by accident"), MemoryError("by accident"), EOFError("by accident")]
)
def test_a_fault_stops_the_search_and_keeps_what_was_finished(calls, tmp_path, error):
    calls[7] = error
    with pytest.raises(RuntimeError, match=f"{PV} = 5, {BATTERY} = 10 failed with {type(error).__name__}: by accident"):
        sizing.sweep(year_study(), overrides=GRID, jobs=1, out=tmp_path)
    assert saved_rows(tmp_path) == 6
    assert not (tmp_path / "front.csv").exists()
    assert sizing.sweep(year_study(), overrides=GRID, jobs=1, out=tmp_path).evaluations.npv.notna().all()
    assert len(calls["designs"]) == 26


def test_a_fault_exits_with_1_and_its_cause(calls, cli):
    calls[2] = OSError("the disk is gone")
    code, _, err = cli("sweep", "plant", "--jobs", 1, "--set", f"{PV}.step=200", "--set", f"{BATTERY}=0")
    assert (code, "the disk is gone" in err, "Traceback" in err) == (1, True, False)


@pytest.mark.slow
@pytest.mark.usefixtures("no_views")
def test_the_hypervolume_grows_and_can_stop_the_search():
    result = sizing.run(year_study(search={"population": 10, "generations": 500, "patience": 3, "tolerance": 0.01}))
    volume = result.convergence.hypervolume
    assert 4 <= len(volume) < 100
    assert volume.is_monotonic_increasing
    assert volume.iloc[-4] * 1.01 >= volume.iloc[-1] > volume.iloc[0]


@pytest.mark.slow
def test_the_callers_own_joblib_backend_is_used(calls):
    with joblib.parallel_config(backend="loky", n_jobs=2):
        elsewhere = sizing.sweep(year_study(), overrides=GRID)
    assert not calls["designs"]
    assert elsewhere.evaluations.equals(sizing.sweep(year_study(), overrides=GRID).evaluations)


def hear_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background job ignores it


def start(folder, preexec_fn=hear_ctrl_c):
    grid = ["--set", f"{PV}.step=20", "--set", f"{BATTERY}.step=60"]
    command = [sys.executable, "-m", "sizing", "sweep", "plant", *grid, "--out", folder]
    return subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, preexec_fn=preexec_fn
    )


@pytest.mark.slow
def test_a_kill_ctrl_c_a_second_run_and_a_full_disk_damage_nothing(tmp_path):
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    start(whole).communicate()

    full = start(broken, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)))
    assert "free some disk space" in full.communicate()[1]
    assert full.returncode == 2
    for stop, code in ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)):
        process, before = start(broken), saved_rows(broken)
        while saved_rows(broken) < before + 30 and process.poll() is None:
            time.sleep(0.02)
        with pytest.raises(sizing.InputError, match="another run"):
            sizing.sweep(year_study(), overrides=GRID, out=broken)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == code
    assert "taken from the checkpoint" in start(broken).communicate()[1]
    for name in TABLES:
        assert (broken / name).read_bytes() == (whole / name).read_bytes()
