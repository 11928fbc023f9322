"""Bases for f_0: quadratic B-splines, so that non-negative weights give a smooth density.

F_0(E) = Σ_j c_j I_j(E), where I_j is the integral of the j-th spline, scaled to rise from 0 to 1.
"""

from functools import partial

import numpy as np
from scipy.interpolate import BSpline

from glancing.trap.evolution import Cdf

#: The numbers of knots that are tried, each about 1.4 times the last.
_SIZES = (3, 5, 7, 10, 14, 19, 26, 36, 50, 70, 100)
#: An interval between cuts is a gap if it spans more than this share of their range.
_GAP = 0.2
_CLEAR = 0.1  #: a spline is clear of the gaps if they hold less than this share of it


def spline_basis(knots: np.ndarray) -> Cdf:
    """The cumulative of each spline, rising to one. ``knots`` runs from 0 to the highest cut.

    No trap has states at zero energy, so the spline that does not vanish there is left out.
    """
    padded = np.pad(knots, 3, mode="edge")
    # A cubic spline whose coefficients step from 0 to 1 is the integral of one quadratic spline.
    spline = BSpline(padded, np.tri(len(knots) + 2)[:, 2:], 3)
    return partial(_up_to_last_knot, spline)


def _up_to_last_knot(spline: BSpline, energy: np.ndarray) -> np.ndarray:
    return spline(np.minimum(energy, spline.t[-1]))


def well_sampled(basis: Cdf, cuts: np.ndarray) -> np.ndarray:
    """Which splines lie clear of any gap, in which the cuts see only the sum of their weights."""
    nodes = np.append(0, cuts)
    gaps = np.diff(nodes) > _GAP * nodes[-1]
    return np.diff(basis(nodes), axis=0)[gaps].sum(axis=0) < _CLEAR


def knot_ladder(cuts: np.ndarray, cdf: np.ndarray) -> list[np.ndarray]:
    """Sets of knots from stiff to flexible, given a rough CDF at the cuts.

    They follow both the cuts and the rise. One has as many splines as there are cuts. The last
    ones are finer than the cuts, which an edge between two cuts needs.
    """
    nodes = np.append(0, cuts)
    rank = np.linspace(0, 1, len(nodes))
    measure = (rank + np.append(0, cdf) / (cdf[-1] or 1.0)) / 2
    ladder = []
    for size in _SIZES:
        if size < len(cuts):
            chosen = np.interp(np.linspace(0, 1, size), measure, np.arange(len(nodes)))
            ladder.append(nodes[np.union1d(chosen.round().astype(int), len(cuts))])
    if len(cuts) <= _SIZES[-1]:
        ladder.append(np.delete(nodes, -2))
    for parts in (2, 4, 8):
        if parts * len(cuts) <= 1.3 * _SIZES[-1]:
            ladder.append(np.interp(np.linspace(0, 1, parts * len(cuts) + 1), rank, nodes))
    return ladder
