import numpy as np
import pytest

import sizing
from tests.sizing.data.cases import VALUES, assert_series, hours, inspected, series_of, table, workbook, written

LONDON = "Europe/London"
TIMES = hours(144, "2024-01-15", 30, LONDON)
DAYS = VALUES[:144].reshape(3, 48)
DATES = ["15/01/2024", "16/01/2024", "17/01/2024"]
ENDS = [f"{step // 2:02d}:{step % 2 * 30:02d}" for step in range(1, 49)]
STARTS = ["00:00", *ENDS[:-1]]
NUMBERS = range(1, 49)
HEADINGS = {
    "brackets": [f"[{end}]" for end in ENDS],
    "ends at 00:00": [*ENDS[:-1], "00:00"],
    "ends at 23:59": [*ENDS[:-1], "23:59"],
    "unit after": [f"{start} (kWh)" for start in STARTS],
    "spans": [f"{start} - {end}" for start, end in zip(STARTS, ENDS, strict=True)],
    "twelve hours": [f"{time.hour % 12 or 12}:{time:%M %p}" for time in TIMES[:48]],
    "twelve hours twice": [f"{time.hour % 12 or 12}:{time:%M}" for time in TIMES[1:49]],
    "last minute": [f"{time:%H}:{time.minute + 29}" for time in TIMES[:48]],
    "hhmm": [f"hr{end.replace(':', '')}".replace("2400", "0000") for end in ENDS],
    "bare hhmm": [str(int(end.replace(":", ""))) for end in ENDS],
    "numbered": [f"kWh_{number}" for number in NUMBERS],
    "named and numbered": [f"Consumption(KWh) HH{number}" for number in NUMBERS],
    "phase and number": [f"P{number:02d} (L1)" for number in NUMBERS],
    "hours": [f"{step / 2:g}" for step in range(48)],
}


def days(headings, *sets, before="MPAN,Date,Total"):
    return table(",".join([before, *headings]), [12345] * 3, DATES, DAYS.sum(axis=1).round(2), *np.hstack(sets).T)


@pytest.mark.parametrize("way", HEADINGS)
def test_headings_of_a_row_a_day(way, tmp_path):
    text = days(HEADINGS[way], DAYS)
    assert_series(series_of(written(tmp_path, "Half-hourly data,2024\n" + text), LONDON), TIMES)
    assert_series(series_of(workbook(tmp_path, Data=text), LONDON), TIMES)


@pytest.mark.parametrize("way", ["brackets", "numbered"])
def test_columns_in_any_order_keep_their_time(way, tmp_path):
    swapped = [0, 2, 1, *range(3, 48)]
    for order in (swapped, np.arange(48)[::-1], np.argsort(HEADINGS[way]), np.random.default_rng(0).permutation(48)):
        text = days(np.array(HEADINGS[way])[order], DAYS[:, order])
        assert_series(series_of(written(tmp_path, text), LONDON), TIMES)


def test_saying_that_headings_are_ends_moves_only_those_that_start_at_midnight(tmp_path):
    assert_series(series_of(written(tmp_path, days(ENDS, DAYS)), LONDON, stamps="end"), TIMES)
    assert_series(series_of(written(tmp_path, days(STARTS, DAYS)), LONDON, stamps="end"), TIMES.shift(-1))


def test_sets_side_by_side_or_in_turn(tmp_path):
    names = [f"{each}_{number}" for each in ("kVArh", "kWh") for number in NUMBERS]
    in_turn = np.arange(96).reshape(2, 48).T.ravel()
    for order in (np.arange(96), in_turn):
        path = written(tmp_path, days(np.array(names)[order], np.hstack([DAYS + 1, DAYS])[:, order]))
        assert_series(series_of(path, LONDON), TIMES)
        assert_series(series_of(path, LONDON, column="kvarh"), TIMES, VALUES + 1)
    assert 'column = "kWh", unit = "kWh"' in sizing.inspect(path, timezone=LONDON)["study_line"]
    with pytest.raises(sizing.InputError, match="says kWh"):
        series_of(path, LONDON, unit="kW")


def test_sets_with_equal_headings_and_flags_between_the_values(tmp_path):
    path = written(tmp_path, ",,,Import" + "," * 48 + "Export\n" + days(ENDS * 2, DAYS, DAYS + 1))
    assert_series(series_of(path, LONDON, column="Export"), TIMES, VALUES + 1)
    assert_series(series_of(path, LONDON, column=["Import", "Export"]), TIMES, 2 * VALUES + 1)
    assert_series(series_of(written(tmp_path, days(ENDS * 2, DAYS, DAYS + 1)), LONDON, column=52), TIMES, VALUES + 1)
    flagged = np.dstack([DAYS.astype(str), np.full(DAYS.shape, "A")]).reshape(3, 96)
    for flags in (["Type"] * 48, ENDS, [f"Status {number}" for number in NUMBERS]):
        headings = [name for pair in zip(ENDS, flags, strict=True) for name in pair]
        assert_series(series_of(written(tmp_path, "From,1,To,2\n" + days(headings, flagged)), LONDON), TIMES)


def test_without_a_header_and_with_dates_as_databases_write_them(tmp_path):
    dates = ["Jan  1 2024 12:00AM", "Jan  2 2024 12:00AM", "Jan  3 2024 12:00AM"]
    series = series_of(written(tmp_path, table("", [12345] * 3, dates, *DAYS.T)), LONDON)
    assert_series(series, hours(144, "2024-01-01", 30, LONDON))
    assert "Each row was read as a day" in series.notes[0]


def test_spare_columns_padded_with_zeros(tmp_path):
    text = days(map(str, range(1, 51)), DAYS, np.zeros((3, 2)))
    assert_series(series_of(written(tmp_path, text), LONDON), TIMES)


@pytest.mark.parametrize("name", ["Meter {}", "{}", "kWh_{}"])
def test_numbered_series_beside_a_time_are_no_day(name, tmp_path):
    text = table(",".join(["time", *map(name.format, range(1, 25))]), hours(), *(VALUES + i for i in range(24)))
    assert inspected(tmp_path, text, column=name.format(3))["mean"] == pytest.approx(VALUES[:48].mean() + 2)


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        ([f"Inverter {number}" for number in NUMBERS], "several columns"),
        ([*STARTS[12:], *STARTS[:12]], "starts at '06:00'"),
        ([*STARTS[-2:], *STARTS[:-2]], "starts at '23:00'"),
    ],
)
def test_what_is_no_day_from_midnight_is_refused(headings, words, tmp_path):
    with pytest.raises(sizing.InputError, match=words):
        inspected(tmp_path, days(headings, DAYS))


def test_each_step_of_a_row_counts_towards_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("sizing.data.sheet.MOST_ROWS", 100)
    text = table(",".join(["date", *ENDS]), hours(20, minutes=1440), *np.ones((48, 20)))
    with pytest.raises(sizing.InputError, match="limit of 100 rows"):
        inspected(tmp_path, text)


@pytest.mark.parametrize("padding", ["", 0])
@pytest.mark.parametrize("width", [48, 50])
def test_the_short_day_has_46_periods_and_padding(width, padding, tmp_path):
    times = hours(142, "2024-03-30", 30, LONDON)
    rows = [[*values, *[padding] * width][:width] for values in np.split(VALUES[:142], [48, 94])]
    text = table(
        ",".join(["date", *(f"P{i + 1}" for i in range(width))]), hours(3, "2024-03-30", 1440), *zip(*rows, strict=True)
    )
    assert_series(series_of(written(tmp_path, text), LONDON), times)


def test_the_repeated_hour_in_columns_of_its_own(tmp_path):
    first, long, last = np.split(VALUES[:146], [48, 98])
    rows = [[*first, "", ""], [*long[:4], *long[6:], *long[4:6]], [*last, "", ""]]
    text = table(",".join(["date", *STARTS, "01:00", "01:30"]), hours(3, "2024-10-26", 1440), *zip(*rows, strict=True))
    assert_series(series_of(written(tmp_path, text), LONDON), hours(146, "2024-10-26", 30, LONDON))
    ragged = [
        ",".join(["date", *STARTS]),
        *(",".join(map(str, [date, *row])) for date, row in zip(DATES, (first, long, last), strict=True)),
    ]
    with pytest.raises(sizing.InputError, match=r"row 3: has more cells.*the long day"):
        inspected(tmp_path, "\n".join(ragged))


def test_scenarios_beside_a_time_that_is_a_number_are_no_day(tmp_path):
    times = hours(zone="UTC")
    names = [f"Load {number}" for number in NUMBERS]
    path = written(
        tmp_path,
        table(
            ",".join(["timestamp", *names]), [int(each.timestamp()) for each in times], *(VALUES + i for i in range(48))
        ),
    )
    assert_series(series_of(path, column="Load 3"), times, VALUES + 2)
    assert_series(series_of(path, column=4), times, VALUES + 2)


def test_rows_of_reactive_energy_are_not_taken_for_kwh(tmp_path):
    text = table(",".join(["Type,Date", *ENDS]), ["kWh"] * 3 + ["kVArh"] * 3, DATES * 2, *np.vstack([DAYS, DAYS + 1]).T)
    assert inspected(tmp_path, text, where={"Type": "kWh"})["unit"] == "kWh"
    with pytest.raises(sizing.InputError, match="its rows are in kVArh"):
        inspected(tmp_path, text, where={"Type": "kVArh"}, unit="kWh")


def test_a_running_total_stands_at_the_time_of_its_heading(tmp_path):
    path = written(tmp_path, days(ENDS, DAYS.cumsum().round(2).reshape(3, 48)))
    assert_series(series_of(path, LONDON, cumulative=True), TIMES[1:], VALUES[1:])


def test_a_header_above_each_day_where_the_short_day_is_narrower(tmp_path):
    parts = zip(("2024-03-30", "2024-03-31"), np.split(VALUES[:94], [48]), strict=True)
    text = "".join(table(",".join(["date", *STARTS]), [date], *values[:, None]) for date, values in parts)
    assert_series(series_of(written(tmp_path, text), LONDON), hours(94, "2024-03-30", 30, LONDON))
