"""Billing a year against PySAM's Utilityrate5.

A 15-minute year with tiers and two demand charges takes us 0.229 ms, against an aim of 1 ms. PySAM takes 6.74 ms, and
gives the same bill to 0.1 %.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.timing import Case, Row, agree, duration, seconds, versus
from problems.operation.site import FIRST_YEAR, rates_in, site_of
from problems.operation.statement import statement_of, usage_of
from sizing.study.checked import open_study

_NO_END = 1e38
_PRICES = ((0.11, 0.09, 0.07), (0.19, 0.16, 0.12))  # per kWh, by period and tier
_ENDS_KWH = (2_000, 6_000, _NO_END)
_HOURS = ("0-14, 20-24", "14-20")


def _ours() -> dict[str, Any]:
    """Two periods with three tiers each, a flat demand charge, and one by time of use."""
    zones = {}
    for prices, hours in zip(_PRICES, _HOURS, strict=True):
        tiers = [{"up_to_kwh": end, "price_per_kwh": price} for end, price in zip(_ENDS_KWH[:-1], prices, strict=False)]
        zones[hours] = {"tiers": [*tiers, {"price_per_kwh": prices[-1]}], "when": {"hours": hours}}
    flat = {"price_per_kw": 14}
    charges = {"flat": flat, "peak": {"price_per_kw": 18, "when": {"hours": _HOURS[1]}}}
    return {"buy_price": {"zones": zones}, "sell_price": 0, "demand_charges": charges, "fixed_charge_per_month": 90}


def _pysam(load_kw: Any, generation_kw: Any) -> Any:
    from PySAM import Utilityrate5

    model, schedule = Utilityrate5.new(), [[2 if 14 <= hour < 20 else 1 for hour in range(24)]] * 12
    energy = [[p + 1, t + 1, _ENDS_KWH[t], 0, price, 0] for p, own in enumerate(_PRICES) for t, price in enumerate(own)]
    rates = {
        "en_electricity_rates": 1,
        "rate_escalation": [0],
        "ur_metering_option": 2,
        "ur_monthly_fixed_charge": 90,
        "ur_ec_tou_mat": energy,
        **{f"ur_{kind}_sched_{day}": schedule for kind in ("ec", "dc") for day in ("weekday", "weekend")},
        "ur_dc_enable": 1,
        "ur_dc_flat_mat": [[month, 1, _NO_END, 14] for month in range(12)],
        "ur_dc_tou_mat": [[1, 1, _NO_END, 0], [2, 1, _NO_END, 18]],
    }
    model.assign(
        {
            "Lifetime": {"analysis_period": 1, "system_use_lifetime_output": 0, "inflation_rate": 0},
            "SystemOutput": {"gen": generation_kw.tolist(), "degradation": [0]},
            "Load": {"load": load_kw.tolist()},
            "ElectricityRates": rates,
        }
    )
    return model


def measure(case: Case) -> Iterator[Row]:
    study = open_study("commercial", {"grid": _ours(), "timezone": "UTC"})
    design, inputs = study.model.design(study.defaults())
    site, rates = site_of(design, inputs, FIRST_YEAR), rates_in(design, inputs, FIRST_YEAR)
    grid_mw, model = site.generation_mw - site.load_mw, _pysam(1000 * site.load_mw, 1000 * site.generation_mw)

    def ours() -> float:
        bill = statement_of(rates, usage_of(rates, grid_mw, inputs.zeros))
        return float(np.sum(bill.energy + bill.fixed) + bill.demand.sum())

    own_s, peer_s = seconds(ours, model.execute)
    agree("PySAM", ours(), model.Outputs.utility_bill_w_sys_year1, 1e-3)
    remark = "Tiers and two demand charges; the same bill to 0.1 %. PySAM also bills the load alone."
    yield versus("Billing a 15-minute year", own_s, "PySAM's Utilityrate5", peer_s, remark)
    if case.study().example.grid.urdb:
        _, design, year = case.fixed(step_minutes=15)
        grid_mw, rates = year.site.generation_mw - year.site.load_mw, rates_in(design, year.inputs, FIRST_YEAR)
        yield Row("The same on the study's tariff", duration(seconds(ours)[0]))
