"""Five ways to plan a household battery's day, and how the tracking weight trades gain against cycles.

python studies/household_plans.py [STUDY] [--out FOLDER]

STUDY has a load and one store of fixed size.

The method is from a study of swarm control for a household battery in Wrocław, under the tariff G13. That study shows
its power curves only in a figure, so here they are tables in the study file.

Where our results agree with it: the plan for the bill alone gains most and cycles most of the five, give or take the
swarm's noise. Plans that track a target, or use PV only, gain less. A higher tracking weight lowers the cycles, and
from about 0.2 on it lowers the gain too.

Where they differ: all our cases gain, while the paper's tracking cases lose. We see about 210 cycles a year instead of
1,560, because the example's battery has losses and its market price is seldom above the tariff. So a tracking weight of
0.05 changes little.

On the example, the plan for the bill alone falls 6.3 % short of the exact daily optimum.
"""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import sizing

WEIGHTS = (0, 0.05, 0.2, 1, 5)
CASES: dict[str, dict[str, Any]] = {
    "DE PZ0": {"name": "balancing"},
    "CI PZ0": {"name": "plan", "cost_weight": 0, "tracking_weight": 1},
    "CI LIM": {"name": "plan", "pv_only": True},
    "CI NO LIM": {"name": "plan"},
    "CI MIX": {"name": "plan", "tracking_weight": 0.05},
    "daily optimum": {"name": "economic"},
}
SWEEP = {"CI NO LIM": 0, "CI MIX": 0.05} | {f"weight {weight:g}": weight for weight in WEIGHTS[2:]}


def draw(table: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(8, 5))
    axes = figure.subplots()
    swept = table.loc[list(SWEEP)]
    axes.plot(swept["cycles"], swept["gain"], "o-", label="plan, by tracking weight")
    others = table.drop(index=swept.index)
    axes.plot(others["cycles"], others["gain"], "s", label="other cases")
    rises = dict(zip(SWEEP, (7, -15, 7, 7, -15), strict=False))  # neighbouring weights lie close together
    for name, gain, cycles in table.itertuples():
        label, rise = f"{SWEEP[name]:g}" if name in SWEEP else name, rises.get(name, -15)
        axes.annotate(label, (cycles, gain), (0, rise), textcoords="offset points", ha="center")
    axes.set_title("\n".join(["Gain against cycles", " ".join(summary["caveats"])]).strip())
    axes.set(xlabel="Cycles a year", ylabel=f"Gain over no storage ({summary['currency']} a year)")
    axes.margins(0.12)
    axes.legend(loc="upper left")
    return figure


def main(study: str, out: Path) -> None:
    cases = {name: {"name": "plan", "tracking_weight": weight} for name, weight in SWEEP.items()} | CASES
    result = sizing.compare(study, overrides={"compare": cases, "strategy": CASES["DE PZ0"]}, out=out)
    assert result.comparison is not None
    rows, summary = result.comparison.set_index("strategy").drop(index="no storage"), result.summary
    gain = rows["income_after_wear"] - rows["no_storage_income"]
    table = pd.DataFrame({"gain": gain, "cycles": rows[f"storage.{next(iter(summary['storage']))}.cycles"]})

    print(f"Gain over no storage ({summary['currency']}) and cycles.", *summary["caveats"])
    print(table.loc[list(CASES)].round({"gain": 2, "cycles": 1}).to_string())
    print(f"\nThe bill-only plan falls {1 - gain['CI NO LIM'] / gain['daily optimum']:.1%} short of the daily optimum.")
    with sizing.plot_style():
        draw(table, summary).savefig(out / "gain_against_cycles.png")
    print(f"The sweep of the tracking weight: {out / 'gain_against_cycles.png'}")


if __name__ == "__main__":
    sizing.run_script(main, study="household")
