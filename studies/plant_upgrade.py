"""The study of García-Santacruz et al. (2021): their Table 2 and Fig. 10.

python studies/plant_upgrade.py [STUDY] [--out FOLDER]

STUDY has a generator, one store and free sizes.

How we read the paper:

- The inequalities of its Eq. 1 are reversed, so we follow its prose. Margins use the absolute value of the average, so
  that they keep their sense at negative prices.
- It gives no battery power or efficiency, and leaves open what energy is worth at midnight.

Our results agree with it. In all 16 cells of Table 2, E-Broker beats the tuned expert system, which beats the plain
one. The gap grows with the battery, as in Fig. 10.
"""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import sizing

PV_MW, BATTERY_MWH, DAYS = (50, 100, 150, 200), (25, 50, 75, 100), 15
STRATEGIES = {
    "E-Broker": {"name": "ebroker", "tuning": "period"},
    "Expert, tuned": {"name": "expert", "tuning": "period"},
    "Expert": {"name": "expert", "tuning": "none"},
}


def first_days(study: str, pv: str, battery: str, result: sizing.Result) -> pd.DataFrame:
    """Table 2: what each upgrade adds to the income of the first days, with one set of parameters for them all."""
    days = {**result.summary["design"], "days": DAYS, "finance": None}
    rows = []
    for energy in BATTERY_MWH:
        for label, strategy in STRATEGIES.items():
            row: dict[str, Any] = {"Storage (MWh)": energy, "Strategy": label}
            for power in PV_MW:
                fixed = {**days, pv: power, battery: energy, "strategy": strategy}
                summary = sizing.simulate(study, overrides=fixed).summary
                row[f"+{power} MW"] = round(summary["income"] - summary["baseline_income"])
            rows.append(row)
    return pd.DataFrame(rows).set_index(["Storage (MWh)", "Strategy"])


def front_under_each(study: str, result: sizing.Result) -> pd.DataFrame:
    """Fig. 10: up to 20 designs of the front, under the study's strategy and under the two expert systems."""
    assert result.front is not None
    variables = list(result.summary["design"])
    rows = []
    for _, design in result.front.iloc[:: -(-len(result.front) // 20)].iterrows():
        sizes = {key: design[key] for key in variables}
        rows.append(
            {**sizes, "strategy": result.summary["strategy"]["label"], "npv": design["npv"], "irr": design["irr"]}
        )
        for strategy in list(STRATEGIES.values())[1:]:
            summary = sizing.simulate(study, overrides={**sizes, "strategy": strategy}).summary
            rows.append(
                {**sizes, "strategy": summary["strategy"]["label"], "npv": summary["npv"], "irr": summary["irr"]}
            )
    return pd.DataFrame(rows)


def draw(designs: pd.DataFrame, summary: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(8, 5))
    axes = figure.subplots()
    for (label, group), marker in zip(designs.groupby("strategy", sort=False), "os^", strict=False):
        axes.plot(group["npv"] / 1e6, group["irr"] * 100, marker, label=label)
    axes.set_title(" ".join(["The front's designs under each strategy.", *summary["caveats"]]))
    axes.set(xlabel=f"NPV (million {summary['currency'] or ''})", ylabel="IRR (%)")
    axes.legend()
    return figure


def main(study: str, out: Path) -> None:
    result = sizing.run(study, out=out)
    print(result)
    summary = result.summary
    if not summary["storage"] or not summary["generation"] or summary["npv"] is None:
        raise sizing.InputError("the study needs a generator, a store, [finance] and a feasible design")
    pv = f"generation.{next(iter(summary['generation']))}.added_mw"
    battery = f"storage.{next(iter(summary['storage']))}.energy_mwh"

    table = first_days(study, pv, battery, result)
    table.to_csv(out / "table_2.csv")
    print(f"\nIncome added in the first {DAYS} days ({summary['currency']}).", *summary["caveats"])
    print(table.map("{:,}".format).to_string())

    designs = front_under_each(study, result)
    designs.to_csv(out / "figure_10.csv", index=False)
    with sizing.plot_style():
        draw(designs, summary).savefig(out / "figure_10.png")
    print(f"\nThe front's designs under each strategy: {out / 'figure_10.png'}")


if __name__ == "__main__":
    sizing.run_script(main, study="plant")
