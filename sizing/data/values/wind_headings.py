"""What a column's heading says about wind: whether it is a speed, and at which height."""

import re

from sizing.data.cells import spaced, tidy
from sizing.data.values.units import find_unit

_SPEED = re.compile(r"speed|velocity|geschwindigkeit|\b(ws|w?spd)(?![a-z])")
_NOT_THE_MEAN = re.compile(r"gust|vertical|friction|component|deviation|\b(max|maximum|min|minimum|std|stdev|sd)\b")
_MINUTES = re.compile(r"\d ?min\b")
_HEIGHT = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?)(?! m s\b) ?(?:m|meters?|metres?)(?![a-z/\d]| /)")
_OTHER_UNIT = re.compile(
    r"°|[(\[] ?[kf] ?[)\]]|(?<![a-z])(deg|degrees?|[hk]?pa|atm|m?bar|w/m|mm|ft/s|[ck]m/s|bft|beaufort)(?![a-z])"
)
_OTHER_QUANTITY = re.compile(r"direction|richtung|temperatur|pressure|humidity|\b(w?dir|wd|temp)(?![a-z])")


def is_mean_speed(heading: str) -> bool:
    unit = find_unit(heading)
    is_speed = unit.dimension == "speed" if unit else bool(_SPEED.search(spaced(heading)))
    return is_speed and not is_not_the_mean(heading) and not is_something_else(heading)


def is_not_the_mean(heading: str) -> bool:
    """Such as a gust. The "min" of "10 min" is no minimum."""
    return bool(_NOT_THE_MEAN.search(_MINUTES.sub("", spaced(heading))))


def is_something_else(heading: str) -> bool:
    """Whether it names another quantity, or a unit that is none of those known for a speed."""
    if re.search(r"0[.,]1 m/s", heading):  # tenths, as some weather services write them
        return True
    if (unit := find_unit(heading)) is not None:
        return unit.dimension != "speed"
    return bool(_OTHER_UNIT.search(tidy(heading).lower()) or _OTHER_QUANTITY.search(spaced(heading)))


def height_m(heading: str) -> float | None:
    """As in WS10m, wind_speed_100m or "wind speed at 80m (m/s)"."""
    found = {float(number.replace(",", ".")) for number in _HEIGHT.findall(spaced(heading))}
    return found.pop() if len(found) == 1 and 0 < min(found) <= 1000 else None


def heading_at(name: str, unit: str, height: str) -> str:
    """One heading from a cell of each of three rows, such as "Speed at 100m (m/s)"."""
    if not (name and height):
        return name
    if "e" in height.lower():  # as a workbook's fractions come
        height = f"{float(height.replace(',', '.')):g}"
    return f"{name} at {height}m" + (f" ({unit.strip('()[]')})" if unit else "")
