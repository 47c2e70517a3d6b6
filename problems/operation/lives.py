"""The variants of a design's life that its figures need, each simulated once however often its costs change."""

from typing import NamedTuple

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.base.figures import Figures
from problems.design import Design
from problems.operation.earnings import Earnings, earnings_of
from problems.operation.genset_life import NO_USE
from problems.operation.indicators import year_figures
from problems.operation.life import Life, priced, simulate_life, years_differ
from problems.operation.site import FIRST_YEAR, Conditions
from problems.operation.upkeep import Addition, Renewal
from problems.programme.solving import add_solver_notes, solver_notes


class Variant(NamedTuple):
    """How it differs from the design as it is. It names the changes, so that any worker can make them."""

    conditions: Conditions = FIRST_YEAR
    year_step: int = 1
    scenario: str | None = None
    without: tuple[str, ...] = ()  # stores
    has_existing_equipment: bool = False
    way: str | None = None  # of running it, from `three_ways.py`
    contract_price: float = 1.0  # a factor
    history_year: int | None = None  # as if every year were like this one


class Lived(NamedTuple):
    """What finance needs of a life."""

    earnings: Earnings
    renewals: list[Renewal]
    additions: list[Addition]
    interpolated: bool
    solver_notes: frozenset[str] = frozenset()
    first_year: Figures | None = None  # of a variant that is run another way
    by_history: tuple[Earnings, ...] = ()
    set_use: Floats = NO_USE

    @classmethod
    def of(cls, life: Life) -> "Lived":
        bought = life.renewals, life.additions
        return cls(life.earnings, *bought, life.interpolated, by_history=life.by_history, set_use=life.set_use)

    def priced(self, design: Design) -> Earnings:
        return priced(design, self.earnings, self.by_history, self.renewals, self.additions, self.set_use)


def live(variant: Variant, design: Design, inputs: Inputs) -> Lived:
    """`design` and `inputs` are the variant's own."""
    with solver_notes() as notes:
        life = simulate_life(design, inputs, variant.conditions, variant.year_step)
    first_year = year_figures(design, inputs, life.firsts) if variant.way else None
    return Lived.of(life)._replace(solver_notes=frozenset(notes), first_year=first_year)


class Lives:
    def __init__(self, year_step: int, own: Lived) -> None:
        """`own` is the life of the design as it is, at this `year_step`."""
        self.known = {Variant(year_step=year_step): own}
        if not own.interpolated:  # so every year was simulated, or all are alike
            self.known[Variant()] = own

    def of(self, variant: Variant, design: Design, inputs: Inputs) -> tuple[Earnings, bool]:
        """The earnings, and whether years were interpolated. `design` and `inputs` are the variant's own."""
        lived = self.lived(variant, design, inputs)
        return lived.earnings, lived.interpolated

    def lived(self, variant: Variant, design: Design, inputs: Inputs) -> Lived:
        """With its cells at the costs of `design`."""
        variant = _simplest(variant, design)
        if variant not in self.known:
            self.known[variant] = self._live(variant, design, inputs)
        lived = self.known[variant]
        add_solver_notes(set(lived.solver_notes))
        return lived._replace(earnings=lived.priced(design))

    def _live(self, variant: Variant, design: Design, inputs: Inputs) -> Lived:
        return live(variant, design, inputs)


class WishList(Lives):
    """It simulates nothing and earns nothing, but notes what it is asked for."""

    def __init__(self, design: Design, year_step: int) -> None:
        self.wanted: list[Variant] = []
        super().__init__(year_step, _idle(design))

    def _live(self, variant: Variant, design: Design, inputs: Inputs) -> Lived:
        self.wanted.append(variant)
        return _idle(design)


def _idle(design: Design) -> Lived:
    return Lived(earnings_of(design.finance.years if design.finance else 1), [], [], interpolated=False)


def _simplest(variant: Variant, design: Design) -> Variant:
    """Where all years are alike, none is skipped."""
    return variant if variant.year_step == 1 or years_differ(design) else variant._replace(year_step=1)
