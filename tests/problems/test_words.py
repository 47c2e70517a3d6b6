"""How messages write numbers, counts, assets and keys."""

import pytest

from problems.base.errors import InputError
from problems.base.schema import parse
from problems.base.words import asset_words, capitalised, counted, key_words, number_text, percent_text, with_commas
from problems.terms.storage import Storage


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (14_452.7, 4, "14,453"),
        (1234.5678, 6, "1,234.57"),
        (0.25, 6, "0.25"),
        (-0.0, 6, "0"),
        (100.0, 2, "100"),
        (999.96, 4, "1,000"),
        (-4.2e-7, 3, "-0.00000042"),
        (1e18, 6, "1,000,000,000,000,000,000"),
        (-3.4e38, 6, "a negative number of 39 digits"),
        (1e-300, 6, "a number with 299 zeros after the point"),
        (float("inf"), 6, "inf"),
    ],
)
def test_numbers_have_separators_and_no_exponent(value, digits, text):
    assert number_text(value, digits) == text


def test_a_part_never_reads_as_none_or_all():
    shares = (0.09, 0, 1, 0.003, 0.9996, 1 - 1e-12, -1e-12, 25)
    texts = ["9 %", "0 %", "100 %", "0.3 %", "99.96 %", "100 %", "0 %", "2,500 %"]
    assert [percent_text(share) for share in shares] == texts
    assert percent_text(0.1234, 1) == "12.3 %"


def test_singular_and_plural():
    assert [counted(count, "step") for count in (0, 1, 1.0, 1.5, 8760)] == [
        "0 steps",
        "1 step",
        "1 step",
        "1.5 steps",
        "8,760 steps",
    ]
    assert [counted(count, "row was", "rows were") for count in (1, 2)] == ["1 row was", "2 rows were"]


def test_lists():
    assert [with_commas("abc"[:count]) for count in range(4)] == ["", "a", "a and b", "a, b and c"]


def test_the_names_of_assets_come_through_unchanged():
    assert capitalised(asset_words("storage", "li_ion NMC")) == "The store li_ion NMC"
    assert asset_words("reserves", "regup", "regdn", "ecrs") == "the reserves regup, regdn and ecrs"
    assert asset_words("generation", "pv", "roof_kw") == "the generators PV and roof_kw"


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("storage.battery", "the battery"),
        ("storage.battery.energy_kwh", "the energy of the battery"),
        ("storage.soc_mw.soc_max", "the highest SOC of the store soc_mw"),
        ("generation.pv.added_mw", "the added power of the PV"),
        ("generation.wind.profile.wind.hub_height_m", "the hub height of the wind plant"),
        ("generation.pv.profile", "the profile of the PV"),
        ("gensets.diesel.no_load_fuel_l_per_kwh", "the fuel at no load of the diesel genset"),
        ("grid.export_limit_mw", "the export limit"),
        ("grid.sell_price.market", "the sell price"),
        ("grid.existing_tariff.buy_price", "the buy price of the existing tariff"),
        ("grid.buy_price.zones.winter_h.price_per_mwh", "the buy price winter_h price"),
        ("contracts.ppa.price_per_mwh", "the PPA price"),
        ("[contracts.firm]", "the firm contract"),
        ("reserves.fcr.price", "the price of the reserve fcr"),
    ],
)
def test_keys_in_words(key, words):
    assert key_words(key) == words


@pytest.mark.parametrize(
    ("word", "hint"),
    [
        ("soc_mx", "did you mean soc_max?"),
        ("energy_kwhs", "did you mean energy_kwh?"),
        ("minimum_soc", "similar ones are backup_soc, soc_initial, soc_max, soc_min"),
        ("vendor", "see docs/keys.md for the full list"),
    ],
)
def test_an_unknown_key_gets_a_short_hint(word, hint):
    with pytest.raises(InputError) as refusal:
        parse(Storage, {word: 1})
    assert str(refusal.value) == f"{word}: unknown key; {hint}"
