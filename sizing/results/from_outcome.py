"""Put a design's outcome into a Result: the summary, the tables, and what a reader should be told."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.base.clock import Clock, Inputs
from problems.design import Design
from problems.evaluate import Outcome
from problems.money.cost_lines import cost_lines
from problems.money.project import OWN_TERMS, project_of
from problems.money.target import NO_PRICE
from problems.operation.foresight import foresight_of
from problems.operation.intraday import auctions_of
from problems.operation.inverters import has_inverter, output_of
from problems.operation.life import Life
from problems.operation.monthly_bill import monthly_bill
from problems.operation.site import FIRST_YEAR, site_of
from problems.operation.year import Operation
from problems.space.assumptions import lists_offers
from problems.space.model import Point
from problems.space.recommendation import verdict_on
from problems.space.search_warnings import moving_baseline, toll_sets_size
from problems.space.variables import Variable
from problems.terms.prices import in_year
from problems.terms.tariffs import Tariff
from problems.warnings import design_warnings
from problems.warnings.caution import Caution, gravest_first
from sizing.data.time.zones import offset_text
from sizing.results.deals import add_deals, deal_columns, deal_notes, solve_terms
from sizing.results.defaults import defaults_of_choice
from sizing.results.file_warnings import no_wind_losses, tariff_warnings, unpaired_weather
from sizing.results.flows import flows_of_one
from sizing.results.markets import markets_table
from sizing.results.notes import notes_on
from sizing.results.own_supply import add_own_supply, site_terms, supply_columns, supply_notes
from sizing.results.restrictions import restriction_columns, restriction_costs
from sizing.results.result import RESULT_FORMAT, Result
from sizing.results.year_notes import year_notes
from sizing.study.checked import Study
from sizing.study.document import with_defaults
from sizing.version import __version__


def fingerprint(study: Study, command: str) -> str:
    return f"{command}-{study.fingerprint}"


def bare_result(study: Study, command: str, clock: Clock | None = None) -> Result:
    """A result with no design in it."""
    clock, settings = clock or study.model.first.inputs.clock, study.settings
    summary = {
        "format": RESULT_FORMAT,
        "version": __version__,
        "command": command,
        "name": study.name,
        "seed": settings.seed,
        "currency": settings.currency,
        "verdict": None,
        "warnings": [],
        **_nested(dict.fromkeys(study.glossary)),
        "caveats": list(study.data.caveats),
        "notes": [],
        "repairs": list(study.data.repairs),
        "start": str(stamps(clock.cut(0, 1))[0]),
        "steps": len(clock),
        "step_minutes": clock.step_s / 60,
        "timezone": clock.timezone,
        "inputs": dict(study.data.records),
        "fingerprint": fingerprint(study, command),
    }
    if offers := {each.key: _offer_names(each) for each in study.variables if lists_offers(each)}:
        summary["offers"] = offers
    if settings.many_years_key:
        summary["data_years"] = [each.calendar_year for each in study.model.first.inputs.data_years]
    result = Result(summary | solve_terms(study.example) | site_terms(study.example), study.filled)
    add_warnings(result, moving_baseline(study.variables, study.example))
    return result


def _offer_names(variable: Variable) -> dict[str, str]:
    """What a report calls each of its values. In the tables, one without a label goes by all its keys."""
    numbered = {name: f"Offer {place}" for place, name in enumerate(variable.values or (), 1)}
    return {
        name: name if name in variable.labels else f"{own} (no label)" if own in variable.labels else own
        for name, own in numbered.items()
    }


def add_warnings(result: Result, cautions: Iterable[Caution]) -> None:
    given = [Caution(**each) for each in result.summary["warnings"]]
    result.summary["warnings"] = [each._asdict() for each in gravest_first([*given, *cautions])]


def result_of(study: Study, command: str, point: Point, outcome: Outcome) -> Result:
    """`point` holds the free variables' values for this outcome."""
    outcome = outcome._replace(currency=study.settings.currency or "")
    design, clock, life, tables = outcome.design, outcome.inputs.clock, outcome.life, outcome.tables
    result = bare_result(study, command, clock)
    summary = result.summary
    summary |= _nested(dict.fromkeys(study.glossary) | outcome.figures)
    summary["verdict"] = None if design.is_new_site else verdict_on(outcome.figures)
    add_warnings(result, design_warnings(outcome, study.search.constraints))
    add_warnings(result, tariff_warnings(study.data, design))
    add_warnings(result, unpaired_weather(study.data, design, study.model.design(point)[1]))
    add_warnings(result, no_wind_losses(study.data, design, study.model.design(point)[1]))
    add_warnings(result, toll_sets_size(study.model, design))
    summary["design"] = {variable.key: value for variable, value in zip(study.variables, point, strict=True)}
    if defaults := defaults_of_choice(study, point):
        summary["defaults"] = defaults
    summary["strategy"] = {
        "name": design.strategy.name,
        "label": design.strategy.label,
        "foresight": foresight_of(design),
    }
    summary["strategy"]["tuning"] = design.strategy.tuned_by
    for name, reserve in design.reserves.items():
        summary["reserves"][name]["direction"] = reserve.direction
    summary |= restriction_costs(outcome) | solve_terms(study.model.design(point)[0])
    if design.finance:
        summary["finance"] = with_defaults(None, design.finance)
        summary |= _costs(design, life)
    summary["replacements"] = [renewal._asdict() for renewal in life.renewals]
    summary["notes"] += [
        *year_notes(study.data, design, study.model.design(point)[1]),
        *(f"{note[0].upper()}{note[1:]}." for note in outcome.notes if not note.startswith(NO_PRICE)),
        *notes_on(design, clock, outcome),
        *deal_notes(study, outcome),
        *supply_notes(outcome),
    ]
    if study.search.hurdle_rate is not None and not design.finance:
        summary["notes"].append("The hurdle rate has no effect, since the study has no [finance] table.")
    if study.settings.two_stage and command != "run":
        summary["notes"].append("The PV is not smoothed here, since only the command run does two-stage sizing.")
    result.dispatch = _dispatch(design, outcome.inputs.shown, life.first)
    if design.load and not (design.intraday or design.is_off_grid):
        result.bill = monthly_bill(design, outcome.inputs, life.firsts).round(9) + 0.0
    if found := life.first.findings.parameters:
        result.parameters = pd.DataFrame(found, index=clock.dates.strftime("%Y-%m-%d").rename("date"))
    for name in ("cashflow", "loan"):
        if name in tables:
            setattr(result, name, pd.DataFrame(tables[name]).rename_axis("year") + 0.0)
    result.markets, result.flows = markets_table(outcome), flows_of_one(outcome)
    add_deals(result, outcome)
    add_own_supply(result, outcome)
    if tables.get("ways"):
        summary["ways"] = tables["ways"]
    if "parts" in tables:
        summary["parts"] = tables["parts"]
    for name in ("risk", "tornado", "unseen", "sensitivity", "stress"):
        if name in tables:
            table = pd.DataFrame(tables[name])
            table = table.drop(columns=table.filter(like="irr").columns) if design.is_new_site else table
            setattr(result, name, table.astype(dict.fromkeys(table.filter(like="irr"), float)))
    if "history" in tables:
        history = pd.DataFrame(tables["history"]).set_index("year").astype(float) + 0.0
        result.history = history.drop(columns=list(study.lacking), errors="ignore")
    if "years" in tables:
        years = pd.DataFrame(
            tables["years"], index=pd.RangeIndex(1, len(tables["years"]) + 1, name="year"), dtype=float
        )
        for k, (name, store) in enumerate(design.storage.items()):
            if store.works and life.capacity_mwh is not None:
                years[f"storage.{name}.health"] = life.capacity_mwh[:, k] / store.size_mwh
        if outcome.inputs.sequence:
            years["data_year"] = [outcome.inputs.of_year(year)[0].calendar_year for year in years.index]
        result.years = years.drop(columns=list(study.lacking), errors="ignore")
    return result


def _costs(design: Design, life: Life) -> dict[str, Any]:
    """The cost lines, and the terms besides [finance] that the cash flow rests on."""
    listed, owners = [], []
    for owner, line in cost_lines(design, life):
        if line.price or line.kind == "capex":
            listed.append(line._asdict())
            owners.append(owner)
    project = project_of(design)
    assets = [
        {
            "name": asset.name,
            "lines": [row for row, owner in enumerate(owners) if owner == asset.name],
            **{name: with_defaults(None, value) for name in OWN_TERMS if (value := getattr(asset, name))},
        }
        for asset in project.assets[:-1]
    ]
    contracts = {name: with_defaults(None, term) for name in ("toll", "floor") if (term := getattr(project, name))}
    paid_mw = {name: getattr(life.earnings, f"{name}_mw").tolist() for name in contracts}
    at_first_mw = next((by_year[0] for by_year in paid_mw.values()), 0.0)
    terms: dict[str, Any] = {"assets": assets, "contracted_mw": at_first_mw, "paid_mw": paid_mw, **contracts}
    if design.grid.capex:
        pairs = zip(("export", "import"), design.grid.limits_mw(), design.grid.limits_mw(existing=True), strict=True)
        terms["raised_limits"] = [flow for flow, new_mw, old_mw in pairs if new_mw > old_mw]
    return {"costs": listed, "project": terms}


def stamps(clock: Clock) -> "np.ndarray[Any, np.dtype[np.str_]]":
    """Each step's start in ISO form, with its offset."""
    wall = np.datetime_as_string(clock.local.to_numpy(), unit="m" if clock.step_s % 60 == 0 else "s")
    offsets, which = np.unique(clock.offset_s // 60, return_inverse=True)
    endings = np.array([offset_text(minutes) for minutes in offsets])
    return np.char.add(wall, endings[which])


def _nested(figures: dict[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {"generation": {}, "storage": {}}
    flat = {}
    for name, value in figures.items():
        value = None if value is None else float(value) + 0.0
        if "." in name:
            group, asset, word = name.split(".")
            tree.setdefault(group, {}).setdefault(asset, {})[word] = value
        else:
            flat[name] = value
    return flat | tree


def _dispatch(design: Design, inputs: Inputs, operation: Operation) -> pd.DataFrame:
    site, fleet, grid_mw, clock = operation.site, operation.fleet, operation.grid_mw, inputs.clock
    output = output_of(design, inputs, FIRST_YEAR, operation)
    columns = {
        "generation_mw": output.generation_mw,
        "curtailed_mw": output.curtailed_mw,
        "load_mw": operation.with_whole_load.load_mw,
        "unserved_mw": output.unserved_mw,
        "grid_mw": grid_mw,
        "buy_price": site.buy_price,
        "sell_price": site.sell_price,
    }
    if site.premium.any():
        columns["premium"] = site.premium
    if site.export_premium.any():
        columns["export_premium"] = site.export_premium
    for k, name in enumerate(design.storage):
        columns |= {f"{name}_mw": fleet.power_mw[k] / fleet.stores["to_grid"][k], f"{name}_soc": fleet.soc[k]}
    if has_inverter(design):
        columns["inverter.clipped_mw"] = output.clipped_mw
    if design.coupled_to:
        supply_mw = output.generation_mw + output.recovered_mw - output.curtailed_mw - site.load_mw + output.unserved_mw
        supply_mw += sum(columns[f"{name}_mw"] for name in design.storage)
        columns |= {"inverter.recovered_mw": output.recovered_mw, "inverter.storage_loss_mw": supply_mw - grid_mw}
    columns |= _market_columns(design, inputs, operation) | restriction_columns(design, inputs)
    columns |= deal_columns(design, inputs, operation) | supply_columns(design, operation)
    table = pd.DataFrame({name: np.round(values, 12) + 0.0 for name, values in columns.items()})
    table.insert(0, "time", stamps(clock))
    buy_price = design.grid.sell_price if design.grid.buy_price is None else design.grid.buy_price
    tariff = in_year(buy_price or 0.0, 1)
    if isinstance(tariff, Tariff) and tariff.zones:
        table["zone"] = np.array(list(tariff.zones))[tariff.zone_by_minute(clock)[:, 0]]
    return table


def _market_columns(design: Design, inputs: Inputs, operation: Operation) -> dict[str, Floats]:
    columns, bids = dict[str, Floats](), operation.bids
    if design.intraday:
        day_ahead = site_of(design, inputs, FIRST_YEAR)
        columns |= {"buy_price": day_ahead.buy_price, "sell_price": day_ahead.sell_price}
        prices = auctions_of(design, inputs, FIRST_YEAR)
        columns["intraday.price"] = prices.intraday
        if design.grid.buy_price is not None:
            columns["intraday.day_ahead_price"] = prices.day_ahead
        columns["intraday.position_mw"] = operation.site.position_mw
    for k, (name, reserve) in enumerate(design.reserves.items() if bids else ()):
        assert bids is not None
        reserves = operation.fleet.reserves
        columns[f"reserves.{name}.price"] = bids.price[k]
        tables = {"held_mw": reserves.held_mw, **({"activated_mw": reserves.called_mw} if reserve.activation else {})}
        for word, table in tables.items():
            columns[f"reserves.{name}.{word}"] = table[:, k].sum(axis=0)
            for store, own_mw in zip(design.storage, table[:, k], strict=True) if len(table) > 1 else ():
                columns[f"reserves.{name}.{store}.{word}"] = own_mw
    return columns
