"""The results of the paper's methods, and the smoothed curves that two of them start from."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from glancing.inference.results.base import StepResult
from glancing.inference.results.layout import Attribute, Stored
from glancing.inference.results.rates import Rate

_CURVES = ("hold_time", "energy")


@dataclass(frozen=True, kw_only=True, eq=False)
class SmoothedCurves(StepResult):
    """F(E) at each hold time, from a Gaussian process. Each is NaN above its own highest cut."""

    hold_time: Annotated[np.ndarray, Stored(along="hold_time", unit="s")]
    energy: Annotated[np.ndarray, Stored(along="energy", unit="mK")]
    #: The mean, the standard deviation and the slope of the monotone draws.
    cdf: Annotated[np.ndarray, Stored(along=_CURVES)]
    cdf_uncertainty: Annotated[np.ndarray, Stored(along=_CURVES)]
    density: Annotated[np.ndarray, Stored(along=_CURVES, unit="1/mK")]
    posterior_mean: Annotated[np.ndarray, Stored(along=_CURVES)]
    posterior_covariance: Annotated[np.ndarray, Stored(along=(*_CURVES, "other_energy"))]
    monotone_by: Annotated[np.ndarray, Stored(along="hold_time")]  #: rejection or projection


@dataclass(frozen=True, kw_only=True, eq=False)
class EvolvedCurves:
    """The first curve evolved to the later hold times, and the bootstrap's samples of Γ."""

    gamma_samples: Annotated[np.ndarray, Stored(along="sample", unit="1/s")]
    paper_gamma_samples: Annotated[np.ndarray, Stored(along="sample", unit="1/s")]  #: f_0 fixed
    model: Annotated[np.ndarray, Stored(along="point")]  #: NaN where a point is not used
    compared: Annotated[np.ndarray, Stored(along="point")]  #: the points, measured or smoothed
    curve_time: Annotated[np.ndarray, Stored(along="curve_time", unit="s")]
    energy: Annotated[np.ndarray, Stored(along="energy", unit="mK")]
    terms: Annotated[np.ndarray, Stored(along=("order", "energy"))]  #: F_k, after k collisions
    curves: Annotated[np.ndarray, Stored(along=("curve_time", "energy"))]
    curves_uncertainty: Annotated[np.ndarray, Stored(along=("curve_time", "energy"))]


@dataclass(frozen=True, kw_only=True, eq=False)
class Published(Rate):
    """Γ from `raw` or `smoothed`."""

    kinematics: Annotated[str, Attribute()] = "paper"
    paper_uncertainty_f0_fixed_per_s: float
    origin_s: float  #: the hold time of the first curve
    evolved: EvolvedCurves | None = None  #: JSON does not hold them


@dataclass(frozen=True, kw_only=True, eq=False)
class LossRates:
    """An exponential's rate at each cut, and polynomials through these, lowest power first."""

    depth: Annotated[np.ndarray, Stored(along="depth", unit="mK")]
    loss_rate: Annotated[np.ndarray, Stored(along="depth", unit="1/s")]
    loss_rate_uncertainty: Annotated[np.ndarray, Stored(along="depth", unit="1/s")]
    used: Annotated[np.ndarray, Stored(along="depth")]  #: 0 for a cut that is too noisy
    polynomial: Annotated[np.ndarray, Stored(along="power", unit="1/(s mK^power)")]
    polynomial_all_points: Annotated[
        np.ndarray, Stored(along="power_all_points", unit="1/(s mK^power)")
    ]


@dataclass(frozen=True, kw_only=True, eq=False)
class Extrapolated(Rate):
    """Γ as the loss rate at zero depth."""

    gamma_all_points_per_s: float
    uncertainty_all_points_per_s: float
    loss_rates: LossRates | None = None  #: JSON does not hold them
