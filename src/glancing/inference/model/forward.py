"""The signal as a function of the parameters. Fits, curves and predictions all evaluate this.

The model is y(θ, c) = detected(A(θ) c): nonlinear in the values θ, which are the rate and the
effects, and nearly linear in the coefficients c of the basis of f_0.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from glancing.inference.model.clouds import Cloud, Held
from glancing.inference.model.effect import Values
from glancing.inference.model.effects import EFFECTS
from glancing.inference.model.losses import detected
from glancing.units import Quantity

TANGENT = 1e-5  #: a share of a parameter's scale over which the model is linear


class FreeParameter(NamedTuple):
    """A value that is free."""

    name: str
    scale: float  #: a large change of it, and the longest step
    low: float = -np.inf
    high: float = np.inf
    probe: float = TANGENT  #: a derivative is a difference over this share of the scale
    prior: Quantity | None = None  #: what else is known of it, as one more term of χ²


@dataclass(frozen=True, eq=False)
class ForwardModel:
    """A cloud, which has the points, with a value for each parameter."""

    cloud: Cloud
    values: Values
    coefficients: np.ndarray
    free: tuple[FreeParameter, ...] = field(default=(), kw_only=True)  #: the rate is the first

    @property
    def rate(self) -> float:
        """Γ or the loss rate, in 1/s."""
        return self.values["rate"]

    @property
    def held(self) -> Held:
        """The cloud, where it is known not to be one that loads."""
        assert isinstance(self.cloud, Held)
        return self.cloud

    @cached_property
    def _matrix(self) -> np.ndarray:
        return self.cloud.matrix(self.values)

    def _read(self, atoms: np.ndarray) -> np.ndarray:
        """The readings, from the rows of the cloud's matrix times the coefficients."""
        return detected(self.cloud.signal(atoms.T, self.values), self.values).T

    @cached_property
    def model(self) -> np.ndarray:
        """What each point should read."""
        return self._read(self._matrix @ self.coefficients)

    def at(self, time: np.ndarray, cut: np.ndarray) -> np.ndarray:
        """What other points would read, beside the cloud's own. Heating cannot be run backwards."""
        own, cloud = len(self.cloud.time), self.cloud
        known = np.isfinite(time) & ((time >= cloud.origin) | (not self.values["heating"]))
        time = np.where(known, time, cloud.time[0])
        cloud = cloud.with_points(time, cut)
        signal = cloud.signal(cloud.matrix(self.values) @ self.coefficients, self.values)
        return np.where(known, detected(signal, self.values, own)[own:], np.nan)

    def initial_cdf(self, energy: np.ndarray) -> np.ndarray:
        """The atoms of f_0 below each energy in mK."""
        return self.held.basis(energy) @ self.coefficients

    def moved(self, **values: float) -> Self:
        """The same with other values, and nothing refitted."""
        return replace(self, values={**self.values, **values})

    def derivative(self, parameter: FreeParameter) -> np.ndarray:
        """The model's derivative with respect to a value."""
        name, step = parameter.name, parameter.probe * parameter.scale
        return (self.moved(**{name: self.values[name] + step}).model - self.model) / step

    def basis_jacobian(self, matrix: np.ndarray | None = None) -> np.ndarray:
        """The model's derivative with respect to the coefficient of each column of ``matrix``."""
        matrix = self._matrix if matrix is None else matrix
        if not (any(self.values[key] for key in EFFECTS) and self.coefficients.any()):
            return matrix[: len(self.cloud.time)]
        step, atoms = 1e-7 * self.coefficients.sum(), self._matrix @ self.coefficients
        return (self._read(atoms[:, None] + step * matrix) - self.model[:, None]) / step

    def to_keep(self) -> "ForwardModel":
        """The model alone, without the arrays that it has computed."""
        cloud = self.cloud.to_keep(self.values)
        return ForwardModel(cloud, self.values, self.coefficients, free=self.free)
