"""A turbine's output from the wind's speed.

The speed at the hub is v·(hub_height_m / measured_height_m)^shear. The output follows `power_curve` in straight lines,
as a share of the curve's highest power, less `losses`. Outside the curve it is 0. The generic curve starts at 3 m/s,
rises with the cube of the speed to rated power at 11 m/s, and stops above 25 m/s. Air density is not modelled.
"""

import numpy as np

from kernels.state import Floats
from problems.base.words import number_text, percent_text
from sizing.data.source import Wind

_CUT_IN_M_PER_S, _RATED_M_PER_S, _CUT_OUT_M_PER_S = 3.0, 11.0, 25.0
_OFTEN = 0.01  # a share of the steps; storms stop a real turbine less often


def output_pu(speed_m_per_s: Floats, measured_height_m: float, wind: Wind, notes: list[str]) -> Floats:
    """Gaps stay NaN."""
    at_hub_m_per_s = speed_m_per_s * (wind.hub_height_m / measured_height_m) ** wind.shear
    if wind.hub_height_m != measured_height_m and "shear" not in wind.model_fields_set:
        notes.append("The wind speeds were scaled to the hub height with a shear of 1/7, as over open and flat land.")
    if wind.power_curve is None:
        share = _on_generic_curve(at_hub_m_per_s, notes)
    else:
        share = _on_curve(at_hub_m_per_s, wind.power_curve, notes)
    return share * (1 - wind.losses)


def _on_generic_curve(speed_m_per_s: Floats, notes: list[str]) -> Floats:
    notes.append(
        "A generic power curve was used, since the study gives none. "
        f"It starts at {_CUT_IN_M_PER_S:g} m/s, rises with the cube of "
        f"the speed to rated power at {_RATED_M_PER_S:g} m/s, and stops above {_CUT_OUT_M_PER_S:g} m/s."
    )
    rising = (speed_m_per_s**3 - _CUT_IN_M_PER_S**3) / (_RATED_M_PER_S**3 - _CUT_IN_M_PER_S**3)
    return np.where(speed_m_per_s > _CUT_OUT_M_PER_S, 0.0, np.clip(rising, 0.0, 1.0))


def _on_curve(speed_m_per_s: Floats, curve: tuple[tuple[float, float], ...], notes: list[str]) -> Floats:
    points_m_per_s, powers = np.array(curve).T
    rated_m_per_s, last_m_per_s = points_m_per_s[powers.argmax()], points_m_per_s[-1]
    if rated_m_per_s > _CUT_OUT_M_PER_S:
        notes.append(
            f"Its power curve reaches its highest power only at {number_text(rated_m_per_s)} m/s. "
            "A curve's speeds are in m/s, whatever the unit of the file."
        )
    if powers[-1] and (beyond := np.mean(speed_m_per_s > last_m_per_s)) > _OFTEN:
        notes.append(
            f"In {percent_text(beyond, 1)} of its steps the wind at the hub is above {number_text(last_m_per_s)} m/s, "
            "where the power curve ends, so the output is 0. "
            "The curve should run to the speed at which the turbine stops."
        )
    share: Floats = np.interp(speed_m_per_s, points_m_per_s, powers / powers.max(), left=0.0, right=0.0)
    return share
