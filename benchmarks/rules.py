"""A year of self-consumption against the same rule in microgrids and SAM.

Our year takes 0.0956 ms, with its settlement. microgrids takes 12.9 ms, and gives the same discharge to 1e-9. PySAM
takes 65 ms and discharges 10 % less, since it also simulates voltage, heat and ageing.

The ratio against PySAM misses its aim. Each step's SOC waits for the one before, so a single year cannot use vector
instructions.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.timing import Case, Row, agree, seconds, versus
from kernels.state import Floats
from problems.dispatch.fleet import make_fleet
from problems.dispatch.settlement import settle
from problems.dispatch.strategies.balancing import Balancing
from problems.terms.storage import Storage

_SAM_KWH = 100.0  # the site is scaled to this, since SAM's default pack overheats at the size of a plant's
_LOSS = 0.05  # microgrids has one loss factor for both directions


def _microgrids(generation_kw: Floats, load_kw: Floats, energy_kwh: float, step_h: float) -> Any:
    import microgrids as mg

    grid = mg.DispatchableGenerator(1e12, 0, 0, 0, 0, 0, 1)
    battery = mg.Battery(energy_kwh, 0, 0, 20, 5000, 0.5, 0.5, _LOSS, SoC_min=0, SoC_ini=0)
    pv = mg.Photovoltaic(1, generation_kw, 0, 0, 20, derating_factor=1)
    return mg.Microgrid(mg.Project(timestep=step_h), load_kw, grid, battery, {"pv": pv})


def _sam(generation_kw: Floats, load_kw: Floats, energy_kwh: float, step_h: float) -> Any:
    from PySAM import Battery, BatteryTools

    steps = round(8760 / step_h)  # SAM knows no leap day
    model = Battery.default("CustomGenerationBatteryCommercial")
    BatteryTools.battery_model_sizing(model, energy_kwh / 2, energy_kwh, 500)
    settings = {
        "system_use_lifetime_output": 0,
        "analysis_period": 1,
        "batt_replacement_option": 0,
        "gen": generation_kw[:steps].tolist(),
        "load": load_kw[:steps].tolist(),
        "crit_load": [0.0] * steps,
        "batt_dispatch_choice": 5,  # self-consumption
        "batt_target_power": [0.0] * steps,
        "batt_dispatch_auto_can_gridcharge": 0,
        "batt_minimum_SOC": 2,
        "batt_maximum_SOC": 99,
        "batt_initial_SOC": 2,
    }
    for name, value in settings.items():
        model.value(name, value)
    return model


def measure(case: Case) -> Iterator[Row]:
    import microgrids

    year = case.fixed()[2]
    site, energy_mwh = year.site, float(year.fleet.stores[0]["capacity_mwh"])
    load_mw = site.load_mw if site.load_mw.any() else np.full(len(site.hour), site.generation_mw.mean())
    site = site._replace(load_mw=load_mw, export_limit_mw=year.inputs.unlimited, import_limit_mw=year.inputs.unlimited)
    store = Storage(
        energy_mwh=energy_mwh, duration_h=2, charge_efficiency=1 - _LOSS, discharge_efficiency=1 / (1 + _LOSS)
    )
    storage, rule = {"battery": store}, Balancing(name="balancing")

    def ours() -> Floats:
        fleet = make_fleet(storage, year.inputs, {})
        rule.dispatch(year._replace(site=site, fleet=fleet, storage=storage))
        settle(site, fleet.power_mw[0])
        return fleet.power_mw

    out_kwh = float(np.maximum(ours(), 0).sum()) * site.step_h * 1000
    inputs = site.generation_mw * 1000, load_mw * 1000, energy_mwh * 1000, site.step_h
    shrink = _SAM_KWH / inputs[2]
    peer, sam = _microgrids(*inputs), _sam(inputs[0] * shrink, inputs[1] * shrink, _SAM_KWH, site.step_h)
    agree("microgrids", out_kwh, microgrids.sim_operation(peer).storage_dis_energy, 1e-9)
    generation = sam.value("gen")

    def with_sam() -> None:
        sam.value("gen", generation)  # a run adds the battery's power to it
        sam.execute()

    mine, theirs, sams = seconds(ours, lambda: microgrids.sim_operation(peer), with_sam)
    gap = sam.Outputs.batt_annual_discharge_energy[0] / shrink / out_kwh - 1
    yield versus("Rule-based year, settled", mine, "microgrids", theirs, "The same discharged energy to 1e-9.")
    remark = f"Not the same model: it also simulates voltage, heat and ageing, and discharges {gap:+.1%}."
    yield versus("Rule-based year, settled", mine, "PySAM", sams, remark)
