from functools import reduce
from pathlib import Path

import pytest

import sizing
from sizing.study.checked import open_study
from sizing.study.document import parse_setting, read_document
from tests.sizing.study import cases, mutations


@pytest.fixture(autouse=True)
def _beside_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cases.write_data(tmp_path)


def read(text, encoding="utf-8"):
    Path("study.toml").write_text(text, encoding=encoding)
    return read_document("study.toml")[1]


@pytest.mark.parametrize("depth", [40, 400, 100_000])
def test_deep_nesting_is_refused_wherever_it_comes_from(depth):
    lists, tables, dots = "[" * depth + "]" * depth, "{a=" * depth + "1" + "}" * depth, ".".join("a" * depth)
    nested = reduce(lambda inner, _: {"a": inner}, range(min(depth, 5000)), 1)
    for attempt in (
        *(lambda text=text: read(text) for text in (f"a={lists}", f"a={tables}", f"{dots}=1", f"[{dots}]")),
        *(lambda text=text: open_study("plant", [parse_setting(text)]) for text in (f"a={lists}", f"{dots}=1")),
        lambda: open_study({"grid": nested}),
        lambda: open_study("plant", {"grid": nested}),
        lambda: open_study("plant", {"scenarios.low": {f"grid.{dots}": 1}}),
    ):
        with pytest.raises(sizing.InputError, match="nested more than 32 levels"):
            attempt()


def test_a_table_that_holds_itself():
    document = {}
    document["grid"] = document
    with pytest.raises(sizing.InputError, match=r"study: grid\.grid\.grid: is nested"):
        open_study(document)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("days\u00a0= 2", r"a non-breaking space \(U\+00A0\); delete it"),
        ("\u00a0\u00a0", "a non-breaking space"),
        ("days = 1\u202f000", "a narrow no-break space"),
        ("bound = tr\u200bue", "a zero width space"),
        ("\ufeffdays = 2", "a zero width no-break space"),
        ("currency = \u201cEUR\u201d", 'a left double quotation mark .*; type a straight "'),
        ('currency = "EUR\u201d', "a right double quotation mark"),
        ("rate = \u22120.1", "a minus sign .*; type a plain -"),
        ("days\uff1d2", "a fullwidth equals sign .*; type a plain ="),
    ],
)
@pytest.mark.parametrize("end", ["", "\nyear = 2024\n"])
def test_a_lookalike_is_named_with_its_line(line, words, end):
    with pytest.raises(sizing.InputError, match=rf"study\.toml: line 2 has {words}"):
        read(f"seed = 1\n{line}{end}")


def test_a_non_breaking_space_in_a_windows_code_page():
    with pytest.raises(sizing.InputError, match="line 2 is not UTF-8, since it has a non-breaking space"):
        read("seed = 1\ndays\u00a0= 2", "cp1252")


def test_texts_and_comments_may_hold_any_character_and_get_no_blame():
    assert read('a = "\u201cb\u00a0c\u201d"  # \u00a0') == {"a": "\u201cb\u00a0c\u201d"}
    with pytest.raises(sizing.InputError, match="is not valid TOML"):
        read('a = "\u201cb\u00a0c\u201d" 1  # \u00a0')


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("timezone", "Europe/Berlin\u00a0", "timezone: holds a non-breaking space"),
        ("grid.must_run\u200b", True, "holds a zero width space"),
        ("timezone", "+01:99", "no time zone"),
        ("load.profile.file", "x" * 300, "cannot be read|no such file"),
        ("load.profile.file", "~$data.xlsx", "no such file"),
        ("load.profile.file", "a\0/*", "null character"),
        ("load.profile.encoding", "idna", "encoding"),
        ("load.profile.encoding", "\0", "encoding"),
        ("storage.battery.replacement.year.²", 3, "cannot be set"),
        ("storage.battery.discharge_efficiency", 1e-30, "greater than or equal to"),
    ],
)
def test_odd_values_are_refused(key, value, words):
    with pytest.raises(sizing.InputError, match=words):
        open_study(cases.site(), {key: value})


@pytest.mark.parametrize("number", ["9" * 5000, "0x" + "f" * 5000], ids=["decimal", "hex"])
def test_an_endless_number(number):
    with pytest.raises(sizing.InputError, match="digits"):
        read(f"seed = {number}")


def test_a_median_wider_than_the_daylight_gives_finite_spectra():
    wide = {"two_stage.smoothing.cutoff_minutes": 7 * 1440}
    assert cases.outcome("run", cases.in_two_stages(), wide) is None


def test_random_slips_give_a_result_or_a_refusal():
    draws = [mutations.draw(seed, cases.STRATEGIES[:1]) for seed in range(130)]
    refusals = [mutations.attempt(*each) for each in draws if each[0] == "simulate"]
    assert 5 < refusals.count(None) < len(refusals) - 5


@pytest.mark.slow
@pytest.mark.parametrize("study", [cases.backed_up, cases.off_grid, cases.from_wind])
def test_random_slips_in_gensets_outages_and_wind(study):
    refusals = [mutations.attempt(*mutations.draw(seed, study=study())) for seed in range(200)]
    assert 5 < refusals.count(None) < len(refusals) - 5


def test_two_stages_under_a_tax_that_takes_all():
    assert "tax_rate of 1" in cases.outcome("run", cases.in_two_stages(), {"finance.tax_rate": 1})
