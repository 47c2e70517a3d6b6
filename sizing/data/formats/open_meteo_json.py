"""Open-Meteo's JSON: parallel arrays, whose units and whose one UTC offset stand beside them.

It gets the title lines of Open-Meteo's CSV, so that both are recognised alike.
"""

from typing import Any

from sizing.data.time.zones import offset_text

_SITE = ("latitude", "longitude", "elevation", "utc_offset_seconds", "timezone", "timezone_abbreviation")
_TABLES = ("hourly", "minutely_15")


def is_open_meteo(document: Any) -> bool:
    if not isinstance(document, dict) or not isinstance(document.get("utc_offset_seconds"), int):
        return False
    return any(isinstance(document.get(key), dict) for key in _TABLES)


def titles(document: Any) -> list[list[str]]:
    return [list(_SITE), [str(document.get(key, "")) for key in _SITE], []]


def hours(document: Any) -> Any:
    """The stamps keep one offset even through a change of clock, so the zone's name would misplace them."""
    offset = offset_text(document["utc_offset_seconds"] // 60)
    tables = {}
    for key in (key for key in _TABLES if isinstance(document.get(key), dict)):
        columns, units = dict(document[key]), document.get(f"{key}_units")
        units = units if isinstance(units, dict) else {}
        times = columns.pop("time", None)
        # Numbers are Unix time, which needs no offset.
        stamps = [each + offset if isinstance(each, str) else each for each in times] if isinstance(times, list) else []
        named = {f"{name} ({units[name]})" if units.get(name) else name: each for name, each in columns.items()}
        tables[key] = {"time": stamps, **named}
    return tables
