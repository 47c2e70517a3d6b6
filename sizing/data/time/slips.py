"""Stamps that are written amiss in a known way, and are mended with a note."""

from datetime import tzinfo

import numpy as np

from kernels.state import Ints
from problems.base.words import counted, number_text
from sizing.data.time.timeline import DAY_S, HOUR_S, SUNDAY, Rows, usual_step_s
from sizing.data.time.zones import NAT, next_utc, to_utc, to_wall

_FEWEST_COARSE_ROWS = 20
_MOST_STRAYS = 0.05  # of all rows


def without_strays(rows: Rows, notes: list[str]) -> Rows:
    """Drop the odd extra reading between two rows that are one step apart. A run of them is a finer step."""
    wall_s, step_s = rows.wall_s, usual_step_s(rows.wall_s)
    phases, counts = np.unique(wall_s[:10_000] % step_s, return_counts=True)
    past_s = (wall_s - phases[counts.argmax()]) % step_s
    strays = np.flatnonzero(past_s)
    if not 0 < len(strays) <= _MOST_STRAYS * len(wall_s):
        return rows
    before_s = wall_s[strays] - past_s[strays]
    is_between = np.isin(before_s, wall_s) & np.isin(before_s + step_s, wall_s)
    is_alone = ~np.isin(before_s + step_s, before_s) & ~np.isin(before_s - step_s, before_s)
    if not (is_between & (is_alone | (past_s[strays] % 60 != 0))).all():
        return rows
    notes.append(f"{counted(len(strays), 'extra row was', 'extra rows were')} left out between the regular ones.")
    return rows.taking(np.flatnonzero(past_s == 0))


def without_blank_finer_rows(rows: Rows, notes: list[str]) -> Rows:
    """A table of quarter-hours may hold a column of half-hours, which is blank in every other row."""
    is_blank = np.isnan(rows.values)
    if not 0.45 < is_blank.mean() < 0.95 or len(np.unique(rows.wall_s[~is_blank][:1000])) < _FEWEST_COARSE_ROWS:
        return rows
    step_s = usual_step_s(rows.wall_s[~is_blank])
    is_between = rows.wall_s % step_s != 0
    if step_s > HOUR_S or not is_between.any() or not is_blank[is_between].all():
        return rows
    notes.append(f"It has a value only every {number_text(step_s / 60)} minutes, which was taken as its step.")
    return rows.taking(np.flatnonzero(~is_between))


def mend_clock_changes(rows: Rows, zone: tzinfo, notes: list[str]) -> Rows:
    """The first step after a change of clock may be stamped with its start on the old clock."""
    wall_s, step_s = rows.wall_s.copy(), usual_step_s(rows.wall_s)
    steps_s = np.diff(wall_s)
    jumps = np.flatnonzero((steps_s[:-1] == step_s) & (np.abs(steps_s[1:] - step_s) == HOUR_S)) + 1
    moved_s = wall_s[jumps] + steps_s[jumps] - step_s
    is_skipped = (moved_s > wall_s[jumps]) & (to_utc(wall_s[jumps], zone) == NAT)
    is_repeated = (moved_s < wall_s[jumps]) & (to_utc(moved_s, zone) != to_utc(moved_s, zone, later=True))
    wrong = is_skipped | is_repeated
    if wrong.any():
        steps = counted(np.count_nonzero(wrong), "step was", "steps were")
        notes.append(f"Right after a change of clock, {steps} still stamped on the old clock. That was corrected.")
    wall_s[jumps[wrong]] = moved_s[wrong]
    return rows._replace(wall_s=wall_s)


def mend_counted_ends(rows: Rows, zone: tzinfo, notes: list[str]) -> Rows:
    """On the short day, ends that run evenly to 23:00 and lack 24:00 count the hours since midnight."""
    wall_s, step_s = rows.wall_s.copy(), usual_step_s(rows.wall_s)
    last_s = wall_s[(wall_s % DAY_S == DAY_S - HOUR_S) & (wall_s // DAY_S % 7 == SUNDAY)]
    for midnight_s in np.unique(last_s - last_s % DAY_S):
        start_s, end_s = next_utc(np.array([midnight_s, midnight_s + DAY_S]), zone)
        if end_s - start_s >= DAY_S or wall_s.max() <= midnight_s + DAY_S:
            continue
        own = (wall_s > midnight_s) & (wall_s <= midnight_s + DAY_S)
        if np.array_equal(np.unique(wall_s[own] - midnight_s), np.arange(step_s, end_s - start_s + 1, step_s)):
            wall_s[own] = to_wall(start_s + wall_s[own] - midnight_s, zone)
            notes.append("The stamps of the day on which the clock goes forward were read as hours since midnight.")
    return rows._replace(wall_s=wall_s)


def follows_summer_time(wall_s: Ints, zone: tzinfo) -> bool:
    """Whether the stamps lack the hour that this zone skips, or have the one that it repeats twice."""
    step_s, steps_s = usual_step_s(wall_s), np.diff(wall_s)
    before_gap_s, fallen_back_s = wall_s[:-1][steps_s == step_s + HOUR_S], wall_s[1:][steps_s == step_s - HOUR_S]
    skips = (to_utc(before_gap_s + step_s, zone) == NAT) | (to_utc(before_gap_s + HOUR_S, zone) == NAT)
    return bool(skips.any() or (to_utc(fallen_back_s, zone) != to_utc(fallen_back_s, zone, later=True)).any())
