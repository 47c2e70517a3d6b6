"""markets.csv: each year's income by its source."""

import pandas as pd

from problems.evaluate import Outcome
from problems.money.timeline import timeline
from problems.operation.by_market import market_names

BASELINE, STORES = "baseline.", "stores."
_ROUNDING = 1e-11  # of the largest amount: what is left when two equal bills are taken from each other


def markets_table(outcome: Outcome) -> pd.DataFrame:
    """A column for what the investment adds in each market; these add up to the cash flow's `income`.

    Columns under `BASELINE` hold what the site earns as it is, and those under `STORES` what the stores add. The years
    are the cash flow's. Without finance there is one row, for the data's span.
    """
    design, (whole, baseline, bare) = outcome.design, outcome.life.by_market
    names = market_names(design)
    groups = {"": whole - baseline, BASELINE: baseline, STORES: whole - bare}
    columns = {f"{group}{name}": row for group, rows in groups.items() for name, row in zip(names, rows, strict=True)}
    first = timeline(design.finance).start if design.finance else 1
    table = pd.DataFrame(columns, index=pd.RangeIndex(first, first + whole.shape[1], name="year"))
    table = table.mask(table.abs() <= _ROUNDING * abs(whole).max(), 0.0)
    table = table.loc[:, table.any() | (table.columns == "energy")]
    return table if design.finance else table * outcome.inputs.clock.years
