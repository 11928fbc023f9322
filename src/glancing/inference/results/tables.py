"""What does not depend on the data: tables of P_t, orbits, and cross-sections."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np

from glancing.inference.results.base import StepResult
from glancing.inference.results.layout import Attribute, Stored

if TYPE_CHECKING:
    from glancing.scattering.transfer import Transfer

_CELLS = ("later", "first")


@dataclass(frozen=True, kw_only=True, eq=False)
class TransferTable(StepResult):
    """P_t of one gas."""

    kind: Annotated[str, Attribute()]  #: universal, scattering or table
    energy: Annotated[np.ndarray, Stored(along="energy", unit="mK")]
    density: Annotated[np.ndarray, Stored(along="energy", unit="1/mK")]
    cumulative: Annotated[np.ndarray, Stored(along="energy")]
    u_d_mK: float | None = None  #: of the universal P_t
    rate_coefficient_m3_per_s: float | None = None  #: from scattering, as the two errors are
    rate_coefficient_relative_error: float | None = None
    density_relative_error: float | None = None

    @cached_property
    def transfer(self) -> "Transfer":
        """The distribution that the table stands for."""
        from glancing.scattering.transfer import Transfer  # slow to import; planning needs none

        return Transfer(self.energy, self.density, self.cumulative)


@dataclass(frozen=True, kw_only=True, eq=False)
class TracedOrbits(StepResult):
    """The collision terms for real orbits, between cells of the largest magnetic energy M."""

    atoms: int
    step: float
    energy_drift: float  #: the rms relative change of an atom's energy between two collisions
    sampling_error: float  #: of Γ, relative
    edges: Annotated[np.ndarray, Stored(along="edge", unit="mK")]
    matrices: Annotated[np.ndarray, Stored(along=("order", *_CELLS))]
    #: The names of other setups, and the change of the first matrices in each.
    variant: Annotated[np.ndarray, Stored(along="variant")]
    changes: Annotated[np.ndarray, Stored(along=("variant", "low_order", *_CELLS))]
    #: Such changes for each batch of atoms. Their effects add in quadrature.
    deviations: Annotated[np.ndarray, Stored(along=("batch", "low_order", *_CELLS))]
    total_energy: Annotated[np.ndarray, Stored(along="atom", unit="mK")]  #: of some atoms
    largest_magnetic_energy: Annotated[np.ndarray, Stored(along="atom", unit="mK")]


@dataclass(frozen=True, kw_only=True, eq=False)
class Scattering(StepResult):
    """⟨σv⟩ of one potential, σ at some speeds, and the loss coefficient at some depths."""

    rate_coefficient_m3_per_s: float
    numerical_error_m3_per_s: float
    temperature_K: float
    potential_accuracy: float  #: relative; NaN if it is not known
    speed: Annotated[np.ndarray, Stored(along="speed", unit="m/s")]
    cross_section: Annotated[np.ndarray, Stored(along="speed", unit="a0^2")]
    depth: Annotated[np.ndarray, Stored(along="depth", unit="mK")]
    loss_coefficient: Annotated[np.ndarray, Stored(along="depth", unit="m3/s")]
