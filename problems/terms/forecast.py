"""What a strategy believes about the future, where that differs from what happens.

"yesterday" takes the value of 24 hours before, and "last_week" that of 168 hours before. Each repeats that day or week
for anything further ahead, and holds the first value until there is an earlier one. If one generator is forecast in
this way, all generation repeats.

A forecast series belongs to one actual series. So a scenario that changes the series must give its forecast too.
"""

from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from kernels.state import Floats, KnownSteps
from problems.base.clock import Inputs
from problems.base.schema import Section, SeriesRef, key, later_key
from problems.base.words import with_commas
from problems.terms.prices import AnyPrice, Forward, forward_of, in_year, market_of, price_series
from problems.terms.tariffs import Tariff

DAYS_BACK = {"yesterday": 1, "last_week": 7}  # the forecasts that repeat the past
_IN_WORDS = {"yesterday": "yesterday’s values", "last_week": "last week’s values"}


def _guess(value: Any) -> str:
    if not isinstance(value, SeriesRef) and value not in tuple(DAYS_BACK):
        raise ValueError(f'must be a series, "yesterday" or "last_week", not {value!r}')
    return value  # type: ignore[no-any-return]


Guess = Annotated[SeriesRef | str, PlainValidator(_guess)]


class Forecast(Section):
    sell_price: Guess | None = key(
        None, 'A series, `"yesterday"` or `"last_week"`. For a tariff it is the forecast of its `market`.'
    )
    buy_price: Guess | None = key(
        None,
        "The forecast of the buy price, given in the same way. "
        "If the study has no buy price either, that of `sell_price` is used.",
    )
    load: Guess | None = key(None, "The forecast of the load, given in the same way.")
    generation: dict[str, Guess] = key({}, "The forecast for each generator by name, given in the same way.")
    reserves: dict[str, Guess] = later_key({}, "The forecast of each reserve's price by name, given in the same way.")
    intraday: Guess | None = later_key(
        None,
        'A series, `"yesterday"` or `"last_week"`. '
        "The last two add that day's intraday spread to the day-ahead price.",
    )

    @property
    def guesses(self) -> dict[str, str]:
        named = {"the sell price": self.sell_price, "the buy price": self.buy_price, "the load": self.load}
        named |= {"the intraday price": self.intraday}
        named |= {f"the price of {name}": guess for name, guess in self.reserves.items()}
        return {name: guess for name, guess in (named | self.generation).items() if guess}

    @property
    def of_energy_prices(self) -> list[str | None]:
        return [self.sell_price, self.buy_price, self.intraday]

    def known_steps(self, inputs: Inputs, *, one_price: bool) -> KnownSteps:
        buy = self.buy_price or (self.sell_price if one_price else None)
        by_series = self.generation.values(), [self.load], [buy], [self.sell_price]
        return KnownSteps(*(steps_known(guesses, inputs) for guesses in by_series))

    def sentence(self, *, of_load_too: bool) -> str:
        """A strategy that acts on the present generation and load alone reads no forecast of them."""
        read = self if of_load_too else self.model_copy(update={"load": None, "generation": {}})
        named: dict[str, list[str]] = {}
        for name, guess in read.guesses.items():
            named.setdefault(_IN_WORDS[guess] if looks_back(guess) else "a forecast", []).append(name)
        parts = [f"{way} of {with_commas(names)}" for way, names in named.items()]
        return f"In place of the true values, it sees only {', and '.join(parts)}." if parts else ""


def looks_back(guess: str | None) -> bool:
    return not isinstance(guess, SeriesRef) and guess in DAYS_BACK


def nearest_past(guesses: Iterable[str | None]) -> str | None:
    """Of those that repeat the past, the one that looks back least far."""
    return min((str(guess) for guess in guesses if looks_back(guess)), key=DAYS_BACK.__getitem__, default=None)


def steps_known(guesses: Iterable[str | None], inputs: Inputs) -> int:
    """How far ahead all of these can be read without showing what has not happened yet."""
    guess = nearest_past(guesses)
    return DAYS_BACK[guess] * 86_400 // inputs.clock.step_s if guess else len(inputs.clock)


def delayed(actual: Floats, steps: int, inputs: Inputs) -> Floats:
    """The values of so many steps before. Until there are any, the first value is held."""
    if inputs.clock.repeats:
        return np.roll(actual, steps)
    return np.concatenate((np.full(steps, actual[0]), actual))[: len(actual)]


def believed(actual: Floats, guess: str | None, inputs: Inputs) -> Floats:
    """`actual` as forecast."""
    if guess is None:
        return actual
    return delayed(actual, steps_known([guess], inputs), inputs) if looks_back(guess) else inputs.series[guess]


def believed_market(market: SeriesRef, guess: str | None, forward: Forward, inputs: Inputs) -> Floats:
    if guess is None or looks_back(guess):
        return believed(forward.applied(inputs.series[market], inputs.clock), guess, inputs)
    return forward.applied(inputs.series[guess], inputs.clock)


def believed_price(price: AnyPrice, guess: str | None, inputs: Inputs, year: int, spread: float) -> Floats:
    """A price as forecast. Of a tariff that follows a market, only the market is in doubt."""
    given = in_year(price, year)
    if guess is None or (market := market_of(given)) is None:
        return believed(price_series(price, inputs, year, spread), guess, inputs)
    expected = believed_market(market, guess, forward_of(price, inputs, year, spread), inputs)
    return given.prices(inputs, expected) if isinstance(given, Tariff) else expected
