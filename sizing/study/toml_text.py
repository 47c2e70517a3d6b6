"""From TOML text to tables, with errors that say what to type instead.

If a non-breaking space, a curly quote or a similar character breaks the file, the error names it with its line.
"""

import re
import tomllib
from typing import Any

from problems.base.characters import CURLY_QUOTES, is_lookalike, named, remedy
from problems.base.errors import InputError

DEEPEST = 32  # a study with every kind of nesting has about 12 levels
TOO_DEEP = f"is nested more than {DEEPEST} levels deep"
QUOTED = r"""(?:"(?:[^"\\]|\\.)*+"|'[^']*+')"""

_ENDLESS_KEY = re.compile(r"(?:\.[^.,=\n]++){500}")  # tomllib needs memory by the square of a key's parts


class NotToml(InputError):
    """The text breaks TOML's grammar."""


def loads(text: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise InputError(TOO_DEEP)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise NotToml(_explained(str(error), text)) from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError:  # Python's own limit on reading an integer
        raise InputError("holds a number with thousands of digits") from None


def _explained(error: str, text: str) -> str:
    lines = text.split("\n")
    found = re.search(r"at line (\d+)", error)
    number = int(found[1]) if found else len(lines)
    if character := _lookalike(lines[number - 1]):
        return f"line {number} has {named(character)}; {remedy(character)}"
    if re.search("hex value|nescaped", error):
        return f"is not valid TOML: {error}; write Windows paths with / or in 'single quotes'"
    return f"is not valid TOML: {error}"


def _lookalike(line: str) -> str | None:
    """Within a text or a comment any character is in order, unless it was meant to end the text."""
    outside = re.sub(rf"{QUOTED}|#.*", "", line)
    is_unclosed = '"' in outside or "'" in outside
    quotes = [character for character in line if character in CURLY_QUOTES and is_unclosed]
    return next(iter([*quotes, *filter(is_lookalike, outside)]), None)
