import pandas as pd
import pytest

import sizing
from tests.cases import SHARED, needs_shared, series, study

PRICES = {"morning_peak": 2.53, "evening_peak": 3.43, "off_peak": 1.96}
B23 = {"schedule": "B23", "zones": {name: {"price_per_kwh": price} for name, price in PRICES.items()}}


def priced(tariff, start="2024-01-01", steps=8784, minutes=60, **grid):
    load = series([1] * steps, minutes, start, "Europe/Warsaw")
    result = sizing.simulate(
        {"timezone": "Europe/Warsaw", "grid": {"buy_price": tariff, **grid}, "load": {"profile": load}}
    )
    return result.dispatch.set_index(result.dispatch.time.str[:16]).buy_price, result


def zones(**when):
    return {"zones": {name: {"price_per_mwh": 10 * i, "when": each} for i, (name, each) in enumerate(when.items(), 1)}}


@needs_shared
def test_b23_equals_the_published_schedule_at_every_step():
    expected = pd.read_csv(SHARED / "data" / "site-2024.csv").b23_pln_kwh
    assert priced(B23, steps=len(expected), minutes=15)[0].to_numpy() == pytest.approx(expected.to_numpy() * 1000)


@pytest.mark.parametrize("schedule", ["B23", "G13"])
def test_a_leap_year_keeps_its_weekdays_and_holidays(schedule):
    price, result = priced(B23 | {"schedule": schedule})
    assert len(price) == 8784
    assert (price["2024-03-01T08:00"], price["2024-03-02T08:00"], price["2024-05-30T08:00"]) == (2530, 1960, 1960)
    assert (price["2024-03-28T16:00"], price["2024-04-02T16:00"], price["2024-04-02T21:00"]) == (3430, 1960, 3430)
    assert set(result.dispatch.zone) == set(PRICES)


def test_a_meter_on_winter_time():
    price, _ = priced(B23 | {"clock": "standard"}, "2024-07-01", 24)
    assert price.tolist()[7:15] == [1960] + [2530] * 6 + [1960]


def test_zones_across_midnight_and_within_a_step():
    price, _ = priced(zones(night={"hours": "22:30-6"}, day="otherwise"), steps=24)
    assert price.tolist() == [10] * 6 + [20] * 16 + [15, 10]


def test_a_market_price_with_a_factor_a_fee_and_zones():
    market = {"market": series([100, -50], zone="Europe/Warsaw"), "factor": 1.2, "fee_per_kwh": 0.03}
    assert priced(market | zones(early={"hours": "0-1"}, late="otherwise"), steps=2)[0].tolist() == [160, -10]


def test_fixed_charges():
    summary = priced(0, steps=24 * 60, fixed_charge_per_month=10, fixed_charge_per_day=1)[1].summary
    assert summary["income"] == summary["baseline_income"] == pytest.approx(-80)


@pytest.mark.parametrize("minutes", [60, 15, 1])
def test_a_january_spike_leaves_february_alone(minutes):
    load = series([1] * 48).repeat(60 // minutes).to_numpy().copy()
    load[24 * 60 // minutes - 1] = 9
    document = study(
        [0] * len(load), load=load, minutes=minutes, start="2024-01-31", grid={"demand_charge_per_kw_month": 2}
    )
    assert sizing.simulate(document).summary["demand_cost"] == 20_000


@pytest.mark.parametrize(
    ("tariff", "words"),
    [
        (zones(day={"hours": "6-22"}, night={"hours": "23-6"}), "no zone covers 22:00 on mon in jan"),
        (zones(a={"hours": "6-22"}, b={"hours": "21-6"}), "21:00 on mon in jan is in both a and b"),
        (zones(a={"days": "mon-fri"}, b={"days": "sat, sun"}) | {"holidays": "PL"}, "on holiday"),
        (zones(a={"days": "sun, holiday"}, b="otherwise"), "give their country"),
        (zones(a="otherwise", b="otherwise"), "both"),
        (zones(a={"hours": "7-25"}), "cannot read '7-25'"),
        (zones(a={"months": "summer"}), "cannot read 'summer'"),
        (zones(a="otherwise") | {"holidays": "XX"}, "no public holidays"),
        ({"schedule": "B23", "zones": {"off_peak": {"price_per_kwh": 1}}}, "needs a price"),
        ({"column": "x"}, "unknown key"),
    ],
)
def test_a_bad_tariff_is_refused(tariff, words):
    with pytest.raises(sizing.InputError, match=words):
        priced(tariff, steps=24)


@pytest.mark.parametrize("zone", ["+01:00", "UTC+1"])
def test_a_fixed_offset_is_its_own_standard_time(zone):
    def prices(timezone):
        load = {"profile": series([1] * 24, start="2024-07-01")}
        document = {"timezone": timezone, "grid": {"buy_price": B23 | {"clock": "standard"}}, "load": load}
        return sizing.simulate(document).dispatch.buy_price.tolist()

    assert prices(zone) == prices("Europe/Warsaw")


def is_holiday(place, day):
    tariff = zones(free={"days": "holiday"}, other="otherwise") | {"holidays": place}
    return priced(tariff, day, 24)[0].iloc[12] == 10


@pytest.mark.parametrize(
    ("place", "day", "expected"),
    [
        ("SE", "2024-01-14", False),  # a plain Sunday
        ("NO", "2024-01-14", False),
        ("SE", "2024-03-31", True),  # Easter Sunday
        ("DE-Augsburg", "2024-08-08", True),
        ("de-augsburg", "2024-08-08", True),
        ("de-by", "2024-08-08", False),
        ("PL", "2025-12-24", True),
        ("UA", "2024-01-01", False),  # a year that is known, and has none
    ],
)
def test_public_holidays(place, day, expected):
    assert is_holiday(place, day) == expected


@pytest.mark.parametrize(
    ("place", "day", "words"),
    [
        ("DE", "1985-06-03", "those of DE are not known for 1985"),
        ("PL", "2150-06-03", "not known for 2150, only for 1925 to 2100"),
        ("IN", "2090-06-03", "not known for 2090 in full"),
        ("DE-XY", "2024-06-03", "region 'XY' of DE; its regions are BB, "),
        ("MON", "2024-06-03", "no public holidays"),
    ],
)
def test_holidays_that_are_not_known_are_refused(place, day, words):
    with pytest.raises(sizing.InputError, match=words):
        is_holiday(place, day)
