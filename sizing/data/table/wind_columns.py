"""Which of a table's columns of wind speed to read.

SAM's .srw files, the WIND Toolkit's files, and headings such as WS10m or wind_speed_100m state their own heights.
Without `column`, the speeds at `measured_height_m` are taken, or else those nearest to the hub. A `measured_height_m`
that contradicts the headings is refused.
"""

from problems.base.errors import InputError
from problems.base.words import number_text, with_commas
from sizing.data.source import Wind
from sizing.data.table.kinds import NUMBER
from sizing.data.table.layout import Layout
from sizing.data.values.wind_headings import height_m, is_mean_speed

USUAL_HUB_M = 100  # what `inspect` proposes


def speed_columns(layout: Layout) -> list[int]:
    """Those with values: the WIND Toolkit fills the heights that it lacks with N/A."""
    return [i for i, kind in enumerate(layout.kinds) if kind == NUMBER and is_mean_speed(layout.heading(i))]


def heights_m(layout: Layout) -> dict[int, float]:
    """By column, of the speeds that state theirs."""
    return {i: height for i in speed_columns(layout) if (height := height_m(layout.heading(i)))}


def nearest_m(heights: dict[int, float], hub_height_m: float) -> float:
    """Of two that are equally near, the higher, since the wind changes less up there."""
    return min(heights.values(), key=lambda height: (abs(height - hub_height_m), -height))


def choose_column(layout: Layout, wind: Wind, notes: list[str]) -> str | None:
    """None where the headings do not tell, so that the reader's usual rules hold."""
    speeds, heights = speed_columns(layout), heights_m(layout)
    wanted_m = wind.measured_height_m or (nearest_m(heights, wind.hub_height_m) if heights else None)
    fitting = [i for i in heights if heights[i] == wanted_m] or [i for i in speeds if i not in heights]
    if wanted_m and heights and not fitting:
        listed = with_commas(map(number_text, sorted(set(heights.values()))))
        raise InputError(
            f"wind.measured_height_m: is {number_text(wanted_m)}, but {layout.sheet.name} has wind speeds at "
            f"{listed} m; give one of those, or leave it out"
        )
    if len(fitting) > 1:
        listed = ", ".join(f"{layout.label(i)} ({i + 1})" for i in fitting[:12])
        raise InputError(f"{layout.sheet.name}: has several wind speeds that fit; set column to one of {listed}")
    if not fitting:
        return None
    name, heading = layout.names[fitting[0]], layout.heading(fitting[0])
    if len(heights) > 1 and not wind.measured_height_m:
        notes.append(f"Of its wind speeds, {heading!r} was taken, as the nearest to the hub height.")
    else:
        notes.append(f"The wind speed was taken from {heading!r}.")
    return name if name and layout.names.count(name) == 1 else str(fitting[0] + 1)
