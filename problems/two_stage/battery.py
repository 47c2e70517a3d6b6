"""Stage 2: the battery's power and energy that give the highest NPV, or the most for each cycle.

The units of stage 1 smooth the year's PV, if its steps are short enough to show that. The battery's power and energy
are then unknowns of the dispatch programme, which maximises the NPV. It counts the energy and demand charges, a
capacity payment, wear, O&M, salvage, inflation and tax. It takes tax losses as refunded. With a hurdle rate, it uses
the higher of the two rates.

- Where years differ, the programme holds up to four that stand for the others. They are chosen by k-medoids on prices,
  load, generation and battery health.
- Where the exact kernel can dispatch, as without a demand charge, a direct search then moves the size to the highest
  NPV of whole simulated lives. That is left out for `gain_per_cycle` and `typical_days`.
- `gain_per_cycle` is the NPV over the life's equivalent cycles. It is found by solving under ever tighter cycle limits,
  to within 9 % of the cycles.
- `typical_days` clusters the days by k-means on net load and prices, and adds each month's peak day. Each day ends at
  the SOC at which it began. These days miss the second-highest peaks, so they promise too much of the demand saving.

The study's strategy always confirms the size, on all the data and all the years.
"""

import math

import numpy as np

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.plans.choice import planner_for
from problems.money.cashflow import cash_flow
from problems.money.project import project_of
from problems.money.timeline import timeline
from problems.operation.life import simulate_life
from problems.operation.year import make_year
from problems.two_stage.sizing_programme import BatterySize, SizeRanges, SizingProgramme
from problems.two_stage.terms import TwoStage
from problems.two_stage.years import lifetime_of

_POLISHING_LIVES = 120  # the most that are simulated
_ROUGH_DAYS = 12  # typical days on which a first size is found
_REFINEMENTS = 3  # each halves the stride, which ends at 9 % of the cycles


def with_size(design: Design, size: BatterySize) -> Design:
    """Sizes go down to whole watts."""
    ((name, store),) = design.storage.items()
    energy_mwh, power_mw = (math.floor(value * 1e6 + 1e-4) / 1e6 for value in (size.energy_mwh, size.power_mw))
    sizes = {"energy_mwh": energy_mwh, "power_mw": power_mw, "duration_h": None}
    store = store.model_copy(update={**sizes, "max_cycles_per_year": size.cycle_limit})
    return design.model_copy(update={"storage": {name: store}})


def size_battery(design: Design, inputs: Inputs, ranges: SizeRanges, terms: TwoStage) -> BatterySize:
    """The best size. Its `cycle_limit` is what the dispatch must keep to."""
    assert design.finance is not None
    (store,) = design.storage.values()
    limits = store.max_cycles_per_year, terms.cycle_life and terms.cycle_life / design.finance.years
    limit = min((each for each in limits if each is not None), default=None)

    # How a battery ages depends on its size, so a first size is found for one that stays new.
    life = lifetime_of(_kept_new(design), inputs)
    if store.ageing or store.augmentation:
        rough_terms = terms.model_copy(update={"typical_days": terms.typical_days or _ROUGH_DAYS})
        trial = with_size(design, SizingProgramme(design, inputs, ranges, rough_terms, life).best(limit))
        life = lifetime_of(trial if trial.has_storage else design, inputs)
    programme = SizingProgramme(design, inputs, ranges, terms, life)
    if terms.objective == "gain":
        return _polished(design, inputs, ranges, terms, programme.best(limit))
    return _most_per_cycle(programme, programme.best(limit))


def _kept_new(design: Design) -> Design:
    ((name, store),) = design.storage.items()
    return design.model_copy(update={"storage": {name: store.model_copy(update={"ageing": None, "augmentation": ()})}})


def _polished(design: Design, inputs: Inputs, ranges: SizeRanges, terms: TwoStage, size: BatterySize) -> BatterySize:
    """Where the kernel dispatches, whole lives are cheap: move the size to where they give the highest NPV."""
    from scipy.optimize import minimize

    year, finance = make_year(design, inputs), design.finance
    assert finance is not None
    free = (
        [0]
        if ranges.duration_h
        else [i for i, (low, high) in enumerate((ranges.energy_mwh, ranges.power_mw)) if low < high]
    )
    if planner_for(year.site, year.fleet.stores) != "exact" or not free or terms.typical_days:
        return size
    low, high = np.transpose([ranges.energy_mwh, ranges.power_mw])
    start = np.array([size.energy_mwh, size.power_mw])
    start = start if start.all() else low + 0.05 * (high - low)
    time = timeline(finance)

    def at(shares: Floats) -> BatterySize:
        sizes = start.copy()
        sizes[free] *= shares
        energy_mwh, power_mw = np.clip(sizes, low, high).tolist()
        return size._replace(
            energy_mwh=energy_mwh, power_mw=energy_mwh / ranges.duration_h if ranges.duration_h else power_mw
        )

    def loss(tried: BatterySize) -> float:
        sized = with_size(design, tried)
        (store,) = sized.storage.values()
        if terms.max_investment is not None and store.capex > terms.max_investment:
            return np.inf
        life = simulate_life(sized, inputs)
        wear = store.wear_per_mwh * life.earnings.discharged_mwh * time.costs[time.start :]
        unserved = year.site.unserved_penalty * life.unserved.design * year.site.load_mw.mean() * 8760
        earnings = life.earnings._replace(income=life.earnings.income - wear - unserved)
        return -float(cash_flow(project_of(sized), earnings).net @ time.discount)

    before = loss(size)
    if not np.isfinite(loss(at(np.ones(len(free))))):
        return size
    options = {"maxfev": _POLISHING_LIVES, "xatol": 1e-4, "fatol": np.inf}
    found = minimize(lambda shares: loss(at(shares)), np.ones(len(free)), method="Nelder-Mead", options=options)
    return at(found.x) if found.fun < before - 1e-6 * abs(before) else size


def _most_per_cycle(programme: SizingProgramme, best: BatterySize) -> BatterySize:
    if best.npv <= 0 or not best.cycles:
        return best

    # Eq. 35 is no linear objective, so look for the cycle limit under which the most gain is the most gain per cycle.
    def merit(size: BatterySize) -> float:
        return size.npv / size.cycles if size.cycles > 1e-6 and size.npv > 0 else 0.0

    tried = [best]
    while merit(tried[-1]) >= max(map(merit, tried)) and tried[-1].cycles > 1:
        tried.append(programme.best(tried[-1].cycles / 2))
    best, stride = max(tried, key=merit), 2.0
    for _ in range(_REFINEMENTS):
        stride **= 0.5
        beside = [cycles for cycles in (best.cycles / stride, best.cycles * stride) if cycles < tried[0].cycles]
        best = max([best, *(programme.best(cycles) for cycles in beside)], key=merit)
    return best
