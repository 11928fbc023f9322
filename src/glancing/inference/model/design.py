"""The shots that fix the rate best in a given time: the c-optimal design.

A shot at the candidate point i has the Jacobian J_i over its noise, and takes the time cost_i. With
n_i such shots and the priors' information P, the rate has the variance

    cᵀ M⁻¹ c,    M = Σ n_i J_iᵀ J_i + P

where c picks the rate. Multiplying each point's share of the time by |J_i M⁻¹ c| / √cost_i, again
and again, leads to the least variance.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from glancing.inference.model.effect import Effect
from glancing.inference.model.effects import DRIFTS
from glancing.inference.model.fit import Fit
from glancing.inference.model.known import Known
from glancing.inference.model.parameters import scales_of
from glancing.inference.model.splines import knot_ladder, spline_basis

_ROUNDS = 400
_NO_PRIOR = 1e6  #: the width of a flat prior, in units of its parameter's scale


class Information(NamedTuple):
    """What one shot at each candidate point tells, and what is known before. The rate is first."""

    rows: np.ndarray  #: J, by point and parameter
    prior: np.ndarray  #: P


def _usual_change(fit: Fit, effect: Effect, known: Known) -> np.ndarray:
    """What an effect does to the points at the middle of its prior."""
    scales, sizes = scales_of(fit), {}
    for each in effect.parameters:
        near, far, _ = each.prior(known.setup)[0]
        unit = each.prior_unit(scales) * (scales.rate if each.per_rate else 1.0)
        sizes[each.name] = unit * np.copysign(np.sqrt(near * far), near)
    return fit.moved(**sizes).model - fit.model


def _finest_basis(fit: Fit) -> np.ndarray | None:
    """Of a scan: its matrix with about a spline for each cut.

    A design that counted on a stiffer f_0 would interpolate between cuts, as the next fit may not.
    """
    cloud = fit.held
    if not cloud.unseen:
        return None
    cuts = cloud.evolution.cuts
    ladder = knot_ladder(cuts, np.maximum.accumulate(fit.initial_cdf(cuts).clip(0)))
    clouds = [replace(cloud, basis=spline_basis(knots)) for knots in ladder]
    return [each for each in clouds if each.size <= len(cuts)][-1].matrix(fit.values)


def information(fit: Fit, known: Known, openness: Sequence[float]) -> list[Information]:
    """From a fit whose points are the candidates, each with the noise of one shot.

    There is one for each ``openness``: the width of the priors of the effects that are not set, as
    a share of their usual sizes.
    """
    fit = replace(fit, free=tuple(each for each in fit.free if each.name not in DRIFTS))
    free, points = {each.name for each in fit.free}, len(fit.model)
    unset = [each for each in known.unset if each.key not in free]
    changes = [_usual_change(fit, effect, known) for effect in unset]
    precisions = [1 / ((x.prior and x.prior.uncertainty) or _NO_PRIOR * x.scale) for x in fit.free]
    basis, found = fit.basis_jacobian(_finest_basis(fit)), []
    for width in openness:
        jacobian = np.column_stack([fit.jacobian, *(width * change for change in changes)])
        priors = np.append(precisions, np.ones(len(unset)))
        columns = fit.columns(jacobian, priors, basis)
        columns /= np.linalg.norm(columns, axis=0)
        found.append(Information(columns[:points], columns[points:].T @ columns[points:]))
    return found


def best_shots(
    known: Information, cost: np.ndarray, time: float, fixed: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    """How many shots to take at the ``allowed`` points in this time, beside the ``fixed`` ones."""
    rows, share = known.rows, allowed / allowed.sum()
    picks_rate = np.eye(rows.shape[1])[0]
    for _ in range(_ROUNDS):
        shots = fixed + share * time / cost
        matrix = rows.T @ (shots[:, None] * rows) + known.prior + 1e-12 * np.eye(len(picks_rate))
        share = share * np.abs(rows @ np.linalg.solve(matrix, picks_rate)) / np.sqrt(cost)
        share /= share.sum()
    return share * time / cost


def whole_shots(shots: np.ndarray, cost: np.ndarray, time: float) -> np.ndarray:
    """Whole numbers that fit into the time. What is rounded off goes to the next point."""
    for scale in np.linspace(1, 0, 1001):
        whole = np.diff(np.floor(np.cumsum(scale * shots) + 0.5), prepend=0).astype(int)
        if whole @ cost <= time:
            break
    return whole
