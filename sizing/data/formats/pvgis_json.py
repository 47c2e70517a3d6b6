"""PVGIS's JSON, which holds what its CSV holds. It gets the CSV's title lines, so that `pvgis.py` serves both."""

from typing import Any

_TITLES = {
    "Latitude (decimal degrees):": ("location", "latitude"),
    "Longitude (decimal degrees):": ("location", "longitude"),
    "Irradiance Time Offset (h):": ("location", "irradiance_time_offset"),
    "Nominal power of the PV system (kWp):": ("pv_module", "peak_power"),
}


def is_pvgis(document: Any) -> bool:
    outputs = document.get("outputs") if isinstance(document, dict) else None
    has_hours = isinstance(outputs, dict) and bool(outputs.keys() & {"hourly", "tmy_hourly"})
    return has_hours and _input(document, "location", "latitude") is not None


def titles(document: Any) -> list[list[str]]:
    values = {title: _input(document, *keys) for title, keys in _TITLES.items()}
    return [[f"{title} {value}"] for title, value in values.items() if value is not None]


def hours(document: Any) -> Any:
    return {key: each for key, each in document["outputs"].items() if key in ("hourly", "tmy_hourly")}


def _input(document: Any, group: str, key: str) -> Any:
    node = document
    for step in ("inputs", group, key):
        node = node.get(step) if isinstance(node, dict) else None
    return node
