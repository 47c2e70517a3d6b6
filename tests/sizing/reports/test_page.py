import csv
import json
import re
import shutil

import openpyxl
import pandas as pd
import pytest

import sizing
from sizing.results.result import TABLES
from tests.browser import needs_chromium, probed
from tests.cases import TERMS, year_study

NAMES = ("<script>alert(1)</script>", "=1+1")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return sizing.run(year_study(), overrides=TERMS, out=tmp_path_factory.mktemp("run"))


@pytest.mark.slow
def test_saved_results_load_whole(saved):
    again = sizing.load(saved.folder)
    assert again.summary == json.loads(json.dumps(saved.summary))
    for name in TABLES:
        if getattr(saved, name) is None:
            assert getattr(again, name) is None
        else:
            pd.testing.assert_frame_equal(
                getattr(again, name), getattr(saved, name), check_exact=True, check_index_type=False
            )
    assert again.plot().axes[0].get_ylabel() == "IRR (%)"
    assert all((saved.folder / f"{name}.{ending}").stat().st_size for name in again.plots for ending in ("png", "svg"))


@pytest.mark.slow
def test_another_design_another_day_and_an_overlay(saved, cli):
    shutil.copytree(saved.folder, "run")
    assert cli("report", "run", "--design", "highest-npv")[0] == 0
    assert sizing.load("run/design-1").summary["npv"] == saved.front.npv.max()
    assert sizing.load("run").summary["npv"] == saved.summary["npv"]
    assert cli("report", "run", "--day", "2024-07-27")[0] == 0
    assert "Saturday 27 July" in (sizing.load("run").folder / "day.svg").read_text()
    assert cli("report", "run", saved.folder, "--out", "both")[1].endswith("fronts.png\n")
    for words, cause in (
        (("--design", "999"), "from 1 to"),
        (("--day", "1999-01-01"), "2024-01-01 to"),
        (("nowhere",), "nowhere"),
    ):
        code, _, err = cli("report", "run", *words)
        assert (code, cause in err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(("file", "words"), [("summary.json", "upgrade sizing"), ("front.csv", "changed since")])
def test_a_folder_from_the_future_or_cut_short_is_refused(saved, tmp_path, file, words):
    path = shutil.copytree(saved.folder, tmp_path / "run") / file
    text = path.read_text()
    path.write_text(text.replace('"format": 2', '"format": 3') if file.endswith("json") else text.splitlines()[0])
    with pytest.raises(sizing.InputError, match=words):
        sizing.load(path.parent)


@pytest.mark.slow
def test_users_names_stay_text(tmp_path):
    document = year_study(strategy={"name": "economic"}, currency="$x$", bound=False, days=8)
    document["finance"]["scale_to_year"] = True
    document["storage"] = {name: {"energy_mwh": {"values": [1, 2]}, "duration_h": 2} for name in NAMES}
    document["grid"]["sell_price"].rename("=1+1").to_csv(tmp_path / "=2+2.csv", index_label="time")
    document["grid"]["sell_price"] = {"file": tmp_path / "=2+2.csv", "unit": "/MWh"}
    document["grid"]["buy_price"] = {"zones": {"@SUM(1)": {"price_per_mwh": 300, "when": "otherwise"}}}
    result = sizing.run(document, out=tmp_path / "out")
    page = (result.folder / "report.html").read_text()
    assert page.count("<script>") == 1
    assert page.count("</script>") == 2  # the designs, and the code
    assert "&lt;script&gt;alert(1)" in page
    for path in result.folder.glob("*.csv"):
        assert not [cell for row in csv.reader(path.read_text().splitlines()) for cell in row if cell[:1] in ("=", "@")]
    cells = [
        cell
        for sheet in openpyxl.load_workbook(result.folder / "study.xlsx")
        for row in sheet.iter_rows()
        for cell in row
    ]
    assert {cell.data_type for cell in cells if "1+1" in str(cell.value)} == {"s"}
    assert sizing.load(result.folder).dispatch.equals(result.dispatch)


@pytest.mark.slow
@needs_chromium
@pytest.mark.parametrize("width", [1200, 390])
def test_the_page_in_a_browser(saved, tmp_path, width):
    page = (saved.folder / "report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    probe = """<script>addEventListener("load", () => {
      const box = document.querySelector(".dot.own").getBoundingClientRect();
      const move = new PointerEvent("pointermove", {clientX: box.x + 7, clientY: box.y + 7});
      document.getElementById("front").dispatchEvent(move);
      const found = [document.getElementById("readout").textContent, document.documentElement.scrollWidth <= innerWidth,
        [...document.images].filter((image) => image.naturalWidth).length, document.images.length];
      parent.postMessage(JSON.stringify(found), "*");
    })</script>"""
    readout, fits, drawn, images = probed(page + probe, tmp_path, width)
    assert readout.startswith(f"Design {saved.summary['search']['picks']['recommended'] + 1}:")
    assert f"IRR {100 * saved.summary['irr']:.2f} %" in readout
    assert fits
    assert drawn == images >= 4
