import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from problems.base.schema import parse
from sizing import InputError
from sizing.data.reader import read
from sizing.data.source import Source

ZONE = "Europe/Berlin"
INDEX = pd.date_range("2024-10-26", "2024-10-29", freq="h", tz=ZONE, inclusive="left")  # the clock falls back
VALUES = [1.125 + hour * 7 % 11 for hour in range(len(INDEX))]  # 1.125 could pass for a thousand
PAIRS = list(zip(INDEX, VALUES, strict=True))
START_S = int(INDEX[0].timestamp())


@pytest.fixture
def load(tmp_path):
    def call(content, **keys):
        path = tmp_path / "data"
        if isinstance(content, dict | list):
            content = json.dumps(content)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(parse(Source, {"file": str(path), **keys}), ZONE)

    return call


def assert_read(reading, values=VALUES, start=INDEX[0], minutes=60, unit=None):
    assert (reading.grid.start_s, reading.grid.step_s) == (pd.Timestamp(start).timestamp(), minutes * 60)
    np.testing.assert_array_equal(reading.grid.values, values)
    assert unit is None or reading.unit.text == unit


def csv(pairs=PAIRS, header="time,Load (kW)"):
    return "\n".join([header, *(f"{time.isoformat()},{value}" for time, value in pairs)]) + "\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xls():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Load"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    sheet.write(0, 0, "time")
    sheet.write(0, 1, "Load (kW)")
    for row, (time, value) in enumerate(PAIRS, 1):
        sheet.write(row, 0, time.tz_localize(None).to_pydatetime(), style)
        sheet.write(row, 1, value)
    book.save(buffer)
    return buffer.getvalue()


def ods(more=""):
    def cell(kind, key, value):
        return f'<table:table-cell office:value-type="{kind}" office:{key}="{value}"/>'

    rows = [cell("string", "string-value", "time") + cell("string", "string-value", "Load (kW)")]
    rows += [cell("date", "date-value", f"{t:%Y-%m-%dT%H:%M:%S}") + cell("float", "value", v) for t, v in PAIRS]
    spaces = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"' for each in ("office", "table", "text")
    )
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Load">'
        + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        + f"{more}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def ods_block(cell, rows=1_000_000, columns=1000):
    return (
        f'<table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" {cell}/></table:table-row>'
    )


def parquet(table=None, **options):
    buffer = io.BytesIO()
    table = pa.table({"time": INDEX, "Load (kW)": VALUES}) if table is None else table
    pq.write_table(table, buffer, **options)
    return buffer.getvalue()


def records(pairs=PAIRS):
    return [{"time": time.isoformat(), "Load (kW)": value} for time, value in pairs]


FRAME = pd.DataFrame({"Load (kW)": VALUES}, INDEX)
KINDS = {
    "zip": lambda: zipped({"a.csv": csv()}),
    "zip of parts and papers": lambda: zipped(
        {
            "readme.txt": "About these files",
            "terms.pdf": b"%PDF\0\0",
            "__MACOSX/._b.csv": b"\0\5",
            "about.json": '{"version": 2}',
            "year/b.csv": csv(PAIRS[30:]),
            "year/a.csv": csv(PAIRS[:30]),
        }
    ),
    "zip of zips": lambda: zipped({"a.zip": zipped({"a.xls": xls()})}),
    "gzip": lambda: gzip.compress(csv().encode()),
    "xls": xls,
    "ods": ods,
    "padded ods": lambda: ods(ods_block("")),
    "parquet": parquet,
    "parquet from pandas": lambda: parquet(pa.Table.from_pandas(FRAME.astype("float32").assign(site="North"))),
    "parquet without a zone": lambda: parquet(pa.Table.from_pandas(FRAME.tz_localize(None))),
    "nested parquet": lambda: parquet(pa.table({"row": records(), "tags": [[1]] * len(PAIRS)})),
    "records": records,
    "json in utf-16": lambda: json.dumps(records()).encode("utf-16"),
    "json lines": lambda: "\n".join(map(json.dumps, records())),
    "unit beside": lambda: {"data": {"unit": "kW", "values": [{"at": str(t), "value": v} for t, v in PAIRS]}},
    "nested fields": lambda: [{"span": {"start": str(t)}, "power": {"kW": v}} for t, v in PAIRS],
    "records in records": lambda: {"days": [{"total": 9, "hours": records(part)} for part in (PAIRS[:24], PAIRS[24:])]},
    "parallel": lambda: {"unix_seconds": [int(t.timestamp()) for t in INDEX], "load": VALUES, "unit": "kW"},
    "arrays": lambda: {"unit": "kW", "series": [[int(t.timestamp()) * 1000, v] for t, v in PAIRS]},
    "by column": lambda: FRAME.to_json(date_format="iso"),
    "by index": lambda: FRAME.to_json(orient="index", date_format="iso"),
    "split": lambda: FRAME.to_json(orient="split", date_format="iso"),
    "with a schema": lambda: FRAME.tz_convert("UTC").to_json(orient="table"),
    "text like xml": lambda: csv(header="<TIME>,<Load (kW)>"),
    "text like json": lambda: "[Export]\n" + csv(),
    "text like a zip": lambda: csv(header="PK time,Load (kW)"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_the_same_series(load, kind):
    assert_read(load(KINDS[kind]()), unit="kW")


@pytest.mark.parametrize("kind", ["zip", "gzip", "xls", "ods", "parquet", "records"])
def test_a_file_that_is_cut_short_is_refused(load, kind):
    content = KINDS[kind]()
    content = content if isinstance(content, bytes) else json.dumps(content).encode()
    with pytest.raises(InputError, match=r"again|save it as"):
        load(content[: len(content) // 2])


def test_sheet_chooses_among_the_files_of_a_zip(load):
    content = zipped({"meter/import.csv": csv(), "meter/export.csv": csv([(t, v + 1) for t, v in PAIRS])})
    with pytest.raises(InputError, match="different values"):
        load(content)
    assert_read(load(content, sheet="import.csv"))
    assert_read(load(content, sheet="*/imp*"))
    with pytest.raises(InputError, match="holds no file 'other"):
        load(content, sheet="other.csv")


def test_json_with_several_series_needs_a_choice(load):
    others = [(time, value + 1) for time, value in PAIRS]
    tables = {"import": records(), "export": records(others)}
    with pytest.raises(InputError, match="set sheet to one of 'import', 'export'"):
        load(tables)
    assert_read(load(tables, sheet="import"))
    meters = {"meters": [{"type": name, "values": each} for name, each in tables.items()]}
    with pytest.raises(InputError, match="where"):
        load(meters)
    assert_read(load(meters, where={"type": "import"}))


def test_an_array_in_each_record_does_not_stand_in_for_its_value(load):
    content = [each | {"flags": [7]} for each in records()]
    with pytest.raises(InputError, match="several tables"):
        load(content)
    assert_read(load(content, column="Load"))


def test_a_json_zone_that_cannot_be_used_is_not_passed_over(load):
    readings = [{"time": str(time.tz_localize(None)), "value": value} for time, value in PAIRS]
    document = {"timeZone": "Arabian Standard Time", "readings": readings}
    with pytest.raises(InputError, match="timezone = "):
        load(document)
    assert_read(load(document | {"timeZone": "W. Europe Standard Time"}))
    assert_read(load(document, timezone=ZONE))
    assert_read(load(document | {"readings": records()}))


def test_a_json_price_is_per_its_unit(load):
    prices = [{"time": str(time), "price": value} for time, value in PAIRS]
    assert_read(load({"currency": "SEK", "unit": "MWh", "prices": prices}), unit="SEK/MWh")


def test_pvgis_json_keeps_what_its_csv_says(load):
    hours = [{"time": f"{t.tz_convert('UTC'):%Y%m%d:%H}10", "P": v, "T2m": 9.5} for t, v in PAIRS]
    inputs = {"location": {"latitude": 45.125, "longitude": -8.5}, "pv_module": {"peak_power": 2.5}}
    reading = load({"inputs": inputs, "outputs": {"hourly": hours}, "meta": {}}, column="P")
    assert_read(reading, unit="W")
    assert {"latitude": 45.125, "longitude": -8.5, "rated_kw": 2.5}.items() <= reading.facts.items()


def test_open_meteo_json_keeps_one_offset_through_a_change_of_clock(load):
    document = {
        "latitude": 52.5,
        "longitude": 13.4,
        "utc_offset_seconds": 7200,
        "timezone": ZONE,
        "hourly_units": {"time": "iso8601", "temperature_2m": "°C"},
        "hourly": {"time": [f"{t:%Y-%m-%dT%H:%M}" for t in INDEX.tz_convert("Etc/GMT-2")], "temperature_2m": VALUES},
        "daily": {"time": ["2024-10-26", "2024-10-27"], "temperature_2m_max": [3, 4]},
    }
    assert_read(load(document, column="temperature_2m", stamps="start"), unit="°C")


def test_parquet_stamps_that_may_or_may_not_be_utc_need_a_zone(load):
    content = parquet(use_deprecated_int96_timestamps=True, store_schema=False)
    with pytest.raises(InputError, match="set timezone"):
        load(content)
    assert_read(load(content, timezone="UTC"))


def green_button(*series, linked=True):
    """Each of `series` is a ReadingType's fields and its values. All types come before all blocks."""

    def entry(content, *links):
        written = "".join(f'<link rel="{rel}" href="{address}"/>' for rel, address in links if linked)
        return f"<entry>{written}<content>{content}</content></entry>"

    kinds, blocks = [], []
    for i, (fields, values) in enumerate(series):
        fields = {"uom": 72, "flowDirection": 1, "intervalLength": 3600, "meter": 1} | fields
        owner, step_s = f"UsagePoint/{fields.pop('meter')}/MeterReading/{i}", fields["intervalLength"]
        kind = "".join(f"<e:{tag}>{text}</e:{tag}>" for tag, text in fields.items())
        kinds.insert(0, entry(f"<e:ReadingType>{kind}</e:ReadingType>", ("self", f"ReadingType/{i}")))
        readings = "".join(
            f"<e:IntervalReading><e:timePeriod><e:duration>{step_s}</e:duration><e:start>{START_S + k * step_s}"
            f"</e:start></e:timePeriod><e:value>{value}</e:value></e:IntervalReading>"
            for k, value in enumerate(values)
            if value is not None
        )
        links = ("self", owner), ("related", f"{owner}/IntervalBlock"), ("related", f"ReadingType/{i}")
        blocks.append(entry("<e:MeterReading/>", *links))
        blocks.append(entry(f"<e:IntervalBlock>{readings}</e:IntervalBlock>", ("up", f"{owner}/IntervalBlock")))
    return f'<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{"".join(kinds + blocks)}</feed>'


def test_green_button_gives_each_series_its_own_type(load):
    series = (
        ({"powerOfTenMultiplier": -3}, [1500, 2250, 125]),
        ({"powerOfTenMultiplier": 3, "flowDirection": 19, "intervalLength": 900}, [4, 5, 6, 7]),
        ({"uom": 169, "commodity": 7, "meter": 2}, [8, 9]),
    )
    with pytest.raises(InputError, match=r"one of 'delivered \(Wh\)', 'received \(Wh\)'$"):
        load(green_button(*series))
    assert_read(load(green_button(*series), column="delivered"), [1.5, 2.25, 0.125], unit="Wh")
    assert_read(load(green_button(*series), column="received"), [4000, 5000, 6000, 7000], minutes=15)
    with pytest.raises(InputError, match="no link says"):
        load(green_button(*series, linked=False), column="delivered")
    with pytest.raises(InputError, match="no readings of electricity"):
        load(green_button(series[2]))


def test_green_button_keeps_meters_and_daily_totals_apart(load):
    assert_read(load(green_button(({}, [5, 3]), ({"meter": 2}, [8, 4])), column="meter 2"), [8, 4])
    assert_read(load(green_button(({}, [5, 3]), ({"intervalLength": 86_400}, [99])), column="60 min"), [5, 3])


@pytest.mark.parametrize("behaviour", [1, 2, 3, 9])
def test_a_short_green_button_file_of_running_totals_is_not_read_as_energy(load, behaviour):
    totals = {"accumulationBehaviour": behaviour}, [7000, 7005, 7008, 7012]
    with pytest.raises(InputError, match=r"running total\. Set cumulative = true"):
        load(green_button(totals))
    assert_read(load(green_button(totals), cumulative=True), [5, 3, 4])
    assert_read(load(green_button(totals), cumulative=False), totals[1])
    both = green_button(totals, ({"accumulationBehaviour": 4}, [5, 3, 4, 1]))
    assert_read(load(both, column="delivered"), [5, 3, 4, 1])
    with pytest.raises(InputError, match="cannot be added"):
        load(both, column=["delivered", "register"], cumulative=True)


def test_readings_left_out_are_gaps_and_no_longer_steps(load):
    content = green_button(({"intervalLength": 1800}, [5, None, 3, None, 4]))
    assert_read(load(content), [5, np.nan, 3, np.nan, 4], minutes=30)


PRICE = "<currency_Unit.name>PLN</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>"


def time_series(points, traits=PRICE, curve="A03", hours=(0, 4), minutes=60, field="price.amount"):
    start, end = (f"{INDEX[hour].tz_convert('UTC'):%Y-%m-%dT%H:%MZ}" for hour in hours)
    written = "".join(f"<Point><position>{at}</position><{field}>{v}</{field}></Point>" for at, v in points.items())
    return (
        f"<TimeSeries><mRID>{hours[0]}</mRID>{traits}<curveType>{curve}</curveType><Period><timeInterval>"
        f"<start>{start}</start><end>{end}</end></timeInterval><resolution>PT{minutes}M</resolution>{written}"
        "</Period></TimeSeries>"
    )


def entsoe(*series):
    return f'<Publication_MarketDocument xmlns="urn:example">{"".join(series)}</Publication_MarketDocument>'


def test_entsoe_curve_types(load):
    points = {1: 1.125, 3: -2}
    assert_read(load(entsoe(time_series(points))), [1.125, 1.125, -2, -2], unit="PLN/MWh")
    assert_read(load(entsoe(time_series(points | {4: 5}, curve="A01"))), [1.125, np.nan, -2, 5])
    days = time_series({1: 7}, hours=(4, 6)), time_series(points)
    assert_read(load(entsoe(*days)), [1.125, 1.125, -2, -2, 7, 7])


def test_entsoe_stamps_start_their_steps_even_from_one_hour_after_midnight(load):
    content = entsoe(time_series({1: 5, 2: 4}, hours=(3, 27)))
    assert_read(load(content), [5] + [4] * 23, start=INDEX[3])


def test_entsoe_series_are_not_mixed(load):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    auctions = entsoe(*(time_series({1: 10 * n}, f"{PRICE}<{tag}>{n}</{tag}>") for n in (1, 2)))
    with pytest.raises(InputError, match=r"'price sequence 1 .*'price sequence 2"):
        load(auctions)
    assert_read(load(auctions, column="sequence 2"), [20] * 4)
    steps = entsoe(time_series({1: 5}), time_series({1: 6}, minutes=15))
    assert_read(load(steps, column="60 min"), [5] * 4)
    assert_read(load(steps, column="15 min"), [6] * 16, minutes=15)
    unit = "<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
    kinds = [f"{unit}<MktPSRType><psrType>B{n}</psrType></MktPSRType>" for n in (16, 19)]
    plants = entsoe(*(time_series({1: 3 + i}, kind, field="quantity") for i, kind in enumerate(kinds)))
    assert_read(load(plants, column="B19"), [4] * 4, unit="MW")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (entsoe(time_series({1: 5}), time_series({1: 6})), "different values"),
        (entsoe(time_series({5: 1})), "outside the period"),
        (entsoe(time_series({1: 1}, curve="A05")), "curve type A05"),
        (entsoe(time_series({1: "1,5"})), "not a number"),
        (entsoe(time_series({1: 1}))[:-9], "not well-formed"),
        (entsoe(), "no readings"),
        (
            "<Acknowledgement_MarketDocument><Reason><text>Empty</text></Reason></Acknowledgement_MarketDocument>",
            "Empty",
        ),
        ('<!DOCTYPE a [<!ENTITY b "5">]>' + entsoe(time_series({1: "&b;"})), "entities"),
        ("<?xml version='1.0'?><prices/>", "<prices>"),
        ("<html><body></body></html>", "web page"),
        ('{"a":' * 100_000, "too deeply"),
    ],
    ids=range(11),
)
def test_documents_that_are_refused(load, content, words):
    with pytest.raises(InputError, match=words):
        load(content)


def stream(suffix, minutes=30, nmi="4100000001"):
    return f"200,{nmi},E1B1,1,{suffix},N1,7,KWH,{minutes},"


def day(date, values, quality="A", updated="20241101000000"):
    return f"300,{date},{','.join(map(str, values))},{quality},,,{updated},"


def nem12(*rows):
    return "\n".join(["100,NEM12,202411010000,FROM,TO", *rows, "900"])


HALVES, MARKET_MIDNIGHT = VALUES[:48], "2024-10-06T00:00+10:00"  # Sydney's clock changes that day


def test_nem12_has_a_column_for_each_suffix_in_market_time(load):
    content = nem12(stream("E1"), day(20241006, HALVES), stream("B1", 15), day(20241006, HALVES * 2), "500,O,S1,,")
    with pytest.raises(InputError, match=r"'E1 \(kWh\)', 'B1 \(kWh\)'"):
        load(content)
    assert_read(load(content, column="E1"), HALVES, MARKET_MIDNIGHT, 30, "kWh")
    assert_read(load(content.partition("\n")[2], column="B1"), HALVES * 2, MARKET_MIDNIGHT, 15)
    meters = nem12(stream("E1"), day(20241006, [1] * 48), stream("E1", nmi="4100000002"), day(20241006, HALVES))
    assert_read(load(zipped({"a.csv": meters}), column="4100000002 E1"), HALVES, MARKET_MIDNIGHT, 30)


def test_nem12_null_intervals_are_gaps_and_updates_replace(load):
    content = nem12(
        stream("E1"),
        day(20241006, HALVES, "V"),
        *("400,1,2,A,,", "400,3,4,N,,", "400,5,48,S14,,"),
        day(20241007, [0] * 48, "N"),
        day(20241008, HALVES, updated="20241102000000"),
        day(20241008, [9] * 48, "E52"),
    )
    reading = load(content)
    assert_read(reading, [*HALVES[:2], np.nan, np.nan, *HALVES[4:], *[np.nan] * 48, *HALVES], MARKET_MIDNIGHT, 30)
    assert "44 values of E1 are estimated or substituted." in reading.notes


@pytest.mark.parametrize("count", [24, 47, 49, 96])
def test_nem12_day_of_the_wrong_length_is_refused(load, count):
    with pytest.raises(InputError, match="row 3: does not hold the 48 values"):
        load(nem12(stream("E1"), day(20241006, [1.5] * count)))


def omie(date, periods, values):
    prices = ";".join(f"{value:9,.2f}".translate(str.maketrans(",.", ".,")) for value in values)
    return (
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2024 - 13:00;;{date};Precio (EUR/MWh);;;;\n\n"
        f";{';'.join(map(str, periods))};\nPrecio español (EUR/MWh);{prices};\n"
        f"Precio portugués (EUR/MWh);{';'.join(['1,00'] * len(values))};\n;;;;\n"
    ).encode("cp1252")


@pytest.mark.parametrize(("date", "hours"), [("2024-06-03", 24), ("2024-03-31", 23), ("2024-10-27", 25)])
def test_omie_day_across(load, date, hours):
    start = pd.Timestamp(date, tz="Europe/Madrid")
    quarters = [f"H{hour}Q{quarter}" for hour in range(1, hours + 1) for quarter in (1, 2, 3, 4)]
    for periods, minutes in ((range(1, hours + 1), 60), (quarters, 15), (range(1, 4 * hours + 1), 15)):
        values = [995.5 + i * 7 % 11 for i in range(len(periods))]
        content = omie(f"{start:%d/%m/%Y}", periods, values)
        assert_read(load(content, column="español"), values, start, minutes, "EUR/MWh")


@pytest.mark.parametrize(
    ("date", "periods"),
    [("27/10/2024", range(1, 25)), ("31/03/2024", range(1, 25)), ("03/06/2024", [22, 23, 24, *range(1, 22)])],
)
def test_omie_periods_that_are_not_the_days_are_refused(load, date, periods):
    with pytest.raises(InputError, match="periods"):
        load(omie(date, periods, [5] * 24), column="español")


@pytest.mark.parametrize(
    ("encoding", "time", "name"),
    [
        ("cp932", "日時", "使用量"),
        ("cp932", "time", "エリアプライス東京"),
        ("cp932", "年月日", "ﾃﾞﾏﾝﾄﾞ"),
        ("euc_jp", "日時", "発電電力量"),
        ("gbk", "时间", "有功功率"),
        ("gbk", "time", "负荷"),
        ("cp950", "時間", "用電量"),
        ("cp949", "일시", "전력사용량"),
        ("cp949", "time", "계통한계가격"),
        ("cp1252", "Zeit", "Zählergröße Süd"),
        ("cp1252", "Période", "Température (°C)"),
        ("cp1252", "Data", "Produção média"),
        ("cp1252", "Päivä", "Sähkön määrä"),
        ("cp1252", "time", "Außen °C"),
        ("cp1250", "Czas", "Wartość zł/MWh"),
        ("cp1251", "Дата", "Цена"),
        ("cp1251", "ДАТА", "МОЩНОСТЬ"),
        ("cp1251", "Время", "Потребление"),
    ],
)
def test_code_pages_are_told_apart(load, encoding, time, name):
    reading = load(csv(header=f"{time},{name}").encode(encoding))
    assert reading.column == name.replace("ﾃﾞﾏﾝﾄﾞ", "デマンド")
    assert_read(reading)


def test_the_studys_word_chooses_the_code_page(load):
    assert load(csv(header="Čas,Spotřeba").encode("cp1250"), column="spotřeba").column == "Spotřeba"


@pytest.mark.parametrize("kind", ["zip", "gzip", "xls", "ods", "parquet", "records", "text like json"])
def test_exactly_the_limit_of_rows_is_accepted(load, monkeypatch, kind):
    for module in ("sheet", "time.timeline"):
        monkeypatch.setattr(f"sizing.data.{module}.MOST_ROWS", len(PAIRS))
    assert_read(load(KINDS[kind]()))
    for module in ("sheet", "time.timeline"):
        monkeypatch.setattr(f"sizing.data.{module}.MOST_ROWS", len(PAIRS) - 1)
    with pytest.raises(InputError, match="limit of 72"):
        load(KINDS[kind]())


def test_exactly_the_limit_of_unpacked_size_is_accepted(load, monkeypatch):
    monkeypatch.setattr("sizing.data.sheet.MOST_UNPACKED", len(csv()))
    for kind in ("zip", "gzip"):
        assert_read(load(KINDS[kind]()))
    longer = csv() + "\n"
    nested = zipped({"a.gz": gzip.compress(csv().encode())})
    constant = parquet(pa.table({"value": np.zeros(1000)}))
    for content in (zipped({"a.csv": longer}), gzip.compress(longer.encode()), nested, constant, ods()):
        with pytest.raises(InputError, match="unpacks to more"):
            load(content)


def test_small_files_that_would_fill_the_memory_are_refused(load):
    long_text = f'office:value-type="string" office:string-value="{"x" * 10_000}"'
    endless = entsoe(time_series({1: 5}, minutes=1)).replace("<end>2024", "<end>2124")
    deep = zipped({"a.csv": csv()})
    for _ in range(3):
        deep = zipped({"a.zip": deep})
    for content, words in (
        (ods(ods_block('office:value-type="float" office:value="1"')), "spans more"),
        (ods(ods_block(long_text, 1000, 100)), "unpacks to more"),
        (endless, "limit of 10,000,000 rows"),
        (deep, "inside 3 others"),
        (zipped({"a.csv": csv()}, zipfile.ZIP_BZIP2), "unpack it"),
    ):
        with pytest.raises(InputError, match=words):
            load(content)


@pytest.mark.parametrize("step", ["find_tables", "as_text"])  # while opening, and while making rows
def test_running_out_of_memory_is_said(load, monkeypatch, step):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(f"sizing.data.containers.json_file.{step}", fail)
    with pytest.raises(InputError, match="not enough memory"):
        load(records())
