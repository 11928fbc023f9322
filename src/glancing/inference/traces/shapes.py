"""Exponentials on a constant level: fits, change points, and tests against other shapes.

The model is

    S(t) = level + height × exp(−rate (t − start)).

It is linear in the level and the height. So these are solved for exactly, and only the rate is
searched, on a grid. The thresholds are judgements, which benchmarks/traces.py tests.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.optimize import nnls

from glancing.inference.traces.edges import Blocks

#: The range of rate × duration that is searched. The slowest exponential is a straight line.
_SLOWEST, _FASTEST = 0.02, 1e4
_SEGMENT_PENALTY = 40.0  #: the fall in χ² that one more change point must bring
_RESIDUAL_GROUPS = 16  #: residuals are averaged in so many groups, to show slow departures
_TAIL_CHI_SQUARED = 12  #: the fall in χ² that a fast tail must bring
_TAIL_GONE = 0.003  #: the share of a curve's height below which a tail does no harm
_LONGEST_TAIL = 6  #: time constants of the tail
_TINY = 1e-300  #: guards against a division by zero, and the logarithm of zero


class Exponential(NamedTuple):
    """level + height × exp(−rate (t − start))."""

    start: float  #: s
    rate: float  #: 1/s
    level: float
    height: float

    def at(self, time: np.ndarray | float) -> np.ndarray:
        """Its value. Long before its start, the exponent is capped so that it cannot overflow."""
        return self.level + self.height * np.exp(np.minimum(self.rate * (self.start - time), 50))

    def change_over(self, blocks: Blocks) -> float:
        """Its value at the last of these blocks, less that at the first."""
        at_first, at_last = self.at(blocks.time[[0, -1]])
        return float(at_last - at_first)


class _LinearFits(NamedTuple):
    """The best coefficients for each rate of a grid."""

    level: np.ndarray
    height: np.ndarray
    explained: np.ndarray  #: the fall in the sum of squares, against a constant


def _rate_grid(time: np.ndarray, count: int) -> np.ndarray:
    """Rates in 1/s, from a straight line to a change that is over by the next sample."""
    duration = time[-1] - time[0]
    fastest = min(1 / (time[1] - time[0]), _FASTEST / duration)
    return np.geomspace(_SLOWEST / duration, fastest, count)


def _linear_fits(part: Blocks, rates: np.ndarray) -> _LinearFits:
    """Regress the values on the exponential of each rate."""
    basis = np.exp(-rates[:, None] * (part.time - part.time[0]))
    basis_mean = basis.mean(axis=1)
    basis -= basis_mean[:, None]
    overlap = basis @ (part.value - part.value.mean())
    height = overlap / np.maximum((basis**2).sum(axis=1), _TINY)
    level = part.value.mean() - height * basis_mean
    return _LinearFits(level, height, explained=height * overlap)


def fit_together(parts: Sequence[Blocks]) -> list[Exponential]:
    """Least squares with one rate, and a level and a height for each part."""
    longest = max(parts, key=lambda part: np.ptp(part.time))
    rates = _rate_grid(longest.time, 40)
    for _ in range(3):  # each grid spans the neighbours of the best rate of the one before
        fits_by_part = [_linear_fits(part, rates) for part in parts]
        best = int(np.argmax(sum(fits.explained for fits in fits_by_part)))
        rate = rates[best]
        rates = np.linspace(rates[max(best - 1, 0)], rates[min(best + 1, len(rates) - 1)], 15)
    return [
        Exponential(part.time[0], rate, fits.level[best], fits.height[best])
        for part, fits in zip(parts, fits_by_part, strict=True)
    ]


def fit(part: Blocks) -> Exponential:
    """Least squares. A single block is a level."""
    if part.size < 2:
        return Exponential(part.time[0], 0.0, part.value[0], 0.0)
    return fit_together([part])[0]


def _grouped_squares(residuals: np.ndarray) -> tuple[float, int]:
    """Σ n × mean² over groups of n neighbouring residuals, and the number of the groups.

    For white noise, each group adds one variance. Slow departures add much more.
    """
    groups = np.array_split(residuals, min(_RESIDUAL_GROUPS, len(residuals)))
    return sum(group.sum() ** 2 / len(group) for group in groups), len(groups)


def relative_rate_uncertainty(part: Blocks, shape: Exponential) -> float:
    """Roughly σ(rate)/rate, with the noise taken at the time scale of the curve itself."""
    phase = shape.rate * (part.time - shape.start)
    # By the level, the height and ln(rate); the last column lacks its factor of −height.
    jacobian = np.column_stack([np.ones(part.size), np.exp(-phase), phase * np.exp(-phase)])
    # R's last entry is the length of what the other two columns cannot mimic of the last.
    _, triangular = np.linalg.qr(jacobian)
    sensitivity = abs(shape.height * triangular[-1, -1])
    squares, group_count = _grouped_squares(part.value - shape.at(part.time))
    degrees_of_freedom = group_count - jacobian.shape[1]
    return float(np.sqrt(squares / degrees_of_freedom) / sensitivity)


def is_one_bend(part: Blocks, noise: np.ndarray, fastest: float) -> bool:
    """Whether exponentials of one sign and of rates up to ``fastest`` add up to the values.

    They do for a curve with two-body loss, and do not across a kink or a jump.
    """
    time = part.time - part.time[0]
    rates = _rate_grid(time, 24)
    rates = rates[: max(1, np.count_nonzero(rates <= fastest))]
    exponentials = np.sign(fit(part).height) * np.exp(-time[:, None] * rates)
    # No coefficient may be negative, so the level has a column for either sign.
    constant = np.ones(part.size)
    design = np.column_stack([exponentials, constant, -constant]) / noise[:, None]
    design /= np.linalg.norm(design, axis=0) + _TINY
    target = (part.value - part.value.mean()) / noise
    coefficients, _ = nnls(design, target, maxiter=10_000)
    residuals = target - design @ coefficients
    grouped_chi_squared, _ = _grouped_squares(residuals)
    return bool(max((residuals**2).max(), grouped_chi_squared) < _SEGMENT_PENALTY / 2)


def segments(piece: Blocks, noise: np.ndarray) -> list[slice]:
    """Divide a piece at its change points, into the exponentials that describe it best.

    This is optimal partitioning. The least cost F of the blocks before ``stop`` is

        F(stop) = min over start of [F(start) + χ²(start, stop) + penalty],    F(0) = 0,

    where χ² is that of one exponential through the blocks from ``start`` to ``stop``.
    """
    rates = _rate_grid(piece.time, 48)
    least_cost = np.append(0.0, np.full(piece.size, np.inf))  # by stop
    last_start = np.zeros(piece.size + 1, int)  # by stop: where its last segment starts
    for start in range(piece.size):
        chi_squared = _chi_squared_by_length(piece.part(slice(start, None)), noise[start:], rates)
        cost = least_cost[start] + np.maximum(chi_squared, 0) + _SEGMENT_PENALTY
        better = cost < least_cost[start + 1 :]
        least_cost[start + 1 :][better] = cost[better]
        last_start[start + 1 :][better] = start
    bounds = [piece.size]
    while bounds[0] > 0:
        bounds.insert(0, int(last_start[bounds[0]]))
    return [slice(start, stop) for start, stop in pairwise(bounds)]


def _chi_squared_by_length(part: Blocks, noise: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """χ² of the best exponential through the first block, the first two, and so on.

    Running sums give all these weighted regressions at once, with a row for each rate.
    """
    value = part.value - part.value[0]
    basis = np.expm1(-rates[:, None] * (part.time - part.time[0]))
    weight = noise**-2.0
    weighted_basis = weight * basis
    sum_weight = weight.cumsum()
    sum_basis = weighted_basis.cumsum(axis=1)
    sum_value = (weight * value).cumsum()
    # The sums of products, about the weighted means.
    basis_value = (weighted_basis * value).cumsum(axis=1) - sum_basis * (sum_value / sum_weight)
    basis_basis = (weighted_basis * basis).cumsum(axis=1) - sum_basis * (sum_basis / sum_weight)
    value_value = (weight * value**2).cumsum() - sum_value * (sum_value / sum_weight)
    height = basis_value / (basis_basis + 1e-12 * sum_weight)
    return value_value - _column_maxima(basis_value * height)


def _column_maxima(table: np.ndarray) -> np.ndarray:
    """The largest value of each column, from a parabola through its best row and the two beside."""
    best_row = table.argmax(axis=0)
    column = np.arange(table.shape[1])
    inner_row = best_row.clip(1, len(table) - 2)
    before, middle, after = (table[inner_row + step, column] for step in (-1, 0, 1))
    gain = (after - before) ** 2 / np.maximum(8 * (2 * middle - before - after), 1e-9)
    return np.where(best_row == inner_row, middle + gain, table[best_row, column])


def settling_time(part: Blocks, noise: float, fastest: float) -> float:
    """How long a tail, a much faster exponential, is seen on top of the start of a curve, in s.

    One that is slower than ``fastest`` may be the atoms'. It must then explain more than the term
    at twice the curve's rate, which two-body loss adds.
    """
    curve = fit(part)
    time = part.time - part.time[0]
    interval, duration = time[1], time[-1]
    slowest = max(3 * curve.rate, 5 / duration)
    if slowest > 0.3 / interval:
        return 0.0  # the blocks are too coarse to tell a tail from the curve
    rates = np.geomspace(slowest, 2 / interval, 24)
    tails = np.exp(-np.append(rates, 2 * curve.rate)[:, None] * time)
    # Project out what another level, height or rate of the curve would explain as well.
    decay = np.exp(-curve.rate * time)
    jacobian = np.column_stack([np.ones(part.size), decay, time * decay])
    orthonormal, _ = np.linalg.qr(jacobian)
    tails -= tails @ orthonormal @ orthonormal.T
    overlap = tails @ part.value
    height = overlap / (tails**2).sum(axis=1)
    *explained, by_two_body = height * overlap
    best = np.argmax(explained)
    needed = _TAIL_CHI_SQUARED * noise**2 + (by_two_body if rates[best] < fastest else 0.0)
    if rates[best] < 1.5 * slowest or explained[best] < needed:
        return 0.0
    time_constants = np.log(abs(height[best] / (_TAIL_GONE * curve.height)))
    return float(np.clip(time_constants, 0, _LONGEST_TAIL) / rates[best])


def best_step(part: Blocks) -> np.ndarray:
    """The step from 0 to 1 that describes the values best."""
    sum_before = (part.value - part.value.mean()).cumsum()[:-1]
    count_before = np.arange(1, part.size)
    count_after = part.size - count_before
    last_before = np.argmax(sum_before**2 / (count_before * count_after))
    return (np.arange(part.size) > last_before).astype(float)


def likelihood_ratio(part: Blocks, shape: np.ndarray, other: np.ndarray) -> float:
    """2 ln [L(shape) / L(other)], which is positive if the values favour ``shape``.

    Each shape has a free level and height, and the noise that suits it best: white, with any
    amount of 1/f noise or of a random walk. The coefficients of such noise in a cosine transform
    are taken as independent, with variances in proportion to

        v_k = 1 + (corner / k)^p,    k = 1 … n,    p = 1 or 2.

    With the noise's size fitted, −2 ln L = n ln Σ (residual_k² / v_k) + Σ ln v_k + a constant.
    """
    wavenumber = np.arange(1, part.size)
    corner = np.append(0, np.geomspace(0.5, 3 * part.size, 16))[:, None]
    # A row for each kind of noise.
    variance = 1 + np.vstack([corner / wavenumber, (corner / wavenumber) ** 2])
    data = dct(part.value - part.value.mean(), norm="ortho")[1:]  # k = 0 is the level
    floor = 1e-7 * (data**2).sum() + _TINY  # for data with no noise

    def deviance(candidate: np.ndarray) -> float:
        """−2 ln L with the best height and the best noise."""
        model = dct(candidate, norm="ortho")[1:]
        squares = (data**2 / variance).sum(axis=1)
        squares -= (data * model / variance).sum(axis=1) ** 2 / (model**2 / variance).sum(axis=1)
        by_noise = len(wavenumber) * np.log(squares + floor) + np.log(variance).sum(axis=1)
        return float(by_noise.min())

    return deviance(other) - deviance(shape)
