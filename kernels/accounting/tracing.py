"""Where the energy that serves the load comes from."""

from kernels.runtime.jit import clip, least, most, short_kernel
from kernels.state import Floats, Site


@short_kernel
def trace_own_energy(
    site: Site, storage_mw: Floats, grid_mw: Floats, stored_mwh: Floats, bought_share: float
) -> tuple[float, float]:
    """The load in MWh that the site's own generation serves, at once or through the stores.

    Generation goes to the load first, and then into the stores. These count as one, in which own and bought energy
    mix. `stored_mwh` is their content at the start and after each step, and `bought_share` the part of it that came
    from the grid at the start. Also return that part at the end.
    """
    own = 0.0
    for t in range(len(grid_mw)):
        load, charge, discharge = site.load_mw[t], most(-storage_mw[t], 0.0), most(storage_mw[t], 0.0)
        used = clip(grid_mw[t] + load - storage_mw[t], 0.0, site.generation_mw[t])
        direct = least(used, load)
        own += direct + least(discharge, load - direct) * (1.0 - bought_share)
        if charge > 0.0 and stored_mwh[t + 1] > 0.0:
            from_grid = most(charge - (used - direct), 0.0) / charge
            fresh = clip(1.0 - stored_mwh[t] / stored_mwh[t + 1], 0.0, 1.0)
            bought_share += fresh * (from_grid - bought_share)
    return own * site.step_h, bought_share
