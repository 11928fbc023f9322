"""Linear least squares with non-negative coefficients, and the uncertainties around a solution.

With the whitened Jacobian J = QR, the covariance of the parameters is (JᵀJ)⁻¹ = R⁻¹ R⁻ᵀ. The
columns of the free parameters come first, then those of the basis of f_0.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from glancing.errors import ConvergenceError
from glancing.inference.noise.law import Noise

_UNFIXED = "the points do not fix the rate and f_0"


def solve_linear(
    columns: np.ndarray, target: np.ndarray, signed: np.ndarray
) -> tuple[np.ndarray, float]:
    """The weights of the columns, and χ². Only those that are marked ``signed`` may be negative."""
    if columns.shape[1] == 1 and (norm := columns[:, 0] @ columns[:, 0]):
        weights = np.maximum(target @ columns / norm, np.where(signed, -np.inf, 0.0))
        return weights, ((target - columns @ weights) ** 2).sum()
    order, free = np.argsort(~signed, kind="stable"), np.count_nonzero(signed)
    triangle = np.asarray(np.linalg.qr(np.column_stack([columns[:, order], target]), mode="r"))
    weights, norm = np.zeros(len(order)), triangle[-1, -1]
    try:
        if free < len(order):
            weights[free:], norm = nnls(
                triangle[free:, free:-1], triangle[free:, -1], maxiter=100 * len(order)
            )
        if free:
            rest = triangle[:free, -1] - triangle[:free, :-1] @ weights
            weights[:free] = solve_triangular(triangle[:free, :free], rest)
    except (RuntimeError, ValueError) as error:
        raise ConvergenceError(_UNFIXED) from error
    return weights[np.argsort(order)], norm**2


class Linearised:
    """Uncertainties and score tests, with all of f_0 as unbounded nuisance parameters."""

    def __init__(self, columns: np.ndarray, free: int, noise: Noise) -> None:
        """The first rows of ``columns`` are the points. The first free parameter is the rate."""
        self._noise, points = noise, len(noise.fraction)
        # With the parameters of interest last, their corner of R is their profiled information.
        self._q, triangle = np.linalg.qr(np.roll(columns, -free, axis=1))
        if len(triangle) < columns.shape[1] or not np.diag(triangle)[-free:].all():
            raise ConvergenceError(_UNFIXED)
        root = np.linalg.inv(triangle[-free:, -free:])
        self.covariance: np.ndarray = root @ root.T
        #: d(rate)/d(reading) of each point
        self.influence = noise.per_point(self._q[:points, -free:] @ root[0])
        #: the projection onto what the parameters can do is span @ span.T
        self.span: np.ndarray = self._q[:points]
        self.leverage: np.ndarray = (self.span**2).sum(axis=1)

    def test(self, column: np.ndarray, residual: np.ndarray) -> tuple[float, float]:
        """Estimate one more parameter, whose dF/dθ is ``column``, and its uncertainty."""
        weighted = np.pad(self._noise.whiten(column), (0, len(self._q) - len(column)))
        own = weighted - self._q @ (self._q.T @ weighted)
        information = own @ own
        if information <= 1e-6 * (weighted @ weighted):
            return np.nan, np.nan  # the other parameters can do the same
        return own[: len(column)] @ self._noise.whiten(residual) / information, information**-0.5
