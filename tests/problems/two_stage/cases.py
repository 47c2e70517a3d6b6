"""A factory, a supercapacitor unit and a cloudy day."""

import numpy as np

from tests.cases import series, study

UNIT = {
    "energy_kwh": 0.034,
    "power_kw": 0.2,
    "soc_min": 0.1,
    "soc_max": 0.9,
    "capex_per_kwh": 27_000,
    "capex_per_kw": 1500,
}
HOUR = np.arange(1440) / 60
CLOUDY = np.maximum(np.sin((HOUR - 6) / 12 * np.pi), 0) * np.random.default_rng(0).uniform(0.6, 1, 1440)


def works(**two_stage):
    """Three weeks across a month's end, scaled up to a year."""
    rng, hour = np.random.default_rng(1), np.arange(504) % 24
    load = 0.3 + 0.3 * (abs(hour - 13) < 5) + 0.3 * rng.random(504) ** 6
    store = {"energy_kwh": {"min": 0, "max": 2000}, "power_kw": {"min": 0, "max": 600}, "soc_min": 0.2, "soc_max": 0.8}
    store |= {"capex_per_kwh": 1000, "capex_per_kw": 1500, "opex_per_kw_year": 20}
    finance = {"years": 10, "discount_rate": 0.06, "scale_to_year": True, "salvage_share": 0.1}
    document = study(
        [0] * 504, buy=np.where(hour < 8, 300, 800), load=load, store=store, start="2024-01-22", finance=finance
    )
    document["grid"]["demand_charge_per_kw_month"] = 40
    document["generation"]["pv"] = {"profile": series(np.tile(CLOUDY[::60], 21), start="2024-01-22"), "existing_kw": 20}
    return document | {"two_stage": two_stage}
