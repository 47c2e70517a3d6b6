"""What a firm contract is owed and gets, as a table with a row for each month."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.firm import best_delivery_mw
from problems.operation.demand import months_of_year
from problems.operation.owed import counted_mw
from problems.operation.year import Operation
from problems.terms.contracts import Firm
from problems.terms.tariffs import MONTHS


def monthly_delivery(design: Design, inputs: Inputs, firm: Firm, operations: Sequence[Operation]) -> pd.DataFrame:
    """Of the first year, as the mean over its data. What a year's quota lacks stands in that year's last month."""
    runs = zip(inputs.of_year(1), operations, strict=True)
    tables = [_delivery(design, data, firm, each) for data, operation in runs for each in operation.passes]
    mean = sum(table.to_numpy() for table in tables) / len(tables)
    months = [MONTHS[month].capitalize() for month in months_of_year(inputs.clock)]
    return pd.DataFrame(mean, pd.Index(months, name="month"), tables[0].columns)


def _delivery(design: Design, inputs: Inputs, firm: Firm, operation: Operation) -> pd.DataFrame:
    clock, site = inputs.clock, operation.site
    delivered_mw, month = best_delivery_mw(site, operation.grid_mw), clock.periods("month")

    def by_month_mwh(power_mw: Floats) -> Floats:
        return np.asarray(np.bincount(month, power_mw) * clock.step_h)

    columns = {"owed_mwh": by_month_mwh(site.firm_mw), "delivered_mwh": by_month_mwh(delivered_mw)}
    short_mwh = np.zeros(clock.months_touched)
    for number, quota in enumerate(firm.all_quotas, 1):
        owed_mw = counted_mw(design, inputs, firm, quota)
        counts_mw = delivered_mw * (owed_mw > 0)
        period = np.arange(len(clock)) if quota.per == "step" else clock.periods(quota.per)
        lacking_mw = np.maximum(np.bincount(period, quota.share * owed_mw - counts_mw), 0.0)
        last_month = np.zeros(len(lacking_mw), np.int64)
        np.maximum.at(last_month, period, month)
        own_mwh: Floats = np.asarray(np.bincount(last_month, lacking_mw, len(short_mwh)) * clock.step_h)
        short_mwh += own_mwh
        lines = {"owed_mwh": by_month_mwh(owed_mw), "delivered_mwh": by_month_mwh(counts_mw), "short_mwh": own_mwh}
        columns |= {f"quota_{number}.{name}": values for name, values in lines.items()}
    return pd.DataFrame(columns | {"penalty": short_mwh * site.firm_penalty})
