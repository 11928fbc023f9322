"""The atoms before they are read out.

Atoms that are held, and hit at the rate Γ, have the energy distribution

    f(t) = Σ_k Poisson(k; Γt) K^k f_0              with no heating
    f(t) = exp([Γ (K − 1) + h H] t) f_0            with the heating rate h

where K is the kernel of one collision and H the generator of heating. f_0 is a sum of basis
functions, so each kind of cloud is linear in their coefficients. It depends on named values:
``rate``, and any of the effects.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from glancing.inference.model.effect import Drifting, Values
from glancing.inference.model.losses import drift_factor, filling, further_survival
from glancing.inference.model.splines import well_sampled
from glancing.scattering.transfer import Transfer
from glancing.trap.evolution import COARSEST, Cdf, Evolution, poisson_weights
from glancing.trap.heating import heating_generator, propagate
from glancing.trap.knife import Orbits
from glancing.trap.shapes import TRAP_SHAPES

#: The whole trapped number is followed at the hold times and at this many more.
_NUMBER_TIMES = 12
#: At one depth, heating shows only through the loss at the edge, which takes a finer grid.
_HEATING_CELLS, _HEATING_CELLS_AT_ONE_DEPTH = 96, 144
_KEPT = 16  #: arrays that are remembered, which is enough for the derivatives at one point


class Family(NamedTuple):
    """Transfer distributions that depend on some of the values."""

    names: tuple[str, ...]
    transfer: Callable[[np.ndarray], Transfer]

    @classmethod
    def of_one(cls, transfer: Transfer) -> "Family":
        """One that depends on none."""
        return cls((), partial(_always, transfer))


def _always(transfer: Transfer, _: np.ndarray) -> Transfer:
    return transfer


@dataclass(frozen=True, eq=False)
class Held:
    """Atoms that are held in a trap, and hit at ``rate``."""

    evolution: Evolution
    basis: Cdf  #: of f_0, with one column for each function
    time: np.ndarray  #: s, for each point
    cut: np.ndarray  #: mK, for each point; NaN stands for the hold depth
    origin: float  #: the time of f_0, in s
    #: For an f_0 that is known only up to the highest cut: the arguments of `Evolution.completion`.
    unseen: tuple[float, float] | None = None
    family: Family | None = None
    orbits: Orbits | None = None  #: real orbits in place of the ergodic terms, for the same P_t
    signed: bool = False  #: coefficients may be negative, where the cuts can tell them apart
    temperature: float | None = None  #: mK, if f_0 is not fitted but thermal
    is_coarse: bool = False
    clock: np.ndarray | None = None  #: for each point; see `ByClock`
    _kept: dict[object, np.ndarray] = field(default_factory=dict, init=False)
    _transfers: dict[tuple[float, ...], Transfer] = field(default_factory=dict, init=False)

    @cached_property
    def size(self) -> int:
        """The number of basis functions."""
        return self.basis(self.evolution.cuts[:1]).shape[1]

    @cached_property
    def unbounded(self) -> bool | np.ndarray:
        """Which coefficients may be negative."""
        return self.signed and well_sampled(self.basis, self.evolution.cuts)

    @cached_property
    def _number_times(self) -> np.ndarray:
        return np.union1d(self.time, np.linspace(self.origin, self.time.max(), _NUMBER_TIMES))

    @cached_property
    def _rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct cuts, and for each row of `matrix` the indices of its time and its cut."""
        times = self._number_times
        cut = np.nan_to_num(self.cut, nan=self.evolution.model.hold_depth)
        cuts, column = np.unique(np.append(cut, np.full(len(times), np.inf)), return_inverse=True)
        return cuts, np.searchsorted(times, np.append(self.time, times)), column

    def evolution_for(self, values: Values) -> Evolution:
        """The evolution with the P_t that these values select."""
        if not self.family:
            return self.evolution
        key = tuple(values[name] for name in self.family.names)
        if key not in self._transfers:
            self._transfers[key] = self.family.transfer(np.array(key))
        return self.evolution.variant(replace(self.evolution.model, transfer=self._transfers[key]))

    def to_keep(self, values: Values) -> "Held":
        """A light copy for these values, which can be pickled."""
        own, transfer = self.evolution, self.evolution_for(values).model.transfer
        evolution = Evolution(own.model, own.cuts, own.guide, own.cells)
        return replace(self, evolution=evolution, family=self.family and Family.of_one(transfer))

    def coarse(self) -> "Held":
        """The same on the coarsest grid, which is enough for differences."""
        evolution = self.evolution.variant(self.evolution.model, COARSEST)
        return replace(self, evolution=evolution, is_coarse=True)

    def _recent(self, key: object, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """Compute an array, unless it is among the last that were asked for."""
        array = self._kept.pop(key) if key in self._kept else compute()
        self._kept[key] = array  # it is now the last in the dict's order
        if len(self._kept) > _KEPT:
            del self._kept[next(iter(self._kept))]
        return array

    def _atoms(self, evolution: Evolution) -> np.ndarray:
        """The atoms in each cell, with those above the highest cut."""
        atoms = evolution.populations(self.basis)
        if self.unseen:
            atoms = evolution.completion(*self.unseen) @ atoms[: evolution.cells]
        return atoms

    def _terms(self, evolution: Evolution, cuts: np.ndarray) -> np.ndarray:
        """F_k, with the axes cut, order and basis function."""

        def ergodic(evolution: Evolution) -> np.ndarray:
            return evolution.terms(self.basis, self._atoms(evolution), cuts)

        parts = [self.orbits.terms(self._loaded, cuts) if self.orbits else ergodic(evolution)]
        if self.orbits and evolution is not self.evolution:  # another P_t changes both alike
            parts += [ergodic(evolution), -ergodic(self.evolution)]
        terms = np.zeros((len(cuts), max(map(len, parts)), self.size))
        for part in parts:
            terms[:, : len(part)] += part.transpose(1, 0, 2)
        return terms

    def _loaded(self, energy: np.ndarray) -> np.ndarray:
        """The basis with the atoms above the highest cut."""
        edges, cells = self.evolution.edges, self.evolution.cells
        above = np.cumsum(self._atoms(self.evolution)[cells:], axis=0)
        nodes = np.array([np.interp(energy, edges[cells:], row) for row in np.eye(len(above) + 1)])
        return self.basis(energy) + nodes[1:].T @ above

    def drifted(self, what: Drifting, values: Values) -> Any:
        """The factor on the rate or on the loaded number, for each point or for all."""
        return 1.0 if self.clock is None else drift_factor(what, self.clock, values)

    def _collided(self, evolution: Evolution, rate: float, drifted: Any) -> np.ndarray:
        """The Poisson series, whose terms do not depend on the rate.

        A rate that has ``drifted`` has also acted before the time of f_0.
        """
        cuts, row, column = self._rows
        terms = self._recent((evolution, "terms"), lambda: self._terms(evolution, cuts))
        _, orders, size = terms.shape
        weights = poisson_weights(rate * (self._number_times - self.origin), orders)[row]
        if np.ndim(drifted):
            collisions = rate * (drifted * self.time - self.origin)
            weights[: len(self.time)] = poisson_weights(collisions, orders)
        if size == 1:
            return np.vecdot(weights, terms[column, :, 0])[:, None]
        index = column[:, None] * orders + np.arange(orders)
        sparse = weights.ravel(), index.ravel(), np.arange(len(row) + 1) * orders
        return csr_array(sparse, (len(row), len(cuts) * orders)) @ terms.reshape(-1, size)

    def _heated(self, evolution: Evolution, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """The atoms with heating and without, on one grid, whose error cancels between them."""
        cuts, row, column = self._rows
        rate, parametric, cooler = (values[key] for key in ("rate", "parametric", "cooler"))
        delta = evolution.model.delta
        delta = TRAP_SHAPES["quadrupole"] if delta is None else delta  # the paper's trap
        cells = _HEATING_CELLS_AT_ONE_DEPTH if self.temperature else _HEATING_CELLS
        grid = evolution.variant(
            replace(evolution.model, delta=delta), COARSEST if self.is_coarse else cells
        )

        def evolved(heating: float) -> np.ndarray:
            atoms, edges = self._atoms(grid), grid.edges
            if cooler != 1:
                atoms = grid.populations(lambda energy: self.basis(energy / cooler))
            mean = np.average(edges[1:] + edges[:-1], weights=grid.populations(grid.guide)) / 2
            generator = rate * (grid.kernel - np.eye(len(grid.kernel)))
            generator += heating * heating_generator(edges, delta, parametric * cooler * mean)
            atoms = propagate(generator, atoms, self._number_times - self.origin)
            return (grid.readout(cuts) @ atoms)[row, column]

        heating = abs(values["heating"])
        hot = self._recent((grid, rate, heating, parametric, cooler), partial(evolved, heating))
        cold = self._recent((grid, rate, "unheated", cooler), partial(evolved, 0.0))
        return hot, cold

    def matrix(self, values: Values) -> np.ndarray:
        """For each basis function, F at each point, and below that the whole number over time."""
        evolution, rate, heating = self.evolution_for(values), values["rate"], values["heating"]
        drifted = self.drifted(Drifting.RATE, values)
        key = evolution, rate, np.asarray(drifted).tobytes()
        matrix = self._recent(key, lambda: self._collided(evolution, rate, drifted))
        if not heating:
            return matrix
        hot, cold = self._heated(evolution, values)
        if self.temperature:
            return matrix * hot / np.maximum(cold, 1e-300)
        # Continued as an odd function, so that a fitted rate near zero can scatter to both sides.
        return matrix + np.sign(heating) * (hot - cold)

    def signal(self, atoms: np.ndarray, values: Values) -> np.ndarray:
        """The atoms at each point after all losses. The last axis has the rows of `matrix`."""
        points = len(self.time)
        left = further_survival(atoms[..., points:], self._number_times, values)
        loaded = self.drifted(Drifting.NUMBER, values)
        return atoms[..., :points] * left[..., self._rows[1][:points]] * loaded

    def with_points(self, time: np.ndarray, cut: np.ndarray) -> "Held":
        """The same with further points, at the mean of the clock."""
        clock = None if self.clock is None else np.pad(self.clock, (0, len(time)))
        time, cut = np.append(self.time, time), np.append(self.cut, cut)
        return replace(self, time=time, cut=cut, clock=clock)


@dataclass(frozen=True, eq=False)
class Loading:
    """A trap that fills from empty."""

    time: np.ndarray
    cut: np.ndarray

    origin: ClassVar = 0.0
    size: ClassVar = 1
    unbounded: ClassVar = False

    def matrix(self, values: Values) -> np.ndarray:
        """N/N(∞) at each point, as one column."""
        return filling(self.time, values)[:, None]

    def signal(self, atoms: np.ndarray, values: Values) -> np.ndarray:
        """All the losses are in `matrix` already."""
        return atoms

    def with_points(self, time: np.ndarray, cut: np.ndarray) -> "Loading":
        """The same with further points."""
        return Loading(np.append(self.time, time), np.append(self.cut, cut))

    def to_keep(self, values: Values) -> "Loading":
        """It is light as it is."""
        return self


Cloud = Held | Loading


def one_column(cdf: Cdf, energy: np.ndarray) -> np.ndarray:
    """A known f_0 as a basis, so that only its height is fitted."""
    return cdf(energy)[:, None]
