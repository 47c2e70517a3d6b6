"""One design with all its figures and tables. The variants of its life are simulated by the workers, beside its own."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import joblib

from problems.base.interrupts import in_background, interruptibly
from problems.evaluate import Outcome, variants_wanted
from problems.money.target import Solution
from problems.operation.lives import Lived, Variant
from problems.simulation import Effort, simulate
from problems.solving import solved
from problems.space.model import Model, Point
from problems.terms.solve import moves_only_money
from sizing.results.from_outcome import result_of
from sizing.results.result import Result
from sizing.search.progress import side_stage
from sizing.search.workers import Job, on_threads
from sizing.study.checked import Study

HandOut = Callable[[Sequence[Job]], Generator[Any, None, None]]

_QUICK_S = 0.1  # the variants of a life that is over sooner are not worth handing out


def _life_of(point: Point, variant: Variant, solution: Solution | None, model: Model) -> tuple[Variant, Lived]:
    return variant, model.life_of(point, variant, solution)


def _solved_first(study: Study, point: Point, *, progress: bool) -> Solution | None:
    """Where the variants depend on the solved price, they must wait for it."""
    posed = study.model.posed(point, Effort())
    if not (solve := posed.design.solve) or moves_only_money(solve.base_key):
        return None
    with side_stage(f"Solving for {solve.key}", progress):
        return interruptibly(lambda: solved(*posed, simulate(*posed)).solution)


def in_full(
    study: Study, point: Point, hand_out: HandOut, workers: int, *, progress: bool, ways: bool = False
) -> Outcome:
    """`hand_out` is that of `Workers`. The result does not depend on who has simulated what."""
    solution, lives = _solved_first(study, point, progress=progress), dict[Variant, Lived]()
    posed = study.model.posed(point, study.full_effort._replace(ways=ways, solution=solution))
    with in_background(partial(simulate, *posed)) as own:
        is_shared = workers > 1 and not own.ends_within(_QUICK_S)
        wanted = interruptibly(partial(variants_wanted, *posed)) if is_shared else []
        title = "Simulating the design" + " and its variants" * bool(wanted)
        with side_stage(title, progress, len(wanted) + 1 if wanted else None) as advance:
            with closing(hand_out([partial(_life_of, point, variant, solution) for variant in wanted])) as finished:
                for variant, lived in finished:
                    lives[variant] = lived
                    advance(1)
            own_life = own.result()
    own_life.lives.known |= lives
    with side_stage("Working out the finance and the sensitivities", progress):
        return interruptibly(partial(posed.priced, own_life))


def simulated(study: Study, command: str, point: Point, jobs: int | None, *, progress: bool) -> tuple[Result, Outcome]:
    """The result for one design, outside a search."""
    jobs = jobs or joblib.cpu_count()
    outcome = in_full(
        study, point, partial(on_threads, study.model, jobs), jobs, progress=progress, ways=command == "compare"
    )
    with side_stage("Checking the design", progress):
        return interruptibly(partial(result_of, study, command, point, outcome)), outcome
