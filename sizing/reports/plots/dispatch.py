"""Plots of the dispatch: a day and a week."""

import itertools
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from problems.base.errors import InputError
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
)
from sizing.reports.wording import Quantity, Wording, restriction_label
from sizing.results.result import Result

_POWER_LABELS = {"site": "Site", "grid": "Export +", "stores": "Discharge +", "reserves": "Held, up +"}
_STORE_COLOURS = (GREEN, PURPLE, SKY, RED)
GENSET_COLOURS = (BROWN, NAVY, PURPLE, SKY, YELLOW, BLUE)
_RESTRICTION_COLOURS = (RED, NAVY, BROWN)
_RESERVE_COLOURS = (PURPLE, ORANGE, SKY, YELLOW, RED, GREY)


def _activity(result: Result) -> "pd.Series[float]":
    """How much the stores and the gensets, or else the grid, moved on each date."""
    assert result.dispatch is not None
    columns = [f"{name}_mw" for name in (*result.summary["storage"], *gensets_that_run(result))]
    moved = result.dispatch[columns].abs().sum(axis=1)
    return (moved if moved.any() else result.dispatch["grid_mw"].abs()).groupby(dates(result)).sum()


def gensets_that_run(result: Result) -> list[str]:
    return [name for name, own in result.summary.get("gensets", {}).items() if own["hours"]]


def _restrictions_by_day(result: Result) -> "pd.DataFrame":
    """Whether each restriction holds on each date."""
    assert result.dispatch is not None
    columns = [f"restrictions.{name}.limit_mw" for name in result.summary.get("restrictions", ())]
    return result.dispatch[columns].notna().groupby(dates(result)).any().reindex(np.unique(dates(result)))


def dates(result: Result) -> "np.ndarray[Any, Any]":
    assert result.dispatch is not None
    return result.dispatch["time"].to_numpy().astype("U10")


def day_figure(result: Result) -> Figure:
    """The chosen day. Or else, of those with the most restrictions, the one on which the stores work most."""
    activity, day = _activity(result), result.summary.get("day")
    if day is not None and day not in activity.index:
        raise InputError(
            f"day: there is no {day} in the results; give a date from {activity.index[0]} to {activity.index[-1]}"
        )
    restricted = _restrictions_by_day(result).sum(axis=1)
    day = day or str(activity[restricted == restricted.max()].idxmax())
    return _span_figure(result, [day], f"{pd.Timestamp(day):%A %d %B %Y}")


def week_figure(result: Result) -> Figure:
    """The week of median activity, among those in which the most restrictions hold and the most gensets run."""
    activity, restricted, sets = _activity(result), _restrictions_by_day(result), gensets_that_run(result)
    weeks = [activity.iloc[i : i + 7] for i in range(0, max(len(activity) - 6, 1), 7)]
    counts = [restricted.loc[week.index].any().sum() for week in weeks]
    weeks = [week for week, count in zip(weeks, counts, strict=True) if count == max(counts)]
    title = "A typical week"
    if sets:
        assert result.dispatch is not None
        runs = result.dispatch[[f"{name}_on" for name in sets]].groupby(dates(result)).any()
        counts = [runs.loc[week.index].any().sum() for week in weeks]
        if min(counts) < max(counts):
            title += " among those with a genset running"
        weeks = [week for week, count in zip(weeks, counts, strict=True) if count == max(counts)]
    days = list(sorted(weeks, key=lambda week: week.sum())[len(weeks) // 2].index)
    return _span_figure(result, days, f"{title}, from {pd.Timestamp(days[0]):%d %B %Y}")


def _span_figure(result: Result, days: list[str], title: str) -> Figure:
    """The site, the grid and the stores each have a panel, since their flows often equal one another."""
    assert result.dispatch is not None
    summary, words = result.summary, Wording(result.summary)
    steps = result.dispatch[np.isin(dates(result), days)]
    edges = np.arange(len(steps) + 1) * summary["step_minutes"] / 60
    stores = [name for name, figures in summary["storage"].items() if figures["energy_mwh"]]
    reserves = reserves_held(result)
    heights = {
        "site": 1.7 * bool(summary["generation_mwh"] or summary["load_mwh"]),
        "grid": 1.4 * (not words.is_off_grid),
        "stores": 1.2 * bool(stores),
        "soc": 0.9 * bool(stores),
        "reserves": 1.2 * bool(reserves),
        "prices": 1.0 * (not words.is_off_grid),
    }
    heights = {name: height for name, height in heights.items() if height} or {"site": 1.7}
    figure = new_figure(title, summary["caveats"], (10, 0.8 + 1.05 * sum(heights.values())))
    axes = figure.subplots(len(heights), 1, sharex=True, height_ratios=[*heights.values()], squeeze=False)[:, 0]
    panels = dict(zip(heights, axes, strict=True))
    if "site" in panels:
        _draw_site(panels["site"], edges, steps, result)
    if "grid" in panels:
        _draw_grid(panels["grid"], edges, steps)
        _draw_prices(panels["prices"], edges, steps, words)
    for name, colour in zip(stores, itertools.cycle(_STORE_COLOURS)):
        _draw_area(panels["stores"], edges, steps[f"{name}_mw"], 0, name, colour, 0.9 if len(stores) == 1 else 0.55)
        before = result.dispatch[f"{name}_soc"].shift().loc[steps.index[0]]
        panels["soc"].plot(edges, np.append(before, steps[f"{name}_soc"]), color=colour, label=name)
    if stores:
        panels["soc"].set_ylim(-0.04, 1.04)
        label_axis(panels["soc"].yaxis, Quantity("SOC", "%", 100))
    if reserves:
        _draw_reserves(panels["reserves"], edges, steps, reserves)
    _shade_restrictions(panels, edges, steps, summary.get("restrictions", {}))
    for name, panel in panels.items():
        if name in _POWER_LABELS:
            label_axis(panel.yaxis, words.power, label=f"{_POWER_LABELS[name]}\n")
        legend(panel)
    _label_time(axes[-1], edges, steps, days)
    figure.align_ylabels()
    return figure


def _label_time(axes: Axes, edges: Any, steps: pd.DataFrame, days: list[str]) -> None:
    if len(days) == 1:
        clock = steps["time"].str[11:16].to_numpy()
        marks = np.flatnonzero(np.isin(clock, [f"{hour:02d}:00" for hour in range(0, 24, 3)]))
        axes.set_xticks(edges[marks], clock[marks])
    else:
        marks = np.unique(steps["time"].str[:10], return_index=True)[1]
        axes.set_xticks(edges[marks], [f" {pd.Timestamp(day):%a %d}" for day in days], ha="left")
    axes.set(xlim=(0, edges[-1]), xlabel="Local time")


def _draw_site(axes: Axes, edges: Any, steps: pd.DataFrame, result: Result) -> None:
    summary, area = result.summary, partial(_draw_area, axes, edges)
    used, from_sets = steps["generation_mw"] - steps["curtailed_mw"], 0 * steps["load_mw"]
    for name, colour in zip(gensets_that_run(result), GENSET_COLOURS, strict=False):
        area(steps[f"{name}_mw"], from_sets, name, colour, 0.6)
        from_sets = from_sets + steps[f"{name}_mw"]
    if summary["generation_mwh"]:
        area(used, from_sets, "Generation", ORANGE, 0.55)
    if steps["curtailed_mw"].any():
        area(steps["curtailed_mw"], from_sets + used, "Curtailed", GREY, 0.7)
    if steps["unserved_mw"].any():
        area(steps["unserved_mw"], steps["load_mw"] - steps["unserved_mw"], "Unserved", RED, 0.8)
    if "inverter.clipped_mw" in steps and steps["inverter.clipped_mw"].any():
        recovered, passed = steps.get("inverter.recovered_mw", 0 * used), from_sets + steps["generation_mw"]
        if recovered.any():
            area(recovered, passed, "Recovered", GREEN, 0.35)
        area(steps["inverter.clipped_mw"] - recovered, passed + recovered, "Clipped", YELLOW, 0.7)
    if summary["load_mwh"]:
        _draw_line(axes, edges, steps["load_mw"], "Load", INK, linewidth=0.8)


def _draw_grid(axes: Axes, edges: Any, steps: pd.DataFrame) -> None:
    _draw_area(axes, edges, steps["grid_mw"], 0, "Grid", BLUE, 0.65)
    if "firm.owed_mw" in steps:
        _draw_line(axes, edges, steps["firm.owed_mw"], "Owed", RED, linewidth=1, linestyle=(0, (3, 1.5)))
    if "intraday.price" in steps:
        _draw_line(axes, edges, steps["intraday.position_mw"], "Day-ahead position", INK, linewidth=0.7)


def _draw_area(axes: Axes, edges: Any, values: Any, base: Any, label: str, colour: str, alpha: float) -> None:
    low, high = (np.append(each, np.asarray(each)[-1]) for each in (values * 0 + base, values + base))
    axes.fill_between(edges, low, high, step="post", label=label, color=colour, alpha=alpha, linewidth=0)


def _draw_line(axes: Axes, edges: Any, values: Any, label: str, colour: str, **style: Any) -> None:
    axes.plot(
        edges, np.append(values, np.asarray(values)[-1]), drawstyle="steps-post", label=label, color=colour, **style
    )


def _draw_prices(axes: Axes, edges: Any, steps: pd.DataFrame, words: Wording) -> None:
    if not steps["buy_price"].equals(steps["sell_price"]):
        _draw_line(axes, edges, steps["buy_price"], "Buy", RED, linewidth=1.1)
    if steps["sell_price"].any() or not axes.lines:
        _draw_line(axes, edges, steps["sell_price"], "Sell" if axes.lines else "Buy and sell", INK, linewidth=1.1)
    if "intraday.price" in steps:
        _draw_line(axes, edges, steps["intraday.price"], "Intraday", ORANGE, linewidth=0.7, zorder=1)
    label_axis(axes.yaxis, words.price, label="Price\n")


def _shade_restrictions(panels: dict[str, Axes], edges: Any, steps: pd.DataFrame, restrictions: dict[str, Any]) -> None:
    """All panels are tinted in the restricted hours. The flow that each restriction forbids is hatched."""
    limits_mw = {name: steps[f"restrictions.{name}.limit_mw"].to_numpy(float) for name in restrictions}
    limits_mw = {name: limit_mw for name, limit_mw in limits_mw.items() if np.isfinite(limit_mw).any()}
    if not limits_mw:
        return
    ends = np.repeat(edges, 2)[1:-1]
    is_restricted = np.repeat(np.isfinite([*limits_mw.values()]).any(axis=0), 2)
    for axes in panels.values():
        whole_height = axes.get_xaxis_transform()
        axes.fill_between(ends, 0, 1, is_restricted, transform=whole_height, color=INK, alpha=0.08, linewidth=0)
    for (name, limit_mw), colour in zip(limits_mw.items(), itertools.cycle(_RESTRICTION_COLOURS)):
        axes = panels.get("stores" if restrictions[name]["on"] == "storage" else "grid", panels["grid"])
        low, high = axes.get_ylim()
        low, high = min(low, -0.1 * (high - low)), max(high, 0.1 * (high - low))  # so that a limit of 0 shows
        is_export = restrictions[name]["flow"] == "export"
        edge_mw = np.clip(np.repeat(limit_mw if is_export else -limit_mw, 2), low, high)
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": colour, "hatch": "////", "linewidth": 0.6}
        label = restriction_label(name, restrictions[name]).replace(": ", ":\n")
        axes.fill_between(ends, edge_mw, high if is_export else low, label=label, **style)
        axes.set_ylim(low, high)


def reserves_held(result: Result) -> dict[str, str]:
    """Each one's direction."""
    return {name: own["direction"] for name, own in result.summary.get("reserves", {}).items() if own["mean_mw"]}


def _draw_reserves(axes: Axes, edges: Any, steps: pd.DataFrame, reserves: dict[str, str]) -> None:
    stacked = {"up": np.zeros(len(edges)), "down": np.zeros(len(edges))}
    for (name, direction), colour in zip(reserves.items(), itertools.cycle(_RESERVE_COLOURS)):
        held_mw, label = np.append(steps[f"reserves.{name}.held_mw"], 0), name
        for way, sign in (("up", 1), ("down", -1)):
            if direction in (way, "both"):
                base, stacked[way] = stacked[way], stacked[way] + sign * held_mw
                axes.fill_between(edges, base, stacked[way], step="post", color=colour, linewidth=0, label=label)
                label = "_child"  # listed once
    axes.axhline(0, color=INK, linewidth=0.7)
