"""The error that users see, and how to point them to the right word."""

import difflib
import re
from collections.abc import Collection, Iterable

_FEW = 10  # a longer list of names is not read


class InputError(ValueError):
    """A study, a data file or an option is wrong. The message says which, and what to do."""


class StrategyFault(InputError):
    """A user's strategy gave no number. It is their input that is wrong, but not the design."""


class Fault(RuntimeError):
    """The machine, the cluster or the code failed. That says nothing about any design, so the search stops."""


class KeyProblem(ValueError):
    """Raised while a section is validated, to blame one of its keys."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def nearest(word: str, known: Iterable[str]) -> str:
    """A hint for a word that is not among `known`."""
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.6)
    if close:
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(names)}" if names else "there are none"


def nearest_name(word: str, names: Collection[str], page: str, twins: Collection[str] = ()) -> str:
    """The same for our own names, which the manual lists on `page`. `twins` are other spellings, and are not listed."""
    if close := difflib.get_close_matches(word.lower(), [*names, *twins], n=1, cutoff=0.6):
        return f"did you mean {close[0]}?"
    if len(names) <= _FEW:
        return nearest(word, names)
    parts = {part for part in re.split(r"[\W_]+", word.lower()) if len(part) > 2 and part not in ("per", "mwh", "kwh")}
    alike = [name for name in names if parts.intersection(re.split(r"[._]", name))]
    if 0 < len(alike) <= _FEW:
        return f"did you mean {' or '.join(alike)}?" if len(alike) < 3 else f"similar ones are {', '.join(alike)}"
    return f"see {page} for the full list"


def unknown_key(word: str, names: Collection[str], twins: Collection[str] = ()) -> str:
    return f"unknown key; {nearest_name(word, names, 'docs/keys.md', twins)}"
