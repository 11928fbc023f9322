"""The ergodic Boltzmann equation: collisions among the trapped atoms and with the background gas.

For identical atoms with a constant s-wave cross-section, the occupation f of the states with
density ρ(E) ∝ E^(δ + 1/2) obeys (Luiten, Reynolds and Walraven, Phys. Rev. A 53, 381, 1996)

    ρ(E4) df4/dt ∝ ∫ dE1 dE2 ρ(min(E1, E2, E3, E4)) (f1 f2 − f3 f4),    E3 = E1 + E2 − E4,

with f = 0 above the trap depth, so that an atom scattered there evaporates.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.integrate import LSODA
from scipy.optimize import brentq
from scipy.special import gammainc, gammaincc, gammainccinv, gammaln

from glancing.errors import ConvergenceError, InputError
from glancing.trap.evolution import Cdf, CollisionModel
from glancing.trap.kernels import exact_kernel
from glancing.units import JOULE_PER_MK

#: The error allowed in one time step: relative to a cell's atoms, and to all atoms at time 0.
_RELATIVE_TOLERANCE = 1e-7
_ABSOLUTE_TOLERANCE = 1e-11
_MOST_STEPS = 5000


def thermal_collision_rate(
    peak_density: float, cross_section: float, mean_energy: float, mass: float, delta: float
) -> float:
    """The mean collision rate per atom ⟨n⟩σ⟨v_rel⟩ of an untruncated thermal cloud, in 1/s.

    ``peak_density`` is in 1/m³, ``cross_section`` in m² (8πa² for identical bosons), ``mass`` in
    kg, and ``mean_energy``, kinetic plus potential, in mK. That energy is (δ + 3/2) k_B T, the
    density at the average atom is 2^−δ of the peak, and ⟨v_rel⟩ = 4 √(k_B T / πm).
    """
    _check_non_negative(
        peak_density=peak_density, cross_section=cross_section, mean_energy=mean_energy, delta=delta
    )
    if not 0 < mass < math.inf:
        raise InputError(f"mass must be positive and finite, not {mass:g}")
    thermal_energy = mean_energy * JOULE_PER_MK / (delta + 1.5)
    relative_speed = 4 * math.sqrt(thermal_energy / (math.pi * mass))
    return peak_density * 2.0**-delta * cross_section * relative_speed


def evolve_boltzmann(
    edges: ArrayLike,
    populations: ArrayLike,
    times: ArrayLike,
    *,
    delta: float,
    elastic_rate: float,
    gamma: float = 0.0,
    kernel: ArrayLike | None = None,
) -> np.ndarray:
    """Return the atoms in each cell, with one row for each of ``times`` (s, in any order).

    ``edges`` (mK) run evenly from 0 to the trap depth. ``populations`` are the atoms in each cell
    at time 0, in any normalisation, which the result keeps.

    ``elastic_rate`` (1/s) is the `thermal_collision_rate` of an untruncated thermal cloud with
    the atom number and mean energy of ``populations``. It fixes the cross-section, so the actual
    rate falls as atoms are lost or heated.

    The background gas adds ``gamma`` (1/s) times (``kernel`` − 1), where ``kernel[i, j]`` is the
    chance that one hit takes an atom from cell j to cell i. Without a kernel every hit is a loss.

    The error goes as the square of the cells' width over k_B T. The cells must not be wider than
    the mean energy. Populations below about 1e-10 of the initial total are not resolved.
    """
    atoms, when = np.asarray(populations, dtype=float), np.asarray(times, dtype=float)
    _check_cells(np.asarray(edges, dtype=float), atoms)
    if when.ndim != 1:
        raise InputError("times must be a list of numbers")
    _check_non_negative(
        populations=atoms, times=when, delta=delta, elastic_rate=elastic_rate, gamma=gamma
    )
    background = gamma * (_checked_kernel(kernel, len(atoms)) - np.eye(len(atoms)))
    total = atoms.sum()
    if total == 0 or not when.any():
        return np.tile(atoms, (len(when), 1))

    shares = atoms / total
    distinct, row = np.unique(when, return_inverse=True)
    # An overflow leaves values that are not finite, which `_integrate` refuses.
    with np.errstate(all="ignore"):
        if elastic_rate == 0:
            evolved = _integrate(lambda n: background @ n, lambda _: background, shares, distinct)
        else:
            elastic = _ElasticCollisions(shares, delta, elastic_rate)
            evolved = _integrate(
                lambda n: elastic.change(n) + background @ n,
                lambda n: elastic.jacobian(n) + background,
                shares,
                distinct,
                # In a cell with few states, a small error in the atoms is a large one in f.
                scale=np.minimum(elastic.states / elastic.width, 1),
            )
    return total * np.maximum(evolved[row], 0)


def _check_non_negative(**values: ArrayLike) -> None:
    for name, value in values.items():
        numbers = np.asarray(value, dtype=float)
        wrong = numbers[~(np.isfinite(numbers) & (numbers >= 0))]
        if wrong.size:
            raise InputError(f"{name} must be finite and not negative, but got {wrong[0]:g}")


def _check_cells(edges: np.ndarray, atoms: np.ndarray) -> None:
    if not (
        edges.ndim == 1
        and len(edges) > 1
        and 0 < edges[-1] < math.inf
        and np.allclose(edges / edges[-1], np.linspace(0, 1, len(edges)), rtol=0, atol=1e-9)
    ):
        raise InputError("edges must be evenly spaced from 0 to the trap depth")
    if atoms.shape != (len(edges) - 1,):
        raise InputError(
            f"populations has the shape {atoms.shape}, but the edges make {len(edges) - 1} cells"
        )


def _checked_kernel(kernel: ArrayLike | None, cells: int) -> np.ndarray:
    matrix = np.zeros((cells, cells)) if kernel is None else np.asarray(kernel, dtype=float)
    if matrix.shape != (cells, cells):
        raise InputError(f"kernel has the shape {matrix.shape}, but there are {cells} cells")
    # The margin admits the quadrature error of a computed kernel.
    if not np.isfinite(matrix).all() or matrix.sum(axis=0).max() > 1.01:
        raise InputError("kernel must hold probabilities, with columns that sum to at most one")
    return matrix


def _thermal_width(shares: np.ndarray, delta: float) -> float:
    """The cells' width over k_B T, for the untruncated thermal cloud of the same mean energy.

    Both means count each atom at the centre of its cell, so that the binning cancels.
    """
    shape = delta + 1.5
    mean = float(shares @ (np.arange(len(shares)) + 0.5))  # in cells
    if mean < 1:
        raise InputError(
            "the atoms' mean energy is below the width of one energy cell, too little to follow "
            "their collisions: use more cells or a lower trap depth"
        )
    # Binning moves the mean by less than half a cell, which brackets the answer.
    low, high = shape / (mean + 0.6), shape / (mean - 0.6)
    edges = np.arange(1, gammainccinv(shape, 1e-18) / low + 1)
    return brentq(lambda w: 0.5 + gammaincc(shape, w * edges).sum() - mean, low, high, xtol=1e-15)


def _cell_states(cells: int, width: float, delta: float) -> np.ndarray:
    """The integral of ρ(x) = x^(δ + 1/2) / Γ(δ + 3/2) over each cell, with x = E / k_B T.

    It is weighted by exp(centre − x). The thermal atoms of a cell, divided by its states, are
    then exactly exp(−centre), which collisions leave unchanged however wide the cells are.
    """
    shape = delta + 1.5
    nodes, weights = np.polynomial.legendre.leggauss(16)
    offset = width * nodes / 2
    x = width * (np.arange(cells)[:, None] + 0.5) + offset
    states = np.exp((shape - 1) * np.log(x) - offset - gammaln(shape)) @ weights * width / 2
    states[0] = gammainc(shape, width) * np.exp(width / 2)  # ρ is not smooth at zero
    return states


def _toeplitz(values: np.ndarray) -> np.ndarray:
    """A view whose element [i, j] is ``values[i − j]``, and zero for j > i."""
    padded = np.concatenate([values[::-1], np.zeros(len(values) - 1)])
    return sliding_window_view(padded, len(values))[::-1]


class _ElasticCollisions:
    """The collision integral on even cells, for populations that sum to one at time 0.

    Cells i and j scatter into k and l = i + j − k, weighted by the states of the lowest of the
    four. The weight is the same for the reverse collision, so atoms and energy are conserved.
    """

    def __init__(self, shares: np.ndarray, delta: float, elastic_rate: float) -> None:
        self.width = _thermal_width(shares, delta)
        self.states = _cell_states(len(shares), self.width, delta)
        # With ρ as in `_cell_states` and f = exp(−x), the collisions per atom are
        # ∫∫ f1 f2 [2 ∫ρ up to the lower energy + |x1 − x2| ρ(lower)] = 2^(1/2 − δ).
        self._strength = elastic_rate * np.exp2(delta - 0.5) * self.width**2
        index = np.arange(len(shares))
        lower = np.minimum.outer(index, index)
        between = np.abs(np.subtract.outer(index, index))
        #: [i, j] is the weight of all that a pair can scatter into, evaporation included.
        self.outcomes = 2 * np.cumsum(self.states)[lower] + (between - 1) * self.states[lower]
        self._shifted_states = _toeplitz(self.states).T.copy()
        self._shifted_states[0] = 0

    def _partners(self, f: np.ndarray) -> np.ndarray:
        """[d, l] is Σ f_i states_(i − d) over i ≤ l: the ways to lift an atom by d > 0 cells."""
        products = self._shifted_states * f
        return np.cumsum(products, axis=1, out=products)

    def _sums(self, atoms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each cell: f, the sum of f from this cell upwards, and the atoms below it."""
        f = atoms / self.states
        return f, np.cumsum(f[::-1])[::-1], np.append(0.0, np.cumsum(atoms[:-1]))

    def change(self, atoms: np.ndarray) -> np.ndarray:
        """The rate of change of each cell's atoms, in 1/s."""
        f, above, below = self._sums(atoms)
        # The lowest of the four cells is the receiving one if neither atom starts below it, the
        # lower atom's if one does, and the other outgoing atom's if both do.
        gain = above * (self.states * above + 2 * below)
        gain[1:] += np.einsum("dl,dl->l", self._partners(f)[:, :-1], _toeplitz(f).T[:, 1:])
        return self._strength * (gain - f * (self.outcomes @ f))

    def jacobian(self, atoms: np.ndarray) -> np.ndarray:
        """[l, j] is the derivative of `change` in cell l with respect to the atoms in cell j."""
        f, above, below = self._sums(atoms)
        receiver, source = np.ogrid[: len(f), : len(f)]
        lifted = self._partners(f)[receiver - source, receiver - 1] + np.outer(above, self.states)
        gain = np.where(source < receiver, lifted, (self.states * above + below)[:, None])
        loss = f[:, None] * self.outcomes + np.diag(self.outcomes @ f)
        return self._strength * (2 * gain - loss) / self.states


def _integrate(
    change: Callable[[np.ndarray], np.ndarray],
    jacobian: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    times: np.ndarray,
    scale: np.ndarray | float = 1.0,
) -> np.ndarray:
    """Solve dn/dt = ``change(n)`` from time 0, and return one row for each increasing time."""
    solver = LSODA(
        lambda _, n: change(n),
        0.0,
        start,
        times[-1],
        jac=lambda _, n: jacobian(n),
        rtol=_RELATIVE_TOLERANCE,
        atol=_ABSOLUTE_TOLERANCE * scale,
    )
    rows = [start] if times[0] == 0 else []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lsoda", UserWarning)  # the status says the same
        for _ in range(_MOST_STEPS):
            solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                break
            passed = times[len(rows) : np.searchsorted(times, solver.t, side="right")]
            if passed.size:
                rows.extend(solver.dense_output()(passed).T)
            if len(rows) == len(times):
                return np.array(rows)
    raise ConvergenceError(
        f"the Boltzmann equation could not be integrated beyond {solver.t:.3g} s of "
        f"{times[-1]:.3g} s. Check the atom number, the cloud's size and the cross-section"
    )


def boltzmann_curves(
    model: CollisionModel,
    initial: Cdf,
    edges: np.ndarray,
    nodes: int,
    gamma: float,
    elastic_rate: float,
    time: np.ndarray,
    cut: np.ndarray,
) -> np.ndarray:
    """F at each pair of a time (s) and a cut (mK). ``nodes`` is for `exact_kernel`."""
    assert model.delta is not None
    times, row = np.unique(time, return_inverse=True)
    kernel = exact_kernel(model.transfer, edges, model.delta, nodes)
    start = np.maximum(np.diff(initial(edges)), 0)
    atoms = evolve_boltzmann(
        edges,
        start,
        times,
        delta=model.delta,
        elastic_rate=elastic_rate,
        gamma=gamma,
        kernel=kernel,
    )
    below = np.pad(np.cumsum(atoms, axis=1), ((0, 0), (1, 0)))
    return np.array([np.interp(x, edges, below[i]) for x, i in zip(cut, row, strict=True)])
