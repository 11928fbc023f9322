"""The noise of the points.

Three shots cannot give a weight, so one law, relative plus absolute, is fitted to all of them.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, stdtrit

#: Repeats fix the noise law if they have this many degrees of freedom in all.
ENOUGH_REPEATS = 8
#: No noise is taken to be below this share of the signal: it is the accuracy of the evolution.
_NOISE_FLOOR = 1e-6


class NoiseLaw(NamedTuple):
    """One shot at the fraction R has the variance (relative R)² + absolute²."""

    relative: float
    absolute: float
    freedom: float  #: the degrees of freedom behind the estimate

    def variance(self, level: np.ndarray) -> np.ndarray:
        """The variance of one shot."""
        return (self.relative * level) ** 2 + self.absolute**2


def fit_noise_law(level: np.ndarray, squares: np.ndarray, freedom: np.ndarray) -> NoiseLaw:
    """Maximum likelihood, from sums of squared deviations with their degrees of freedom."""
    top, total = float(np.abs(level).max()) or 1.0, float(freedom.sum())
    floor = _NOISE_FLOOR * top

    def fit(log_corner: float) -> tuple[float, float]:
        shape = level**2 + (top * np.exp(log_corner)) ** 2
        scale = max((squares / shape).sum() / total, np.finfo(float).tiny)
        return total * np.log(scale) + freedom @ np.log(shape), np.sqrt(scale)

    # The corner is the level at which both parts are equal. Its lower bound keeps points near
    # zero from taking all the weight.
    corner = minimize_scalar(lambda x: fit(x)[0], bounds=(np.log(3e-3), 5), method="bounded").x
    relative = fit(corner)[1]
    return NoiseLaw(relative, max(relative * top * np.exp(corner), floor), total)


class Noise:
    """The variance of each point of a measurement, evaluated on a model and not on the data."""

    def __init__(self, measured: xr.Dataset) -> None:
        self.kind: str = measured.attrs["noise"]
        self.fraction = measured["fraction"].values
        self.repeats = measured["repeats"].values
        self.squares = measured["sum_of_squares"].values
        self.loaded: np.ndarray = (
            measured["loaded"].values if self.kind == "counts" else np.empty(0)
        )
        self.variance = measured["uncertainty"].values ** 2
        self.law: NoiseLaw | None = None

    def update(self, model: np.ndarray, leverage: np.ndarray) -> None:
        """Evaluate the noise on a fit. ``leverage`` is each point's share of the parameters."""
        if self.kind == "counts":
            # Weighting with this variance, to a fixed point, maximises the binomial likelihood.
            margin = np.minimum(0.1 / self.loaded, 0.01)
            chance = np.clip(model, margin, 1 - margin)
            self.variance = chance * (1 - chance) / self.loaded
        elif self.kind != "given":
            squares, freedom = self.squares, informative_repeats(self.repeats, self.squares)
            if self.kind == "residuals":
                squares = squares + self.repeats * (self.fraction - model) ** 2
                freedom = freedom + np.maximum(1 - leverage, 1e-9)
            self.law = fit_noise_law(model, squares, freedom)
            self.variance = self.law.variance(model) / self.repeats

    @property
    def widening(self) -> float:
        """Student's factor, by which a 68% interval grows because the noise is estimated."""
        return float(stdtrit(max(self.law.freedom, 1.0), ndtr(1))) if self.law else 1.0

    def draw(self, rng: np.random.Generator, model: np.ndarray) -> np.ndarray:
        """Simulate the points of one more experiment."""
        if self.kind == "counts":
            return rng.binomial(self.loaded, np.clip(model, 0, 1)) / self.loaded
        return rng.normal(model, np.sqrt(self.variance))


def informative_repeats(repeats: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Degrees of freedom per point. Identical shots, as when clipped to zero, have none."""
    return np.where(squares > 0, repeats - 1.0, 0.0)
