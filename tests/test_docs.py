"""The manual's examples run, and its generated pages are current."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import sizing
from problems.base.schema import Section
from problems.warnings.caution import CODES
from sizing.study.document import parse_setting
from tests.cases import ROOT, series, year_study

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "sizing" / "examples").glob("*.toml"))
GENERATOR = runpy.run_path(str(ROOT / "docs" / "generate.py"))
MOST_WORDS = 19_000


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def with_blocks(language):
    return [page for page in PAGES[1:] if blocks(page, language) and page.stem not in ("first-study", "performance")]


@pytest.mark.parametrize("name", GENERATOR["PAGES"])
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == GENERATOR["PAGES"][name]()


def test_every_key_is_on_the_keys_page():
    def kinds(base):
        return {each for kind in base.__subclasses__() for each in (kind, *kinds(kind))}

    listed = GENERATOR["TABLES"].values()
    unlisted = {kind for kind in kinds(Section) if not any(issubclass(each, kind) for each in listed)}
    assert {kind.__name__ for kind in unlisted if not getattr(kind, "own", None)} <= {
        "Own",
        "OwnWithSets",
        "NoGrid",
        "WithBank",
        "_QuickRule",
    }


def test_the_written_pages_stay_short():
    """Words are counted as `wc -w` counts them. To make room, move a method to the docstring of its code."""
    written = [page for page in PAGES if page.name not in GENERATOR["PAGES"]]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in written) <= MOST_WORDS


def test_every_warning_is_in_the_manual():
    text = (ROOT / "docs" / "answer.md").read_text(encoding="utf-8")
    assert [code for code in CODES if f"`{code}`" not in text] == []


def anchors(page):
    """Of its headings, as GitHub makes them."""
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)]+)\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not leads_somewhere(page, link)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_source_files_that_the_manual_names_exist(page):
    text = page.read_text(encoding="utf-8")
    paths = re.findall(r"`((?:benchmarks|kernels|problems|sizing|studies|tests)/[\w/.]*)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []


def works_in_any_shell(word):
    """bash, cmd and PowerShell all pass on a word in double quotes, unless it holds what one of them expands."""
    return bool(re.fullmatch(r'"[^"\'$%!`]+(?<!\\)"|KEY=VALUE', word)) and "\\\\" not in word


@pytest.mark.parametrize("page", [*PAGES, *EXAMPLES], ids=lambda page: page.name)
def test_settings_in_the_manual_work_in_any_shell(page):
    text = page.read_text(encoding="utf-8")
    words = re.findall(r'--set ("[^"]*"[^\s`]*|[^\s`\]]+)', text)
    assert [word for word in words if not works_in_any_shell(word)] == []
    assert [line for line in text.splitlines() if "sizing " in line and line.endswith("\\")] == []
    assert all(parse_setting(word.strip('"'))[0] for word in words)


@pytest.mark.parametrize(
    "page", [each for each in with_blocks("toml") if "worked" not in each.stem], ids=lambda page: page.stem
)
def test_studies_in_the_manual(page, tmp_path):
    for text in blocks(page, "toml"):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        assert sizing.simulate(tmp_path / "study.toml").summary["income"]


@pytest.mark.slow
@pytest.mark.parametrize("page", [*with_blocks("sh"), ROOT / "docs" / "first-study.md"], ids=lambda page: page.stem)
def test_commands_in_the_manual(page, cli):
    year = year_study()
    year["grid"]["sell_price"].tz_localize(None).rename("Preis [€/MWh]").to_csv(
        "prices.csv", sep=";", decimal=",", index_label="Datum"
    )
    series(year["generation"]["pv"]["profile"][:8760] * 1000, start="2023-01-01").rename("AC").to_csv("pv.csv")
    for name in re.findall(r"Save this as `(.*?)`", page.read_text(encoding="utf-8")):
        Path(name).write_text("".join(blocks(page, "toml")), encoding="utf-8")
    for line in "".join(blocks(page, "sh")).splitlines():
        code, out, err = cli(*shlex.split(line)[1:])
        assert code == 0, err
        assert "worked" not in page.stem or not re.search("Warning|Buy nothing|No design meets", out)


@pytest.mark.slow
@pytest.mark.parametrize("page", with_blocks("python"), ids=lambda page: page.stem)
def test_programs_in_the_manual(page, tmp_path):
    for text in blocks(page, "python"):
        assert len(text.splitlines()) < 30
        assert subprocess.run([sys.executable, "-c", text], cwd=tmp_path).returncode == 0
