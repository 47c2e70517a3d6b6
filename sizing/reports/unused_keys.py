"""Which of a study's keys had no effect on its result, so that a report leaves them out."""

from typing import Any

from sizing.results.result import Result

_NEUTRAL = {  # at these values a key changes nothing
    "factor": 1,
    "spread": 1,
    "headroom": 1,
    "max_share": 1,
    "availability": 1,
    "soc_max": 1,
    "construction": [1],
    "on": "connection",
    "hours": "0-24",
    "months": "jan-dec",
    "priorities": "given",
    "tuning": "none",
}
_ONLY_FOR_RUN = ("algorithm", "population", "generations", "tolerance", "patience", "simulations")
_TUNED = ("window_h", "margin", "offset_per_mwh", "span", "start_soc", "setpoint_soc")


def is_unused(result: Result, path: tuple[str, ...], table: dict[str, Any]) -> bool:
    """`table` is the one that holds the key."""
    key = path[-1]
    if path[0] == "scenarios":  # what they set differs from the study
        return False
    if key in _NEUTRAL and isinstance(table[key], str | int | float | list) and table[key] == _NEUTRAL[key]:
        return True
    if path[0] == "search":
        return _unused_in_search(result.summary, key, table)
    if path[0] == "strategy":
        return _unused_in_strategy(result.summary, key, table)
    match key:
        case "inverter_efficiency":
            return table.keys().isdisjoint(("inverter_mw", "inverter_kw"))
        case "calendar_rate":
            return bool(table.get("cell") or table.get("health_by_year"))
        case "temperature_c":
            return bool(table.get("health_by_year"))
        case "clock":
            return not table.get("zones")
        case "metering":
            return table[key] == "net_billing" and not (result.summary["load_mwh"] and result.summary["export_mwh"])
        case "tax_losses" | "depreciation":
            return not result.study.get("finance", {}).get("tax_rate")
        case "samples":
            return not any(isinstance(each, dict) for each in table.values())
    return False


def _unused_in_search(summary: dict[str, Any], key: str, search: dict[str, Any]) -> bool:
    if key == "hurdle_rate":
        return summary["hurdle_npv"] is None
    if key == "year_step":
        return "interpolation" not in summary.get("search", {})
    if key == "tolerance" and not search.get("patience"):
        return True
    return summary["command"] != "run" if key in _ONLY_FOR_RUN else "search" not in summary


def _unused_in_strategy(summary: dict[str, Any], key: str, strategy: dict[str, Any]) -> bool:
    if not (summary["storage"] or summary.get("gensets")):
        return True
    tuning = strategy.get("tuning") or "none"
    if key == "tuning_days":
        return tuning != "monthly"
    if key == "max_window_h":
        return tuning == "none"
    return key in _TUNED and tuning in ("period", "daily")  # monthly tuning starts from the given ones
