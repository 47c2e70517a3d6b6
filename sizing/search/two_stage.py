"""`run` for a study with a `[two_stage]` table.

`prepare` and `_unsupported` list the features that it refuses. The baseline has the smoothed PV. `summary.json` holds
the figures of both stages under `two_stage`.
"""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from problems.base.clock import Inputs
from problems.base.errors import InputError, nearest
from problems.base.schema import SeriesRef
from problems.design import Design
from problems.dispatch.settlement import monthly_peaks_mw
from problems.dispatch.strategies.optimal import Optimal
from problems.evaluate import Outcome, evaluate
from problems.money.cost_lines import capex_and_opex
from problems.operation.bill import without_storage
from problems.operation.indicators import ratio
from problems.programme.solving import solver_notes
from problems.simulation import Effort
from problems.space.search_warnings import range_ends
from problems.terms.finance import Finance, Grant
from problems.terms.load import Load
from problems.two_stage.battery import size_battery, with_size
from problems.two_stage.sizing_programme import BatterySize, Interval, SizeRanges
from problems.two_stage.smoothing import (
    Bank,
    BankCost,
    Smoothed,
    bank_cost,
    can_resolve,
    high_frequency_ratio,
    size_bank,
    spectrum,
)
from problems.two_stage.terms import Smoothing, TwoStage
from sizing.data.align import Span
from sizing.results.from_outcome import add_warnings, result_of, stamps
from sizing.results.result import Result
from sizing.search.progress import progress_bar, side_stage
from sizing.study.checked import Study


class WithBank(Design):
    """A design that also pays for the supercapacitors."""

    bank: BankCost = BankCost()

    @property
    def capex(self) -> float:
        return super().capex + self.bank.capex

    @property
    def opex(self) -> float:
        return super().opex + self.bank.opex


def prepare(study: Study, progress: bool) -> Callable[[Path | None], Result]:
    terms, design = study.settings.two_stage, study.example
    assert terms is not None
    if len(design.storage) != 1 or design.finance is None:
        raise InputError(
            "two_stage: needs [finance] and one store, the battery; "
            "a supercapacitor goes under two_stage.smoothing.unit"
        )
    if not isinstance(design.strategy, Optimal) or design.forecast or study.has_risk:
        raise InputError("two_stage: sizes for the optimal strategy; leave other strategies, [forecast] and risk out")
    if design.finance.tax_rate == 1:
        raise InputError("two_stage: with a finance.tax_rate of 1 no income is left to size for")
    for word in filter(None, [study.settings.many_years_key, *_unsupported(design)]):
        raise InputError(f"two_stage: is not supported together with {word}; search without it")
    size_ranges, generator = _size_ranges(study), _generator(design, terms.smoothing)
    return lambda folder: _run(study, terms, size_ranges, generator, progress)


def _unsupported(design: Design) -> list[str]:
    """What the sizing programme has no rows for."""
    ((name, store),) = design.storage.items()
    used: dict[str, object] = {
        "[reserves]": design.reserves,
        "[intraday]": design.intraday,
        "availability": store.availability < 1,
        "grid.restrictions": design.grid.restrictions,
        "[gensets]": design.gensets,
        "[outages]": design.outages,
        "a site without [grid]": design.is_off_grid,
        f"storage.{name}.backup_soc": store.backup_soc,
        f"storage.{name}.coupled_to": design.coupled_to,
    }
    for word in ("max_cycles_per_day", "ramp_per_minute", "capex_curve", "grant", "tax_credit", "depreciation"):
        used[f"storage.{name}.{word}"] = getattr(store, word) is not None
    used |= {f"contracts.{word}": getattr(design.contracts, word, None) for word in ("toll", "floor", "firm", "hedge")}
    used["[solve]"] = design.solve
    used |= {"grid.demand_charges": design.grid.demand_charges, **dict.fromkeys(design.grid.monthly_terms, True)}
    return [word for word, is_used in used.items() if is_used]


def _size_ranges(study: Study) -> SizeRanges:
    ((name, store),) = study.example.storage.items()
    ranges = {}
    for variable in study.variables:
        word = str(variable.path[-1])
        if variable.path[:-1] != ("storage", name) or word.split("_")[0] not in ("energy", "power") or variable.count:
            raise InputError(
                f"{variable.key}: with two_stage only the battery's energy and power can be free, as {{ min, max }}"
            )
        scale = 1000 if "_kw" in word else 1
        ranges[word.split("_")[0]] = Interval(variable.low / scale, variable.high / scale)
    # Two of the three are given, so a size that is not free is fixed, or else follows from the other.
    energy = ranges.get("energy", Interval(store.size_mwh, store.size_mwh))
    power = ranges.get("power", Interval(store.rating_mw, store.rating_mw))
    if (hours := store.duration_h) and store.power_mw is None:
        power = Interval(energy.low / hours, energy.high / hours)
    elif hours:
        energy = Interval(power.low * hours, power.high * hours)
    return SizeRanges(energy, power, hours)


def _generator(design: Design, terms: Smoothing | None) -> str | None:
    if terms is None:
        return None
    name = terms.generator or (next(iter(design.generation)) if len(design.generation) == 1 else "")
    if name not in design.generation:
        raise InputError(f"two_stage.smoothing.generator: must name a generator; {nearest(name, design.generation)}")
    return name


def _run(study: Study, terms: TwoStage, size_ranges: SizeRanges, generator: str | None, progress: bool) -> Result:
    design, inputs = study.model.design(tuple(variable.high for variable in study.variables))
    tables, notes, stage_1, bank = dict[str, pd.DataFrame](), list[str](), None, BankCost()
    with progress_bar("Smoothing, sizing, confirming", 3, progress) as advance:
        if terms.smoothing and generator:
            stage_1, units = _smooth(study, design, terms.smoothing, generator, tables, notes)
            design, inputs = _with_smoothed(study, design, inputs, terms.smoothing, generator, units, notes)
            bank = bank_cost(terms.smoothing, units)
        advance(1)
        with solver_notes() as of_sizing:
            sizes = _sizes_to_try(study, design, inputs, size_ranges, bank)
        notes += [f"{note[0].upper()}{note[1:]}." for note in of_sizing]
        advance(1)
        none = _confirm(study, design, inputs, sizes[0]._replace(energy_mwh=0.0, power_mw=0.0), bank)
        tried = [(_confirm(study, design, inputs, size, bank), size) for size in sizes]
        outcome, size = max(tried, key=lambda pair: _worth(pair[0]))
        gain = (outcome.figures["npv"] or 0.0) - (none.figures["npv"] or 0.0)
        if min(gain, _worth(outcome) - _worth(none)) <= 0 and not (
            size_ranges.energy_mwh.low and size_ranges.power_mw.low
        ):
            outcome, gain = none, 0.0
            notes.append("No battery pays: buy none.")
        elif terms.typical_days:
            promised = f"{size.npv:,.0f} {study.settings.currency or ''}".rstrip()
            notes.append(
                f"The typical days promised a battery NPV of {promised}; "
                f"the full year gives {_worth(outcome) - _worth(none):,.0f}."
            )
        advance(1)
    ((_, store),) = outcome.design.storage.items()
    by_word = {"energy": store.size_mwh, "power": store.rating_mw}
    point = tuple(
        by_word[str(v.path[-1]).split("_")[0]] * (1000 if "_kw" in str(v.path[-1]) else 1) for v in study.variables
    )
    with side_stage("Checking the design", progress):
        result = result_of(study, "run", point, outcome)
    add_warnings(result, range_ends(study.variables, {"recommended": result.summary["design"]}))
    if study.search.constraints and (broken := study.goals._replace(objectives=()).judge(outcome.figures, "").reason):
        notes.append(f"Of search.constraints, only the most capex steers two-stage sizing, and {broken}.")
    result.summary["notes"] += notes
    result.summary["two_stage"] = {
        "smoothing": stage_1,
        **_investment(outcome, none, terms, bank.capex, gain),
        "sizing_npv": size.npv,
    }
    if bank.capex:
        result.summary["costs"] += [line._asdict() for line in capex_and_opex("supercapacitors", 1, "fixed", *bank)]
    for name, table in tables.items():
        setattr(result, name, table)
    return result


def _worth(outcome: Outcome) -> float:
    """The NPV at the discount rate or at the hurdle rate, whichever is lower."""
    return min(value for name in ("npv", "hurdle_npv") if (value := outcome.figures.get(name)) is not None)


def _sizes_to_try(
    study: Study, design: Design, inputs: Inputs, ranges: SizeRanges, bank: BankCost
) -> list[BatterySize]:
    """The best size at the stricter rate. A grant of a fixed amount adds the best size that it pays in full."""
    terms, finance, limits = study.settings.two_stage, design.finance, study.search.constraints.get("capex")
    assert terms is not None and finance is not None
    (store,) = design.storage.values()
    other_capex = design.capex - store.capex + bank.capex
    if study.search.hurdle_rate is not None:
        finance = finance.model_copy(update={"discount_rate": max(finance.discount_rate, study.search.hurdle_rate)})

    def best(own_finance: Finance, *most_capex: float | None) -> BatterySize:
        caps = [terms.max_investment, *(max(each - other_capex, 0.0) for each in most_capex if each is not None)]
        capped = terms.model_copy(update={"max_investment": min((c for c in caps if c is not None), default=None)})
        return size_battery(design.model_copy(update={"finance": own_finance}), inputs, ranges, capped)

    budget, grant = limits.max if limits else None, finance.grant
    sizes = [best(finance, budget)]
    if grant and grant.amount and grant.share < 1:
        paid_in_full = finance.model_copy(update={"grant": Grant(share=1.0)})
        with suppress(InputError):  # the grant does not reach the smallest size
            sizes.append(best(paid_in_full, budget, grant.amount / (1 - grant.share)))
    return sizes


def _smooth(
    study: Study, design: Design, terms: Smoothing, name: str, tables: dict[str, pd.DataFrame], notes: list[str]
) -> tuple[dict[str, Any], int]:
    generator, settings = design.generation[name], study.settings
    ref, rated_mw = terms.profile or generator.profile, generator.existing_mw + generator.added_mw
    span = Span(settings.timezone, *((None, None) if terms.profile else (settings.year, settings.days)), None)
    if terms.profile and study.data.native[ref].offsets:  # a sample from elsewhere keeps its own midnight
        span = span._replace(timezone=None)
    own = study.data.alone(ref, span, settings.seed)
    pv_mw, step_s = own.series[ref] * rated_mw, own.clock.step_s
    found: Smoothed = size_bank(pv_mw, rated_mw, terms, own)
    outputs = {"unsmoothed": pv_mw, **found.filtered_mw, "with_supercapacitors": found.output_mw}
    tables["smoothing"] = pd.DataFrame(
        {"time": stamps(own.clock), **{f"{word}_mw": np.round(mw, 12) for word, mw in outputs.items()}}
    )
    amplitudes = {word: spectrum(mw, step_s)[1] for word, mw in outputs.items()}
    tables["spectra"] = pd.DataFrame({"frequency_hz": spectrum(pv_mw, step_s)[0], **amplitudes})
    tables["satisfaction"] = curve = pd.DataFrame(found.curve).astype({"units": int})
    chosen = curve[curve["units"] == found.units].iloc[0]
    if found.ramp_met is False:
        notes.append(
            f"The ramp limit cannot be met with up to {curve['units'].max():,} units; "
            "try a wider window or the moving average."
        )
    elif found.units > found.balanced_units:
        notes.append(
            f"{found.units - found.balanced_units:,} units were added to "
            f"the balanced {found.balanced_units:,} to meet the ramp limit."
        )
    return {
        "units": found.units,
        "balanced_units": found.balanced_units,
        "satisfaction": float(min(chosen["owner"], chosen["grid"])),
        "owner": float(chosen["owner"]),
        "grid": float(chosen["grid"]),
        "filter": terms.filter,
        "cutoff_minutes": terms.cutoff_minutes,
        "ratios": {word: high_frequency_ratio(mw, terms, step_s) for word, mw in outputs.items()},
        "ramp_per_minute": found.ramp,
        "ramp_met": found.ramp_met,
    }, found.units


def _with_smoothed(
    study: Study, design: Design, inputs: Inputs, terms: Smoothing, name: str, units: int, notes: list[str]
) -> tuple[Design, Inputs]:
    """The year's PV as the units leave it. What they draw at night joins the load."""
    generator = design.generation[name]
    if not can_resolve(terms, max(inputs.clock.step_s, study.data.native[generator.profile].step_s)):
        notes.append("The year's steps are too coarse to show the smoothing, so stage 2 takes the PV as it is.")
        return design, inputs
    rated_mw = generator.existing_mw + generator.added_mw
    output_mw = Bank(inputs.series[generator.profile] * rated_mw, terms, inputs).output_mw(units)
    load = design.load or Load(profile=SeriesRef("load.profile"))
    series = {
        generator.profile: np.maximum(output_mw, 0) / rated_mw,
        load.profile: inputs.series.get(load.profile, 0) + np.maximum(-output_mw, 0),
    }
    return design.model_copy(update={"load": load}), Inputs(inputs.clock, {**inputs.series, **series}, inputs.seed)  # type: ignore[dict-item]


def _confirm(study: Study, design: Design, inputs: Inputs, size: BatterySize, bank: BankCost) -> Outcome:
    """The whole life under the study's strategy, through the common storage step."""
    whole = WithBank.model_construct(**{**dict(with_size(design, size)), "bank": bank})
    return evaluate(whole, inputs, Effort(slow_bound=True, tables=True, hurdle_rate=study.search.hurdle_rate), {})


def _investment(
    outcome: Outcome, none: Outcome, terms: TwoStage, bank_capex: float, gain: float
) -> dict[str, float | None]:
    design, clock, figures, flows = outcome.design, outcome.inputs.clock, outcome.figures, outcome.tables["cashflow"]
    ((name, store),) = design.storage.items()
    assert design.finance is not None
    before, after = without_storage(design, outcome.inputs, added=True), outcome.life.first.bill
    old_peaks, peaks = (monthly_peaks_mw(each.life.first.site, each.life.first.grid_mw) for each in (none, outcome))
    importing, cycles = old_peaks > 0, (figures[f"storage.{name}.cycles"] or 0.0) / clock.years
    return {
        "smoothing_capex": bank_capex,
        "battery_capex": store.capex,
        "lifetime_opex": float(-flows["opex"].sum()) + 0.0,
        "lifetime_savings": float(flows["income"].sum()),
        "demand_share": ratio(before.totals.demand_cost - after.totals.demand_cost, after.income - before.income),
        "peak_cut": float(np.mean(1 - peaks[importing] / old_peaks[importing])) if importing.any() else None,
        "battery_npv": gain,
        "cycles_per_year": cycles,
        "gain_per_cycle": ratio(gain, cycles * design.finance.years),
        "life_years": ratio(terms.cycle_life, cycles)
        if terms.cycle_life
        else figures[f"storage.{name}.expected_life_years"],
    }
