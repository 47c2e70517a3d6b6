"""Reading a workbook, and having LibreOffice work it out or print it."""

import re
import shutil
import subprocess

import pytest

OFFICE = shutil.which("soffice")
needs_office = pytest.mark.skipif(not OFFICE, reason="needs LibreOffice")


def _convert(files, ending, folder):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    words = [OFFICE, profile, "--headless", "--convert-to", ending, "--outdir", folder / "done"]
    subprocess.run([*words, *files], check=True, capture_output=True, timeout=180)


def recalculate(folder):
    """Each workbook in the folder, into its subfolder `done`."""
    _convert(folder.glob("*.xlsx"), "xlsx", folder)


def printed_pages(file):
    _convert([file], "pdf", file.parent)
    return len(re.findall(rb"/Type ?/Page\b", (file.parent / "done" / f"{file.stem}.pdf").read_bytes()))


def rows_of(book, sheet):
    """Each row's cells by its label. Of two with one label, the first."""
    rows = reversed(list(book[sheet].iter_rows(values_only=True)))
    return {label: list(cells) for label, *cells in rows if label and any(each is not None for each in cells)}
