import numpy as np
import pytest

import sizing
from tests.sizing.data.cases import VALUES, assert_series, hours, inspected, series_of, table, workbook, written

TIMES = hours(72, zone="Europe/Berlin")
DAYS = [slice(start, start + 24) for start in (0, 24, 48)]


def imports(part=slice(0, 72), head="Delivered period,Delivered (kWh)"):
    return table(head, TIMES[part], VALUES[part])


def exports(part=slice(0, 72), head="Received period,Received (Wh)"):
    return table(head, TIMES[part], VALUES[part] + 1)


def wide_exports(part=slice(0, 72)):
    return table("Meter,Quality,Stamp,Received (Wh)", ["A"] * 72, ["ok"] * 72, TIMES[part], VALUES[part] + 1)


@pytest.mark.parametrize("second", [exports, wide_exports])
@pytest.mark.parametrize(
    "between", ["", "\n", ",\nData for period starting: 2024-06-13 for 24 hours\n", "Total,55.5\n\n"]
)
@pytest.mark.parametrize("parts", [[slice(0, 72)], DAYS], ids=["whole", "by day"])
def test_each_table_has_its_own_headings(parts, between, second, tmp_path):
    text = "Meter report\n\n" + between.join(each(part) for part in parts for each in (imports, second))
    path = written(tmp_path, text)
    for keys in ({"column": "Delivered (kWh)"}, {"block": 1}):
        assert_series(series_of(path, **keys), TIMES)
    for keys in ({"column": "Received"}, {"block": 2}, {"column": "Received (Wh)", "block": 2}):
        assert_series(series_of(path, **keys), TIMES, VALUES + 1)
    found = sizing.inspect(path, overrides={"block": 2})
    assert (found["column"], found["unit"]) == ("Received (Wh)", "Wh")
    with pytest.raises(sizing.InputError, match="has no column 'Delivered"):
        series_of(path, block=2, column="Delivered (kWh)")


def test_a_block_is_one_table_unless_series_take_turns(tmp_path):
    path = written(tmp_path, "".join(map(imports, DAYS)))
    assert_series(series_of(path), TIMES)
    assert_series(series_of(path, block=1), TIMES[:24])
    assert_series(series_of(path, block=2), TIMES[24:48], VALUES[24:])


def test_titles_tell_series_apart_where_a_table_is_missing(tmp_path):
    one, other = (lambda day: imports(day, "Meter 1\ntime,x")), (lambda day: exports(day, "Meter 2\ntime,x"))
    path = written(tmp_path, one(DAYS[0]) + other(DAYS[0]) + other(DAYS[1]) + other(DAYS[2]) + one(DAYS[2]))
    assert_series(series_of(path, block=2), TIMES, VALUES + 1)
    with pytest.raises(sizing.InputError, match="has a gap, 24 steps"):
        series_of(path, block=1)


def test_a_later_table_keeps_the_files_title_and_its_own_row_numbers(tmp_path):
    text = "All times are UTC\n" + imports() + exports()
    assert_series(series_of(written(tmp_path, text), block=2), hours(72, zone="UTC"), VALUES + 1)
    with pytest.raises(sizing.InputError, match="row 147: 'oops' is not a number"):
        inspected(tmp_path, text.rpartition(",")[0] + ",oops", block=2)


def test_a_unit_that_changes_under_a_repeated_name_is_refused(tmp_path):
    for head in ("time,Load ({})", "time,Load\n,{}"):
        with pytest.raises(sizing.InputError, match="its unit differs"):
            inspected(
                tmp_path, imports(DAYS[0], head.format("kW")) + imports(DAYS[1], head.format("MW")), column="Load"
            )


def test_summaries_and_remarks_are_no_tables_of_their_own(tmp_path):
    summary = "Meter,From,Total\n7,2024-06-13,55.5\n\n"
    remark = imports(DAYS[0]) + "Meter changed,see letter\n" + imports(slice(24, 72)).partition("\n")[2]
    for text in (summary + imports(), imports() + "\n" + summary, remark):
        assert_series(series_of(written(tmp_path, text)), TIMES)
    assert_series(series_of(written(tmp_path, summary + imports() + exports()), block=2), TIMES, VALUES + 1)


def test_the_column_is_read_from_the_sheets_that_have_it(tmp_path):
    sheets = {f"Day{i}": imports(day) for i, day in enumerate(DAYS)}
    series = series_of(workbook(tmp_path, Exports=exports(), **sheets), column="Delivered (kWh)")
    assert_series(series, TIMES)
    assert "Sheet Exports was left out, since it has no column" in series.notes[0]
    with pytest.raises(sizing.InputError, match="sheet Exports: has no column"):
        series_of(tmp_path / "data.xlsx", column="Delivered (kWh)", sheet=["Day0", "Exports"])


def test_the_number_of_different_headings_is_limited(tmp_path):
    with pytest.raises(sizing.InputError, match="limit of 50 different headings"):
        inspected(tmp_path, "".join(imports(DAYS[0], f"time,Meter {number}") for number in range(51)))


CLOCKS = {
    "spans": [f"{hour:02d}:00 - {(hour + 1) % 24:02d}:00" for hour in range(24)],
    "ends": [f"{hour:02d}:00" for hour in range(1, 25)],
    "numbers": range(1, 25),
}
DATED = {
    "own row": "Hour,Price\n" + "\n{date},\n\n{rows}" * 3,
    "other column": "Prices 13.06.2024 - 15.06.2024\nHour,Price\n" + ",{date}\n{rows}" * 3,
    "among words": "Exported 20.06.2024\nHour,Price\n" + "Delivery day: Thursday {date}\n{rows}" * 3,
    "above each header": "{date}\nHour,Price\n{rows}\n" * 3,
}


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("way", DATED)
def test_dates_as_subheadings(way, clock, tmp_path):
    text = DATED[way]
    for day in DAYS:
        rows = table("", CLOCKS[clock], VALUES[day]).lstrip()
        text = text.replace("{date}", f"{TIMES[day][0]:%d.%m.%Y}", 1).replace("{rows}", rows, 1)
    for path in (written(tmp_path, text), workbook(tmp_path, Data=text)):
        assert_series(series_of(path, column="Price"), TIMES)
        assert_series(series_of(path), TIMES)


def test_a_date_in_its_days_first_row_or_in_its_header(tmp_path):
    dates = np.where(TIMES.hour == 0, TIMES.strftime("%d.%m.%Y"), "")
    for clock in (TIMES.strftime("%H:%M"), TIMES.hour + 1):
        assert_series(series_of(written(tmp_path, table("Date,Hour,x", dates, clock, VALUES))), TIMES)
    text = "".join(table(f"{TIMES[day][0]:%d.%m.%Y},Price", CLOCKS["spans"], VALUES[day]) for day in DAYS)
    assert_series(series_of(written(tmp_path, text), column="Price"), TIMES)


def test_the_date_of_the_export_dates_no_rows(tmp_path):
    with pytest.raises(sizing.InputError, match="no column holds dates"):
        inspected(tmp_path, table("Exported 20.06.2024\nHour,Price", CLOCKS["spans"], VALUES))


def test_the_limit_on_rows_holds_under_subheadings_and_in_later_tables(tmp_path, monkeypatch):
    monkeypatch.setattr("sizing.data.time.timeline.MOST_ROWS", 71)
    dated = "Hour,x" + "".join(table(f"\n{TIMES[day][0]:%d.%m.%Y}", CLOCKS["spans"], VALUES) for day in DAYS)
    for text, keys in ((dated, {}), (imports(DAYS[0]) + exports(), {"block": 2})):
        with pytest.raises(sizing.InputError, match="limit of 71 steps"):
            inspected(tmp_path, text, **keys)


def test_a_short_table_under_a_changed_heading_is_not_lost(tmp_path):
    text = imports(slice(0, 70), "Time,Load") + imports(slice(70, 72), "Date,Load")
    assert_series(series_of(written(tmp_path, text)), TIMES)
    with pytest.raises(sizing.InputError, match="continues the times"):
        inspected(tmp_path, text.replace("Date,Load", "Date,Last"), column="Load")


def test_a_sheet_whose_name_only_contains_the_word_still_continues_the_series(tmp_path):
    path = workbook(tmp_path, A=imports(slice(0, 26), "time,Load"), B=imports(slice(24, 72), "time,Load (kW)"))
    assert_series(series_of(path, column="Load"), TIMES)


@pytest.mark.parametrize(
    "remark", ["\nOutage,no data\n", "Firmware update,done\n", "Daily total,55.5\n", "Day 2,Weekday\n"]
)
def test_a_remark_between_days_starts_no_table(remark, tmp_path):
    text = imports(DAYS[0]) + remark + imports(slice(24, 72)).partition("\n")[2]
    assert_series(series_of(written(tmp_path, text), column="Delivered"), TIMES)


def test_a_damaged_row_above_a_heading_is_refused(tmp_path):
    with pytest.raises(sizing.InputError, match="row 26: cannot read the time"):
        inspected(tmp_path, imports(DAYS[0]) + "14. Juni um 0 Uhr,5\n" + imports(DAYS[2]), gaps="zero")


def test_titles_that_read_as_dates_and_a_summary_with_times(tmp_path):
    titled = (
        each(day, f"{name} {TIMES[day][0]:%d.%m.%Y}\ntime,x")
        for day in DAYS
        for name, each in (("In", imports), ("Out", exports))
    )
    assert_series(series_of(written(tmp_path, "".join(titled)), block=2), TIMES, VALUES + 1)
    summary = "From,To,Height\n1995-08-01 00:00,2024-01-01 00:00,19.7\n\n"
    assert_series(series_of(written(tmp_path, summary + imports()), column="Delivered"), TIMES)


@pytest.mark.parametrize(
    ("above", "first_hour", "words"),
    [("13.06.2024", 6, "runs past midnight"), ("Delivery day 13.06.2024\nTrading day 12.06.2024", 0, "a second date")],
)
def test_a_date_above_that_may_not_be_the_rows_is_refused(above, first_hour, words, tmp_path):
    with pytest.raises(sizing.InputError, match=words):
        inspected(tmp_path, table(f"Hour,x\n{above}", np.roll(CLOCKS["spans"], -first_hour), VALUES))


def test_each_table_has_its_own_clock(tmp_path):
    def read(first, second, block):
        return series_of(written(tmp_path, f"{first}\n{imports()}{second}\n{exports()}"), block=block)

    assert_series(read("Imports (local time)", "Exports (times in UTC)", 1), TIMES)
    assert_series(read("Imports (times in UTC)", "Exports (local time)", 2), TIMES, VALUES + 1)
    assert_series(read("Imports", "All times are UTC", 1), hours(72, zone="UTC"))
    for titles, block in ((("Imports", "Exports (UTC)"), 1), (("Imports (UTC)", "Exports"), 2)):
        with pytest.raises(sizing.InputError, match="seems to name a clock"):
            read(*titles, block)


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("is_across", [False, True])
def test_tables_of_numbered_hours_take_turns_through_a_change_of_clock(start, is_across, tmp_path):
    times, text = hours(71 if start < "2024-04" else 73, start, zone="Europe/Berlin"), ""
    for date in sorted(set(times.date)):
        for values in (VALUES[: len(times)][times.date == date] + more for more in (0, 1)):
            across = table(",".join(["date", *map(str, range(1, 26))]), [date], *values[:, None])
            text += across if is_across else table("date,hour,x", [date] * 25, range(1, 26), values)
    with pytest.raises(sizing.InputError, match=r"block = 1 or block = 2$"):
        inspected(tmp_path, text)
    assert_series(series_of(written(tmp_path, text), block=2), times, VALUES + 1)


@pytest.mark.parametrize("title", ["{0} {1:%A %d %B %Y}", "Meter 10000000000{0} {1:%d/%m/%Y}", "Meter {0}\nUnit: kWh"])
def test_titles_tell_series_apart_where_their_order_changes(title, tmp_path):
    order = [(0, imports), (0, exports), (1, exports), (1, imports), (2, imports), (2, exports)]
    tables = [each(DAYS[day], title.format(int(each is exports), TIMES[24 * day]) + "\ntime,x") for day, each in order]
    assert_series(series_of(written(tmp_path, "".join(tables)), block=1), TIMES)
    written(tmp_path, "".join(tables[:2]), "a.txt"), written(tmp_path, "".join(tables[2:4]), "b.txt")
    with pytest.raises(sizing.InputError, match="its block is another series"):
        series_of(tmp_path / "*.txt", block=1)


@pytest.mark.parametrize("clock", CLOCKS)
def test_series_take_turns_under_subheadings(clock, tmp_path):
    def under(head):
        sides = ((day, name, more) for day in DAYS for name, more in (("In", 0), ("Out", 1)))
        return "".join(
            table(head.format(f"{TIMES[day][0]:%d.%m.%Y}", name), CLOCKS[clock], VALUES[day] + more) + "Total,55.5\n"
            for day, name, more in sides
        )

    assert_series(series_of(written(tmp_path, under("{0}\nHour,{1}")), column="Out"), TIMES, VALUES + 1)
    titled = "Hour,x\n" + under("{1} {0}")
    with pytest.raises(sizing.InputError, match=r"block = 2 \(Out\)"):
        inspected(tmp_path, titled)
    assert_series(series_of(written(tmp_path, titled), block=2), TIMES, VALUES + 1)


def test_days_that_end_at_00_00_with_the_newest_first(tmp_path):
    ends = [*CLOCKS["ends"][:-1], "00:00"]
    text = "Time,x" + "".join(table(f"\n{TIMES[day][0]:%d.%m.%Y}", ends, VALUES[day]) for day in DAYS[::-1])
    assert_series(series_of(written(tmp_path, text), stamps="end"), TIMES)
