"""The German grid operators' overviews, with made-up prices."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import sizing
from problems.base.schema import parse
from sizing.data.inspection import as_lines
from sizing.data.series import load
from sizing.data.source import Source
from tests.cases import SHARED, needs_shared

BLOCKS = [f"{hour:02d}_{hour + 4:02d}" for hour in range(0, 24, 4)]
FCR = {"column": "GERMANY_SETTLEMENTCAPACITY_PRICE", "where": {"TENDER_NUMBER": 1}}
UP = {"column": "GERMANY_AVERAGE_CAPACITY_PRICE", "where": {"DIRECTION": "POS"}}


def fcr(day="2024-06-13", blocks=BLOCKS, country="GERMANY"):
    prices = [f"{each}_SETTLEMENTCAPACITY_PRICE_[EUR/MW]" for each in ("FRANCE", country)]
    date = pd.Timestamp(day)
    return [
        ["DATE_FROM", "DATE_TO", "PRODUCT_TYPE", "TENDER_NUMBER", "PRODUCTNAME", *prices],
        *([date, date, "FCR", 1, f"NEGPOS_{block}", 10.5, 60.0] for block in blocks),
        *([date, date, "FCR", 2, f"NEGPOS_{block}", 99.5, "-"] for block in blocks),
    ]


def afrr(day="2024-06-13", unit="(EUR/MW)/h", blocks=BLOCKS):
    prices = [f"GERMANY_{each}_CAPACITY_PRICE_[{unit}]" for each in ("AVERAGE", "MARGINAL")]
    date, sides = pd.Timestamp(day), (("POS", 6.0), ("NEG", 2.5))
    return [
        ["DATE_FROM", "DATE_TO", "TYPE_OF_RESERVES", "PRODUCT", *prices, "GERMANY_AVERAGE_ENERGY_PRICE_[EUR/MWh]"],
        *([date, date, "aFRR", f"{side}_{block}", price, 9.5, 80.5] for side, price in sides for block in blocks),
    ]


def saved(folder, rows, suffix="csv", name="overview"):
    path = folder / f"{name}.{suffix}"
    if suffix == "xlsx":
        with xlsxwriter.Workbook(path, {"default_date_format": "dd.mm.yyyy"}) as book:
            sheet = book.add_worksheet()
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
    else:
        texts = (
            [f"{cell:%d.%m.%Y}" if isinstance(cell, pd.Timestamp) else str(cell).replace(".", ",") for cell in row]
            for row in rows
        )
        path.write_text("\n".join(map(";".join, texts)), encoding="utf-8")
    return str(path)


def loaded(file, kind="reserve_price", **keys):
    return load(parse(Source, {"file": file, **keys}), kind, "Europe/London", "EUR")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(("day", "first_h"), [("2024-06-13", 4), ("2024-03-31", 3), ("2021-10-31", 5)])
def test_prices_per_block_and_per_hour_in_german_time(suffix, day, first_h, tmp_path):
    series = loaded(saved(tmp_path, fcr(day), suffix), **FCR)
    assert series.start_s == pd.Timestamp(day, tz="Europe/Berlin").timestamp()
    assert series.values.tolist() == [60 / first_h] * first_h + [15] * 20
    file = saved(tmp_path, afrr(day), suffix)
    assert loaded(file, **UP).values.tolist() == [6] * (first_h + 20)
    assert loaded(file, **UP | {"where": {"DIRECTION": "NEG"}}).values.tolist() == [2.5] * (first_h + 20)


def test_older_afrr_is_per_block(tmp_path):
    assert loaded(saved(tmp_path, afrr(unit="EUR/MW")), **UP).values.tolist() == [1.5] * 24


def test_daily_products_join_those_of_four_hours(tmp_path):
    files = [saved(tmp_path, fcr("2020-07-01", country="DE"), name="b")]
    files.append(saved(tmp_path, fcr("2020-06-30", ["00_24"], "DE"), name="a"))
    series = loaded(files, **FCR | {"column": "DE_SETTLEMENTCAPACITY_PRICE"})
    assert series.values.tolist() == [2.5] * 24 + [15] * 24


def test_titles_and_footers_are_passed_over(tmp_path):
    rows = [["Results"], [], *fcr(), [], ["Source: made up"]]
    assert loaded(saved(tmp_path, rows), **FCR | {"column": "france"}).values.tolist() == [10.5 / 4] * 24


def test_one_tender_needs_no_choice(tmp_path):
    assert len(loaded(saved(tmp_path, fcr()[:7]), column=FCR["column"]).values) == 24


def test_a_day_without_a_first_tender_takes_the_next(tmp_path):
    second = [[*row[:-1], 20.0] for row in fcr("2024-06-14")[7:]]
    file = saved(tmp_path, [*fcr(), *second, *fcr("2024-06-15")[1:]])
    series = loaded(file, column=FCR["column"])
    assert series.values.tolist() == [15] * 24 + [5] * 24 + [15] * 24
    assert "the next one for the 6 blocks without it" in " ".join(series.notes)
    with pytest.raises(sizing.InputError, match=r"to count them, set where = \{\}$"):
        sizing.inspect(file, overrides=FCR)


def with_cell(rows, line, column, value):
    rows[line - 1][column] = value
    return rows


@pytest.mark.parametrize(
    ("rows", "keys", "words"),
    [
        (afrr(), {"column": UP["column"]}, 'NEG downward.*where = { DIRECTION = "POS" }'),
        (afrr(), {"where": UP["where"]}, 'column = "GERMANY_AVERAGE_CAPACITY_PRICE"'),
        (afrr(), UP | {"where": {"DIRECTION": "up"}}, "it holds 'POS', 'NEG'"),
        (afrr(), UP | {"column": "ENERGY_PRICE"}, "activated energy"),
        (afrr(), UP | {"unit": "EUR/MW/block"}, "says EUR/MW/h.*correct one"),
        (fcr(), FCR | {"unit": "EUR/MW/h"}, "says EUR/MW/block.*correct one"),
        (fcr(), FCR | {"unit": "EUR/MWh", "kind": "price"}, "says EUR/MW/block.*correct one"),
        (fcr(), FCR | {"kind": "price"}, "holding power"),
        (fcr(), FCR | {"stamps": "end"}, "cannot mark the end"),
        (afrr(blocks=["001", "002"]), UP, "row 2: POS_001 is a product of 15 minutes"),
        (afrr(blocks=["HT", "NT"]), UP, "row 2: the product 'POS_HT'"),
        (fcr(blocks=["00_24", "04_08"]), FCR, "row 3: its block overlaps"),
        (with_cell(fcr(), 3, 1, pd.Timestamp("2024-06-20")), FCR, "row 3: runs from"),
        (with_cell(fcr(), 3, 6, "1;5"), FCR, "row 3: has more cells"),
    ],
)
def test_refusals(rows, keys, words, tmp_path):
    with pytest.raises(sizing.InputError, match=words):
        loaded(saved(tmp_path, rows), **keys)


@pytest.mark.parametrize(("rows", "words", "value"), [(fcr(), "containment", 15), (afrr(), "POS was chosen", 6)])
def test_inspect_proposes_a_line_that_works(rows, words, value, tmp_path):
    found = sizing.inspect(saved(tmp_path, rows))
    lines = as_lines(found)
    assert words in "\n".join(lines)
    assert found["mean"] == value
    assert loaded(**tomllib.loads(lines[-1])["price"]).values.tolist() == [value] * 24


@needs_shared
@pytest.mark.parametrize(
    ("name", "keys", "column", "count"),
    [
        ("fcr-2024.csv", FCR, "fcr_eur_mw_h", 8784),
        ("afrr-2024.xlsx", UP, "afrr_up_eur_mw_h", 5855),
        ("afrr-2024.xlsx", UP | {"where": {"DIRECTION": "NEG"}}, "afrr_down_eur_mw_h", 5855),
    ],
)
def test_published_files_agree_with_an_hourly_copy(name, keys, column, count):
    published = loaded(str(SHARED / "data" / "exports" / f"regelleistung-{name}"), **keys)
    copy = loaded(str(SHARED / "data" / "reserves-2024.csv"), column=column)
    assert (published.start_s, len(published.values)) == (copy.start_s, count)
    np.testing.assert_allclose(published.values, copy.values[:count], atol=1e-4)
