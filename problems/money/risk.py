"""NPV and IRR over scenarios and distributions.

Each scenario lasts the whole life, and all are equally likely. Each distribution is an independent factor on all years,
and the factors are drawn as a Latin hypercube.

Yield, price level, spread and reserve prices change the dispatch, so they take simulations. Each is simulated at five
points: its ends, its median, and its 10 % and 90 % points. The income is interpolated linearly between those. So two
such factors take 25 lives for each scenario, and all four take 625. A search works these figures out only if an
objective or a constraint names one.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from kernels.state import Floats
from problems.base.clock import Inputs
from problems.design import Design
from problems.money.cashflow import cash_flow
from problems.money.project import project_of
from problems.money.returns import rate_of_return
from problems.money.timeline import timeline
from problems.operation.earnings import Earnings
from problems.operation.lives import Lives, Variant
from problems.operation.site import Conditions
from problems.terms.risk import Risk, Spread

_CONDITIONS = ("output", "price_level", "spread", "reserve_price")  # the factors that take a simulation
_SIMULATED = np.array([0.0, 0.1, 0.5, 0.9, 1.0])  # quantiles; with those that are reported among them, these are exact


def net_flow(design: Design, earnings: Earnings, capex: Any = 1.0, opex: Any = 1.0) -> Floats:
    """The net cash flow with the capex, replacements included, and the O&M each times a factor, or a column of them."""
    bought_later = ("replacement", "augmentation", "genset_replacement")
    dearer = earnings._replace(**{name: getattr(earnings, name) * capex for name in bought_later})
    return cash_flow(project_of(design).dearer(capex, opex), dearer).net


def present_value(design: Design, net: Floats) -> Any:
    assert design.finance is not None
    return net @ timeline(design.finance).discount


def _nodes(spread: Spread | None, draws: Floats) -> list[tuple[float, Floats]]:
    """Factors at which to simulate, each with its weight in every draw: straight lines between them."""
    if spread is None:
        return [(1.0, np.ones((len(draws), 1)))]
    at = spread.quantile(_SIMULATED)
    return [(float(x), np.interp(draws, at, share)[:, None]) for x, share in zip(at, np.eye(len(at)), strict=True)]


def sample(
    cases: Mapping[str, tuple[Design, Inputs]],
    risk: Risk,
    year_step: int,
    base: tuple[Design, Inputs],
    lives: Lives,
) -> tuple[dict[str, Any], bool]:
    """A row for each draw: its scenario, its factors, its NPV and its IRR. Every design gets the same draws.

    `base` is the design as it is, which is often one of the cases. Also return whether years were interpolated.
    """
    spreads, rng = risk.spreads, np.random.default_rng(base[1].seed)
    count = -(-risk.samples // len(cases)) if spreads else 1
    parts, interpolated = [], False
    for name, (design, inputs) in cases.items():
        draws = {word: np.ones(count) for word in (*_CONDITIONS, "capex", "opex")}
        for word, spread in spreads.items():  # a Latin hypercube
            draws[word] = spread.quantile((rng.permutation(count) + rng.random(count)) / count)
        scenario = None if inputs is base[1] and design == base[0] else name
        mixed: list[Any] = [0.0] * len(Earnings._fields)
        nodes = [_nodes(spreads.get(word), draws[word]) for word in _CONDITIONS]
        for corner in itertools.product(*nodes):
            (output, level, spread, reserve_price), weights = zip(*corner, strict=True)
            variant = Variant(Conditions(1, output, level, spread, reserve_price=reserve_price), year_step, scenario)
            earnings, is_rough = lives.of(variant, design, inputs)
            interpolated |= is_rough
            weight = np.prod(weights, axis=0)
            mixed = [total + weight * part for total, part in zip(mixed, earnings, strict=True)]
        net = net_flow(design, Earnings(*mixed), draws["capex"][:, None], draws["opex"][:, None])
        irr = np.array([rate_of_return(row).rate for row in net], dtype=float)
        factors = {"yield" if word == "output" else word: draws[word] for word in spreads}
        parts.append({"scenario": np.full(count, name), **factors, "npv": present_value(design, net), "irr": irr})
    return {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}, interpolated


def risk_figures(samples: Mapping[str, Any]) -> dict[str, float | None]:
    """P90 is the highest value that more than nine draws in ten reach. A draw without an IRR ranks lowest."""
    figures: dict[str, float | None] = {"risk_samples": len(samples["npv"])}
    for name in ("npv", "irr"):
        ranked = np.sort(np.where(np.isnan(samples[name]), -np.inf, samples[name]))
        count = len(ranked)
        found = {
            "mean": ranked.mean(),
            "p50": (ranked[(count - 1) // 2] + ranked[count // 2]) / 2,
            "p90": ranked[(count - 1) // 10],
            "worst": ranked[0],
        }
        figures |= {f"{name}_{word}": float(value) if np.isfinite(value) else None for word, value in found.items()}
    return figures
