"""How long a search will take, said as soon as its first designs tell."""

import sys

from problems.dispatch.strategies.optimal import Optimal
from sizing.search.evaluator import Batch
from sizing.search.progress import in_words
from sizing.study.checked import Study

_LONG_S = 30.0


def _remedies(study: Study, command: str) -> list[str]:
    design, search = study.example, study.search
    if command == "sweep":
        remedies = ["Give the ranges larger steps, or use the command run with search.simulations = 150."]
    else:
        remedies = ["Lower search.simulations." if search.simulations else "Set search.simulations = 150."]
    if study.model.first.inputs.clock.step_s < 3600 and not (design.grid.charges or design.intraday):
        remedies.append("Average the data to hours, with step_minutes = 60.")
    if design.strategy.is_tuned and not design.strategy.makes_plans:
        remedies.append('For a first look, set strategy = { name = "optimal" }. That flatters the result.')
    elif (
        isinstance(design.strategy, Optimal)
        and design.strategy.horizon_h
        and design.reserves
        and not design.strategy.peak_guard
    ):
        remedies.append("For a first look, leave strategy.horizon_h out. That flatters the result.")
    return remedies


class Estimate:
    """Call it with each finished batch. The workers' first ones include compiling, and do not count."""

    def __init__(self, study: Study, command: str, designs: int, workers: int) -> None:
        self._study, self._command, self._designs, self._workers = study, command, designs, workers
        self._batches: list[tuple[float, int]] = []

    def __call__(self, batch: Batch) -> None:
        counted = self._workers + 2
        if len(self._batches) > self._workers + counted:
            return
        self._batches.append((batch.seconds, len(batch.points)))
        if len(self._batches) > self._workers + counted:
            rates = sorted(seconds / max(designs, 1) for seconds, designs in self._batches[self._workers :])
            if (total_s := rates[len(rates) // 2] * self._designs / self._workers) > _LONG_S:
                remedies = "".join(f"\n- {each}" for each in _remedies(self._study, self._command))
                print(f"This will take about {in_words(total_s)}. To shorten it:{remedies}", file=sys.stderr)
