import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sizing
from problems.base.schema import parse
from sizing.data.reader import read
from sizing.data.source import Source
from sizing.data.values.units import find_unit

ZONE = "Europe/Berlin"
SPRING, AUTUMN, SUMMER = "2024-03-30", "2024-10-26", "2024-07-13"


def stamps(start, minutes=60, days=3):
    end = pd.Timestamp(start) + pd.Timedelta(days=days)
    return pd.date_range(start, end, freq=f"{minutes}min", tz=ZONE, inclusive="left")


def readings(count):
    return np.round(np.random.default_rng(count).uniform(-50, 2500, count), 2)


@pytest.fixture
def load(tmp_path):
    def call(content, zone=ZONE, name="data.csv", **keys):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(parse(Source, {"file": str(path), **keys}), zone)

    return call


def assert_read(reading, index, values):
    assert (reading.grid.start_s, reading.grid.step_s) == (index[0].timestamp(), (index[1] - index[0]).seconds)
    np.testing.assert_array_equal(reading.grid.values, values)


def period(t, step):
    return int((t - t.normalize()) / step) + 1


def wall_end(t, step):
    return t.tz_localize(None) + step


WAYS = {
    "iso": ("time", lambda t, step: t.isoformat()),
    "utc": ("time", lambda t, step: f"{t.tz_convert('UTC'):%Y-%m-%dT%H:%M:%S.000Z}"),
    "utc in the header": ("Time (UTC)", lambda t, step: f"{t.tz_convert('UTC'):%Y-%m-%d %H:%M}"),
    "offset in the header": ("Date GMT+1", lambda t, step: f"{t.tz_convert('Etc/GMT-1'):%Y/%m/%d %H:%M}"),
    "abbreviation": ("time", lambda t, step: f"{t:%Y-%m-%d %H:%M %Z}"),
    "german": ("Zeit", lambda t, step: f"{t:%d.%m.%Y %H:%M}"),
    "american": ("time", lambda t, step: f"{t.month}/{t.day}/{t:%y} {t.hour % 12 or 12}:{t:%M:%S %p}"),
    "month name": ("time", lambda t, step: f"{t:%a %d-%b-%Y %H:%M}"),
    "date and time": ("DATE|TIME", lambda t, step: f"{t:%d/%m/%Y|%H:%M}"),
    "parts": ("Year|Month|Day|Hour|Minute", lambda t, step: f"{t.year}|{t.month}|{t.day}|{t.hour}|{t.minute}"),
    "interval": ("MTU", lambda t, step: f"{t:%d.%m.%Y %H:%M} - {t + step:%d.%m.%Y %H:%M}"),
    "interval of the day": ("date|slot", lambda t, step: f"{t:%Y-%m-%d|%H:%M}-{t + step:%H:%M}"),
    "end before start": ("End|Start", lambda t, step: f"{t + step:%Y-%m-%d %H:%M}|{t:%Y-%m-%d %H:%M}"),
    "true ends": ("time", lambda t, step: f"{t + step:%Y-%m-%d %H:%M}"),
    "ends on the old clock": ("time", lambda t, step: f"{wall_end(t, step):%Y-%m-%d %H:%M}"),
    "ends with offsets": ("Interval end", lambda t, step: (t + step).isoformat()),
    "ends to 24:00": (
        "date|time",
        lambda t, step: f"{t:%Y-%m-%d}|" + f"{wall_end(t, step):%H:%M}".replace("00:00", "24:00"),
    ),
    "midnight on the same date": ("time", lambda t, step: f"{t:%Y-%m-%d} {wall_end(t, step):%H:%M}"),
    "periods": ("Date|Period", lambda t, step: f"{t:%Y-%m-%d}|{period(t, step)}"),
    "compact date": ("date|period", lambda t, step: f"{t:%Y%m%d}|{period(t, step)}"),
    "spreadsheet days": (
        "date",
        lambda t, step: f"{(t.tz_localize(None) - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.6f}",
    ),
    "epoch": ("timestamp", lambda t, step: str(int(t.timestamp()))),
}


def table(way, index, values, number="{}".format, separator=","):
    header, write = WAYS[way]
    rows = [
        f"{header}|Load (kW)",
        *(f"{write(t, index[1] - index[0])}|{number(v)}" for t, v in zip(index, values, strict=True)),
    ]
    return "\n".join(rows).replace("|", separator) + "\n"


@pytest.mark.parametrize("way", WAYS)
def test_ways_of_writing_time(load, way):
    for start in (SPRING, AUTUMN, SUMMER):
        for minutes in (60, 15):
            index = stamps(start, minutes)
            assert_read(load(table(way, index, readings(len(index)))), index, readings(len(index)))


HOURLY = {
    "iso": lambda t, hour: f"{t:%Y-%m-%dT%H}",
    "iso in utc": lambda t, hour: f"{t.tz_convert('UTC'):%Y-%m-%dT%HZ}",
    "iso with offset": lambda t, hour: f"{t:%Y-%m-%dT%H%z}"[:-2],
    "iso compact": lambda t, hour: f"{t:%Y%m%dT%H}",
    "with a space": lambda t, hour: f"{t:%Y-%m-%d %H}",
    "counted spans": lambda t, hour: f"{t:%d/%m/%Y},{hour - 1:02d}-{hour:02d}",
    "counted ends": lambda t, hour: f"{t:%d/%m/%Y},{hour:02d}:00",
    "ends with a mark": lambda t, hour: f"{t:%d/%m/%Y},{t.hour + 1:02d}{'X' * t.fold}",
    "spans on the clock": lambda t, hour: f"{t:%d/%m/%Y},{t.hour:02d}-{t.hour + 1:02d}",
}
LONG_DAY = {
    "counted starts": lambda t, hour: f"{t:%d/%m/%Y},{hour - 1:02d}:00",
    "counted times": lambda t, hour: f"{t:%d/%m/%Y},{hour - 1:02d}:00 - {hour:02d}:00",
}


@pytest.mark.parametrize("way", HOURLY | LONG_DAY)
def test_hours_without_minutes_and_hours_counted_to_25(load, way):
    for start in (SPRING, AUTUMN, SUMMER) if way in HOURLY else (AUTUMN,):
        index = stamps(start)
        values = readings(len(index))
        cells = [(HOURLY | LONG_DAY)[way](t, period(t, pd.Timedelta("1h"))) for t in index]
        header = "date,hour,x" if "," in cells[0] else "time,x"
        assert_read(load("\n".join([header, *map("{},{}".format, cells, values)])), index, values)


@pytest.mark.parametrize("text", ["(-1.5)", "(1.5", "-1.5-", "1.5+"])
def test_a_doubtful_sign_is_no_number(load, text):
    with pytest.raises(sizing.InputError, match="is not a number"):
        load(f"time,x\n2024-01-01 00:00,(0.125)\n2024-01-01 01:00,{text}\n2024-01-01 02:00,2")


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


SAVINGS = {
    "semicolon and comma": lambda make: make(german, ";").encode(),
    "quoted thousands": lambda make: make('"{:,.2f}"'.format, ",").encode(),
    "swiss": lambda make: make(lambda v: f"{v:,.2f}".replace(",", "’"), ";").encode(),
    "french": lambda make: make(lambda v: german(v).replace(".", "\u202f").replace("-", "−"), "\t").encode(),
    "excel unicode": lambda make: make("{}".format, "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda make: make("{}".format, "|").encode("utf-16-be"),
    "code page": lambda make: ("Zähler Süd\n\n" + make(german, ";")).encode("cp1252"),
    "accounting": lambda make: make(lambda v: f'"({-v:,.2f})"' if v < 0 else f'"{v:,.2f} "', ",").encode(),
    "minus behind": lambda make: make(lambda v: german(abs(v)) + "-" * int(v < 0), ";").encode(),
    "old mac": lambda make: make("{:.5e}".format, ", ").replace("\n", "\r").encode("utf-8-sig"),
    "dressed up": lambda make: (
        b"sep=;\n# a comment\nSite;North\nExported;2024-11-05\n\n"
        + make("{}".format, ";").replace("\n", ";\n;;\n").encode()
        + b"Total;;;;;;\n(c) someone\n"
    ),
    "newest first": lambda make: "\n".join([(lines := make("{}".format, ",").splitlines())[0], *lines[:0:-1]]).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("way", ["iso", "german", "date and time", "periods", "true ends"])
def test_ways_of_saving(load, saving, way):
    index = stamps(AUTUMN, 30)
    values = readings(len(index))
    reading = load(
        SAVINGS[saving](lambda number, separator: table(way, index, values, number, separator)), column="load"
    )
    assert_read(reading, index, values)
    assert reading.unit.text == "kW"


@pytest.mark.parametrize("seed", range(150))
def test_a_damaged_file_is_refused_or_every_value_keeps_its_time(load, seed):
    rng = np.random.default_rng(seed)
    index = stamps(rng.choice([SPRING, AUTUMN, SUMMER]), int(rng.choice([15, 60])))
    values = np.arange(len(index)) + 0.5
    lines = table(rng.choice(list(WAYS)), index, values).splitlines()
    at, harm = int(rng.integers(4, len(lines) - 4)), seed % 6
    if harm == 0:
        del lines[at : at + int(rng.integers(1, 4))]
    elif harm == 1:
        lines.insert(at, lines[at])
    elif harm == 2:
        lines[at] = lines[at].rpartition(",")[0] + "," + rng.choice(["", "n/a", "#DIV/0!", "inf", "1,5", "1 kW"])
    elif harm == 3:
        lines[at] = "".join(rng.choice(list('x,;"\0é 9:'), 8)) + lines[at][8:]
    elif harm == 4:
        lines = [*lines[:at], lines[at][: int(rng.integers(0, 12))]]
    else:
        lines.insert(at, lines[0])
    try:
        reading = load("\n".join(lines))
    except sizing.InputError:
        return
    if any("were taken to start" in note for note in reading.notes):
        return  # cut off just before a midnight; said, not silent
    grid = reading.grid
    known = ~np.isnan(grid.values)
    times = (grid.start_s + grid.step_s * np.arange(len(known)))[known]
    np.testing.assert_array_equal(times, index[0].timestamp() + (grid.values[known] - 0.5) * grid.step_s)


def test_no_header_a_unit_row_and_a_long_table(load):
    index, values = stamps(SUMMER), readings(72)
    rows = [f"{t:%Y-%m-%d %H:%M},{v}" for t, v in zip(index, values, strict=True)]
    assert_read(load("\n".join(rows)), index, values)
    assert load("\n".join(["time,Price", ",ct/kWh", *rows])).unit.factor == 10
    long = "\n".join(
        ["Zone,time,price", *(f"{zone},{row}{tail}" for row in rows for zone, tail in (("North", ""), ("South", "1")))]
    )
    assert_read(load(long, where={"zone": "north"}), index, values)
    with pytest.raises(sizing.InputError, match=r'where = \{ Zone = "North" \}'):
        load(long)
    with pytest.raises(sizing.InputError, match="'North', 'South'"):
        load(long, where={"Zone": "East"})


@pytest.mark.parametrize(
    "heads", [range(1, 25), [f"{h:02d}:00" for h in range(24)], [f"HE{h:02d}" for h in range(1, 25)]]
)
def test_a_row_a_day(load, heads):
    index, values = stamps(SUMMER), readings(72)
    rows = [
        ",".join([f"{index[24 * day]:%Y-%m-%d}", *map(str, values[24 * day : 24 * day + 24]), "9"]) for day in range(3)
    ]
    assert_read(load("\n".join([",".join(["date", *map(str, heads), "total"]), *rows])), index, values)


def test_hours_ending_with_the_repeated_one_flagged(load):
    index, values = stamps(AUTUMN), readings(73)
    rows = [f"{t:%m/%d/%Y},{t.hour + 1},{'Y' if t.fold else 'N'},{v}" for t, v in zip(index, values, strict=True)]
    assert_read(load("\n".join(["Delivery Date,Hour Ending,Repeated,Price", *rows])), index, values)


def test_a_step_that_changes_keeps_power_and_energy(tmp_path):
    index = stamps(SUMMER, 60, 1).append(stamps("2024-07-14", 15, 1))
    for unit, mean in (("kW", 4), ("kWh", 2.5)):
        (tmp_path / "a.csv").write_text("\n".join([f"time,{unit}", *(f"{t.isoformat()},4" for t in index)]))
        found = sizing.inspect(tmp_path / "a.csv")
        assert (found["rows"], found["step_minutes"], found["mean"]) == (192, 15, mean)


def test_wrong_offsets_in_rows_whose_order_is_right(load):
    index, values = stamps(SUMMER), readings(72)
    reading = load(table("iso", index, values).replace("14T05:00:00+02", "14T05:00:00+03"))
    assert_read(reading, index, values)
    assert "did not fit the order" in reading.notes[0]


@pytest.mark.parametrize("text", ["{}", "{:.2f}"])
def test_a_bare_year(load, text):
    values = readings(8760)
    lines = [text.format(v).replace(".", "," if ":" in text else ".") for v in values]
    reading = load("\n".join(["kW", *lines]))
    assert reading.typical
    np.testing.assert_array_equal(reading.grid.values, values)
    with pytest.raises(sizing.InputError, match="8,759 values cannot be a whole year"):
        load("\n".join(lines[1:]))


def test_files_and_sheets_join_in_the_order_of_time(tmp_path):
    index, values = stamps(AUTUMN), readings(73)
    book = openpyxl.Workbook()
    book.active.append(["Notes", "prices from somewhere"])
    for name, part in (("b", slice(0, 40)), ("a", slice(40, 73))):
        (tmp_path / f"{name}.csv").write_text(table("german", index[part], values[part]))
        sheet = book.create_sheet(name, 0)
        sheet.append(["Date", "Time", "kW"])
        for t, value in zip(index[part], values[part], strict=True):
            sheet.append([t.date(), datetime.time(t.hour), value])
    book.save(tmp_path / "all.xlsx")
    for name in ("*.csv", "all.xlsx"):
        assert_read(read(Source(file=str(tmp_path / name)), ZONE), index, values)


@pytest.mark.parametrize(
    ("top", "row", "start", "facts"),
    [
        (
            '# Renewables.ninja Solar PV\n# {"params": {"capacity": "5"}}\ntime,local_time,electricity',
            "{u:%Y-%m-%d %H:%M},{t:%Y-%m-%d %H:%M}",
            0,
            {"rated_kw": 5},
        ),
        ("Latitude (decimal degrees):\t51\nNominal power (kWp):\t2\ntime,P", "{u:%Y%m%d:%H}10", 0, {"rated_kw": 2}),
        ("REGION,SETTLEMENTDATE,RRP", "NSW1,{u:%Y/%m/%d %H:%M:%S}", -11, {}),
    ],
)
def test_what_publishers_leave_unsaid(load, top, row, start, facts):
    index, values = stamps(SUMMER), readings(72)
    reading = load(
        "\n".join([top, *(f"{row.format(t=t, u=t.tz_convert('UTC'))},{v}" for t, v in zip(index, values, strict=True))])
    )
    assert_read(reading, index + pd.Timedelta(hours=start), values)
    assert facts.items() <= reading.facts.items()


def test_an_even_clock_through_a_change_of_time_needs_a_word(load):
    index = pd.date_range("2024-03-30", periods=72, freq="h")
    text = table("german", index, readings(72))
    with pytest.raises(sizing.InputError, match='clock = "standard"'):
        load(text)
    assert_read(load(text, clock="standard"), index.tz_localize("Etc/GMT-1"), readings(72))
    assert_read(load(text, clock="local"), stamps(SPRING), np.delete(readings(72), 26))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,v\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n", "date_order"),
        ("time\tv\n2024-01-01 00:00\t1.234\n2024-01-01 01:00\t2.500\n", "set decimal"),
        ("time,a,b\n2024-01-01 00:00,7,8\n2024-01-01 01:00,2,3\n", "one of 'a', 'b'"),
        ("time,v\n2024-01-01 00:00,1,5\n2024-01-01 01:00,2,5\n", "decimal comma"),
        ("time;v\n2024-01-01 00:00;1,5\n2024-01-01 01:00;2.5\n", "row 3"),
        ("time,v\n2024-01-01 00:00,1\n2024-01-01 00:00,2\n2024-01-01 01:00,2\n", "row 2 and .* row 3"),
        ("time,v\n2024-01-01,1\n2024-01-02,2\n", "1,440 minutes"),
        ("time,v\n2024-02-29 23:00,1\n2024-02-30 00:00,2\n", "no such time"),
        ("time,v\n2024-01-01 00:00,1\n2024-01-01 00:01,1\n2124-01-01 00:02,2\n", "mistyped"),
        ("time,v\n2024-03-31 02:00,1\n2024-03-31 03:00,2\n", "skips"),
        ("time,v\n", "no rows"),
        ("", "no rows"),
        ("PK\x03\x04 not a workbook", "xlsx"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(load, text, words):
    with pytest.raises(sizing.InputError, match=words):
        load(text)


def test_limits(load, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 3_000_000)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(tmp_path / "stray.xlsx")
    monkeypatch.setattr("sizing.data.sheet.MOST_UNPACKED", 2_000_000)
    monkeypatch.setattr("sizing.data.sheet.MOST_ROWS", 5)
    for name, words in (("bomb.xlsx", "unpacks to more"), ("stray.xlsx", "spans more")):
        with pytest.raises(sizing.InputError, match=words):
            sizing.inspect(tmp_path / name)
    with pytest.raises(sizing.InputError, match="limit of 5 rows"):
        load("1\n" * 500)


@pytest.mark.parametrize(
    ("header", "dimension", "factor", "currency"),
    [
        ("price_eur_mwh", "price", 1, "EUR"),
        ("RCE [zł/MWh]", "price", 1, "PLN"),
        ("Preis (ct/kWh)", "price", 10, None),
        ("c€/kWh", "price", 10, "EUR"),
        ("EUR cent/kWh", "price", 10, None),
        ("p/kWh", "price", 10, None),
        ("Rate in $ per kWh", "price", 1000, "$"),
        ("b23_pln_kwh", "price", 1000, "PLN"),
        ("Usage_kWh", "energy", 0.001, None),
        ("Net use kWh", "energy", 0.001, None),
        ("Usage(Real energy in kilowatt-hours)", "energy", 0.001, None),
        ("Meter 2 (Wh)", "energy", 1e-6, None),
        ("AC System Output (W)", "power", 1e-6, None),
        ("kWh/kWp", "pu_hours", 1, None),
        ("W/kWp", "pu", 0.001, None),
        ("cf [%]", "pu", 0.01, None),
    ],
)
def test_units(header, dimension, factor, currency):
    unit = find_unit(header)
    assert (unit.dimension, float(unit.factor), unit.currency) == (dimension, factor, currency)


@pytest.mark.parametrize(
    "header", ["GHI (W/m2)", "kWh/m2", "Reactive_kVarh", "Roof W", "pv_300mw", "Array 5 kW", "mg/kWh"]
)
def test_what_is_no_unit(header):
    assert find_unit(header) is None


def test_a_flag_for_the_repeated_hour_asks_for_the_zone_and_not_for_a_filter(tmp_path):
    hours = [("00", "N"), ("01", "N"), ("01", "Y"), ("02", "N"), ("03", "N")]
    rows = [f"2025-11-02 {hour}:00,{flag},{20.5 + row}" for row, (hour, flag) in enumerate(hours)]
    (tmp_path / "prices.csv").write_text("\n".join(["Time,Repeated Hour Flag,Price", *rows]))
    with pytest.raises(sizing.InputError, match="name the timezone"):
        sizing.inspect(tmp_path / "prices.csv")
    assert sizing.inspect(tmp_path / "prices.csv", timezone="America/Chicago")["rows"] == 5


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_counted_ends_in_a_file_for_each_day(tmp_path, start):
    index = stamps(start)
    values = readings(len(index))
    for date in set(index.date):
        rows = [f"{date},{hour:02d}:00,{value}" for hour, value in enumerate(values[index.date == date], 1)]
        (tmp_path / f"{date}.csv").write_text("\n".join(["date,hour ending,x", *rows]))
    assert_read(read(Source(file=str(tmp_path / "*.csv")), ZONE), index, values)


def test_a_bare_year_of_accounting_numbers_with_thousands(load):
    values = readings(8760) - 1500
    reading = load("\n".join(["kW", *(german(abs(each)) + "-" * int(each < 0) for each in values)]))
    np.testing.assert_allclose(reading.grid.values, values, atol=1e-9)
