"""What kernels are given: the site's series, and the stores with their state."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kernels.runtime.references import by_reference

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Record: TypeAlias = Any  # one element of a STORE array; numba reads its fields as attributes

TABLE_POINTS = 24
COHORTS = 64  # of cells of one age
HEALTH_YEARS = 50
MEMORY = 8  # numbers that a rule can keep from step to step
AGELESS, CALENDAR, LFP, NMC, HEALTH_TABLE = range(5)
CHARGE_CURVE, DISCHARGE_CURVE, CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY = range(4)


class KnownSteps(NamedTuple):
    """How far ahead each series may be read as a forecast."""

    generation: int
    load: int
    buy_price: int
    sell_price: int


@by_reference
class Peaks(NamedTuple):
    """The peaks that are billed: one for each demand charge and month or year.

    Peak `i` is billed on  max(floor_i, max over j of covers_ij · peak_j).
    """

    price: Floats  # per MW
    floor_mw: Floats
    covers: Floats
    rise_price: Floats  # what a MW more of it costs, if it sets all that cover it
    window_s: Ints  # of each charge: imports are averaged over this time


NO_PEAKS = Peaks(np.zeros(0), np.zeros(0), np.zeros((0, 0)), np.zeros(0), np.zeros(0, np.int64))


@by_reference
class Site(NamedTuple):
    """A span of steps at the grid connection. Power is in MW and prices are per MWh."""

    generation_mw: Floats
    load_mw: Floats
    buy_price: Floats
    sell_price: Floats
    premium: Floats  # paid on each MWh that is generated and not curtailed
    export_premium: Floats  # paid on each MWh that goes from the generators straight to the grid
    firm_premium: Floats  # what a MWh of firm delivery fetches beyond the market's price; it can be negative
    coupled_mw: Floats  # the part of `generation_mw` that shares the stores' inverter, before that clips it
    hour: Floats  # of the local day
    export_limit_mw: Floats
    import_limit_mw: Floats
    discharge_limit_mw: Floats  # of all stores together, at their own terminals
    charge_limit_mw: Floats
    held_up_mw: Floats  # reserves, for which the connection is kept free
    held_down_mw: Floats
    coupled_up_mw: Floats  # the part of those for which the shared inverter is kept free too
    coupled_down_mw: Floats
    beside_mw: Floats  # for settling stores on both sides of that inverter: the power of those on the AC side
    activation_mw: Floats  # what the reserves add to the metered flow, behind a meter
    position_mw: Floats  # the flow that was sold on an earlier market
    import_cap_mw: Floats  # below the import limit, where a plan holds its peaks; else infinite
    firm_mw: Floats  # the export that a firm contract is owed
    firm_due_mw: Floats  # the part of that on which a quota by the step charges the penalty
    firm_ahead_mwh: Floats  # what is owed in the half day that starts with this step
    quota_price: Floats  # what a delivered MWh is taken to save under the longer quotas; it steers, and is never billed
    quota_at: Ints  # step by longer quota: the period that the step counts towards, or −1
    quota_share: Floats  # of each of those periods
    peak_at: Ints  # step by demand charge: the peak that the step counts towards, or −1
    peaks: Peaks
    day_starts: Ints  # each day's first step, then the number of steps
    month: Ints  # of each day, counted from 0
    step_h: float
    storage_export_limit_mw: float  # how far the stores together may discharge beyond the site's deficit
    storage_import_limit_mw: float  # and charge beyond its surplus
    inverter_mw: float  # the rating of that inverter; infinite where the stores have their own
    inverter_efficiency: float
    backfeed_loss: float  # lost on each MW that the stores draw backwards through it
    demand_charge: float  # the most that a MW more in one step can cost
    trade_fee: float  # on each MWh by which the flow departs from the position
    firm_penalty: float  # on each MWh that a quota lacks
    unserved_penalty: float  # steers plans and tuning; never billed
    must_run: bool
    grid_charging: bool  # False keeps the settlement from curtailing what the stores charge from
    known_steps: KnownSteps


PRICES = ("buy_price", "sell_price", "premium", "export_premium", "firm_premium")
FORECAST = ("generation_mw", "load_mw", *PRICES, "coupled_mw")  # the series of a Site that a strategy may see wrongly
LIMITS = ("export_limit_mw", "import_limit_mw", "discharge_limit_mw", "charge_limit_mw")
HELD = ("held_up_mw", "held_down_mw", "coupled_up_mw", "coupled_down_mw", "activation_mw")  # what reserves write
FIRM = ("firm_mw", "firm_due_mw", "firm_ahead_mwh", "quota_price")
# All that go by step
SERIES = (*FORECAST, *LIMITS, *HELD, *FIRM, "hour", "beside_mw", "position_mw", "import_cap_mw", "peak_at", "quota_at")
FORECAST_COUNT = len(FORECAST)


class Moment(NamedTuple):
    """One step of a `Site`, as scalars."""

    generation_mw: float
    load_mw: float
    buy_price: float
    sell_price: float
    premium: float
    export_premium: float
    firm_mw: float
    firm_due_mw: float
    firm_premium: float  # with the quota price
    firm_penalty: float
    position_mw: float
    trade_fee: float
    activation_mw: float
    export_limit_mw: float  # less the reserves, like the next
    import_limit_mw: float
    most_discharge_mw: float  # of all stores together, under a ban
    most_charge_mw: float
    discharge_limit_mw: float
    charge_limit_mw: float
    held_up_mw: float
    held_down_mw: float
    coupled_up_mw: float
    coupled_down_mw: float
    beside_mw: float
    coupled_mw: float
    inverter_mw: float
    inverter_efficiency: float
    backfeed_loss: float
    must_run: bool
    grid_charging: bool


class Store(NamedTuple):
    """A store's limits on one day. A STORE record has the same fields, and can stand in for it."""

    soc_min: float
    soc_max: float
    power_mw: float
    capacity_mwh: float
    charge_efficiency: float
    discharge_efficiency: float
    charge_mw_per_soc: float  # the power that moves SOC by 1 in one step
    discharge_mw_per_soc: float
    soc_per_charge_mw: float  # their inverses, to keep division out of the loops
    soc_per_discharge_mw: float
    leak: float  # share of the energy above soc_min that one step loses
    wear_per_mwh: float


class Leeway(NamedTuple):
    """What the reserves leave a store in one step. A STORE record has the same fields, and can stand in for it."""

    low_mw: float  # the range of power, which need not include 0
    high_mw: float
    soc_low: float  # the range of SOC at the step's end from which all later reserves can be held too
    soc_high: float
    drift: float  # the SOC that activation draws
    activated_mwh: float  # what it discharges
    owed_mwh: float  # the least discharge that the rest of the day's reserves will force,
    free_soc: float  # from any SOC up to this one


LOW_MW, HIGH_MW, SOC_LOW, SOC_HIGH, DRIFT, ACTIVATED_MWH, OWED_MWH, FREE_SOC = range(len(Leeway._fields))

# `up` and `down` are 1 or 0. `metered` is what a MW adds to the flow at a site's meter.
PRODUCT = np.dtype([(name, "f8") for name in ("up", "down", "headroom", "duration_h", "activation", "metered")])
UP, DOWN = range(2)  # where a table has both directions: discharging, then charging


@by_reference
class Reserves(NamedTuple):
    """What the stores have sold."""

    products: Record  # of PRODUCT
    block: Ints  # product by step: the first step of the block
    held_mw: Floats  # store by product by step
    called_mw: Floats  # the same, of what activation moves
    leeway: Floats  # store by field of `Leeway` by step
    offered_mw: Floats  # store by product; scratch


NO_TABLE = np.zeros((0, 0, 0))
NO_RESERVES = Reserves(np.zeros(0, PRODUCT), np.zeros((0, 0), np.int64), NO_TABLE, NO_TABLE, NO_TABLE, np.zeros((0, 0)))

STORE = np.dtype(
    [
        *((name, "f8") for name in (*Store._fields, *Leeway._fields)),
        ("soc", "f8"),
        ("allowance_mwh", "f8"),  # what may still be discharged
        ("daily_allowance_mwh", "f8"),
        ("day_limit_mwh", "f8"),  # what no day may exceed, whatever is left of the allowance
        ("today_mwh", "f8"),  # what today has left of that
        ("to_grid", "f8"),  # from the store's terminals to the powers here, which are all on the grid side
        ("is_beside", "i8"),  # on the AC side, while other stores are behind an inverter
        ("ramp_mw", "f8"),  # the most by which its power may change from step to step
        ("last_mw", "f8"),  # its power in the step before
        ("ramp_margin", "f8"),  # on the energy that it needs to come to rest
        ("shaped", "i8"),  # whether tables, an allowance, a ramp or reserves apply, which takes the slower step
        ("holds_reserves", "i8"),
        ("connection_share", "f8"),  # that it can count on to keep its reserves; 0 where a joint plan shares it out
        ("memory", "f8", (MEMORY,)),
        ("table_points", "i8", (4,)),
        ("table_x", "f8", (4, TABLE_POINTS)),  # SOC for a power curve, share of the rating for an efficiency
        ("table_y", "f8", (4, TABLE_POINTS)),
        ("ages", "i8"),  # by which model
        ("health_years", "i8"),
        ("health_by_year", "f8", (HEALTH_YEARS + 1,)),  # from year 0
        *((name, "f8") for name in ("calendar_rate", "loss_per_cycle", "replace_below_mwh", "replace_share")),
        *((name, "f8") for name in ("morning_soc", "stress", "cycles", "replaced_mwh", "replaced_mw")),
        ("replaced_day", "i8"),
        ("days_aged", "i8"),
        ("cohort_count", "i8"),
        *((name, "f8", (COHORTS,)) for name in ("cohort_mwh", "cohort_stress", "cohort_cycles")),  # as each came
    ],
    align=True,
)


@by_reference
class Fleet(NamedTuple):
    """All stores, and where their dispatch is written."""

    stores: Record
    soc_min: Floats  # store by step; with no columns, each store keeps the window of its record
    soc_max: Floats
    kelvin: Floats  # store by step, or one column for all steps
    power_mw: Floats  # store by step, discharge positive
    soc: Floats  # store by step, at the step's end
    capacity_mwh: Floats  # store by day
    reserves: Reserves
    room_mw: Floats  # what the site could take from each store alone; see `ramp.py`. Empty without a ramp limit


@by_reference
class Course(NamedTuple):
    """What a plan takes one store's limits to be in each step. An empty array leaves that limit as the store has it."""

    soc_min: Floats
    soc_max: Floats
    low_mw: Floats  # charging is negative
    high_mw: Floats
    capacity_mwh: Floats
    drift: Floats  # SOC that is drawn whatever the plan. With it, the range of power need not include 0


STEADY = Course(*[np.zeros(0)] * len(Course._fields))
