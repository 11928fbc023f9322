"""The joint fit of a scan: all hold times at once, with f_0 unknown.

f_0 is the distribution at the first hold time, f_0 = Σ c_j B_j with c_j ≥ 0. The number n of the
splines B_j minimises Akaike's criterion, χ² + 2n, in which one with c_j = 0 counts for less.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from glancing.errors import NotApplicableError
from glancing.inference.model.clouds import Family, Held
from glancing.inference.model.fit import Fit
from glancing.inference.model.known import Known
from glancing.inference.model.splines import knot_ladder, spline_basis
from glancing.inference.model.starts import first_fit, with_declared_effects
from glancing.inference.noise.law import Noise
from glancing.inference.results.measurement import Measurement
from glancing.scattering.transfer import Transfer
from glancing.trap.evolution import Cdf, CollisionModel, Evolution
from glancing.trap.knife import Orbits


def _rough_cdf(column: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """A monotone curve through all the points, whatever their hold time."""
    count = np.bincount(column)
    rough = np.maximum(
        isotonic_regression(np.bincount(column, fraction) / count, weights=count).x, 0
    )
    if rough[-1] <= 0:
        raise NotApplicableError("the recapture fractions average to zero")
    return rough


def _with_best_basis(fit: Fit, bases: list[Cdf]) -> Fit:
    """Estimate the atoms above the highest cut, and choose among bases from stiff to flexible."""
    cloud = fit.held
    evolution, before, falloff = cloud.evolution, fit.rate * cloud.origin, 0.0
    if len(evolution.kernel) > evolution.cells:
        falloff = evolution.falloff(evolution.populations(fit.initial_cdf), before)
    clouds = [replace(cloud, basis=basis, unseen=(before, falloff)) for basis in bases]
    resolved = max(i for i, other in enumerate(clouds) if other.size <= len(evolution.cuts))
    fits: list[Fit] = []
    scores: list[float] = []
    for rung, other in enumerate(clouds):
        if rung > resolved and np.argmin(scores) < resolved - 1:
            break  # the data does not even want one spline per cut
        fits.append(fit.with_cloud(other))
        used = np.count_nonzero(fits[-1].coefficients) + other.size / 4
        scores.append(fits[-1].chi_square + 2 * min(other.size, used))
    best = int(np.argmin(scores))
    # One rung more leaves no stiffness. With many more, the noise in f_0 would pass for its shape.
    return replace(fits[best], resolved=replace(clouds[min(best + 1, resolved)], signed=True))


def scan_fitter(
    measured: Measurement,
    model: CollisionModel,
    orbits: Orbits | None = None,
    transfer: Transfer | None = None,
) -> Callable[[Noise, Known], Fit]:
    """Prepare the fit, for the points of all the shots or of some.

    The orbits are those for the P_t of ``model``, which ``transfer`` may replace.
    """
    time, cut = measured.hold_time, measured.cut
    cuts, column = np.unique(cut, return_inverse=True)
    rough = _rough_cdf(column, measured.fraction)
    bases = [spline_basis(knots) for knots in knot_ladder(cuts, rough)]
    guide: Any = partial(np.interp, xp=np.append(0, cuts), fp=np.append(0, rough))
    evolution = Evolution.converged(model, cuts, guide)
    start = [basis for basis in bases[:5] if basis(cuts[:1]).shape[1] <= len(cuts)][-1]
    origin = 0.0 if orbits else float(time.min())  # orbits are those of the atoms as loaded
    cloud = Held(
        evolution, start, time, cut, origin, unseen=(0.0, 0.0), orbits=orbits, clock=measured.clock
    )
    if transfer:
        cloud = replace(cloud, family=Family.of_one(transfer))

    def fitter(noise: Noise, known: Known) -> Fit:
        has_free_effects = known.fitted or any(x.uncertainty for x in known.stated.values())
        fit = first_fit(cloud, noise, known)
        for _ in range(2):
            fit = _with_best_basis(fit, bases)
            fit = fit.flexible() if has_free_effects else fit
            fit = with_declared_effects(fit, known)
        return fit

    return fitter


def unseen_uncertainty(fit: Fit) -> float:
    """The uncertainty of Γ (1/s) from the parts of f_0 that no cut resolves.

    Atoms that share the interval between two cuts could be anywhere in it, and the more of
    them there are, the less the neighbouring intervals tell. Atoms loaded above the highest
    cut are extrapolated, and half of their effect counts.
    """
    if not (isinstance(cloud := fit.cloud, Held) and cloud.unseen):
        return 0.0
    nodes = np.append(0, cloud.evolution.cuts)
    share = np.diff(fit.initial_cdf(nodes)) / fit.coefficients.sum()
    mean_energy = np.linalg.norm(share**2 * np.diff(nodes)) / np.sqrt(12)
    transfer = cloud.evolution_for(fit.values).model.transfer
    between = fit.rate * float(transfer.pdf(0.0)) * mean_energy
    above = fit.shift_to(replace(fit, cloud=replace(cloud, unseen=(cloud.unseen[0], 0.0))))
    return float(np.hypot(between, above / 2))
