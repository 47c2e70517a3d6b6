"""markets.csv: each year's income by its source."""

import numpy as np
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
    names = [whose + name for whose in ("", BASELINE, STORES) for name in market_names(design)]
    amounts = np.vstack((whole - baseline, baseline, whole - bare))
    amounts[np.abs(amounts) <= _ROUNDING * np.abs(whole).max()] = 0.0
    kept = [place for place, name in enumerate(names) if amounts[place].any() or name == "energy"]
    first, scale = (timeline(design.finance).start, 1.0) if design.finance else (1, outcome.inputs.clock.years)
    years = pd.RangeIndex(first, first + amounts.shape[1], name="year")
    return pd.DataFrame(amounts[kept].T * scale, years, [names[place] for place in kept])
