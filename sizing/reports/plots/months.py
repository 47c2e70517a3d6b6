"""Energy and money month by month."""

import calendar
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sizing.reports.plots.dispatch import GENSET_COLOURS, gensets_that_run, reserves_held
from sizing.reports.plots.style import (
    BLUE,
    BROWN,
    GREEN,
    GREY,
    INK,
    NAVY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    label_axis,
    legend,
    new_figure,
    stacked_bars,
)
from sizing.reports.wording import Wording, rounded
from sizing.results.result import Result

_MOST_PRICE_LEVELS = 5  # a price with no more levels than this is shown as zones
_CONTRACT_COLOURS = {"Contracts on output": SKY, "Firm, before penalties": NAVY, "Hedge": BROWN}


def _day_ahead_price(steps: Any) -> Any:
    return steps.get("intraday.day_ahead_price", steps["sell_price"])


def _market_money(result: Result) -> dict[str, Any]:
    """What each step earns in an hour on the markets besides the day-ahead, before the intraday fee."""
    assert result.dispatch is not None
    steps, money = result.dispatch, {}
    gap = steps["intraday.price"] - _day_ahead_price(steps) if "intraday.price" in steps else 0
    if "intraday.price" in steps:
        money["Intraday, before fees"] = (steps["grid_mw"] - steps["intraday.position_mw"]) * steps["intraday.price"]
    for name, direction in reserves_held(result).items():
        income = steps[f"reserves.{name}.held_mw"] * steps[f"reserves.{name}.price"]
        money["Reserves"] = money.get("Reserves", 0) + income
        if (called_mw := steps.get(f"reserves.{name}.activated_mw")) is not None:
            sold, bought = steps["sell_price"] + gap, steps["buy_price"] + gap
            price = (direction != "down") * sold - (direction != "up") * bought
            money["Activation"] = money.get("Activation", 0) + called_mw * price
    return money


def _metered_mw(result: Result) -> Any:
    """On a site with a bill, activation is part of the flow."""
    assert result.dispatch is not None
    steps, flow_mw = result.dispatch, result.dispatch["grid_mw"]
    for name, direction in reserves_held(result).items() if result.bill is not None else ():
        flow_mw = flow_mw + steps.get(f"reserves.{name}.activated_mw", 0) * (
            (direction != "down") - (direction != "up")
        )
    return flow_mw


def _of_which_year(result: Result) -> str:
    years = result.summary.get("data_years")
    return f" in {years[0 if result.history is None else -1]}" if years else ""


def monthly_figure(result: Result) -> Figure:
    assert result.dispatch is not None
    steps, summary, words = result.dispatch, result.summary, Wording(result.summary)
    month, step_h = steps["time"].to_numpy().astype("U7"), summary["step_minutes"] / 60
    bought, sold = ((sign * _metered_mw(result)).clip(lower=0) * step_h for sign in (-1, 1))
    energy = {
        "Generation": (steps["generation_mw"] * step_h, ORANGE),
        "Load": (steps["load_mw"] * step_h, INK),
        "Import": (bought, RED),
        "Export": (sold, BLUE),
        "Discharge": (
            sum((steps[f"{name}_mw"].clip(lower=0) for name in summary["storage"]), 0 * sold) * step_h,
            GREEN,
        ),
    }
    sets = dict(zip(gensets_that_run(result), GENSET_COLOURS, strict=False))
    energy |= {f"Genset {name}": (steps[f"{name}_mw"] * step_h, colour) for name, colour in sets.items()}
    if words.is_off_grid:
        energy["Curtailed"] = steps["curtailed_mw"] * step_h, GREY
    has_money = result.bill is None and not words.is_off_grid  # a consumer's is in the plot of the bill
    count = 1 + has_money + bool(sets)
    figure = new_figure(
        f"The whole site, month by month{_of_which_year(result)}", summary["caveats"], (10, 0.8 + 2.6 * count)
    )
    panels = figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0]
    top = panels[0]
    shown = {label: (values.groupby(month).sum(), colour) for label, (values, colour) in energy.items() if values.any()}
    months = np.unique(month)
    places, width = np.arange(len(months)), 0.8 / max(len(shown), 1)
    for i, (label, (values, colour)) in enumerate(shown.items()):
        top.bar(places - 0.4 + (i + 0.5) * width, values, width, label=label, color=colour)
    label_axis(top.yaxis, words.energy)
    if has_money:
        _draw_money(panels[1], result, month)
    if sets:
        fuel_l = {name: steps[f"{name}_fuel_l"].groupby(month).sum() for name in sets}
        stacked_bars(panels[-1], places, fuel_l, list(sets.values()))
        label_axis(panels[-1].yaxis, words("fuel_l"))
    every = -(-len(months) // 13)
    panels[-1].set_xticks(
        places[::every],
        [calendar.month_abbr[int(m[5:])] + (f"\n{m[:4]}" if every > 1 else "") for m in months[::every]],
    )
    for axes in panels:
        axes.grid(axis="x", visible=False)
        legend(axes)
    return figure


def _draw_money(bottom: Axes, result: Result, month: Any) -> None:
    assert result.dispatch is not None
    steps, summary, words = result.dispatch, result.summary, Wording(result.summary)
    step_h, places = summary["step_minutes"] / 60, np.arange(len(np.unique(month)))
    bought, sold = ((sign * steps["grid_mw"]).clip(lower=0) * step_h for sign in (-1, 1))
    peaks = bought.groupby(month).max().to_numpy()
    cost, money = bought * steps["buy_price"], {"Exports": sold * steps["sell_price"]}
    if "intraday.position_mw" in steps:
        # The position is traded day-ahead, and the rest of the tariff stays on the real flow.
        ahead_in, ahead_out = ((sign * steps["intraday.position_mw"]).clip(lower=0) * step_h for sign in (-1, 1))
        cost += (ahead_in - bought) * _day_ahead_price(steps)
        money["Exports"] += (ahead_out - sold) * _day_ahead_price(steps)
    if "premium" in steps:
        used_mw = steps["generation_mw"] - steps["curtailed_mw"] + steps.get("inverter.recovered_mw", 0)
        money["Contracts on output"] = used_mw * steps["premium"] * step_h
    for name, label, power in (("firm", "Firm, before penalties", "delivered_mw"), ("hedge", "Hedge", "power_mw")):
        if f"{name}.premium" in steps:
            money[label] = steps[f"{name}.{power}"] * steps[f"{name}.premium"] * step_h
    zones = steps.get("zone")
    if zones is None and 1 < steps["buy_price"].nunique() <= _MOST_PRICE_LEVELS:
        zones = steps["buy_price"].map({p: f"at {rounded(p * words.price.scale)}" for p in steps["buy_price"].unique()})
    for zone in [None] if zones is None else zones.unique():
        money[f"Imports, {zone}" if zone else "Imports"] = -cost * (zones == zone if zone else 1)
    money |= {label: values * step_h for label, values in _market_money(result).items()}
    sums = {label: values.groupby(month).sum().to_numpy() for label, values in money.items() if values.any()}
    if demand_cost := summary["demand_cost"] if result.history is None else result.history["demand_cost"].iloc[-1]:
        sums["Demand charge"] = -demand_cost * peaks / peaks.sum()
    net = stacked_bars(
        bottom,
        places,
        sums,
        [
            BLUE,
            *(colour for label, colour in _CONTRACT_COLOURS.items() if label in sums),
            RED,
            ORANGE,
            GREEN,
            PURPLE,
            YELLOW,
            GREY,
        ],
    )
    bottom.plot(places, net, "o", color=INK, markeredgecolor="white", label="Net of these")
    label_axis(bottom.yaxis, words.money, list(sums.values()))
