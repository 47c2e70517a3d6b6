"""How long a site lasts without its grid: by the month and the hour of an outage's start, and by its length."""

import calendar

import numpy as np
from matplotlib.figure import Figure

from sizing.reports.plots.style import BLUE, GREY, INK, label_axis, new_figure
from sizing.reports.wording import Quantity
from sizing.results.result import Result

_SHARE = Quantity("Start times", "%", 100)


def survival_figure(result: Result) -> Figure:
    assert result.survival is not None and result.dispatch is not None
    table, steps, hours = result.survival, result.dispatch, result.summary["outages"]["hours"]
    figure = new_figure("How long the site lasts if the grid fails", result.summary["caveats"], (10, 4.2))
    by_start, by_length = figure.subplots(1, 2, width_ratios=(3, 2))

    month, hour = (steps["time"].str[at : at + 2].astype(int) for at in (5, 11))
    survives = steps["outage.lasts_h"] >= hours - 1e-9
    shares = survives.groupby([month, hour]).mean().unstack().reindex(columns=range(24))
    cells = by_start.pcolormesh(np.arange(25), np.arange(len(shares) + 1), shares, vmin=0, vmax=1, cmap="cividis")
    by_start.set_yticks(np.arange(len(shares)) + 0.5, [calendar.month_abbr[each] for each in shares.index])
    by_start.set(xticks=range(0, 25, 3), xlabel="Local hour at which the outage starts")
    by_start.set_title(f"Outages of {hours:g} h that it outlasts")
    by_start.invert_yaxis()
    by_start.grid(visible=False)
    label_axis(figure.colorbar(cells, ax=by_start, pad=0.02).ax.yaxis, _SHARE._replace(label="Outlasted"))

    lines = {"survival_share": ("This design", BLUE), "baseline_survival_share": ("The site as it is", GREY)}
    for name, (label, colour) in lines.items():
        by_length.step([0, *table["hours"]], [1, *table[name]], where="pre", color=colour, label=label)
    by_length.axvline(hours, color=INK, linewidth=0.8, linestyle="--")
    by_length.set(xlim=(0, table["hours"].max()), ylim=(-0.02, 1.02), xlabel="Length of the outage (h)")
    by_length.set_title("Start times from which it lasts so long")
    by_length.legend(loc="best")
    label_axis(by_length.yaxis, _SHARE)
    return figure
