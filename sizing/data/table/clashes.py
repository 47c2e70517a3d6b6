"""Two rows give different values for one time: what tells them apart, and the setting that chooses."""

import re
from collections.abc import Sequence

import numpy as np

from kernels.state import Ints
from sizing.data.source import Source, setting
from sizing.data.table.kinds import NUMBER, TEXT
from sizing.data.table.layout import Layout
from sizing.data.table.parts import Part
from sizing.data.table.registers import taking_turns
from sizing.data.table.rows import Labels, fetch_labels, where_setting
from sizing.data.table.time_columns import is_named_as_time
from sizing.data.table.turns import label_of, series_among, series_of_blocks, span_of
from sizing.data.time.timeline import DAY_S, HOUR_S, SUNDAY

NAME_THE_ZONE = 'name the timezone of its stamps, written like timezone = "Europe/Berlin"'
_MOST_LABELS = 12  # columns that are looked through


def remedy(parts: Sequence[Part], one: Part, row: int, other: Part, other_row: int, source: Source) -> str:
    if one.layout is None or other.layout is None:
        return f"Remove one, or if the clock falls back there, {NAME_THE_ZONE}"
    if one.file != other.file:
        return f"Remove the rows that overlap, or keep one of the files, such as {setting('file', one.file)}"
    if one.layout.sheet.name != other.layout.sheet.name:
        return _choose_sheet([part for part in parts if part.file == one.file], one, other)
    assert one.block is not None and other.block is not None
    if one.block[row] != other.block[other_row]:
        name = one.layout.sheet.name
        return _choose_block([part for part in parts if part.layout and part.layout.sheet.name == name])
    if _is_the_long_day(one, row, other_row):
        return f"If the clock falls back there, {NAME_THE_ZONE}. Otherwise remove one of the rows"
    return _choose_label(one.layout, one, [row, other_row], source) or "Remove one of them"


def _choose_sheet(parts: list[Part], one: Part, other: Part) -> str:
    def titles(part: Part) -> tuple[str, ...]:
        return part.layout.sheet.titles if part.layout else ()

    level = next((at for at, pair in enumerate(zip(titles(one), titles(other), strict=False)) if pair[0] != pair[1]), 0)
    stamps: dict[str, list[Ints]] = {}
    for part in parts:
        if part.wall_s is not None and level < len(titles(part)):
            stamps.setdefault(titles(part)[level], []).append(part.wall_s)
    names = list(stamps)
    # Titles such as "Import 1" and "Import 2" tell the series better than their order does.
    labels = [re.sub(r"\d+", "", name) for name in names]
    series = series_among([span_of(np.concatenate(each)) for each in stamps.values()], [labels])
    if not series or len(series) == 1:
        series = [[place] for place in range(len(names))]
    choices = [names[own[0]] if len(own) == 1 else [names[place] for place in own] for own in series[:6]]
    return f"Choose one: {' or '.join(setting('sheet', each) for each in choices)}"


def _choose_block(parts: list[Part]) -> str:
    layout = parts[0].layout
    assert layout is not None and layout.blocks is not None
    titles, firsts, is_regular = layout.blocks.titles, dict[int, str](), True
    for part in parts:
        assert part.block is not None and part.wall_s is not None
        series = series_of_blocks(part, layout.blocks)
        is_regular &= series is not None
        for number in [each[0] for each in series] if series else np.unique(part.block).tolist():
            firsts[number] = part.column if layout.blocks.differ else label_of(titles[number - 1])
    choices = [f"block = {number}" + f" ({label[:60]})" * bool(label) for number, label in sorted(firsts.items())[:12]]
    held = f"It holds {len(titles):,} tables under one another"
    if not is_regular:
        return (
            f"{held}, and some times appear in more of them than others. "
            f"Save the series by itself, or take one table: {choices[0]}"
        )
    return f"{held}. Choose one{' series' * (len(firsts) < len(titles))}: {' or '.join(choices)}"


def _is_the_long_day(part: Part, row: int, other_row: int) -> bool:
    """Whether a 25th hour runs into the next day, or no more than the odd hour repeats early on a Sunday."""
    assert part.wall_s is not None
    if part.offset_s is not None:
        return False
    if part.counted is not None and part.counted[row] != part.counted[other_row]:
        return True
    times_s, counts = np.unique(part.wall_s, return_counts=True)
    twice_s = times_s[counts > 1]
    return bool(((twice_s // DAY_S % 7 == SUNDAY) & (twice_s % DAY_S <= 4 * HOUR_S)).all() and len(twice_s))


def _choose_label(layout: Layout, part: Part, rows: list[int], source: Source) -> str | None:
    assert part.roles is not None and part.wall_s is not None
    own = {*part.roles.columns.values(), *part.value_columns, *(i for day in part.roles.sets for i in day.seconds)}
    others = [i for i in range(len(layout.names)) if i not in own]
    pair = fetch_labels(layout, others, part.lines[rows])
    differing = [i for i in others if len(pair[i].texts) > 1 and _may_be_label(layout, i, pair[i].texts)]
    differing = sorted(differing, key=lambda i: len(set(layout.texts(i))))[:_MOST_LABELS]
    found = fetch_labels(layout, differing, part.lines)
    time_s = part.wall_s if part.offset_s is None else part.wall_s - part.offset_s
    left = {i: _repeats_left(time_s, labels) for i, labels in found.items() if _is_label(labels, part.lines)}
    if not left:
        return None
    column = min(left, key=lambda i: (left[i], len(found[i].texts), layout.kinds[i] != TEXT))
    if layout.kinds[column] == NUMBER and is_named_as_time(layout.names[column]):
        keys = [layout.key(i) for i in (*part.roles.columns.values(), column)]
        if source.time:
            return f"{layout.label(column)} cannot be read as a part of its time; write each row's time in one column"
        return f"If {layout.label(column)} is a part of its time, set {setting('time', keys)}"
    texts = found[column].by_frequency
    listed = ", ".join(text[:40] for text in texts[:12]) + f" and {len(texts) - 12:,} more" * (len(texts) > 12)
    both = taking_turns(found[column], part.wall_s, texts[:1], None)
    verb = "Add those that take turns" if both else "Choose one"
    choice = where_setting(layout, source.where, column, both or texts[0])
    name = layout.names[column] or f"text in column {column + 1}"
    return f"It holds a series for each {name} ({listed}). {verb}: {choice}"


def _may_be_label(layout: Layout, column: int, texts: list[str]) -> bool:
    """A number with decimals is a reading."""
    return layout.kinds[column] != NUMBER or all(re.fullmatch(r"-?\d*(?:[.,]0+)?", text) for text in texts)


def _is_label(labels: Labels, lines: Ints) -> bool:
    """Each series has several rows, unlike a row's own number."""
    return 2 * len(labels.texts) <= len(np.unique(lines)) or len(labels.codes) > len(np.unique(lines))


def _repeats_left(time_s: Ints, labels: Labels) -> int:
    """How many rows would share their time with another, whichever label were chosen."""
    return len(time_s) - len(np.unique(time_s * len(labels.texts) + labels.codes))
