"""The sliders of the page. All are in per cent but the DSCR, and the study's own value lies on each one's steps."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sizing.results.result import Result

Control = dict[str, Any]

PRICES = {
    "energy_price": "Energy prices",
    "reserve_price": "Reserve prices",
    "demand_charge": "Demand charges",
    "fuel_price": "Fuel price",
    "contract_price": "Contract prices",
    "unserved_cost": "Worth of load served",
}
_LEAST_WEIGHT = 0.01  # of what all prices move together


def weighty_prices(lines: dict[str, Any]) -> dict[str, Any]:
    """Those of the lines `by_NAME` that matter, by that name. The one that earns most comes first."""
    weights = {name: float(np.abs(line).sum()) for name, line in lines.items()}
    kept = [name for name, weight in weights.items() if weight > _LEAST_WEIGHT * sum(weights.values())]
    return {name.removeprefix("by_"): lines[name] for name in sorted(kept, key=lambda name: -weights[name])}


def _factor(name: str, label: str) -> Control:
    return {"name": name, "label": label, "value": 100, "min": 30, "max": 170, "step": 1}


def _slider(name: str, label: str, value: float, ends: tuple[float, float], step: float) -> Control:
    value = round(value, 9)
    low = round(ends[0] + (value - ends[0]) % step, 9) if value >= ends[0] else value
    return {"name": name, "label": label, "value": value, "min": low, "max": max(ends[1], value), "step": step}


def price_controls(prices: Iterable[str]) -> list[Control]:
    return [_factor(name, PRICES[name]) for name in prices]


def cost_controls(result: Result, capex: Any) -> list[Control]:
    """`capex` is design by asset by kind, with generation as the first kind and storage as the second."""
    assert result.flows is not None
    generators = "PV" if list(result.summary["generation"]) == ["pv"] else "Generation"
    costs = {
        "generation": (f"{generators} cost", capex[..., 0].any()),
        "storage": ("Battery cost, new cells included", capex[..., 1].any()),
        "opex": ("O&M", result.flows["opex"].any()),
    }
    return [_factor(name, label) for name, (label, counts) in costs.items() if counts]


def rate_controls(result: Result, loans: list[dict[str, float]], *, has_many: bool) -> list[Control]:
    """A term of the loan has a slider unless the designs differ in it."""
    finance = result.summary["finance"]
    controls = [_slider("discount", "Discount rate", 100 * finance["discount_rate"], (0, 20), 0.25)]
    if has_many and (hurdle := result.study.get("search", {}).get("hurdle_rate")) is not None:
        controls.append(_slider("hurdle", "Hurdle rate", 100 * hurdle, (0, 25), 0.25))
    controls.append(_slider("tax", "Tax rate", 100 * finance["tax_rate"], (0, 60), 0.5))
    same = {name: own for name, own in (loans or [{}])[0].items() if all(each.get(name) == own for each in loans)}
    if "rate" in same:
        controls.append(_slider("loan_rate", "Loan, interest", 100 * same["rate"], (0, 15), 0.25))
    if "share" in same:
        most = max(each["max_share"] for each in loans)
        controls.append(_slider("loan_share", "Loan, share of the capex", 100 * same["share"], (0, 100 * most), 1))
    if "dscr" in same:
        controls.append(_slider("loan_dscr", "Loan, DSCR that sizes it", same["dscr"], (1, 3), 0.05))
    return controls


def control_notes(result: Result, prices: Iterable[str]) -> list[str]:
    """Where the controls and a new run of the study can differ."""
    contracts, debt, notes = result.study.get("contracts", {}), result.summary["finance"].get("debt", {}), []
    if prices := list(prices):
        notes.append(
            "A slider for a price scales that income or cost, fees included, and keeps the simulated dispatch. "
            "A real operator would adapt to the new prices, so run the study again before you rely on a large move."
        )
    if result.summary.get("solved_price") is not None:
        notes.append("The sliders start from the solved value, and do not solve for it again.")
    if prices and debt.get("downside"):
        notes.append("The loan's downside case is taken to lose the same share of the income at all prices.")
    if "floor" in contracts:
        notes.append("There are no sliders for market prices, since what a floor pays takes a new simulation.")
    elif "energy_price" not in prices and _has_minimum(result.study.get("grid", {})):
        notes.append("There are no sliders for energy prices, since a minimum bill takes a new simulation.")
    elif "sliding_premium" in contracts and "energy_price" not in prices:
        notes.append("There is no slider for energy prices, since the sliding premium would move against them.")
    elif "sliding_premium" in contracts:
        notes.append("The sliding premium stays as it was simulated.")
    return notes


def _has_minimum(grid: dict[str, Any]) -> bool:
    tariffs = grid, grid.get("existing_tariff", {})
    return any(amount for each in tariffs for key, amount in each.items() if key.startswith("minimum_bill"))
