"""A surface through a few known points: the mean of a Gaussian process with a linear trend (universal kriging).

    covariance(a, b) = (1 + r + r²/3)·exp(−r),        r² = Σ ((a_i − b_i) / length_i)²

That is Matérn's covariance of order 5/2. The lengths and the noise are those most likely for what the trend leaves.
Coordinates run from 0 to 1, and a few points say little about a length, so each leans towards 0.5.
"""

import numpy as np

from kernels.state import Floats
from problems.base.thinning import evenly

_USUAL_LOG_LENGTH, _LOG_LENGTHS = -0.7, (-3.0, 2.0)
_USUAL_LOG_NOISE, _LOG_NOISES = -14.0, (-18.0, -6.0)  # of the variance; tuning makes earnings a little noisy
_MOST_FITTED = 150  # points from which the lengths are found, since the work grows with their cube


def _covariance(one: Floats, other: Floats, lengths: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    r = cdist(one / lengths, other / lengths)
    return np.asarray((1 + r + r * r / 3) * np.exp(-r))


def _trend(at: Floats) -> Floats:
    return np.column_stack((np.ones(len(at)), at))


def _beyond_the_trend(known: Floats) -> Floats:
    """Orthonormal columns of weights on the points, under which any linear function adds up to 0."""
    from scipy.linalg import null_space

    return np.asarray(null_space(_trend(known).T, rcond=1e-9))


def _most_likely(known: Floats, values: Floats) -> tuple[Floats, float]:
    """The lengths and the noise, for the mix of the columns of `values` that the trend explains least."""
    from scipy.optimize import minimize

    basis, count = _beyond_the_trend(known), known.shape[1]
    logs, left = np.array([*[_USUAL_LOG_LENGTH] * count, _USUAL_LOG_NOISE]), basis.T @ values
    if len(left) > 1 and np.abs(left).max() > 1e-12 * np.abs(values).max():
        mix = np.linalg.svd(left, full_matrices=False)[0][:, 0]

        def misfit(logs: Floats) -> float:
            covariance = basis.T @ _covariance(known, known, np.exp(logs[:-1])) @ basis
            factor = np.linalg.cholesky(covariance + np.exp(logs[-1]) * np.eye(len(mix)))
            whitened, leaning = np.linalg.solve(factor, mix), np.square(logs[:-1] - _USUAL_LOG_LENGTH).sum() / 2
            return float(len(mix) / 2 * np.log(whitened @ whitened) + np.log(factor.diagonal()).sum() + leaning)

        logs = minimize(misfit, logs, method="L-BFGS-B", bounds=[*[_LOG_LENGTHS] * count, _LOG_NOISES]).x
    return np.exp(logs[:-1]), float(np.exp(logs[-1]))


class GaussianProcess:
    """Call it with a row of coordinates for each point. It gives a row of values for each."""

    def __init__(self, known: Floats, values: Floats) -> None:
        self._varies, self._middle = np.ptp(known, axis=0) > 0, known.mean(axis=0)
        self._known = self._centred(known)
        fitted = evenly(len(known), _MOST_FITTED)
        self._lengths, noise = _most_likely(self._known[fitted], values[fitted])
        basis = _beyond_the_trend(self._known)
        covariance = _covariance(self._known, self._known, self._lengths) + noise * np.eye(len(known))
        self._weights = basis @ np.linalg.solve(basis.T @ covariance @ basis, basis.T @ values)
        self._slopes = np.linalg.lstsq(_trend(self._known), values - covariance @ self._weights, rcond=1e-9)[0]

    def _centred(self, at: Floats) -> Floats:
        return np.asarray((at - self._middle)[:, self._varies])

    def __call__(self, at: Floats) -> Floats:
        at = self._centred(at)
        return np.asarray(_covariance(at, self._known, self._lengths) @ self._weights + _trend(at) @ self._slopes)
