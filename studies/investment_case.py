"""What a committee asks for: tax, debt, contracts, a forecast, price scenarios and risk, on the example plant.

python studies/investment_case.py [--out FOLDER]
"""

from pathlib import Path

import sizing

TERMS = {
    "generation.pv.degradation_per_year": 0.004,
    "storage.battery.ageing": {"loss_per_cycle": 3e-5},
    "storage.battery.replacement": {"health": 0.7, "cost_per_mwh": 90_000},
    # Each day it plans on the day-ahead prices, and expects yesterday's sun.
    "strategy": {"name": "optimal", "horizon_h": 24},
    "forecast": {"generation": {"pv": "yesterday"}},
    "contracts": {
        "ppa": {"price_per_mwh": 60, "share": 0.5, "years": 12, "stop_at_negative_prices": True},
        "capacity": {"price_per_kw_year": 35, "share": 0.6, "years": 10},
    },
    "grid.import_fee_per_mwh": 2,
    "finance": {
        "years": 25,
        "discount_rate": 0.07,
        "capex_fixed": 4_000_000,
        "construction": [0.3, 0.7],
        "inflation": 0.02,
        "price_escalation": 0.015,
        "tax_rate": 0.21,
        "depreciation": "macrs_5",
        "tax_credit": {"share": 0.3, "basis_reduction": 0.5},
        "decommissioning_share": 0.02,
        "debt": {"dscr": 1.5, "rate": 0.06, "years": 12, "max_share": 0.7},
    },
    "scenarios": {
        name: {"grid.sell_price.example": name} for name in ("price", "price_calm", "price_tight", "price_low")
    },
    "search": {"objectives": ["npv_mean", "npv_worst"], "population": 16, "generations": 10},
}
RISK = {
    "capex": {"low": 0.9, "mode": 1.0, "high": 1.25},
    "yield": {"sd": 0.04},
    "price_level": {"low": 0.85, "high": 1.15},
}


def main(out: Path) -> None:
    search = sizing.run("plant", overrides=TERMS, out=out / "search")
    print(search)
    print("\nThe recommended design, with costs, yield and price level uncertain too:")
    print(sizing.simulate("plant", overrides={**TERMS, **search.summary["design"], "risk": RISK}, out=out / "design"))


if __name__ == "__main__":
    sizing.run_script(main)
