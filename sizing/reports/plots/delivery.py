"""Each month's firm delivery against each quota."""

import numpy as np
from matplotlib.figure import Figure

from sizing.reports.deals import quota_columns, quota_label
from sizing.reports.plots.style import BLUE, INK, ORANGE, RED, label_axis, legend, new_figure
from sizing.reports.wording import Quantity
from sizing.results.result import Result


def delivery_figure(result: Result) -> Figure:
    assert result.delivery is not None
    quotas, places = result.summary["quotas"], np.arange(len(result.delivery))
    figure = new_figure("Firm delivery against the quota", result.summary["caveats"], (10, 0.8 + 2.1 * len(quotas)))
    panels = figure.subplots(len(quotas), 1, sharex=True, squeeze=False)[:, 0]
    for number, (axes, quota) in enumerate(zip(panels, quotas, strict=True), 1):
        own = quota_columns(result, number)
        delivered, short = (own[name] / own["owed_mwh"] for name in ("delivered_mwh", "short_mwh"))
        axes.bar(places, delivered, 0.7, color=BLUE, label="Delivered")
        if quota["per"] == "year" and own["owed_mwh"].any():
            axes.axhline(own["delivered_mwh"].sum() / own["owed_mwh"].sum(), color=ORANGE, label="Over the year")
        elif (short > 1e-9).any():
            axes.bar(places, short, 0.7, delivered, color=RED, label="Short")
        axes.axhline(quota["share"], color=INK, linestyle="--", linewidth=1.2, label="Quota")
        axes.set_title(f"{f'Quota {number}: ' * (len(quotas) > 1)}{quota_label(quota)}")
        axes.set_ylim(0, max(1.05, *(delivered + short * (quota["per"] != "year")).fillna(0)))
        axes.grid(axis="x", visible=False)
        label_axis(axes.yaxis, Quantity("Of the owed energy", "%", 100))
        legend(axes)
    every = -(-len(places) // 13)
    panels[-1].set_xticks(places[::every], result.delivery.index[::every])
    return figure
