"""What a design is worth if every year of its life were like one history year.

`history.csv` has a row for each history year:

| Column | Meaning |
|---|---|
| `income`, `capture` and others | The first year of operation on that year's data |
| `npv`, `hurdle_npv`, `irr` | The design's figures if every year of its life were like that one |
| `min_dscr` | The lowest cover in such a life, for the loan that was sized on the mean |
| `best_verdict` | In a search, whether any design pays under that year alone |
| `best.KEY` | Each choice of the design with the highest NPV under that year |
| `best_npv`, `best_mean_npv` | That design's NPV under that year, and on all history years |
| `npv_given_up` | How much less the recommended design is worth under that year |

With a hurdle rate, each year picks by the NPV at that rate, and the last three columns have `hurdle_npv` in their
names.

A result's first-year figures and its bill are the mean over the history years. Only `unserved_share` is that of the
worst year.
"""

from collections.abc import Sequence
from typing import Any

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.base.figures import Figures
from problems.design import Design
from problems.money.appraisal import appraise
from problems.money.cashflow import cash_flow
from problems.money.debt import loan, lowest_cover
from problems.money.project import project_of
from problems.money.risk import net_flow
from problems.money.timeline import discounts, timeline
from problems.operation.earnings import Earnings
from problems.operation.lives import Lived, Lives, Variant

_OPERATING = (
    "income",
    "baseline_income",
    "income_after_wear",
    "reserve_income",
    "intraday_income",
    "demand_cost",
    "capture",
    "firm_share",
    "firm_penalty",
    "unserved_mwh",
)
_IF_IT_HAS = ("fuel_l", "survival_share")
_FINANCE = ("npv", "hurdle_npv", "irr")


def _at_mean_ageing(lived: Lived) -> list[Earnings]:
    """Each history year's earnings, with the cells as their mean use leaves them."""
    lines = ("replacement", "augmentation", "genset_replacement", "baseline_replacement")
    cells = {name: getattr(lived.earnings, name) for name in lines}
    return [own._replace(**cells) for own in lived.by_history] or [lived.earnings]


def quick_worth(design: Design, lived: Lived, hurdle_rate: float | None) -> list[float]:
    """The NPV under each history year, at the hurdle rate if there is one. It takes no further simulation."""
    assert design.finance is not None
    discount = timeline(design.finance).discount
    discount = discount if hurdle_rate is None else discounts(hurdle_rate, len(discount))
    return [float(net_flow(design, own) @ discount) for own in _at_mean_ageing(lived)]


def earnings_by_year(design: Design, inputs: Inputs, own: Lived, lives: Lives) -> list[Earnings]:
    """Cells and gensets would wear otherwise under one year alone, so if they wear each year gets a life of its own."""
    ages = any(store.ageing and store.works for store in design.storage.values())
    if len(inputs.history) > 1 and (ages or any(genset.life_h for genset in design.gensets.values())):
        return [lives.of(Variant(history_year=each.calendar_year), design, each)[0] for each in inputs.history]
    return _at_mean_ageing(own)


def gains_under_a_floor(design: Design, inputs: Inputs, by_history: Sequence[Earnings]) -> dict[str, Floats]:
    """Columns for the cash flow, since a floor is settled on each history year's own gain."""
    assert design.finance is not None
    time, years = timeline(design.finance), zip(inputs.history, by_history, strict=False)
    return {f"storage_gain_{data.calendar_year}": time.padded(own.storage_gain) for data, own in years}


def history_table(
    design: Design,
    inputs: Inputs,
    first_years: Sequence[Figures],
    own: Lived,
    lives: Lives,
    hurdle_rate: float | None,
) -> list[dict[str, Any]]:
    """`min_dscr` is for the loan as it is sized on the mean."""
    rows: list[dict[str, Any]] = [
        {"year": data.calendar_year, **{name: figures[name] for name in (*_OPERATING, *_IF_IT_HAS) if name in figures}}
        for data, figures in zip(inputs.history, first_years, strict=True)
    ]
    if not (finance := design.finance):
        return rows
    project = project_of(design)
    planned = loan(project, own.earnings, cash_flow(project, own.earnings)) if finance.debt else None
    for row, earnings in zip(rows, earnings_by_year(design, inputs, own, lives), strict=True):
        figures = appraise(design, earnings, hurdle_rate).figures
        row |= {name: figures[name] for name in _FINANCE if name in figures}
        if design.is_off_grid:
            row["cost_of_energy"] = figures["cost_of_energy"]
        if planned:
            row["min_dscr"] = lowest_cover(finance, planned, cash_flow(project, earnings))
    return rows
