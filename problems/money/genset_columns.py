"""What a cash flow says of each genset. These columns come after `net`, since their money is part of `income`."""

from kernels.state import Floats
from problems.design import Design
from problems.money.timeline import timeline
from problems.operation.genset_life import OF_BASELINE, OF_DESIGN, by_year


def genset_columns(design: Design, set_use: Floats) -> dict[str, Floats]:
    assert design.finance is not None
    time, columns, saved = timeline(design.finance), {}, []
    for k, name in enumerate(design.gensets):
        for word in ("hours", "fuel_l", "fuel_cost", "running_cost"):
            columns[f"gensets.{name}.{word}"] = by_year(set_use, OF_DESIGN, k, word)
        columns[f"gensets.{name}.baseline_fuel_l"] = by_year(set_use, OF_BASELINE, k, "fuel_l")
        saved.append(by_year(set_use, OF_BASELINE, k, "fuel_cost") - by_year(set_use, OF_DESIGN, k, "fuel_cost"))
    return {name: time.padded(values) for name, values in {"fuel_saved": sum(saved, 0 * saved[0]), **columns}.items()}
