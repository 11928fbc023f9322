"""Smoothed curves: their energy grid, and monotone draws from their stored posteriors.

A draw is F = μ + C^(1/2) z, for the posterior's mean μ and covariance C and a standard normal z.
One that falls anywhere is rejected, or else projected by isotonic regression.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from glancing.errors import NotApplicableError
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.paper import SmoothedCurves

#: A hold time has a curve if it has this many cuts.
LEAST_CUTS = 5
#: Rejection is used while it accepts this share of the draws.
_WORKABLE_ACCEPTANCE = 0.05
_SUMMARY_DRAWS = 1000
_GRID_NODES = 150


def curve_times(measured: Measurement) -> np.ndarray:
    """The hold times that have enough cuts to be smoothed."""
    times, cuts = np.unique(measured.hold_time, return_counts=True)
    if cuts.max() < LEAST_CUTS:
        raise NotApplicableError(f"it needs a hold time with at least {LEAST_CUTS} cuts")
    return times[cuts >= LEAST_CUTS]


def curve_grid(measured: Measurement) -> np.ndarray:
    """Energies from zero to the highest cut, which divide the cuts' intervals evenly."""
    cuts = np.union1d(0.0, measured.cut)
    intervals = len(cuts) - 1
    steps = intervals * (_GRID_NODES // intervals) or _GRID_NODES
    return np.interp(np.arange(steps + 1) * intervals / steps, np.arange(len(cuts)), cuts)


def _monotone_draws(
    grid: np.ndarray, mean: np.ndarray, covariance: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, str]:
    """Return ``count`` non-decreasing draws that start at zero, and how they were made."""
    # The symmetric root, unlike the eigenvectors, changes little when rounding changes.
    variances, axes = np.linalg.eigh(covariance[1:, 1:])
    root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T

    def draw(size: int) -> np.ndarray:
        return np.pad(mean[1:] + rng.standard_normal((size, len(root))) @ root, ((0, 0), (1, 0)))

    def accepted(draws: np.ndarray) -> np.ndarray:
        return draws[(np.diff(draws) >= 0).all(axis=1)]

    kept = accepted(draw(_SUMMARY_DRAWS))
    if len(kept) >= _WORKABLE_ACCEPTANCE * _SUMMARY_DRAWS:
        while len(kept) < count:
            kept = np.concatenate([kept, accepted(draw(_SUMMARY_DRAWS))])
        return kept[:count], "rejection"
    draws, widths = draw(count), np.gradient(grid)[1:]
    for row in draws:
        row[1:] = np.maximum(isotonic_regression(row[1:], weights=widths).x, 0)
    return draws, "projection"


def summarise_posteriors(
    times: np.ndarray,
    grid: np.ndarray,
    posteriors: Sequence[tuple[np.ndarray, np.ndarray]],
    rng: np.random.Generator,
) -> SmoothedCurves:
    """Collect the curves. Each is NaN above its own highest cut."""
    centre, cdf, band, density = np.full((4, len(times), len(grid)), np.nan)
    spread = np.full((len(times), len(grid), len(grid)), np.nan)
    ways = []
    for row, (mean, covariance) in enumerate(posteriors):
        part = slice(len(mean))
        draws, way = _monotone_draws(grid[part], mean, covariance, _SUMMARY_DRAWS, rng)
        centre[row, part], spread[row, part, part] = mean, covariance
        cdf[row, part], band[row, part] = draws.mean(axis=0), draws.std(axis=0)
        density[row, part] = np.maximum(np.gradient(cdf[row, part], grid[part]), 0)
        ways.append(way)
    return SmoothedCurves(
        hold_time=times,
        energy=grid,
        cdf=cdf,
        cdf_uncertainty=band,
        density=density,
        posterior_mean=centre,
        posterior_covariance=spread,
        monotone_by=np.array(ways),
    )


class SmoothCurve(NamedTuple):
    """One hold time's curve, over the energies that it reaches."""

    hold_time: float  #: s
    energy: np.ndarray  #: mK
    cdf: np.ndarray
    uncertainty: np.ndarray
    posterior_mean: np.ndarray
    posterior_covariance: np.ndarray


def curve_of(smoothed: SmoothedCurves, row: int) -> SmoothCurve:
    """The curve of one hold time."""
    part = slice(int(np.isfinite(smoothed.cdf[row]).sum()))
    return SmoothCurve(
        float(smoothed.hold_time[row]),
        smoothed.energy[part],
        smoothed.cdf[row, part],
        smoothed.cdf_uncertainty[row, part],
        smoothed.posterior_mean[row, part],
        smoothed.posterior_covariance[row, part, part],
    )


def draw_curves(curve: SmoothCurve, count: int, rng: np.random.Generator) -> np.ndarray:
    """Monotone draws of one curve, one per row."""
    mean, covariance = curve.posterior_mean, curve.posterior_covariance
    draws, _ = _monotone_draws(curve.energy, mean, covariance, count, rng)
    return draws
