"""The value of a --set: TOML in which text needs no quotes, since cmd and PowerShell take those away.

Within a table or a list, a word ends at a comma or a closing bracket. Text that holds `,`, `=`, `{`, `}` or a lone
bracket therefore needs single quotes. So does text that TOML would read as a number, a date, `true` or `false`.
A mistyped number such as 1O is read as text, and a key that wants a number then refuses it.
"""

import re
from typing import Any

from problems.base.errors import InputError
from sizing.study.toml_text import QUOTED, NotToml, loads

# A word may hold a pair of brackets, as column names do: Price [EUR/MWh]
_WORD = r"""[^\s{}\[\],="'](?:[^{}\[\],="]|\[[^{}\[\],="]*+\])*+"""
_TOKEN = re.compile(rf"[ \t\r\n]+|{QUOTED}|(?P<word>{_WORD})|.", re.DOTALL)
_ADVICE = "put text that holds , = { } or a lone bracket in 'single quotes'"


def read_value(text: str) -> Any:
    """What is valid TOML means what it does there. Any other word is text, which no key takes for a number."""
    try:
        return _toml_value(text)
    except NotToml:
        if text[0] not in "{[":
            return text
    try:
        return _toml_value(_with_quotes(text))
    except NotToml as error:
        cause = re.sub(r" \(at [^)]*\)|^line \d+ ", "", str(error))  # the place is one in the text with quotes
        raise InputError(f"{text} {cause}" + ("" if ";" in cause else f"; {_ADVICE}")) from None


def _toml_value(text: str) -> Any:
    table = loads(f"value = {text}")
    if len(table) > 1:
        raise InputError("holds more than one value; give each key its own --set")
    return table["value"]


def _with_quotes(text: str) -> str:
    pieces = []
    for token in _TOKEN.finditer(text):
        word = (token["word"] or "").strip()
        if not word:
            pieces.append(token[0])
        elif text.startswith(("=", '"'), token.end()):
            pieces.append(_key(word))
        else:
            pieces.append(_text_or_scalar(word))
    return "".join(pieces)


def _key(word: str) -> str:
    """Its points stay, and so do parts that have quotes already."""
    parts = [part.strip() for part in re.findall(r"\.|'[^']*'|[^.]+", word)]
    return "".join(part if part in ("", ".") or part[0] == "'" else _quoted(part) for part in parts)


def _text_or_scalar(word: str) -> str:
    if "#" in word:  # which would start a comment
        return _quoted(word)
    try:
        _toml_value(word)
    except NotToml:
        return _quoted(word)
    return word


def _quoted(word: str) -> str:
    return '"' + word.replace("\\", "\\\\") + '"'
