import sys
from pathlib import Path

import pytest

import sizing


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([], ("plant", 2, "results/test_scripts-plant")),
        (["data/mine.toml", "--most-workers", "5"], ("data/mine.toml", 5, "results/test_scripts-mine")),
        (["--out", "here"], ("plant", 2, "here")),
    ],
)
def test_a_script_gets_its_arguments(words, expected, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["script", *words])
    calls = []
    sizing.run_script(lambda **options: calls.append(options), study="plant", most_workers=2)
    study, workers, out = expected
    assert calls == [{"study": study, "most_workers": workers, "out": Path(out)}]


def test_bad_input_ends_a_script_with_its_message(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["script", "nowhere.toml"])
    with pytest.raises(SystemExit, match="2"):
        sizing.run_script(sizing_of, study="plant")
    assert "no such study file" in capsys.readouterr().err


def sizing_of(study, out):
    sizing.run(study, out=out)


def test_no_folder_hides_a_public_name():
    """Importing sizing/NAME/ would replace the function sizing.NAME."""
    assert not {path.stem for path in Path(sizing.__file__).parent.iterdir()} & set(sizing.__all__)
