"""Put a design's outcome into a Result: the summary, the tables, and what a reader should be told."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from problems.clock import Clock
from problems.design import Design
from problems.evaluate import Outcome
from problems.tariffs import Tariff
from sizing import __version__
from sizing.result import RESULT_FORMAT, Result
from sizing.study import Study


def fingerprint(study: Study, command: str) -> str:
    return f"{command}-{study.fingerprint}"


def bare_result(study: Study, command: str) -> Result:
    """A result with no design in it."""
    clock, settings = study.inputs.clock, study.settings
    summary = {
        "format": RESULT_FORMAT,
        "version": __version__,
        "command": command,
        "name": study.name,
        "seed": settings.seed,
        "currency": settings.currency,
        **_nested(dict.fromkeys(study.glossary)),
        "caveats": list(dict.fromkeys(each.caveat for each in study.series.values() if each.caveat)),
        "notes": [],
        "start": str(stamps(clock.cut(0, 1))[0]),
        "steps": len(clock),
        "step_minutes": clock.step_s / 60,
        "timezone": clock.timezone,
        "inputs": {name: each.record for name, each in study.series.items()},
        "fingerprint": fingerprint(study, command),
    }
    return Result(summary, study.filled)


def describe(study: Study, command: str, values: Sequence[Any], outcome: Outcome) -> Result:
    design, clock, result = study.design(values), study.inputs.clock, bare_result(study, command)
    strategy, found = design.strategy, outcome.operation.findings.parameters
    result.summary |= _nested(outcome.figures)
    result.summary["design"] = {variable.key: value for variable, value in zip(study.variables, values, strict=True)}
    result.summary["strategy"] = {"name": strategy.name, "label": strategy.label, "foresight": strategy.foresight}
    result.summary["notes"] += [
        *(f"{note[0].upper()}{note[1:]}." for note in outcome.notes),
        *_warnings(design, clock, outcome),
    ]
    result.dispatch = _dispatch(design, clock, outcome)
    if outcome.cashflow:
        result.cashflow = pd.DataFrame(outcome.cashflow).rename_axis("year") + 0.0
    if found:
        result.parameters = pd.DataFrame(found, index=clock.dates.rename("date"))
    return result


def stamps(clock: Clock) -> "np.ndarray[Any, np.dtype[np.str_]]":
    """Each step's start in ISO form, with its offset."""
    wall = np.datetime_as_string(clock.local.to_numpy(), unit="m" if clock.step_s % 60 == 0 else "s")
    offsets, which = np.unique(clock.offset_s // 60, return_inverse=True)
    endings = np.array([f"{'-' if m < 0 else '+'}{abs(m) // 60:02d}:{abs(m) % 60:02d}" for m in offsets])
    return np.char.add(wall, endings[which])


def _nested(figures: dict[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {"generation": {}, "storage": {}}
    flat = {}
    for name, value in figures.items():
        value = None if value is None else float(value) + 0.0
        if "." in name:
            group, asset, word = name.split(".")
            tree[group].setdefault(asset, {})[word] = value
        else:
            flat[name] = value
    return flat | tree


def _dispatch(design: Design, clock: Clock, outcome: Outcome) -> pd.DataFrame:
    site, fleet, grid_mw = outcome.operation.site, outcome.operation.fleet, outcome.operation.grid_mw
    spare_mw = site.generation_mw - site.load_mw + fleet.power_mw.sum(axis=0) - grid_mw
    columns = {
        "generation_mw": site.generation_mw,
        "curtailed_mw": np.maximum(spare_mw, 0.0),
        "load_mw": site.load_mw,
        "unserved_mw": np.maximum(-spare_mw, 0.0),
        "grid_mw": grid_mw,
        "buy_price": site.buy_price,
        "sell_price": site.sell_price,
    }
    for k, name in enumerate(design.storage):
        columns |= {f"{name}_mw": fleet.power_mw[k], f"{name}_soc": fleet.soc[k]}
    table = pd.DataFrame({name: np.round(values, 12) + 0.0 for name, values in columns.items()})
    table.insert(0, "time", stamps(clock))
    tariff = design.grid.sell_price if design.grid.buy_price is None else design.grid.buy_price
    if isinstance(tariff, Tariff) and tariff.zones:
        table["zone"] = np.array(list(tariff.zones))[tariff.zone_by_minute(clock)[:, 0]]
    return table


def _warnings(design: Design, clock: Clock, outcome: Outcome) -> Iterator[str]:
    figures, finance = outcome.figures, design.finance
    if design.grid.sell_price is None and figures["export_mwh"]:
        yield "Exports earn nothing, since grid.sell_price is not set."
    if figures["unserved_mwh"]:
        free = finance and design.load and not design.load.unserved_cost_per_mwh
        cost = "; it is not paid for and costs nothing until load.unserved_cost_per_mwh is set" if free else ""
        yield f"{figures['unserved_mwh']:.4g} MWh of load could not be supplied{cost}."
    if figures["bound_income"] is None:
        yield "There is no bound: it was turned off, is too large for HiGHS, or efficiency curves meet negative prices."
    if finance is None:
        return
    if not clock.is_year:
        yield f"The cash flow scales {clock.days:g} days up to a year; the operating figures cover those days only."
    for name, generator in design.generation.items():
        if generator.added_mw and not generator.capex:
            yield f"generation.{name} has no capex, so it counts as free."
    for name, store in design.storage.items():
        if store.works and not store.capex:
            yield f"storage.{name} has no capex, so it counts as free."
        if store.replacement and store.replacement.year > finance.years:
            yield f"storage.{name} is not replaced: year {store.replacement.year} lies after the project's end."
