"""The Poisson series F(E, t) = Σ_k Poisson(k; Γt) F_k(E), converged in order and in grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import expm
from scipy.special import gammainc, gammaln, xlogy

from glancing.errors import ConvergenceError
from glancing.scattering.transfer import Transfer
from glancing.trap.kernels import exact_kernel, paper_kernel

#: A cumulative energy distribution: energies in mK to fractions. It may return several
#: distributions at once, along a second axis.
Cdf = Callable[[np.ndarray], np.ndarray]

#: The grid is halved until no term moves by this share of the atoms. The error that remains in
#: F is about an eighth of it: a third for a second-order method, times a Poisson weight.
GRID_TOLERANCE = 3e-5
#: The series ends when this share of the atoms is left in the trap.
ORDER_TOLERANCE = 1e-9
_MOST_ORDERS = 2000
COARSEST = 48
_CELLS = (COARSEST, 96, 192, 384, 768, 1536)
#: The highest cuts, as shares of the top one, whose atoms show how f_0 continues above it.
_TAIL_WINDOWS = (0.6, 0.8, 1.0)


@dataclass(frozen=True)
class CollisionModel:
    """What one collision does to a trapped atom."""

    transfer: Transfer
    hold_depth: float  #: mK
    delta: float | None = None  #: the trap's δ for exact kinematics; None for the paper's


def thermal_cdf(temperature: float, delta: float, depth: float) -> Cdf:
    """A thermal distribution of one atom, truncated at ``depth``. Both energies are in mK."""
    return partial(_truncated_gamma, delta + 1.5, temperature, depth)


def _truncated_gamma(shape: float, scale: float, end: float, energy: np.ndarray) -> np.ndarray:
    return gammainc(shape, np.minimum(energy, end) / scale) / gammainc(shape, end / scale)


def poisson_weights(collisions: np.ndarray, orders: int) -> np.ndarray:
    """Poisson(k; Γt) for k below ``orders``, along a new last axis.

    It continues to Γt < 0, so that a rate near zero can scatter to both sides.
    """
    k = np.arange(orders)
    mean = np.asarray(collisions, dtype=float)[..., None]
    sign = np.where((mean < 0) & (k % 2 == 1), -1.0, 1.0)
    return sign * np.exp(xlogy(k, np.abs(mean)) - mean - gammaln(k + 1))


def poisson_slopes(weights: np.ndarray) -> np.ndarray:
    """The derivative of Poisson weights with respect to Γt."""
    return -np.diff(weights, axis=-1, prepend=0.0)


def share_below(edges: np.ndarray) -> CubicSpline:
    """How much each cell adds to F at an energy. F is a cubic spline through the edges."""
    return CubicSpline(edges, np.tri(len(edges), len(edges) - 1, -1))


def _grid(model: CollisionModel, cuts: np.ndarray, initial: Cdf, cells: int) -> np.ndarray:
    """Edges that are close where the cuts are and where the atoms are."""
    top = cuts[-1]
    energy = np.union1d(np.linspace(0, top, 513), np.geomspace(top * 1e-5, top, 257))
    atoms = np.maximum.accumulate(initial(energy))
    rank = np.interp(energy, np.append(0, cuts), np.linspace(0, 1, len(cuts) + 1))
    measure = np.sqrt(energy / top) + rank + (atoms - atoms[0]) / (np.ptp(atoms) or 1.0)
    edges = np.interp(np.linspace(0, measure[-1], cells + 1), measure, energy)
    if model.delta is None or model.hold_depth <= top * (1 + 1e-3):
        return edges  # nothing comes back down from above the highest cut
    return np.append(edges, np.geomspace(top, model.hold_depth, cells // 4 + 1)[1:])


class Evolution:
    """A kernel on an energy grid, read out at given cuts (mK, increasing)."""

    def __init__(self, model: CollisionModel, cuts: np.ndarray, initial: Cdf, cells: int) -> None:
        """Use ``cells`` cells below the highest cut, placed to suit the atoms of ``initial``."""
        self.model, self.cuts, self.guide, self.cells = model, cuts, initial, cells
        self.edges = _grid(model, cuts, initial, cells)
        self._variants = {(model, cells): self}
        self._completions: dict[tuple[float, float], np.ndarray] = {}

    @cached_property
    def kernel(self) -> np.ndarray:
        """K, of one collision."""
        transfer, delta = self.model.transfer, self.model.delta
        if delta is None:
            return paper_kernel(transfer, self.edges)
        return exact_kernel(transfer, self.edges, delta, 8 + self.cells // 12)

    @cached_property
    def _below(self) -> CubicSpline:
        return share_below(self.edges)

    @classmethod
    def converged(cls, model: CollisionModel, cuts: np.ndarray, initial: Cdf) -> "Evolution":
        """Refine the grid until it no longer matters for atoms distributed like ``initial``."""
        previous, evolution = None, cls(model, cuts, initial, COARSEST)
        for cells in _CELLS:
            evolution = evolution.variant(model, cells)
            terms = evolution.terms(initial)
            if previous is not None:
                shared = min(len(terms), len(previous))
                change = np.abs(terms[:shared] - previous[:shared]).max()
                if change <= GRID_TOLERANCE * np.abs(terms).max():
                    return evolution
            previous = terms
        raise ConvergenceError(
            f"the evolution did not converge on {_CELLS[-1]} energy cells: P_t has structure that "
            "is far narrower than the range of the cuts"
        )

    def variant(self, model: CollisionModel, cells: int | None = None) -> "Evolution":
        """The same for another model or another number of cells. It is kept for the next call."""
        key = model, cells or self.cells
        if key not in self._variants:
            self._variants[key] = Evolution(model, self.cuts, self.guide, key[1])
            self._variants[key]._variants = self._variants
        return self._variants[key]

    def readout(self, at: np.ndarray) -> np.ndarray:
        """The matrix from the atoms in each cell to those below each energy, which may be ∞."""
        return self._below(np.minimum(at, self.edges[-1]))

    def populations(self, initial: Cdf) -> np.ndarray:
        """The atoms in each cell."""
        return np.diff(initial(self.edges), axis=0)

    def terms(
        self, initial: Cdf, populations: np.ndarray | None = None, at: np.ndarray | None = None
    ) -> np.ndarray:
        """F_k at the cuts, or ``at`` other energies, with k as first axis. It is free of Γ."""
        at = self.cuts if at is None else at
        readout = self.readout(at)
        atoms = self.populations(initial) if populations is None else populations
        negligible = ORDER_TOLERANCE * np.abs(atoms).sum()
        terms = [initial(np.minimum(at, self.edges[-1]))]
        terms[0][np.isinf(at)] = atoms.sum(axis=0)
        while np.abs(atoms).sum() > negligible:
            if len(terms) > _MOST_ORDERS:
                raise ConvergenceError(
                    f"atoms are still trapped after {_MOST_ORDERS} collisions: the transfers of "
                    "P_t are far too small for these cuts. Check the units of both"
                )
            atoms = self.kernel @ atoms
            terms.append(readout @ atoms)
        return np.array(terms)

    def completion(self, collisions: float, falloff: float) -> np.ndarray:
        """The matrix that takes the cells below the highest cut to all the cells.

        No cut sees the atoms above the highest one, yet they can come back down. They are the
        atoms that Γt = ``collisions`` has lifted there since loading, and those loaded there,
        whose number falls by the factor ``falloff`` from one fifth of the highest cut to the next.
        """
        if (collisions, falloff) not in self._completions:
            self._completions[collisions, falloff] = self._completion(collisions, falloff)
        return self._completions[collisions, falloff]

    def _completion(self, collisions: float, falloff: float) -> np.ndarray:
        loaded = np.eye(len(self.kernel), self.cells)
        if len(self.kernel) == self.cells:
            return loaded
        low, top = self.cuts[-1] * np.array(_TAIL_WINDOWS[1:])
        if falloff > 0:
            above = -np.diff(falloff ** ((self.edges[self.cells :] - top) / (top - low)))
            window = self.edges[1 : self.cells + 1] > low
            loaded[self.cells :] = np.outer(above * falloff / (1 - falloff), window)
        evolved = expm(np.clip(collisions, 0, 3) * self.kernel) @ loaded
        return np.linalg.solve(evolved[: self.cells].T, evolved.T).T

    def falloff(self, populations: np.ndarray, collisions: float) -> float:
        """Estimate ``falloff`` for `completion`, by running the cells below the cut backwards."""
        below = slice(self.cells)
        backwards = expm(-np.clip(collisions, 0, 3) * self.kernel[below, below])
        cumulative = np.cumsum(backwards @ populations[below])
        bounds = self.cuts[-1] * np.array(_TAIL_WINDOWS)
        lower, upper = np.diff(np.interp(bounds, self.edges[1 : self.cells + 1], cumulative))
        return float(min(upper / lower, 0.75)) if min(lower, upper) > 0 else 0.0


@lru_cache(maxsize=32)
def thermal_evolution(model: CollisionModel, temperature: float, cut: float) -> Evolution:
    """That of a thermal cloud at one cut. The datasets of one trap share it and its variants."""
    initial = thermal_cdf(temperature, model.delta or 0.0, model.hold_depth)
    return Evolution.converged(model, np.array([cut]), initial)
