"""How Γ would move if it were found with other assumptions. All shifts are in 1/s.

If another assumption changes the model's points by Δy, a fit's rate moves by −g · Δy to first
order, where g = ∂Γ/∂(readings) is its influence. A known loss rate is converted anew instead.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from glancing.errors import NotApplicableError
from glancing.inference.estimate.rate import Estimate
from glancing.inference.model.clouds import one_column
from glancing.scattering.transfer import Transfer, mix
from glancing.trap.boltzmann import boltzmann_curves
from glancing.trap.evolution import (
    COARSEST,
    Cdf,
    CollisionModel,
    poisson_weights,
    thermal_cdf,
    thermal_evolution,
)

_BOLTZMANN_CELLS, _KERNEL_NODES = 300, 12
_LEAST_EJECTING = 1e-3  #: a share of the collisions; a table of P_t is good to about that


class Mixture(NamedTuple):
    """A gas over a baseline of another."""

    gas: Transfer
    baseline: Transfer
    share: float  #: the baseline's, of the collisions

    @property
    def transfer(self) -> Transfer:
        """P_t of a collision with either."""
        return mix([self.gas, self.baseline], [1 - self.share, self.share])


class Sensitivity(ABC):
    """A Γ with what it assumes: a collision model, and at one depth the atoms' temperature."""

    gamma: float
    ejecting_share: float  #: a further loss rate, over what it would add to Γ
    model: CollisionModel
    temperature: float | None  #: mK
    cooled = False
    mixture: Mixture | None = None  #: what the model's P_t is made of, if it has a baseline's

    @abstractmethod
    def _shift(self, model: CollisionModel, temperature: float | None, heating: float) -> float:
        """``heating`` is a factor on the heating rate."""

    @property
    def top(self) -> float:
        """The highest energy at which atoms are counted, in mK."""
        return self.model.hold_depth

    def to(self, model: CollisionModel | None = None, temperature: float | None = None) -> float:
        """The shift with another model or temperature."""
        return self._shift(model or self.model, temperature or self.temperature, 1.0)

    @property
    def gas(self) -> Transfer:
        """P_t without the baseline's."""
        return self.mixture.gas if self.mixture else self.model.transfer

    def to_gas(self, transfer: Transfer) -> float:
        """The shift with another P_t above the baseline."""
        transfer = self.mixture._replace(gas=transfer).transfer if self.mixture else transfer
        return self.to(replace(self.model, transfer=transfer))

    def to_deeper(self, factor: float) -> float:
        """The shift if the cuts and the depth are larger by a factor, or all else is smaller."""
        model = replace(self.model, transfer=self.model.transfer.stretched(1 / factor))
        return self._shift(model, self.temperature and self.temperature / factor, 1 / factor)


class Response(Sensitivity):
    """A fit's linear response. Shifts are differences on one coarse grid, whose error cancels."""

    def __init__(self, estimate: Estimate, gamma: float) -> None:
        """The shifts are those of the estimate's reference fit, scaled to ``gamma``."""
        self.estimate, fit = estimate, estimate.reference
        if fit.rate < gamma / 2:  # it is an upper limit
            fit = fit.moved(rate=gamma).reshaped()
        self.fit, self.cloud, self.initial = fit, fit.held, fit.initial_cdf
        self.gamma, self.temperature = gamma, fit.held.temperature
        self.model = fit.held.evolution_for(fit.values).model
        self._influence = fit.linearised.influence * gamma / fit.rate
        self.ejecting_share = -1 / (fit.linearised.influence @ (fit.held.time * fit.model))
        self._fitted = self._points(self.model, self.temperature, 1.0)

    def _points(
        self, model: CollisionModel, temperature: float | None, factor: float
    ) -> np.ndarray:
        initial: Cdf = self.initial
        height = 1.0
        if temperature:
            initial = thermal_cdf(temperature, model.delta or 0.0, model.hold_depth)
            height = self.fit.coefficients[0]
        evolution = self.cloud.evolution.variant(model, COARSEST)
        cloud = replace(self.cloud, evolution=evolution, basis=partial(one_column, initial))
        cloud = replace(cloud, family=None, orbits=None)
        fit = replace(self.fit, cloud=cloud.coarse(), coefficients=np.array([height]))
        return fit.moved(heating=factor * fit.values["heating"]).model

    def _shift(self, model: CollisionModel, temperature: float | None, heating: float) -> float:
        change = self._points(model, temperature, heating) - self._fitted
        return float(-self._influence @ change)

    @property
    def top(self) -> float:
        """The highest cut, in mK."""
        return float(self.cloud.evolution.cuts[-1])

    @property
    def mean_energy(self) -> float:
        """The mean energy of f_0, in mK."""
        edges = self.cloud.evolution.edges
        energy = np.union1d(edges, np.linspace(0, edges[-1], 500))
        above = 1 - self.initial(energy) / self.initial(edges[-1:])
        return float(np.trapezoid(np.clip(above, 0, 1), energy))  # a signed f_0 may overshoot

    def to_thermalisation(self, delta: float, elastic_rate: float) -> float:
        """The shift if the fit allowed for collisions among the trapped atoms."""
        cuts = np.nan_to_num(self.cloud.cut, nan=self.model.hold_depth)
        # Evaporation from far above the atoms is nil, and the cells must resolve the cloud.
        depth = min(self.model.hold_depth, max(cuts.max(), 20 * self.mean_energy))
        edges = np.linspace(0, depth, _BOLTZMANN_CELLS + 1)
        model, time = replace(self.model, delta=delta), self.cloud.time - self.cloud.origin
        with_collisions, without = (
            boltzmann_curves(
                model, self.initial, edges, _KERNEL_NODES, self.gamma, rate, time, cuts
            )
            for rate in (elastic_rate, 0.0)
        )
        return float(-self._influence @ (with_collisions - without))


def collisions_per_loss(
    model: CollisionModel, temperature: float | None, lifetimes: float
) -> float:
    """Γ over the mean loss rate during this many lifetimes.

    With no temperature the atoms are cooled, so a hit that does not eject leaves no trace.
    """
    if not temperature:
        if (ejecting := 1 - float(model.transfer.cdf(model.hold_depth))) < _LEAST_EJECTING:
            raise NotApplicableError(
                f"this gas can hardly eject an atom from a trap of {model.hold_depth:g} mK, so the "
                "loss has another cause; check `hold_depth` and `gas_temperature`"
            )
        return 1 / ejecting
    evolution = thermal_evolution(model, temperature, model.hold_depth)
    terms = evolution.terms(evolution.guide)[:, 0]

    def excess(collisions: float) -> float:
        return float(poisson_weights(np.array(collisions), len(terms)) @ terms - np.exp(-lifetimes))

    return brentq(excess, 0.99 * lifetimes, 2 * (len(terms) + lifetimes)) / lifetimes


class Conversion(Sensitivity):
    """Γ from a loss rate that is already known."""

    def __init__(
        self, loss_rate: float, model: CollisionModel, temperature: float | None, lifetimes: float
    ) -> None:
        """``loss_rate`` is the mean over this many ``lifetimes``, or that of cooled atoms."""
        self.loss_rate, self.model, self.temperature = loss_rate, model, temperature
        self.cooled, self.lifetimes = temperature is None, lifetimes
        self.gamma = loss_rate * collisions_per_loss(model, temperature, lifetimes)
        self.ejecting_share = loss_rate / self.gamma

    def _shift(self, model: CollisionModel, temperature: float | None, heating: float) -> float:
        return self.loss_rate * collisions_per_loss(model, temperature, self.lifetimes) - self.gamma
