"""Hundreds of small least-squares problems, solved together by Gauss-Newton steps.

The unknowns z of each problem have standard normal priors, so its cost is

    D(|r(z)|² + rest) + |z|²

where r are the whitened residuals and D is the deviance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from glancing.inference.noise.deviance import Deviance

_SHORTEST = 3e-3  #: a step that fails is tried shorter, down to this share of the longest
_CRAWL = 0.2  #: a step that gains less than this share of `Effort.converged` is the last


class Problems(NamedTuple):
    """Arrays have a row for each problem, and a column for each unknown."""

    #: Of the unknowns of some problems and the rows of these: their longest steps, their residuals,
    #: and minus the derivatives of these by problem, unknown and point.
    linearised: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, ...]]
    rest: float  #: the part of χ² that no unknown can change
    deviance: Deviance
    low: np.ndarray
    high: np.ndarray


class Effort(NamedTuple):
    """When a problem is left."""

    groups: np.ndarray  #: a number for each problem
    hopeless: float  #: it cannot come this near to the lowest cost of its group
    converged: float  #: a further step would gain less than this; that step is taken on trust
    most_steps: int


class Minima(NamedTuple):
    """A row for each problem."""

    unknowns: np.ndarray
    cost: np.ndarray
    chi_square: np.ndarray
    curvature: np.ndarray  #: half of the cost's second derivatives


def _step(
    curvature: np.ndarray, pull: np.ndarray, below: np.ndarray, above: np.ndarray
) -> np.ndarray:
    """Newton's step. An unknown that has no room ``below`` or ``above`` stays at that bound."""
    step = np.linalg.solve(curvature, pull[..., None])[..., 0]
    at_low, at_high = below <= 0, above <= 0
    if not (at_low | at_high).any():
        return step
    blocked = (at_low & ((step < 0) | (pull < 0))) | (at_high & ((step > 0) | (pull > 0)))
    rows = blocked.any(axis=1)
    free = ~blocked[rows]
    reduced = np.where(free[:, None] & free[..., None], curvature[rows], np.eye(pull.shape[1]))
    step[rows] = np.linalg.solve(reduced, (pull[rows] * free)[..., None])[..., 0]
    return step


def _excess(
    step: np.ndarray, longest: np.ndarray, below: np.ndarray, above: np.ndarray
) -> np.ndarray:
    """By how much a step is too long. It may end just beyond the first bound that it meets."""
    to_bound = 1.001 * np.where(step < 0, below, above)
    allowed = np.where(to_bound > _SHORTEST * longest, np.minimum(to_bound, longest), longest)
    return np.abs(step / allowed).max(axis=1, keepdims=True, initial=1.0)


@np.errstate(all="ignore")  # a wild step only fails
def minimise_all(problems: Problems, effort: Effort) -> Minima:
    """Each problem starts from z = 0."""
    count, size = problems.low.shape
    unknowns, steps, unit = np.zeros((count, size)), np.zeros((count, size)), np.eye(size)
    cost, chi_square = np.full(count, np.inf), np.full(count, np.inf)
    curvature, rows = np.tile(unit, (count, 1, 1)), np.arange(count)
    best, deviance = np.full(effort.groups.max() + 1, np.inf), problems.deviance
    for turn in range(effort.most_steps):
        z = (unknowns[rows] + steps[rows]).clip(problems.low[rows], problems.high[rows])
        longest, residual, jacobian = problems.linearised(z, rows)
        squares = np.vecdot(residual, residual) + problems.rest
        new_cost = deviance(squares) + np.vecdot(z, z)
        information = jacobian @ jacobian.transpose(0, 2, 1)
        gained, again = (new_cost < cost[rows]) & np.isfinite(information.trace(0, 1, 2)), rows[:0]
        if not gained.all():
            failed = rows[~gained]
            steps[failed] /= 4
            again = failed[np.abs(steps[failed] / longest[~gained]).max(axis=1) > _SHORTEST]
            rows, z, longest, residual, jacobian, information, squares, new_cost = (
                x[gained]
                for x in (rows, z, longest, residual, jacobian, information, squares, new_cost)
            )

        weight = deviance.slope(squares)[:, None]
        # The small excess keeps the curvature invertible where two unknowns do the same.
        curvature[rows] = bend = weight[..., None] * information * (1 + 1e-12 * unit) + unit
        pull = weight * np.vecdot(jacobian, residual[:, None]) - z
        room = z - problems.low[rows], problems.high[rows] - z
        step = _step(bend, pull, *room)
        excess = _excess(step, longest, *room)
        left = residual - (step[:, None] @ jacobian)[:, 0]
        hoped_squares = np.vecdot(left, left) + problems.rest
        hoped = deviance(hoped_squares) + np.vecdot(z + step, z + step)

        is_done = new_cost - hoped < effort.converged
        crawls = cost[rows] - new_cost < _CRAWL * effort.converged
        is_trusted = is_done & (excess[:, 0] == 1) & (hoped < new_cost)
        unknowns[rows], steps[rows] = z + is_trusted[:, None] * step, step / excess
        cost[rows] = np.where(is_trusted, hoped, new_cost)
        chi_square[rows] = np.where(is_trusted, hoped_squares, squares)
        np.minimum.at(best, effort.groups[rows], cost[rows])
        is_hopeful = (turn == 0) | (hoped < best[effort.groups[rows]] + effort.hopeless)
        rows = np.concatenate([rows[is_hopeful & ~is_done & ~crawls], again])
        if not len(rows):
            break
    return Minima(unknowns.clip(problems.low, problems.high), cost, chi_square, curvature)
