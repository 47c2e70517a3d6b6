"""Sums over all steps."""

from kernels.state import Floats


def sum_product(first: Floats, second: Floats) -> float:
    """Use this instead of `@` for series with a value for each step.

    For more than 10,000 values, `@` starts OpenBLAS's threads. They then spin on the cores that a search needs.
    """
    return float((first * second).sum())
