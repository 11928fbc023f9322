"""P_t: the distribution of the energy that one collision gives to an atom at rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator, PPoly


@dataclass(frozen=True, eq=False)
class Transfer:
    """A table of P_t that starts at zero energy. Transfers beyond its end count as loss.

    It is never renormalised: what is missing from a total of one is loss, as from inelastic
    collisions. Between the nodes, the cumulative is the cubic with these values and slopes.
    """

    energy: np.ndarray  #: mK, increasing from 0
    density: np.ndarray  #: 1/mK
    cumulative: np.ndarray  #: the probability of a transfer below each energy

    @classmethod
    def from_density(cls, energy: np.ndarray, density: np.ndarray) -> "Transfer":
        """Join the given densities with straight lines."""
        steps = np.diff(energy) * (density[1:] + density[:-1]) / 2
        return cls(energy, density, np.concatenate([[0.0], np.cumsum(steps)]))

    @classmethod
    def from_shares(cls, depths: np.ndarray, ejected: np.ndarray) -> "Transfer":
        """Interpolate a few values of P(E_t > depth), which lie between zero and one."""
        # The logit of the cumulative is nearly straight against ln E, with slope one at low E.
        logit = PchipInterpolator(np.log(depths), np.log(1 / ejected - 1))
        energy = np.geomspace(depths[0], depths[-1], 6 * len(depths))
        below = 1 / (1 + np.exp(-logit(np.log(energy))))
        density = below * (1 - below) * logit(np.log(energy), 1) / energy
        start = 2 * below[0] / energy[0] - density[0]
        return cls(np.append(0, energy), np.append(start, density), np.append(0, below))

    @property
    def reach(self) -> float:
        """The table's last energy, in mK."""
        return float(self.energy[-1])

    @cached_property
    def _spline(self) -> PPoly:
        return CubicHermiteSpline(self.energy, self.cumulative, self.density)

    def cdf(self, energy: ArrayLike) -> np.ndarray:
        """The probability of a transfer below ``energy`` (mK)."""
        return self._spline(np.clip(energy, 0, self.reach))

    def pdf(self, energy: ArrayLike) -> np.ndarray:
        """P_t in 1/mK."""
        inside = np.clip(energy, 0, self.reach)
        return np.where(inside == energy, self._spline(inside, 1), 0.0)

    def cdf_integral(self, energy: np.ndarray) -> np.ndarray:
        """The integral of the cumulative from zero to ``energy``, in mK."""
        beyond = np.maximum(energy - self.reach, 0) * self.cumulative[-1]
        return self._spline.antiderivative()(np.clip(energy, 0, self.reach)) + beyond

    @lru_cache(maxsize=64)  # noqa: B019 (the same object again finds its kernels again)
    def stretched(self, factor: float) -> "Transfer":
        """The same distribution with every transfer multiplied by ``factor``."""
        return Transfer(self.energy * factor, self.density / factor, self.cumulative)


def mix(transfers: Sequence[Transfer], weights: Sequence[float]) -> Transfer:
    """Return the mean of several distributions, weighted by their shares of the collisions."""
    if len(transfers) == 1:
        return transfers[0]
    # A node just past each table's end keeps its step to zero sharp.
    ends = [np.append(t.energy, t.reach * (1 + 1e-6)) for t in transfers]
    energy = np.unique(np.concatenate(ends))
    energy = energy[np.append(True, np.diff(energy) > 1e-9 * energy[1:])]
    return Transfer(
        energy,
        np.asarray(weights) @ [t.pdf(energy) for t in transfers],
        np.asarray(weights) @ [t.cdf(energy) for t in transfers],
    )
