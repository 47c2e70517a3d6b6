"""What a command returns. Each table is saved as the CSV file of its name.

`dispatch` always has `time`, `generation_mw` (what is available), `curtailed_mw`, `load_mw`, `unserved_mw`, `grid_mw`,
the two prices, and each store's `NAME_mw` and `NAME_soc`. Features add these columns:

- Contracts: `premium` is paid on all generation that is delivered, and `export_premium` on what is not used on site.
- A tariff with zones: `zone`.
- Reserves: `reserves.NAME.price`, `.held_mw` and `.activated_mw`. With several stores, the last two also come as
  `reserves.NAME.STORE.held_mw` and `.activated_mw`.
- Intraday: `intraday.price` and `.position_mw`, and `.day_ahead_price` if the site has a `buy_price`.
- A firm contract: `firm.owed_mw`, `.delivered_mw` and `.premium`, which is its price less the market's.
- A hedge: `hedge.power_mw` and `.premium`.
- Restrictions: `restrictions.NAME.limit_mw`, which is blank where the restriction takes nothing away.
- Gensets: `NAME_mw`, `NAME_on`, `NAME_fuel_l` and `dumped_mw`.
- Outages: `outage.lasts_h`, counted from the step's start.
- An inverter: `inverter.clipped_mw`, `.recovered_mw` and `.storage_loss_mw`. The last comes off the stores' power in
  the energy balance.

`cashflow` has a row for each year from year 0. After `net` come parts of `income`: `reserve_income`, `intraday_income`
and `hedge_income`. With contracts there are also `contracted_income` and `merchant_income`, and a toll as `toll_fee`
and `toll_given_up`. With gensets there are `fuel_saved`, and each set's hours, fuel and costs.

`bill` has each line of the bill, the energy and the peak, each as `_before` and `_after`, and the `savings`.
`delivery` has the energy owed and delivered, the same and the shortfall for each quota, and the `penalty`. A yearly
quota's shortfall stands in its last month. With a downside case, `loan` also has what each case can pay.

`ladder` has `step_capex`, `step_npv` and `step_irr` against the next smaller design. Close designs give noisy IRRs, so
`rung_irr` merges neighbouring steps until the IRR falls steadily with size.

`evaluations` has each free variable under its key as the study spells it, the figures, `feasible` and `reason`. `front`
is sorted by the first objective, and holds a front for each combination of assumptions.

Besides the figures, the summary has the `design`, `notes`, `repairs`, the version, the seed and the hashes of the
`inputs`. Where they apply it has the `parts` (first all but the stores, then each store), the cost of `restrictions`,
the terms of `solve`, `loan_sized_by`, the `optimum` that gensets are graded against, `data_years`, and the three
`ways`.
"""

import copy
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FORMAT = 2


@dataclass(repr=False, eq=False)
class Result:
    """A command's figures and tables. A table that the command does not make is None.

    Units are MW, MWh and currency per MWh, as in the result files.
    """

    summary: dict[str, Any]
    study: dict[str, Any]  # with every default filled in
    dispatch: pd.DataFrame | None = None
    cashflow: pd.DataFrame | None = None
    parameters: pd.DataFrame | None = None
    evaluations: pd.DataFrame | None = None
    front: pd.DataFrame | None = None
    comparison: pd.DataFrame | None = None
    years: pd.DataFrame | None = None
    loan: pd.DataFrame | None = None
    risk: pd.DataFrame | None = None
    tornado: pd.DataFrame | None = None
    convergence: pd.DataFrame | None = None
    smoothing: pd.DataFrame | None = None
    spectra: pd.DataFrame | None = None
    satisfaction: pd.DataFrame | None = None
    unseen: pd.DataFrame | None = None
    bill: pd.DataFrame | None = None
    sensitivity: pd.DataFrame | None = None
    ladder: pd.DataFrame | None = None
    flows: pd.DataFrame | None = None
    history: pd.DataFrame | None = None
    stress: pd.DataFrame | None = None
    delivery: pd.DataFrame | None = None
    survival: pd.DataFrame | None = None
    markets: pd.DataFrame | None = None
    folder: Path | None = field(default=None, init=False)  # where it was last saved or loaded

    def plot(self, name: str | None = None, *, day: str | None = None, others: Sequence["Result"] = ()) -> "Figure":
        """One of `plots` as a matplotlib figure; without a name, the first.

        `day` (2024-07-27) is for the plots of one day. The fronts of `others` are overlaid on this one's.
        """
        from sizing.reports import views

        shown = copy.copy(self)
        shown.summary = {**self.summary, "day": day} if day else self.summary
        return views.plot(shown, name, others)

    @property
    def plots(self) -> tuple[str, ...]:
        """The names of the plots that this result can draw."""
        return tuple(name for name, applies in _PLOTS.items() if applies(self))

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the result files. A folder that holds another study's results is refused."""
        from sizing.reports import views

        return views.save(self, Path(folder))

    def __repr__(self) -> str:
        from sizing.reports import views

        return views.as_text(self)

    def _repr_html_(self) -> str:
        from sizing.reports import views

        return views.as_html(self)


def several_history_years(result: Result) -> pd.DataFrame | None:
    """The table `history`, if the figures are a mean over its rows."""
    return result.history if result.history is not None and len(result.history) > 1 else None


def _covers(result: Result, days: int) -> bool:
    return result.dispatch is not None and result.summary["steps"] * result.summary["step_minutes"] >= days * 1440


_PLOTS: dict[str, Callable[[Result], object]] = {
    "front": lambda result: result.front is not None and "design" in result.summary,
    "ladder": lambda result: result.ladder is not None and result.ladder["rung_irr"].count() > 1,
    "heat_maps": lambda result: result.summary["command"] == "sweep" and "design" in result.summary,
    "smoothing": lambda result: result.smoothing is not None,
    "spectra": lambda result: result.spectra is not None,
    "satisfaction": lambda result: result.satisfaction is not None,
    "peak_shaving": lambda result: "two_stage" in result.summary and result.summary["load_mwh"],
    "strategies": lambda result: result.comparison is not None or result.summary["capture"] is not None,
    "parameters": lambda result: (
        _covers(result, 7)
        and result.summary["strategy"].get("tuning") in ("daily", "monthly")
        and result.parameters is not None
    ),
    "history": lambda result: several_history_years(result) is not None and result.summary["npv"] is not None,
    "unseen": lambda result: result.unseen is not None,
    "day": lambda result: _covers(result, 0),
    "week": lambda result: _covers(result, 7),
    "monthly": lambda result: _covers(result, 28),
    "bill": lambda result: result.bill is not None and len(result.bill) > 1,
    "delivery": lambda result: result.delivery is not None and result.delivery["owed_mwh"].any(),
    "survival": lambda result: result.survival is not None,
    "cashflow": lambda result: result.cashflow is not None and result.cashflow["net"].any(),
    "health": lambda result: result.years is not None and (result.years.filter(regex=r"\.health$") < 1).any(axis=None),
    "risk": lambda result: result.tornado is not None,
}
PLOT_NAMES = tuple(_PLOTS)
TABLES = tuple(each.name for each in fields(Result) if each.name not in ("summary", "study", "folder"))


def choices_of(result: Result) -> list[str]:
    """The free variables that the search picked."""
    search = result.summary["search"]
    return [key for key in search["variables"] if key not in search["assumptions"]]


def under_headline(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the front or of the evaluations that share the headline's assumptions."""
    for key, value in result.summary["search"]["assumptions"].items():
        table = table[table[key] == value]
    return table


def figure_of(summary: dict[str, Any], name: str) -> Any:
    """A figure by its dotted name, or None."""
    node: Any = summary
    for part in name.split("."):
        node = node.get(part) if isinstance(node, dict) else None
    return node
