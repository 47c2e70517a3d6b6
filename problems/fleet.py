"""Turn a design's stores into the records that kernels work on."""

from collections.abc import Mapping

import numpy as np

from kernels.state import STORE, Fleet, Record
from kernels.storage import prepare
from problems.clock import Inputs
from problems.storage import Storage


def make_fleet(storage: Mapping[str, Storage], inputs: Inputs) -> Fleet:
    """The stores as they are on the first morning."""
    clock, stores = inputs.clock, np.zeros(len(storage), STORE)
    for k, store in enumerate(storage.values()):
        _fill(stores[k], store, inputs)
    prepare(stores, clock.step_h)
    shape = (len(stores), len(clock))
    return Fleet(stores, np.zeros(len(clock.month), np.int64), np.empty(shape), np.empty(shape))


def _fill(record: Record, store: Storage, inputs: Inputs) -> None:
    clock = inputs.clock
    # A store of no size keeps its place in the fleet, with no power and a capacity that can be divided by.
    record["capacity_mwh"], record["power_mw"] = (store.size_mwh, store.rating_mw) if store.works else (1.0, 0.0)
    record["charge_efficiency"] = store.charge_efficiency
    record["discharge_efficiency"] = store.discharge_efficiency
    record["wear_per_mwh"] = store.wear_per_mwh
    record["windows"] = record["soc_min"], record["soc_max"] = store.soc_min, store.soc_max
    record["soc"] = store.soc_min if store.soc_initial is None else store.soc_initial
    record["allowance_mwh"] = np.inf
    if store.max_cycles_per_year is not None:
        daily = store.max_cycles_per_year * store.size_mwh * clock.years / len(clock.month)
        record["allowance_mwh"] = record["daily_allowance_mwh"] = daily
        record["shaped"] = 1
