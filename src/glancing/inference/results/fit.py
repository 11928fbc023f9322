"""What is kept of a least-squares fit beside its rate: its checks, its effects and its curves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

import numpy as np

from glancing.inference.model.effects import EFFECTS
from glancing.inference.results.layout import Flat, NotStored, Stored


@dataclass(frozen=True)
class EarlyAndLate:
    """The rate from each half of the hold times."""

    first: Annotated[float, Stored("{rate}_early_per_s")]
    second: Annotated[float, Stored("{rate}_late_per_s")]
    difference_uncertainty: Annotated[float, Stored("late_minus_early_uncertainty_per_s")]


@dataclass(frozen=True)
class ShallowAndDeep:
    """The rate from each half of the cuts. All are NaN at one depth."""

    first: Annotated[float, Stored("{rate}_shallow_per_s")]
    second: Annotated[float, Stored("{rate}_deep_per_s")]
    difference_uncertainty: Annotated[float, Stored("deep_minus_shallow_uncertainty_per_s")]


@dataclass(frozen=True)
class Drift:
    """The most significant factor that all the points of one hold time have in common."""

    size: Annotated[float, Stored("largest_drift")]  #: relative
    uncertainty: Annotated[float, Stored("largest_drift_uncertainty")]
    at_s: Annotated[float, Stored("largest_drift_at_s")]


@dataclass(frozen=True, kw_only=True)
class Checks:
    """The numbers of the tests that a fit has been put to."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float  #: NaN if the noise comes from the residuals
    shape_p_value: float | None = None  #: that neighbouring residuals are independent
    correlation_time_s: float | None = None  #: of a trace's noise; NaN for 1/f
    by_time: EarlyAndLate
    by_cut: ShallowAndDeep
    drift: Drift | None = None


class FittedEffect(NamedTuple):
    """An effect that was set to ``fit``, in the package's unit."""

    key: str
    size: float
    uncertainty: float
    correlation: float  #: with the rate


class StoredEffects:
    """Three numbers for each fitted effect."""

    @staticmethod
    def flatten(effects: tuple[FittedEffect, ...], flat: Flat) -> None:
        """Add the numbers."""
        for key, size, uncertainty, correlation in effects:
            flat.put_number(f"{key}{EFFECTS[key].suffix}", size)
            flat.put_number(f"{key}_uncertainty{EFFECTS[key].suffix}", uncertainty)
            flat.put_number(f"{key}_{flat.rate}_correlation", correlation)

    @staticmethod
    def unflatten(flat: Flat) -> tuple[FittedEffect, ...]:
        """The effects that have these numbers."""
        numbers = flat.numbers
        return tuple(
            FittedEffect(
                key,
                numbers[f"{key}{effect.suffix}"],
                numbers[f"{key}_uncertainty{effect.suffix}"],
                numbers[f"{key}_{flat.rate}_correlation"],
            )
            for key, effect in EFFECTS.items()
            if f"{key}_{flat.rate}_correlation" in numbers
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Curves:
    """The fit at the points, and smooth curves through them."""

    forward_model: Annotated[Any, NotStored] = None  #: the `ForwardModel` that made them
    model: Annotated[np.ndarray, Stored(along="point")]
    #: The points and their noise as they were fitted. Both are NaN if all its shots are dropped.
    fitted_fraction: Annotated[np.ndarray, Stored(along="point")]
    noise: Annotated[np.ndarray, Stored(along="point")]
    influence: Annotated[np.ndarray, Stored(along="point", unit="1/s")]  #: d(rate)/d(reading)
    #: With a clock, each shot's residual in units of its noise.
    shot_pull: Annotated[np.ndarray | None, Stored(along="shot")] = None
    curve_time: Annotated[np.ndarray, Stored(along="curve_time", unit="s")]
    at_one_depth: Annotated[np.ndarray | None, Stored("curve", "curve_time")] = None
    #: The curve of another model that fits as well, and gives another rate.
    of_rival: Annotated[np.ndarray | None, Stored("rival_curve", "curve_time")] = None
    of_scan: Annotated[np.ndarray | None, Stored("curves", ("curve_time", "energy"))] = None
    energy: Annotated[np.ndarray | None, Stored(along="energy", unit="mK")] = None
    initial_cdf: Annotated[np.ndarray | None, Stored(along="energy")] = None  #: of f_0


@dataclass(frozen=True, kw_only=True, eq=False)
class FitSummary:
    """The fit that gave a rate."""

    unresolved_f0_uncertainty_per_s: float  #: from the parts of f_0 that no cut resolves
    #: For each effect that is not set, the rate that fitting it alone would give.
    rate_with: Annotated[Mapping[str, float], Stored("{rate}_with_{key}_per_s")] = field(
        default_factory=dict
    )
    checks: Checks
    effects: Annotated[tuple[FittedEffect, ...], StoredEffects] = ()
    outlying_shots: int
    shot_dropped: Annotated[np.ndarray | None, Stored(along="shot")] = None
    origin_s: float | None = None  #: the time of f_0
    splines: int | None = None  #: in the basis of f_0; zero if f_0 is thermal
    relative_noise: float | None = None  #: of one shot, if the noise law was fitted
    absolute_noise: float | None = None
    curves: Curves | None = None  #: JSON does not hold them
