"""What an RF knife measures: M, the largest magnetic energy on an atom's orbit during the sweep.

The terms of the Poisson series are matrices from M after loading to M after k collisions. A free
f_0 in the first M then weights the sampled atoms anew, and the model stays linear in it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from glancing.trap.evolution import Cdf, share_below
from glancing.trap.quadrupole import Quadrupole, Release, Thermal

#: The variants of the setup, which the budget scales to its uncertainties.
LONGER_SWEEP, STEEPER_GRADIENT = 2.0, 1.5


class KnifeSetup(NamedTuple):
    """All that the orbits depend on, but for P_t."""

    trap: Quadrupole
    cloud: Release | Thermal
    knife_time: float  #: s
    hold_depth: float  #: the magnetic energy at which an atom is lost, in mK


@dataclass(frozen=True, eq=False)
class Orbits:
    """The terms of the series for real orbits."""

    edges: np.ndarray  #: of the cells of M, in mK
    #: [k − 1, i, j] is the chance that an atom of cell j is in cell i after k collisions
    matrices: np.ndarray

    @cached_property
    def _below(self) -> CubicSpline:
        return share_below(self.edges)

    def terms(self, initial: Cdf, at: np.ndarray) -> np.ndarray:
        """F_k at cuts, which may be ∞, with k as first axis."""
        at = np.minimum(at, self.edges[-1])
        later = self._below(at) @ (self.matrices @ np.diff(initial(self.edges), axis=0))
        return np.concatenate([initial(at)[None], later])

    def changed(self, change: np.ndarray) -> "Orbits":
        """The same with a change of the first few matrices."""
        padding = ((0, len(self.matrices) - len(change)), (0, 0), (0, 0))
        return replace(self, matrices=self.matrices + np.pad(change, padding))


def taken_share(total: np.ndarray, peak: np.ndarray, cut: float, at: np.ndarray) -> np.ndarray:
    """The share of the atoms of each total energy that a knife at ``cut`` takes.

    Orbits scale with energy, so the ratios M/E of the sampled atoms nearest to the cut serve all.
    """
    nearest = np.argsort(np.abs(np.log(total / cut)))[: len(total) // 3]
    return 1 - np.searchsorted(np.sort((peak / total)[nearest]), cut / at) / len(nearest)
