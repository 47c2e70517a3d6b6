"""Long series, cut by calendar year."""

import numpy as np
import pandas as pd
import pytest

import sizing
from problems.base.errors import InputError
from sizing.study.checked import open_study
from tests.cases import DAY, FLAT, over_years

YEARS = {2019: 10, 2020: 20, 2021: 30}


def site(price, **rest):
    return {"timezone": "Europe/Berlin", "grid": {"buy_price": price}, "load": {"profile": price / 10}, **rest}


def data_years(document):
    return open_study(document).model.first.inputs.data_years


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("key", [{"history": [2021, 2019, 2020]}, {"first_year": 2019, "finance": FLAT}])
def test_each_year_has_its_own_days_and_changes_of_clock(zone, key):
    years = data_years(site(over_years(dict.fromkeys(YEARS, DAY), zone, 15), **key) | {"timezone": zone})
    assert [(each.calendar_year, len(each.clock) // 4) for each in years] == [(2019, 8760), (2020, 8784), (2021, 8760)]
    for each in years:
        assert each.clock.local[0] == pd.Timestamp(each.calendar_year, 1, 1)
        assert sorted(set(np.diff(each.clock.day_starts) // 4)) == [23, 24, 25]
        np.testing.assert_array_equal(each.series["grid.buy_price"], each.clock.hour // 1)


def test_a_tariff_follows_each_years_own_weekdays():
    zones = {
        "week": {"when": {"days": "mon-fri"}, "price_per_mwh": 1},
        "rest": {"when": "otherwise", "price_per_mwh": 0},
    }
    document = site(over_years(dict.fromkeys(range(2019, 2023), 10)), history=[2019, 2020, 2022])
    history = sizing.simulate(document | {"grid": {"buy_price": {"zones": zones}}}).history
    assert history.income.to_dict() == {2019: -261 * 24, 2020: -262 * 24, 2022: -260 * 24}


def test_one_year_is_laid_on_each_if_it_has_align():
    load = over_years({2020: 1}) * 0
    load[load.index.day_of_week == 2] = 1
    document = site(over_years(YEARS), history=list(YEARS))
    with pytest.raises(InputError, match=r'history: load.profile has nothing of 2019.*add align = "weekday"'):
        data_years(document | {"load": {"profile": load}})
    for each in data_years(document | {"load": {"profile": {"file": load, "align": "weekday"}}}):
        np.testing.assert_array_equal(each.series["load.profile"], each.clock.local.day_of_week == 2)


@pytest.mark.parametrize(
    ("price", "keys", "words"),
    [
        (over_years(YEARS), {"history": [2018, 2019]}, "history: grid.buy_price has nothing of 2018"),
        (over_years({2019: 1, 2021: 1}), {"history": [2019, 2020]}, "has nothing of 2020"),
        (over_years({2019: 1, 2021: 1}), {"first_year": 2019}, "first_year: grid.buy_price has nothing of 2020"),
        (over_years(YEARS)[:-1], {"history": [2021]}, "has only a part of 2021"),
        (over_years(YEARS)[24:], {"history": [2019]}, "has only a part of 2019"),
        (
            over_years(YEARS)[:-4000],
            {"first_year": 2019},
            "only a part of 2021.*cut all long series at the end of 2020",
        ),
        (over_years(YEARS), {"first_year": 2022}, "has nothing of 2022.*start in another year"),
        (over_years(YEARS).drop(over_years(YEARS).index[9000:9100]), {"first_year": 2019}, "in 2020, .*has a gap"),
        (over_years(YEARS), {"history": [2019, 2019]}, "lists 2019 twice"),
        (over_years(YEARS), {"history": []}, "history: must list 1 to"),
        (over_years(YEARS), {"history": [2019], "first_year": 2019}, "first_year: cannot go with history"),
        (over_years(YEARS), {"history": [2019], "year": 2019}, "history: cannot go with year"),
        (over_years(YEARS), {"first_year": 2019, "days": 30}, "days: would leave only part of a year"),
        (over_years(YEARS), {}, r"history = \[2019, 2020, 2021\] to size.*first_year = 2019 to follow"),
    ],
)
def test_a_missing_or_partial_year_is_refused_by_name(price, keys, words):
    with pytest.raises(InputError, match=words):
        open_study(site(price, finance=FLAT, **keys))


def test_every_refusal_of_long_data_names_both_keys():
    monthly = site(over_years(YEARS))
    monthly["grid"]["metering"] = "net_metering"
    unlike = site(over_years({2020: 1})) | {"load": {"profile": over_years(YEARS)}}
    shorter = site(over_years(YEARS)) | {"load": {"profile": over_years({2020: 1})}}
    laid = site(over_years({2023: 1})) | {"load": {"profile": {"file": over_years(YEARS), "align": "date"}}}
    for document in (monthly, unlike, shorter, laid):
        with pytest.raises(InputError, match=r"history.*first_year"):
            open_study(document)


def test_a_long_series_for_a_later_year_of_operation_must_cover_the_years_too():
    document = site(over_years(YEARS), history=[2019, 2021], finance=FLAT)
    document["grid"]["buy_price"] = {"by_year": [over_years(YEARS), over_years({2019: 1, 2020: 2})]}
    with pytest.raises(InputError, match=r"by_year\.2 has nothing of 2021"):
        open_study(document)


def test_the_key_year_says_that_it_does_not_choose_among_the_built_in_years():
    assert (
        "To use the built-in series of 2021 itself, set history = [2021]."
        in open_study("plant", {"year": 2021}).data.repairs[0]
    )
    assert open_study("plant", {"year": 2023}).data.repairs == open_study("plant", {"year": 2030}).data.repairs == []


def test_short_gaps_can_be_filled_but_not_the_end_of_a_year():
    def without(first, last):
        price = over_years(YEARS)
        source = {"file": price.drop(price[first:last].index), "gaps": "previous_week"}
        return site(price, history=list(YEARS)) | {"grid": {"buy_price": source}}

    assert [each.series["grid.buy_price"].mean() for each in data_years(without("2019-12-30", "2020-01-02"))] == [
        10,
        20,
        30,
    ]
    with pytest.raises(InputError, match="has only a part of 2020"):
        open_study(without("2020-07", "2020-12"))


def test_years_that_are_not_needed_may_be_missing():
    assert len(data_years(site(over_years({2019: 1, 2021: 1}), history=[2019, 2021]))) == 2
    assert len(data_years(site(over_years(YEARS)[:-4000], first_year=2019, finance=FLAT | {"years": 2}))) == 2


def test_a_sequence_is_as_long_as_the_longest_free_life():
    finance = FLAT | {"years": {"values": [1, 3]}}
    assert len(data_years(site(over_years(YEARS), first_year=2019, finance=finance))) == 3


@pytest.mark.parametrize(("zone", "moved"), [("Europe/Berlin", 2019), ("America/Chicago", 2021)])
def test_a_file_of_utc_years_keeps_its_own_year_at_the_short_end(zone, moved):
    document = site(over_years(YEARS, "UTC"), first_year=2019, finance=FLAT) | {"timezone": zone}
    study = open_study(document)
    assert [len(each.clock) for each in study.model.first.inputs.sequence] == [8760, 8784, 8760]
    assert [f"The year {moved} was taken from" in line for line in study.data.repairs] == [True]


def test_years_without_any_data_of_their_own_are_refused():
    laid = {"file": over_years({2020: 1}), "align": "date"}
    with pytest.raises(InputError, match="no series has years of its own"):
        open_study({"grid": {"buy_price": laid}, "load": {"profile": laid}, "history": [2019, 2020]})


def test_the_built_in_series_have_five_different_years_and_the_last_is_the_usual_one():
    (usual,), years = data_years_of("battery"), data_years_of("battery", history=list(range(2019, 2024)))
    for name, values in usual.series.items():
        assert len({each.series[name][:8760].tobytes() for each in years}) == 5
        np.testing.assert_array_equal(years[-1].series[name], values)
    for each in data_years_of("industrial", history=[2019, 2020]):
        load, is_weekend = each.series["load.profile"], each.clock.local.day_of_week >= 5
        assert load[is_weekend].mean() < 0.6 * load[~is_weekend].mean()
    with pytest.raises(InputError, match="has nothing of 2018"):
        data_years_of("plant", history=[2018])


def data_years_of(example, **overrides):
    return open_study(example, overrides).model.first.inputs.data_years


def test_beside_a_users_years_a_built_in_series_stays_one_typical_year():
    pv = {"pv": {"profile": {"example": "pv"}, "existing_mw": 1}}
    first, _, last = data_years(site(over_years(YEARS), history=list(YEARS), generation=pv))
    np.testing.assert_array_equal(first.series["generation.pv.profile"], last.series["generation.pv.profile"])


def test_each_years_data_counts_in_the_fingerprint():
    one, other = (open_study(site(over_years(YEARS | {2019: first}), history=list(YEARS))) for first in (1, 2))
    assert one.fingerprint != other.fingerprint


def test_a_long_file_is_read_whole_in_pieces(tmp_path):
    price = over_years(dict.fromkeys(YEARS, 0), minutes=15) + np.arange(1096 * 96)  # more rows than are joined at once
    price.rename("price").to_csv(tmp_path / "long.csv", index_label="time")
    file = {"file": tmp_path / "long.csv", "unit": "EUR/MWh"}
    years = data_years(site(price, history=list(YEARS)) | {"grid": {"buy_price": file}})
    np.testing.assert_array_equal(np.concatenate([each.series["grid.buy_price"] for each in years]), price)
