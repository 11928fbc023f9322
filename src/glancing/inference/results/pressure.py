"""The pressure, and the lifetime that a pressure allows."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from glancing.inference.results.base import NoResult, StepResult
from glancing.inference.results.budget import Budget, StoredBudget
from glancing.inference.results.layout import Stored


class PartialPressure(NamedTuple):
    """One gas of the background."""

    gas: str
    pressure_Pa: Annotated[float, Stored("partial_pressure", unit="Pa")]
    rate_coefficient: Annotated[float, Stored("gas_rate_coefficient", unit="m3/s")]
    source: Annotated[str, Stored("gas_rate_coefficient_source")]  #: of that ⟨σv⟩


class OtherPressure(NamedTuple):
    """The whole pressure if the gas were another, or if this gas's share were."""

    gas: Annotated[str, Stored("alternative")]
    pressure_Pa: Annotated[float, Stored("alternative_pressure", unit="Pa")]


@dataclass(frozen=True)
class Assumptions:
    """The numbers behind the checks of the paper's assumptions. One that was not made is None."""

    mean_energy_mK: float | None = None
    mean_free_path_m: float | None = None
    intratrap_rate_per_s: float | None = None
    gradient_over_levitation: float | None = None
    relative_speed_correction: float | None = None
    shift_if_universal_per_s: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Pressure(StepResult):
    """The pressure of the gas above the baseline. Its uncertainties are totals."""

    net_gamma_per_s: float  #: Γ less the baseline's
    baseline_per_s: float
    rate_coefficient_m3_per_s: float
    rate_coefficient_uncertainty_m3_per_s: float  #: NaN if it is not known
    gas_temperature_K: float
    density_per_m3: float
    density_uncertainty_per_m3: float
    relative_uncertainty: float
    low_Pa: float  #: with ``high_Pa``, the 68% interval
    high_Pa: float
    upper_limit_Pa: float  #: at 95%
    pressure_Pa: float
    pressure_uncertainty_Pa: float
    pressure_mbar: float
    pressure_uncertainty_mbar: float
    pressure_Torr: float
    pressure_uncertainty_Torr: float
    budget: Annotated[Budget, StoredBudget]
    gases: Annotated[tuple[PartialPressure, ...], Stored(along="gas")] = ()
    other_gases: Annotated[tuple[OtherPressure, ...], Stored(along="alternative")] = ()
    assumptions: Assumptions = Assumptions()


@dataclass(frozen=True, kw_only=True, eq=False)
class NoPressure(NoResult):
    """In place of a pressure. A Γ with no ⟨σv⟩ has all the rest, and a gauge can measure that."""

    baseline_per_s: float | None = None
    budget: Annotated[Budget | None, StoredBudget] = None  #: of Γ above that baseline, in 1/s
    assumptions: Assumptions = Assumptions()


@dataclass(frozen=True, kw_only=True, eq=False)
class ExpectedLifetime(StepResult):
    """The 1/e lifetime at a given pressure."""

    lifetime_s: float
    lifetime_uncertainty_s: float  #: the total
    low_s: float  #: with ``high_s``, the 68% interval
    high_s: float
    loss_rate_per_s: float
    gamma_per_s: float
    pressure_Pa: float
    budget: Annotated[Budget, StoredBudget]
