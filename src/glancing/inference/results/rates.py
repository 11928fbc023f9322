"""The rates that have a budget: the loss rate of `decay`, and Γ of `joint`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from glancing.inference.results.base import StepResult
from glancing.inference.results.budget import Budget, StoredBudget
from glancing.inference.results.fit import FitSummary
from glancing.inference.results.layout import Attribute, Stored
from glancing.inference.results.model import QuotedModel

GAMMA, LOSS_RATE = "gamma", "loss_rate"  #: what a rate is called in stored names


@dataclass(frozen=True, kw_only=True, eq=False)
class Rate(StepResult):
    """What every method gives."""

    rate_name: ClassVar[str] = GAMMA

    rate_per_s: Annotated[float, Stored("{rate}_per_s")]
    uncertainty_per_s: float  #: the statistical one; NaN if a stated rate has none


@dataclass(frozen=True, kw_only=True, eq=False)
class BudgetedRate(Rate):
    """A rate with all that makes it uncertain."""

    total_uncertainty_per_s: float
    low_per_s: float  #: with ``high_per_s``, the 68% interval
    high_per_s: float
    upper_limit_per_s: float  #: at 95%
    budget: Annotated[Budget, StoredBudget]
    #: How far it would move under other assumptions, such as ``if_box`` or ``per_percent_warmer``.
    shifts: Annotated[Mapping[str, float], Stored("shift_{key}_per_s")] = field(
        default_factory=dict
    )
    fit: FitSummary | None = None  #: None if the rate is stated, or follows from another
    #: Files before version 0.4 have neither of these, and a stated rate has no model.
    systematic_uncertainty_per_s: float | None = None  #: the total without the statistical one
    model: QuotedModel | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Decay(BudgetedRate):
    """The rate at which the gas ejects atoms from a trap of one depth."""

    rate_name: ClassVar[str] = LOSS_RATE

    exponential_rate_per_s: float  #: of a plain exponential
    lifetime_s: float
    lifetime_uncertainty_s: float  #: the statistical one
    lifetime_total_uncertainty_s: float | None = None


def with_lifetime(rate: BudgetedRate, exponential_rate_per_s: float) -> Decay:
    """A loss rate with its inverse, whose uncertainties are propagated to first order."""
    lifetime = 1 / rate.rate_per_s if rate.rate_per_s else math.inf
    return Decay(
        **vars(rate),
        exponential_rate_per_s=exponential_rate_per_s,
        lifetime_s=lifetime,
        lifetime_uncertainty_s=rate.uncertainty_per_s * lifetime**2,
        lifetime_total_uncertainty_s=rate.total_uncertainty_per_s * lifetime**2,
    )


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Γ of experiments that are simulated from the fit."""

    uncertainty_per_s: Annotated[float, Stored("bootstrap_uncertainty_per_s")]
    samples: Annotated[np.ndarray | None, Stored("gamma_samples", "sample", "1/s")] = None


@dataclass(frozen=True, eq=False)
class MeasuredTransfer:
    """The cumulative P_t from the data, with no model."""

    energy: Annotated[np.ndarray, Stored("transfer_energy", "transfer_energy", "mK")]
    cumulative: Annotated[np.ndarray, Stored("transfer_cumulative", "transfer_energy")]
    uncertainty: Annotated[np.ndarray, Stored("transfer_cumulative_uncertainty", "transfer_energy")]


@dataclass(frozen=True, eq=False)
class FreeTransfer:
    """What `fit_u_d` gives."""

    u_d_mK: float
    u_d_uncertainty_mK: float
    u_d_gamma_correlation: float
    measured: MeasuredTransfer | None = None


@dataclass(frozen=True, eq=False)
class Knife:
    """The real orbits under an RF knife."""

    orbit_sampling_uncertainty_per_s: float
    orbit_energy_drift: float  #: the rms relative change of an atom's energy between collisions
    cut_mK: Annotated[float, Stored("knife_cut_mK")]  #: the cut that halves the cloud
    #: The share of the atoms of each total energy that the knife takes at that cut.
    energy: Annotated[np.ndarray | None, Stored("knife_energy", "knife_energy", "mK")] = None
    taken: Annotated[np.ndarray | None, Stored("knife_taken", "knife_energy")] = None


class OtherGas(NamedTuple):
    """Another gas that it may be, or the mixture with one gas's share moved."""

    name: Annotated[str, Stored("alternative")]
    shift: Annotated[float, Stored("alternative_shift", unit="1/s")]  #: of Γ
    rate_coefficient: Annotated[float, Stored("alternative_rate_coefficient", unit="m3/s")]


@dataclass(frozen=True)
class OtherGases:
    """They move the pressure through Γ and through ⟨σv⟩ at once."""

    weight: Annotated[float, Stored("alternative_weight")]  #: of each one's squared shift
    gases: Annotated[tuple[OtherGas, ...], Stored(along="alternative")] = ()


@dataclass(frozen=True, eq=False)
class UsedTransfer:
    """The P_t of a fit, for the datasets that have it as their baseline."""

    energy: Annotated[np.ndarray, Stored("p_t_energy", "p_t_node", "mK")]
    density: Annotated[np.ndarray, Stored("p_t_density", "p_t_node", "1/mK")]
    cumulative: Annotated[np.ndarray, Stored("p_t_cumulative", "p_t_node")]


@dataclass(frozen=True, kw_only=True, eq=False)
class Joint(BudgetedRate):
    """The rate of collisions Γ, with those of a baseline."""

    kinematics: Annotated[str | None, Attribute()] = None
    hold_depth_mK: float
    ejecting_share: float  #: a further loss rate, over what it would add to Γ
    mean_energy_mK: float | None = None  #: of f_0; None if Γ follows from a loss rate
    bootstrap: Bootstrap | None = None
    free_transfer: FreeTransfer | None = None
    knife: Knife | None = None
    other_gases: OtherGases | None = None
    transfer: UsedTransfer | None = None
