"""What a strategy believes about the future, where that differs from what happens."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from kernels.state import Floats
from problems.clock import Inputs
from problems.schema import Section, SeriesRef, key

YESTERDAY = "yesterday"


def _guess(value: Any) -> str:
    if not isinstance(value, SeriesRef) and value != YESTERDAY:
        raise ValueError(f'must be a series or "{YESTERDAY}", not {value!r}')
    return value  # type: ignore[no-any-return]


Guess = Annotated[SeriesRef | str, PlainValidator(_guess)]


class Forecast(Section):
    sell_price: Guess | None = key(
        None, 'A series, or `"yesterday"`. It serves for `buy_price` too where that is not set.'
    )
    buy_price: Guess | None = key(None, "The same.")
    load: Guess | None = key(None, "The same.")
    generation: dict[str, Guess] = key({}, "The same, for each generator by name.")

    @property
    def guesses(self) -> dict[str, str]:
        named = {"the sell price": self.sell_price, "the buy price": self.buy_price, "the load": self.load}
        return {name: guess for name, guess in (named | self.generation).items() if guess}

    @property
    def looks_back(self) -> bool:
        return YESTERDAY in self.guesses.values()

    @property
    def sentence(self) -> str:
        parts = [
            f"{name} as {'yesterday’s values' if guess == YESTERDAY else 'a forecast'}"
            for name, guess in self.guesses.items()
        ]
        return f"Of the future it sees {', '.join(parts)}."


def steps_a_day(inputs: Inputs) -> int:
    return 86_400 // inputs.clock.step_s


def believed(actual: Floats, guess: str | None, inputs: Inputs, scale: float = 1.0) -> Floats:
    """`actual` as forecast. A series is multiplied by `scale`; before there is a yesterday, the first value is held."""
    if guess is None:
        return actual
    if guess != YESTERDAY:
        return inputs.series[guess] * scale
    return np.concatenate((np.full(steps_a_day(inputs), actual[0]), actual))[: len(actual)]
