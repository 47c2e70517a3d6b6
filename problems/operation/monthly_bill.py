"""The bill before and after, as a table with a row for each month."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.settlement import net_discharge_mw, settle
from problems.operation.demand import months_of_year
from problems.operation.gensets import run_sets
from problems.operation.site import FIRST_YEAR, rates_in, site_of
from problems.operation.statement import Rates, statement_of, usage_of
from problems.operation.year import Operation
from problems.terms.tariffs import MONTHS


def _lines(rates: Rates, grid_mw: Floats, discharge_mw: Floats, activation_mw: Floats) -> dict[str, Floats]:
    """Credits are negative, so that the lines add up to `total`."""
    usage, demand = usage_of(rates, grid_mw, discharge_mw, activation_mw), rates.demand
    bill = statement_of(rates, usage)
    lines = {"energy": bill.energy, "export_credit": -bill.export_credit}
    for place, (name, _) in enumerate(rates.billing.charges):
        own = demand.charge == place
        lines[f"demand.{name}" if name else "demand"] = bill.demand[own] @ demand.month_shares[own]
    lines |= {"fixed": bill.fixed, "minimum": bill.minimum, "true_up": -bill.true_up}
    metered = {"import_mwh": usage.import_mwh.sum(axis=1), "export_mwh": usage.export_mwh.sum(axis=1)}
    return {**lines, "total": np.sum(list(lines.values()), axis=0), **metered, "peak_mw": usage.highest_mw}


def monthly_bill(design: Design, inputs: Inputs, operations: Sequence[Operation]) -> pd.DataFrame:
    """Of the first year, as the mean over its data. Before is the baseline."""
    runs = zip(inputs.of_year(1), operations, strict=True)
    bills = [pd.DataFrame(_bill(design, data, operation)).set_index("month") for data, operation in runs]
    return bills[0] if len(bills) == 1 else pd.concat(bills).groupby("month", sort=False).mean()


def _bill(design: Design, inputs: Inputs, operation: Operation) -> dict[str, Any]:
    former = site_of(design, inputs, FIRST_YEAR, added=False)
    sets = run_sets(design, inputs, FIRST_YEAR, former, inputs.zeros, added=False)
    former_mw = settle(sets.site if sets else former, inputs.zeros).grid_mw
    discharge_mw = net_discharge_mw(operation.site, operation.storage_mw)
    sides = {
        "before": _lines(rates_in(design, inputs, FIRST_YEAR, added=False), former_mw, inputs.zeros, inputs.zeros),
        "after": _lines(
            rates_in(design, inputs, FIRST_YEAR), operation.grid_mw, discharge_mw, operation.site.activation_mw
        ),
    }
    kinds = [name for name in sides["after"] if "." not in name and name != "demand"]
    names = list(dict.fromkeys([*kinds[:2], *(n for own in sides.values() for n in own if n not in kinds), *kinds[2:]]))
    months = [MONTHS[month].capitalize() for month in months_of_year(inputs.clock)]
    columns = {
        f"{name}_{side}": lines.get(name, np.zeros(len(months))) + 0.0
        for name in names
        for side, lines in sides.items()
    }
    return {"month": months, **columns, "savings": columns["total_before"] - columns["total_after"]}
