"""The five scenarios of Foles et al. (2023): a lithium and a flow battery share a building's self-consumption.

python studies/power_sharing.py [STUDY] [--out FOLDER]

The batteries, costs and tariff are the paper's. STUDY gives the load and the PV profile; by default they
are the built-in household's, with the load scaled to LOAD_MWH a year.

How we read the paper:

- Its cell models and its SOC curve are not in its text, so the tables here are assumptions. We cap the health at 1.
- It names nine energy indicators without formulas. The definitions in docs/figures.md are our reading.
- Its Table 4 pairs positive NPVs with IRRs below the discount rate, so we do not take its money figures as a reference.

Where our results agree: the band rule is the best of the hybrids in NPV and LCOE, and uses the lithium battery most.
The SOC curve uses it least. The lithium battery alone is by far the best investment. Narrower SOC windows cost little
in winter.

Where they differ: no scenario reaches a positive NPV at the paper's costs and a rate of 10 %. Scenario 2 is a little
worse than scenario 1, where the paper has it a little better.
"""

import itertools
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import sizing

EXAMPLE, LOAD_MWH = "household", 10
SITE_COSTS = 0.35 * 9750 + 2432 + 1483  # Table 3: modules and their two inverters
CABLING = 2850
LIB: dict[str, Any] = {
    "energy_kwh": 9.8,
    "power_kw": 3.3,
    "soc_min": 0.1,
    "soc_max": 0.9,
    "soc_initial": 0.5,
    "standby_kw": 0.005,
    "ageing": {"temperature_c": 23},
    "capex_fixed": 4527 + 2125,
}
VRFB: dict[str, Any] = {
    "energy_kwh": 60,
    "power_kw": 5,
    "soc_min": 0.05,
    "soc_max": 0.95,
    "soc_initial": 0.5,
    "standby_kw": 0.03,
    "capex_fixed": 48_080 + 3 * 1159,
    "opex_per_year": 500,
}
# The paper's cell models and its Fig. 6 are not in its text. These tables are assumptions.
for store, points in (
    (LIB, [[0.02, 0.8], [0.1, 0.93], [0.4, 0.96], [1, 0.95]]),
    (VRFB, [[0.02, 0.6], [0.1, 0.8], [0.5, 0.87], [1, 0.84]]),
):
    store |= {"charge_efficiency_curve": points, "discharge_efficiency_curve": points}
BOTH = {"lib": LIB, "vrfb": VRFB}
FIXED = {"sharing": "fixed", "shares": {"lib": 0.25, "vrfb": 0.75}}
CURVES = {"charge_share": [[0.5, 0.25], [0.9, 0]], "discharge_share": [[0.1, 0], [0.5, 0.25]]}
SCENARIOS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "1 fixed": (BOTH, FIXED),
    "2 SOC curve": (BOTH, {"sharing": "soc_curve", **CURVES}),
    "3 band": (BOTH, {"sharing": "band", "band_kw": 1}),
    "5 VRFB alone": ({"vrfb": VRFB}, {}),
    "5 LIB alone": ({"lib": LIB}, {}),
}
# Table 2, in per cent, without the windows under 40 points wide
WINDOWS = {
    name: [(low / 100, high / 100) for low, high in itertools.product(lows, highs) if high - low >= 40]
    for name, lows, highs in (
        ("lib", range(10, 41, 10), range(50, 91, 10)),
        ("vrfb", range(5, 46, 10), range(55, 96, 10)),
    )
}
CASES = {"4 all year": ("winter", "summer"), "4 winter": ("winter",), "4 summer": ("summer",)}
INDICATORS = {
    "SCR": "self_consumption",
    "SSR": "self_sufficiency",
    "GRF": "grid_relief",
    "OBU": "battery_use",
    "EG": "energy_from_grid",
    "FGU": "from_grid_use",
    "TGU": "to_grid_use",
    "FBU": "from_battery_use",
    "TBU": "to_battery_use",
    "OBU LIB": "storage.lib.battery_use",
    "OBU VRFB": "storage.vrfb.battery_use",
}


def building(study: str) -> tuple[dict[str, Any], list[str]]:
    """The paper's site around the load and PV profile of a study, and what to tell of those."""
    plain = {"storage": None, "strategy": None, "finance": None, "compare": None, "generation.pv.added_mw": 0}
    result = sizing.simulate(study, overrides={**plain, "generation.pv.existing_mw": 1})
    assert result.dispatch is not None
    steps = result.dispatch.set_index(pd.to_datetime(result.dispatch["time"], utc=True))
    scale = LOAD_MWH / result.summary["load_mwh"] if study == EXAMPLE else 1
    zones = {
        "high": {"price_per_kwh": 0.2116, "when": {"hours": "8-22"}},
        "low": {"price_per_kwh": 0.1145, "when": "otherwise"},
    }
    return {
        "timezone": result.summary["timezone"] or "UTC",
        "currency": "EUR",
        "bound": False,
        "grid": {"buy_price": {"zones": zones}, "sell_price": 0, "fixed_charge_per_day": 0.2796},
        "load": {"profile": steps["load_mw"] * scale, "growth_per_year": 0.02},
        "generation": {
            "pv": {
                "profile": steps["generation_mw"],
                "added_kw": 9.75,
                "degradation_per_year": 0.0045,
                "capex_fixed": SITE_COSTS,
            }
        },
        "finance": {"years": 15, "discount_rate": 0.1, "inflation": 0.072, "price_escalation": 0.056},
    }, [caveat for caveat in result.summary["caveats"] if "price" not in caveat]


def figures(site: dict[str, Any], stores: dict[str, Any], sharing: dict[str, Any]) -> dict[str, Any]:
    """Money over the life, and the energy indicators as means of the years, in per cent."""
    strategy = {"name": "balancing", "order": list(stores), **sharing}
    cabling = CABLING * (1 if len(stores) > 1 else 2 / 3)
    result = sizing.simulate(site, overrides={"storage": stores, "strategy": strategy, "finance.capex_fixed": cabling})
    assert result.years is not None
    summary, means = result.summary, result.years.mean()
    return {
        "Investment (EUR)": round(summary["capex"]),
        "NPV (EUR)": round(summary["npv"]),
        "IRR (%)": summary["irr"] and 100 * summary["irr"],
        "LCOE (EUR/kWh)": summary["lcoe"] and summary["lcoe"] / 1000,
        "Payback (years)": summary["payback_years"],
        **{f"{name} (%)": 100 * means.get(key, float("nan")) for name, key in INDICATORS.items()},
    }


def seasonal(site: dict[str, Any], seasons: tuple[str, ...]) -> pd.DataFrame:
    """Scenario 4: scenario 1 with every pair of SOC windows in `seasons`, and the full windows otherwise."""
    rows = []
    for windows in itertools.product(*WINDOWS.values()):
        stores = {}
        for (name, store), window in zip(BOTH.items(), windows, strict=True):
            full = {"soc_min": store["soc_min"], "soc_max": store["soc_max"]}
            narrow = dict(zip(full, window, strict=True))
            winter, summer = (narrow if season in seasons else full for season in ("winter", "summer"))
            stores[name] = store | winter | {"summer": summer}
        named = {
            f"{name.upper()} window": f"{low:.0%} to {high:.0%}"
            for name, (low, high) in zip(BOTH, windows, strict=True)
        }
        rows.append(named | figures(site, stores, FIXED))
    return pd.DataFrame(rows)


def draw(table: pd.DataFrame, caveats: list[str]) -> Figure:
    figure = Figure(figsize=(11, 4.4))
    figure.suptitle(" ".join(["Power sharing over 15 years.", *caveats]), x=0.005, ha="left")
    panels = (["NPV (EUR)"], ["SCR (%)", "SSR (%)"], ["OBU LIB (%)", "OBU VRFB (%)"])
    for axes, columns in zip(figure.subplots(1, 3, sharey=True), panels, strict=True):
        table[columns].plot.barh(ax=axes, width=0.75, legend=False)
        axes.set(xlabel="NPV (EUR)" if len(columns) == 1 else "Mean of the years (%)", ylabel="")
        axes.grid(axis="y", visible=False)
        axes.locator_params(axis="x", nbins=4)
        if len(columns) > 1:
            names = [name.removesuffix(" (%)") for name in columns]
            axes.legend(names, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    axes.invert_yaxis()
    return figure


def main(study: str, out: Path) -> None:
    site, caveats = building(study)
    rows, best, sweeps = {name: figures(site, *scenario) for name, scenario in SCENARIOS.items()}, {}, {}
    for case, seasons in CASES.items():
        print(f"Scenario {case}: {len(WINDOWS['lib']) * len(WINDOWS['vrfb'])} pairs of windows", file=sys.stderr)
        sweep = sweeps[case] = seasonal(site, seasons)
        # As in the paper's Table 5, self-consumption comes first, here to within one point.
        leading = sweep[sweep["SCR (%)"] >= sweep["SCR (%)"].max() - 1]
        for aim in ("LCOE (EUR/kWh)", "OBU LIB (%)"):
            best[case, f"lowest {aim}"] = leading.sort_values(aim).iloc[0]
        rows[case] = best[case, "lowest OBU LIB (%)"].iloc[2:].to_dict()
    table = pd.DataFrame.from_dict(rows, orient="index").sort_index().astype(float)

    out.mkdir(parents=True, exist_ok=True)
    table.to_csv(out / "scenarios.csv", index_label="scenario")
    pd.concat(sweeps, names=["case"]).droplevel(1).to_csv(out / "windows.csv")
    with sizing.plot_style():
        draw(table, caveats).savefig(out / "scenarios.png")
    print(*caveats)
    print(table.T.to_string(float_format=lambda value: f"{value:,.{0 if abs(value) > 200 else 2}f}", na_rep="–"))
    print("\nScenario 4: among the windows within one point of the highest SCR")
    shown = ["LIB window", "VRFB window", "SCR (%)", "LCOE (EUR/kWh)", "OBU LIB (%)"]
    print(pd.DataFrame(best).T[shown].to_string(float_format="{:.3f}".format))
    print(f"\nResults are in {out}")


if __name__ == "__main__":
    sizing.run_script(main, study=EXAMPLE)
