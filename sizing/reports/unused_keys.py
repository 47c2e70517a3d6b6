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
    if path[0] == "compare":
        return bool(result.summary["command"] != "compare")
    if path[0] in ("generation", "storage", "gensets") and len(path) > 2 and _is_for_nothing(result, path):
        return True
    if "summer" in path[:-1]:  # its window stands in place of the store's own
        return False
    if key in _NEUTRAL and isinstance(table[key], str | int | float | list) and table[key] == _NEUTRAL[key]:
        return True
    if path[0] == "search":
        return _unused_in_search(result.summary, path[1], table)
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


def _is_for_nothing(result: Result, path: tuple[str, ...]) -> bool:
    """Whether it is a term of an asset that the study fixes at no purchase. One that a search passed over counts."""
    group, name, key = path[:3]
    if any(f"{each}.".startswith(f"{group}.{name}.") for each in result.summary.get("design", ())):
        return False
    own = result.summary.get(group, {}).get(name, {})
    if group == "storage":
        return bool(own.get("energy_mwh") == 0)
    is_bought_again = group == "gensets" and key.startswith("capex")
    return own.get("added_mw") == 0 and key.startswith(("capex", "opex")) and not is_bought_again


def _unused_in_search(summary: dict[str, Any], key: str, search: dict[str, Any]) -> bool:
    if key == "hurdle_rate":
        return summary["hurdle_npv"] is None
    if key == "year_step":
        return "interpolation" not in summary.get("search", {})
    if key == "tolerance" and not search.get("patience"):
        return True
    if key == "constraints" and "two_stage" in summary:
        return False
    return "search" not in summary or (key in _ONLY_FOR_RUN and summary["command"] != "run")


def _unused_in_strategy(summary: dict[str, Any], key: str, strategy: dict[str, Any]) -> bool:
    has_stores = any(own["energy_mwh"] != 0 for own in summary["storage"].values())
    if not (has_stores or summary.get("gensets") or (summary["storage"] and "search" in summary)):
        return True
    tuning = strategy.get("tuning") or "none"
    if key == "tuning_days":
        return tuning != "monthly"
    if key == "max_window_h":
        return tuning == "none"
    return key in _TUNED and tuning in ("period", "daily")  # monthly tuning starts from the given ones
