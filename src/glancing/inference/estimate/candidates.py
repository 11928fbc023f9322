"""Candidate models: one component from the prior of each effect.

There are up to a million, so they are sampled, by population Monte Carlo. The first round has every
candidate with at most one effect, and draws from the prior. Each later round varies the candidates
that matter so far.

Each round gives a sum over all the candidates that has no bias. In it, those of earlier rounds
count with their prior probability. A new one stands for others too, so that is divided by its
chance of being drawn (the Horvitz-Thompson estimator). The rounds' sums are then averaged.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from glancing.inference.estimate.priors import Prior

# These only set how fast the sum converges. They were tuned on the simulated labs of the manual.
_PARENTS = 60  #: the candidates that one round varies
_KEPT, _NEXT = 0.5, 0.07  #: the chances that an effect keeps its component, or takes the next one
_DEFENSIVE = 0.2  #: the share of the draws that follow no parent, so that no region is starved


class Proposal(NamedTuple):
    """A mixture with one term for each parent, in which the effects are independent."""

    weights: np.ndarray
    tables: Sequence[np.ndarray]  #: for each effect, the probabilities by term and component

    def draw(self, points: np.ndarray) -> np.ndarray:
        """A candidate for each point of the unit cube."""
        term = np.searchsorted(np.cumsum(self.weights)[:-1], points[:, 0])
        return np.column_stack(
            [
                (np.cumsum(table, axis=1)[term, :-1] < uniform[:, None]).sum(axis=1)
                for table, uniform in zip(self.tables, points.T[1:], strict=True)
            ]
        )

    def probability(self, rows: np.ndarray) -> np.ndarray:
        """That one draw gives each of these candidates."""
        by_effect = (table[:, index] for table, index in zip(self.tables, rows.T, strict=True))
        return self.weights @ math.prod(by_effect)


def _even_points(count: int, dimensions: int, skipped: int) -> np.ndarray:
    """Points that fill the unit cube evenly, and are the same in every run.

    This is a Kronecker sequence, whose steps are powers of the root of x^(d+1) = x + 1.
    """
    root = brentq(lambda x: x ** (dimensions + 1) - x - 1, 1, 2)
    steps = root ** -np.arange(1.0, dimensions + 1)
    return (0.5 + np.outer(skipped + np.arange(count), steps)) % 1


class Candidates:
    """Those drawn so far. Each row of ``chosen`` has an index into each effect's components."""

    def __init__(self, priors: Sequence[Prior]) -> None:
        self._priors = [prior.probability for prior in priors]
        self._sizes = [len(each) for each in self._priors]
        self._prior = Proposal(np.ones(1), [each[None] for each in self._priors])
        self._draws = 0
        self._weights: list[np.ndarray] = []  # of each round, over the prior probabilities
        self.chosen = np.zeros((0, len(priors)), dtype=int)

    @property
    def are_complete(self) -> bool:
        """Whether none is missing."""
        return len(self.chosen) == math.prod(self._sizes)

    def _singles(self) -> np.ndarray:
        unit_rows = np.eye(len(self._sizes), dtype=int)
        return np.vstack(
            [np.outer(range(n), x) for n, x in zip(self._sizes, unit_rows, strict=True)]
        )

    def _around(self, importance: np.ndarray) -> Proposal:
        """Parents are drawn by their importance. An effect that changes takes a fresh component."""
        places = (np.arange(_PARENTS) + 0.5) / _PARENTS
        parents = self.chosen[np.searchsorted(np.cumsum(importance), places)]
        tables = []
        for prior, column, of_parents in zip(self._priors, self.chosen.T, parents.T, strict=True):
            size = len(prior)
            fresh = (prior + 1 / size + 2 * np.bincount(column, importance, size)) / 4
            near = _KEPT * np.eye(size) + _NEXT * (np.eye(size, k=1) + np.eye(size, k=-1))
            kernel = near + np.outer(1 - near.sum(axis=1), fresh)
            tables.append(np.vstack([fresh, kernel[of_parents]]))
        return Proposal(np.append(_DEFENSIVE, [(1 - _DEFENSIVE) / _PARENTS] * _PARENTS), tables)

    def draw(self, count: int, importance: np.ndarray | None) -> np.ndarray:
        """Add up to ``count`` candidates, and return them.

        ``importance`` is a distribution over those so far.
        """
        proposal = self._prior if importance is None else self._around(importance)
        drawn = proposal.draw(_even_points(count, 1 + len(self._sizes), self._draws))
        self._draws += count
        certain = self.chosen[:0]
        if math.prod(self._sizes) <= 2 * count:
            certain = np.indices(self._sizes).reshape(len(self._sizes), -1).T
        elif importance is None:
            certain = self._singles()
        certain = self._new(certain)
        self.chosen = np.vstack([self.chosen, certain])
        drawn = self._new(drawn)
        self.chosen = np.vstack([self.chosen, drawn])
        chance = -np.expm1(-count * proposal.probability(drawn))
        self._weights.append(np.append(np.ones(len(self.chosen) - len(drawn)), 1 / chance))
        return np.vstack([certain, drawn])

    def _new(self, rows: np.ndarray) -> np.ndarray:
        """Each of these once, if it is not yet chosen."""
        seen = np.ravel_multi_index(self.chosen.T, self._sizes)
        new = np.setdiff1d(np.unique(np.ravel_multi_index(rows.T, self._sizes)), seen, True)
        return np.column_stack(np.unravel_index(new, self._sizes))

    @property
    def stands_for(self) -> np.ndarray:
        """How many candidates like itself each one stands for. Later rounds count for more."""
        trust = np.arange(len(self._weights)) + 1e-9  # the first counts only if it is alone
        total = np.zeros(len(self.chosen))
        for share, weights in zip(trust / trust.sum(), self._weights, strict=True):
            total[: len(weights)] += share * weights
        return total

    @property
    def prior_weight(self) -> np.ndarray:
        """The share of the prior that each candidate stands for."""
        return self._prior.probability(self.chosen) * self.stands_for
