"""Seeded slips in a study: of types, values, keys, nesting and bytes, in its file and in --set words."""

import copy
import datetime
import math
import random
from pathlib import Path

import tomli_w

import sizing
from problems.base.schema import twins_of
from problems.space.variables import dotted
from sizing.data.source import inline
from sizing.study.document import parse_setting, walk
from tests.sizing.study import cases

NUMBERS = (0, -0.0, 1, -1, 2, 7, 0.5, 0.999999, 1e-6, 1e-9, 1e-30, 5e-324, 99, 1e6, 1e9, 1e15, -1e15, 1e18, 1e308)
ODD_NUMBERS = (math.inf, -math.inf, math.nan, 2**63, 10**400)
TEXTS = ("", " ", ".", "a.b", "1", "1O", "\0", "\u00a0", "²", "x" * 300, "~nobody-here/x", "*", "data.csv", "+01:00")
WORDS = ("yesterday", "otherwise", "standard", "daily", "period", "optimal", "npv", "SE", "mon", "utf-16", "hex", "kWh")
OTHERS = (True, False, [], {}, [[]], [{}], datetime.date(2024, 1, 1), datetime.time(7))
MARKS = (*"[]{}=,.\"'#\\\n\r\t -_09e", "\u00a0", "\u200b", "\u201d", "\ufeff", "[" * 2000, ".a" * 2000, "9" * 5000)
# What asks for more work within its limit is slow by right, and the test of the limits runs those.
WORK = ("iterations", "particles", "population", "generations", "samples", "step_minutes")
_KEYS = [
    {word for name, field in kind.model_fields.items() for word in (field.alias or name, *twins_of(name))}
    for kind in cases.sections()
]
_NUMERIC = {name for kind in cases.sections() for name in cases.numeric_keys(kind)} - set(WORK)


def _keys_beside(table):
    """Keys of the sections that this table could be."""
    fitting = {name for own in _KEYS if table and table.keys() <= own for name in own}
    return sorted(fitting or table)


def _value(rng, document, old):
    def number():
        return rng.choice(NUMBERS)

    makers = (
        *[number] * (12 if isinstance(old, int | float | None) else 1),
        lambda: rng.choice(ODD_NUMBERS),
        lambda: rng.choice(TEXTS),
        lambda: rng.choice(WORDS),
        lambda: rng.choice(OTHERS),
        lambda: rng.choice(list(walk(document)))[1],
        lambda: [_value(rng, document, old)] * rng.choice([1, 2]),
        lambda: {rng.choice(["file", "example", "by_year", "name", "a"]): _value(rng, document, old)},
        lambda: {"values": [_value(rng, document, old) for _ in range(2)], "default": _value(rng, document, old)},
        lambda: {word: number() for word in ("min", "max", "step", "default")[: rng.choice([2, 3, 4])]},
    )
    return copy.deepcopy(rng.choice(makers)())


def _change(rng, document):
    """A table or list, a place in it with its path, and a new value."""
    path, node = rng.choice([(path, node) for path, node in walk(document) if isinstance(node, dict | list) and node])
    if isinstance(node, list):
        place = rng.randrange(len(node))
    else:
        place = rng.choice(rng.choices([list(node), _keys_beside(node), TEXTS], [8, 11, 1])[0])
    value = _value(rng, document, node[place] if isinstance(node, list) else node.get(place))
    if place in WORK and any(isinstance(each, int | float) and 0 < each <= 1e6 for _, each in walk(value)):
        value = 4
    return node, (*path, place), value


def _extreme(rng, document):
    """Like `_change`, with a number for a key that takes one. Most of these are valid, and so reach the model."""
    tables = [(path, node) for path, node in walk(document) if isinstance(node, dict)]
    places = [(node, (*path, name)) for path, node in tables for name in _keys_beside(node) if name in _NUMERIC]
    node, path = rng.choice(places)
    return node, path, rng.choice([0, 1, 2, 1e-30, 1e-9, 1e-4, 0.3, 0.99, 1 - 1e-16, 100, 1e6, 1e9, 1e15, -1e9])


def _mistyped(rng, text):
    at = rng.randrange(len(text) + 1)
    return text[:at] + rng.choice(["", *MARKS]) + text[at + rng.choice([0, 0, 1, 5]) :]


def draw(seed, strategies=cases.STRATEGIES, study=None):
    """A command, a study file's bytes, and words for --set. Without a `study` to simulate, one is drawn."""
    rng = random.Random(seed)
    strategy = rng.choice(strategies)
    command, document = rng.choice(
        [
            *[("simulate", cases.site(strategy))] * 4,
            *[("simulate", cases.financed(rng.choice(strategies[:3])))] * 3,
            ("simulate", cases.aged()),
            ("simulate", cases.in_markets()),
            ("simulate", cases.billed()),
            ("simulate", cases.bid()),
            (rng.choice(["run", "sweep", "compare"]), cases.searched()),
            ("run", cases.in_two_stages()),
        ]
    )
    command, document = ("simulate", study) if study else (command, document)
    document["bound"] = rng.random() < 0.2 and "risk" not in document
    words, change = [], rng.choice([_change, _extreme])
    for _ in range(rng.choice([1, 1, 2, 3])):
        node, path, value = change(rng, document)
        if rng.random() < 0.3:
            word = f"{dotted(path)}={'' if 'datetime' in repr(value) else inline(value)}"
            word = word.replace('"', "") if rng.random() < 0.5 else word
            words.append(_mistyped(rng, word) if rng.random() < 0.3 else word)
        elif rng.random() < 0.1 and (isinstance(node, list) or path[-1] in node):
            del node[path[-1]]
        else:
            node[path[-1]] = value
    text = tomli_w.dumps(document)
    raw = (_mistyped(rng, text) if rng.random() < 0.1 else text).encode()
    if rng.random() < 0.03:
        at = rng.randrange(len(raw))
        raw = raw[:at] + rng.randbytes(1) + raw[at + 1 :]
    return command, raw, words


def attempt(command, raw, words):
    """As the command line would, in the current folder, which holds the data."""
    Path("study.toml").write_bytes(raw)
    try:
        settings = [parse_setting(word) for word in words]
    except sizing.InputError as error:
        return str(error)
    return cases.outcome(command, "study.toml", settings)
