"""The unit of a study's key, which its name tells."""

import re

_UNITS = {
    r"_l_per_mwh$": "L/MWh",
    r"_kg_per_mwh$": "kg/MWh",
    r"_kg_per_l$": "kg/L",
    r"_price_per_l$": "money/L",
    r"^fuel_l$": "L",
    r"^(min_load|spinning_reserve)$": "fraction",
    r"^start_cost$": "money",
    r"^hours$": "h",
    r"_per_mwh_year$": "money/MWh a year",
    r"_per_mw_year$": "money/MW a year",
    r"_per_mw_month$": "money/MW a month",
    r"(_per_mwh|_price|^mean_by_year)$": "money/MWh",
    r"_per_mw$": "money/MW",
    r"_mwh$": "MWh",
    r"_mw$": "MW",
    r"_h$": "h",
    r"_m$": "m",
    r"_c$": "°C",
    r"_minutes$": "minutes",
    r"^(tilt|azimuth)$": "degrees",
    r"^years$": "years",
    r"_months$": "months",
    r"^(capex_fixed|opex_per_year|block_cost|fixed_charge.*|minimum_bill.*|.*amount|max_investment)$": "money",
    r"(efficiency|share|(?<!calendar)_rate|escalation|reduction|_soc)$": "fraction",
    r"^(soc_.*|rate|inflation|margin|span|losses|health|availability|construction|yield|price_level)$": "fraction",
    r"^(growth|degradation|self_discharge|loss|ramp_limit|ramp)_per_|^tolerance$": "fraction",
}


def unit_of(key: str) -> str:
    if key in ("charge_share", "discharge_share", "reserve_price"):
        return ""
    return next((unit for pattern, unit in _UNITS.items() if re.search(pattern, key)), "")
