"""The Gaussian process against its textbook equations."""

import numpy as np
import pytest

from problems.space import gaussian_process
from problems.space.gaussian_process import GaussianProcess


def plain_kriging(known, values, at, lengths, noise):
    def covariance(a, b):
        r = np.sqrt((((a - b) / lengths) ** 2).sum())
        return (1 + r + r**2 / 3) * np.exp(-r)

    trend = np.column_stack((np.ones(len(known)), known))
    among = np.array([[covariance(a, b) for b in known] for a in known]) + noise * np.eye(len(known))
    equations = np.block([[among, trend], [trend.T, np.zeros((trend.shape[1],) * 2)]])
    weights = np.linalg.solve(equations, [*(covariance(at, b) for b in known), 1, *at])
    return weights[: len(known)] @ values


@pytest.mark.parametrize("seed", range(5))
def test_it_equals_plain_universal_kriging(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    known, values, at, lengths = (
        rng.random((12, 3)),
        rng.normal(size=(12, 2)),
        rng.random((4, 3)),
        rng.uniform(0.2, 1, 3),
    )
    monkeypatch.setattr(gaussian_process, "_most_likely", lambda *_: (lengths, 1e-4))
    wanted = [plain_kriging(known, values, each, lengths, 1e-4) for each in at]
    np.testing.assert_allclose(GaussianProcess(known, values)(at), wanted, atol=1e-7)


def test_it_learns_which_coordinate_matters():
    rng = np.random.default_rng(0)
    known, at = rng.random((25, 3)), rng.random((200, 3))
    guessed = GaussianProcess(known, np.sin(6 * known[:, :1]))(at)
    assert np.median(np.abs(guessed - np.sin(6 * at[:, :1]))) < 0.01


@pytest.mark.parametrize("known", [[[0, 0]], [[0, 0], [0, 0]], [[0, 0], [1, 1]], [[0, 1], [0.5, 1], [1, 1], [0.2, 1]]])
def test_few_points_or_points_on_a_line_are_met(known):
    known = np.array(known, float)
    values = np.column_stack((known[:, 0] ** 2 + 1, 0 * known[:, 0]))
    surface = GaussianProcess(known, values)
    np.testing.assert_allclose(surface(known), values, atol=1e-2)
    assert np.isfinite(surface(np.array([[0.3, 0.0]]))).all()
