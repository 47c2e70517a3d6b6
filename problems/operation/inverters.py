"""What inverters clip, and what stores behind them recover."""

from typing import NamedTuple

import numpy as np

from kernels.accounting.settlement import losses
from kernels.state import Floats
from problems.base.clock import Inputs
from problems.design import Design
from problems.dispatch.settlement import clipped_mw
from problems.operation.site import Conditions, unclipped_mw
from problems.operation.year import Operation


class Output(NamedTuple):
    """In each step, as AC power."""

    generation_mw: Floats  # what the inverters can pass
    curtailed_mw: Floats  # of that
    clipped_mw: Floats  # beyond that
    recovered_mw: Floats  # of what is clipped
    unserved_mw: Floats


def has_inverter(design: Design) -> bool:
    return any(generator.inverter_mw is not None for generator in design.generation.values())


def output_of(design: Design, inputs: Inputs, conditions: Conditions, operation: Operation) -> Output:
    site, clipped = operation.site, inputs.zeros
    for generator in design.generation.values():
        if generator.inverter_mw is not None:
            clipped = clipped + np.maximum(unclipped_mw(generator, inputs, conditions) - generator.inverter_mw, 0.0)
    spilled_mw, unserved_mw = losses(site, operation.storage_mw, operation.grid_mw)
    generation_mw, used_mw = site.generation_mw - clipped_mw(site), np.maximum(site.generation_mw - spilled_mw, 0.0)
    recovered_mw = np.clip(site.beside_mw - operation.storage_mw, 0.0, np.minimum(clipped_mw(site), used_mw))
    curtailed_mw = np.maximum(spilled_mw - clipped_mw(site) + recovered_mw, 0.0)
    return Output(generation_mw, curtailed_mw, clipped, recovered_mw, unserved_mw)
