"""The noise of the points.

Three shots cannot give a weight, so one law, relative plus absolute, is fitted to all of them.
A shot whose expected reading is R has the variance

    σ²(R) = (a R)² + b²

and a and b minimise Σ [S/σ² + ν ln σ²] over the points, whose sums of squares S have ν degrees of
freedom. Counts have the binomial variance R (1 − R)/N. R is always the model's and not the
point's, since a weight that follows the noise biases the fit.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize_scalar
from scipy.special import ndtr, stdtr, stdtrit

from glancing.inference.noise.correlation import Correlation, fit_correlation
from glancing.inference.results.measurement import Measurement, NoiseKind, weights_of

#: Repeats fix the noise law if they have this many degrees of freedom in all.
ENOUGH_REPEATS = 8
#: No noise is taken to be below this share of the signal: it is the accuracy of the evolution.
_NOISE_FLOOR = 1e-6
#: The level at which both parts of the law are equal, as a share of the signal, is at least this.
#: That keeps points near zero from taking all the weight.
_LOWEST_CORNER = 3e-3
#: With this many degrees of freedom, the uncertainty of the law's shape no longer matters.
_SHAPE_IS_KNOWN = 100
#: Beside the loss of the same atoms, the variances of reading them that are tried, per atom.
_READOUT = np.append(0, np.geomspace(1e-3, 30, 10))
_CLEARLY_BETTER = 1.0  #: in the deviance; with this, simulated rates scatter as quoted


class NoiseLaw(NamedTuple):
    """One shot at the fraction R has the variance (relative R)² + absolute²."""

    relative: float
    absolute: float
    freedom: float  #: the degrees of freedom behind the estimate
    shape_factor: float = 1.0  #: on the rate's uncertainty, since the law's shape is uncertain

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

    corner = minimize_scalar(
        lambda x: fit(x)[0], bounds=(np.log(_LOWEST_CORNER), 5), method="bounded"
    ).x
    relative = fit(corner)[1]
    return NoiseLaw(relative, max(relative * top * np.exp(corner), floor), total)


def _shaped_by_steps(
    law: NoiseLaw, level: np.ndarray, residual: np.ndarray, weight: np.ndarray
) -> NoiseLaw:
    """A trace's law, with its shape from the steps between residuals, since these wander slowly."""
    level, scores = level[weight > 0], (residual * np.sqrt(weight))[weight > 0]
    shape = fit_noise_law(level[1:], np.diff(scores) ** 2, np.ones(len(scores) - 1))
    size = np.sqrt(law.variance(level).mean() / shape.variance(level).mean())
    return law._replace(relative=size * shape.relative, absolute=size * shape.absolute)


def average_shots(
    point: np.ndarray, value: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's total weight, mean and sum of squares. A shot of no weight does not count."""
    total, anchor = np.bincount(point, weight), np.zeros(point.max() + 1)
    anchor[point[weight > 0]] = value[weight > 0]  # identical shots then have no scatter at all
    mean = anchor + np.bincount(point, weight * (value - anchor[point])) / (total + (total == 0))
    return total, mean, np.bincount(point, (weight > 0) * (value - mean[point]) ** 2)


@dataclass(frozen=True, kw_only=True, eq=False)
class Reinterpreted(Measurement):
    """A measurement whose noise is not what its file seems to say."""

    same_atoms: bool = False  #: one set of atoms is counted at every hold time
    #: The file's uncertainties, if each stands for the scatter of a few shots.
    standard_errors: np.ndarray | None = None
    error_freedom: float = 0.0  #: the degrees of freedom behind each of these


@dataclass(frozen=True, eq=False)
class Noise:
    """The points of a measurement, with a variance that is evaluated on a model and not on them.

    A point whose shots are all left out has an infinite variance.
    """

    kind: NoiseKind
    fraction: np.ndarray
    variance: np.ndarray
    weight: np.ndarray  #: the sum of its shots' weights
    squares: np.ndarray
    freedom: np.ndarray  #: of the squares
    same_atoms: bool = False
    law: NoiseLaw | None = None
    correlation: Correlation | None = None  #: of a trace
    whitener: np.ndarray | None = None  #: the inverse root of the same atoms' correlation matrix
    whole: np.ndarray | None = None  #: for points that are split by the clock; see `ByClock`

    @classmethod
    def of(cls, measured: Measurement, kept: np.ndarray | None = None) -> "Noise":
        """The points of all the shots, or of those that are ``kept``."""
        point, weight = measured.shots.point, weights_of(measured.shots)
        total, mean, squares = average_shots(
            point, measured.shots.fraction, weight if kept is None else weight * kept
        )
        variance = measured.uncertainty**2 * np.bincount(point, weight)
        freedom = informative_repeats(total, squares)
        same_atoms = False
        if isinstance(measured, Reinterpreted):
            same_atoms = measured.same_atoms
            if measured.standard_errors is not None:
                each = measured.error_freedom * (weight if kept is None else kept)
                squares += np.bincount(point, each * measured.standard_errors**2)
                freedom += np.bincount(point, each)
        variance = _over(variance, total)
        whole = measured.by_clock.whole if measured.by_clock else None
        return cls(measured.noise, mean, variance, total, squares, freedom, same_atoms, whole=whole)

    def joined(self, values: np.ndarray) -> np.ndarray:
        """The mean of some values over the parts of each measured point."""
        if self.whole is None:
            return values
        total = np.bincount(self.whole, self.weight)
        weight = self.weight + (total == 0)[self.whole]
        return np.bincount(self.whole, weight * values) / np.bincount(self.whole, weight)

    def summed(self, values: np.ndarray) -> np.ndarray:
        """Their sum."""
        return values if self.whole is None else np.bincount(self.whole, values)

    def _of_repeats(self, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The repeats' sums of squares without the model's drifts, and their freedom."""
        if self.whole is None or self.from_residuals:
            return self.squares, self.freedom
        whole, weight, residual = self.whole, self.weight, self.fraction - model
        squares = weight * (residual - self.joined(residual)[whole]) ** 2
        freedom = np.where(weight > 0, 1 - _over(weight, self.summed(weight)[whole]), 0.0)
        apart = np.abs(self.fraction - self.joined(self.fraction)[whole]) * (weight > 0)
        differ = (
            self.summed(apart)[whole] > 1e-12 * np.abs(model).max()
        )  # see `informative_repeats`
        return self.squares + differ * squares, self.freedom + differ * freedom

    @property
    def points(self) -> int:
        """How many points count."""
        return int(np.count_nonzero(self.weight))

    @property
    def from_residuals(self) -> bool:
        """Whether the size of the noise comes from the fit, so that χ² says nothing."""
        return self.kind in (NoiseKind.RESIDUALS, NoiseKind.TRACE)

    def on(self, model: np.ndarray, jacobian: np.ndarray, leverage: np.ndarray) -> "Noise":
        """The noise for a fit. ``jacobian`` has a column for each parameter, the rate first."""
        if self.same_atoms:
            return self._nested(model, self.points - leverage.sum())
        if self.kind is NoiseKind.GIVEN:
            return self
        if self.kind is NoiseKind.COUNTS:
            # Weighting with this variance, to a fixed point, maximises the binomial likelihood.
            loaded = self.weight if self.whole is None else self.summed(self.weight)[self.whole]
            margin = np.minimum(_over(0.1, loaded), 0.01)
            chance = np.clip(model, margin, 1 - margin)
            return replace(self, variance=_over(chance * (1 - chance), self.weight))
        squares, freedom = self._of_repeats(model)
        if self.from_residuals:
            squares = squares + self.weight * (self.fraction - model) ** 2
            freedom = freedom + np.maximum(1 - leverage, 1e-9) * (self.weight > 0)
        law = fit_noise_law(model, squares, freedom)
        if self.kind is NoiseKind.TRACE:
            law = _shaped_by_steps(law, model, self.fraction - model, self.weight)
        variance, correlation = _over(law.variance(model), self.weight), None
        if self.kind is NoiseKind.TRACE:
            columns = (
                np.column_stack([jacobian, self.fraction - model]) / np.sqrt(variance)[:, None]
            )
            correlation = fit_correlation(columns)
            law = law._replace(freedom=correlation.freedom, shape_factor=correlation.spread_factor)
        elif law.freedom < _SHAPE_IS_KNOWN:
            law = law._replace(shape_factor=self._shape_factor(law, model, jacobian))
        return replace(self, variance=variance, law=law, correlation=correlation)

    def _nested(self, model: np.ndarray, freedom: float) -> "Noise":
        """An atom that is lost stays lost, so the covariance is S(later) (1 − S(earlier))/N.

        The noise of reading the atoms is the likeliest for the residuals, and so is N unless they
        are counted.
        """
        counted = self.kind is NoiseKind.COUNTS
        full = 1.0 if counted else model.max()
        left = np.clip(model / full, 0, 1)
        shared = np.minimum.outer(left, left) * (1 - np.maximum.outer(left, left))
        least = 0.1 / self.weight.max() if counted else 1e-4  # a model's 0 or 1 is not exact

        def candidate(readout: float) -> tuple[float, np.ndarray, float]:
            root = np.linalg.cholesky(shared + (least + readout) * np.eye(len(left)))
            squares = (solve_triangular(root, self.fraction - model, lower=True) ** 2).sum()
            scale = max(squares / max(freedom, 1.0), (_NOISE_FLOOR * full) ** 2)
            scale = 1 / self.weight.max() if counted else scale
            deviance = squares / scale + len(left) * np.log(scale) + 2 * np.log(np.diag(root)).sum()
            penalty = 2 if readout else 0  # Akaike's, for one more parameter
            return deviance + penalty, root, scale

        never_rises = counted and (np.diff(self.fraction) <= 0).all()
        tried = [candidate(x) for x in (_READOUT[:1] if never_rises else _READOUT)]
        # More noise of reading gives a smaller error, so it must be clearly better.
        allowed = min(deviance for deviance, _, _ in tried) + _CLEARLY_BETTER
        _, root, scale = next(each for each in tried if each[0] <= allowed)
        widths = np.linalg.norm(root, axis=1)
        law = None if counted else NoiseLaw(0.0, float(np.sqrt(scale) * widths.mean()), freedom)
        whitener = solve_triangular(root, np.diag(widths), lower=True)
        return replace(self, variance=scale * widths**2, law=law, whitener=whitener)

    def is_like(self, other: "Noise") -> bool:
        """Whether another estimate of the same noise would give the same fit."""
        counted = self.weight > 0
        change = np.abs(self.variance[counted] / other.variance[counted] - 1).max()
        return bool(change < 1e-2 and (self.correlation is None) == (other.correlation is None))

    def _shape_factor(self, law: NoiseLaw, model: np.ndarray, jacobian: np.ndarray) -> float:
        """Average the rate and its variance over the laws that the data allows.

        Few points cannot tell a relative noise from an absolute one, and the two weigh them apart.
        """
        of_repeats, freedom = self._of_repeats(model)

        def fitted(shape: np.ndarray) -> tuple[float, float, float, float]:
            root = np.sqrt(self.weight / shape)
            left, singular, right = np.linalg.svd(jacobian * root[:, None], full_matrices=False)
            seen = singular > 1e-13 * singular[0]
            row, scores = right[seen, 0] / singular[seen], root * (self.fraction - model)
            explained = scores @ left[:, seen]
            squares, logs = (of_repeats / shape).sum(), freedom @ np.log(shape)
            if self.from_residuals:
                squares += scores @ scores - explained @ explained
                logs += np.log(shape[self.weight > 0]).sum() + 2 * np.log(singular[seen]).sum()
            scale = max(squares / law.freedom, 1e-300)
            return law.freedom * np.log(scale) + logs, row @ explained, scale * row @ row, row @ row

        corners = np.abs(model).max() * np.geomspace(_LOWEST_CORNER, 2, 12)
        deviance, shift, variance, _ = np.array([fitted(model**2 + x**2) for x in corners]).T
        chance = np.exp((deviance.min() - deviance) / 2)
        total = np.average(variance + shift**2, weights=chance)
        return float(np.sqrt(max(total / fitted(law.variance(model))[3], 1.0)))

    @cached_property
    def _errors(self) -> np.ndarray:
        """A trace's blocks count as independent, with as much noise as they have for the rate."""
        return np.sqrt(self.variance * (self.correlation.inflation if self.correlation else 1.0))

    def whiten(self, array: np.ndarray) -> np.ndarray:
        """Rows for which the noise is independent and of unit size."""
        scaled = (array.T / self._errors).T
        return scaled if self.whitener is None else self.whitener @ scaled

    def per_point(self, weights: np.ndarray) -> np.ndarray:
        """The weights of the points that do the same as these ``weights`` of whitened ones."""
        return (weights if self.whitener is None else weights @ self.whitener) / self._errors

    def misfit(self, residual: np.ndarray) -> float:
        """−2 ln of the likelihood of these residuals. Only counts are held to the noise's size."""
        logs = np.log(self.variance[self.weight > 0]).sum()
        if self.whitener is not None:
            logs -= 2 * np.log(np.diag(self.whitener)).sum()
        squares = (self.whiten(residual) ** 2).sum()
        return logs + (
            squares if self.kind is NoiseKind.COUNTS else self.points * np.log(squares + 1e-300)
        )

    @property
    def widening(self) -> float:
        """The factor by which a 68% interval grows because the noise is estimated."""
        if not self.law:
            return 1.0
        return float(self.law.shape_factor * stdtrit(max(self.law.freedom, 1.0), ndtr(1)))

    def chance(self, score: np.ndarray | float) -> np.ndarray:
        """The chance of a deviation of more than ``score`` standard errors, to either side."""
        if self.law:
            return 2 * stdtr(max(self.law.freedom, 1.0), -np.abs(score))
        return 2 * ndtr(-np.abs(score))

    def drawn(self, rng: np.random.Generator, model: np.ndarray, count: int) -> np.ndarray:
        """The points of further experiments with the same variance, a row for each."""
        shape = count, len(model)
        if self.kind is NoiseKind.COUNTS and not self.same_atoms:
            survived = rng.binomial(self.weight.astype(np.int64), np.clip(model, 0, 1), shape)
            return survived / np.maximum(self.weight, 1)
        scores = rng.standard_normal(shape)
        if self.whitener is not None:
            scores = solve_triangular(self.whitener, scores.T, lower=True).T
        return model + np.where(self.weight > 0, self._errors, 0.0) * scores


def _over(variance: np.ndarray | float, weight: np.ndarray) -> np.ndarray:
    """A quotient that is infinite where the weight is zero."""
    return np.divide(variance, weight, out=np.full(len(weight), np.inf), where=weight > 0)


def informative_repeats(repeats: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Degrees of freedom per point. Identical shots, as when clipped to zero, have none."""
    return np.where(squares > 0, repeats - 1.0, 0.0)
