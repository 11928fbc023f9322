"""Checks that catch a wrong answer. Each returns its numbers and its warnings."""

import json

import numpy as np
import xarray as xr
from scipy.special import bdtr, bdtrc, chdtrc, fdtrc, ndtr, stdtr

from glancing.inference.noise import Noise
from glancing.inference.profile import Linearised
from glancing.units import concise

#: The chance that one check warns about sound data. There are five checks.
FALSE_ALARM = 0.002
MISFIT = "The model does not fit"

Check = tuple[dict[str, float], list[str]]


def _two_sided(noise: Noise, score: np.ndarray | float) -> np.ndarray:
    """The chance of a deviation of more than ``score`` standard errors."""
    if noise.law:
        return 2 * stdtr(max(noise.law.freedom, 1.0), -np.abs(score))
    return 2 * ndtr(-np.abs(score))


def goodness_of_fit(
    noise: Noise, model: np.ndarray, parameters: float, uncertainty: float
) -> Check:
    """χ² and its p-value, allowing for an estimated noise and for small counts."""
    chi_square = float(((noise.fraction - model) ** 2 / noise.variance).sum())
    freedom = len(model) - parameters
    if noise.kind == "residuals" or freedom < 0.5:
        chance = np.nan
    elif noise.law:
        chance = fdtrc(freedom, noise.law.freedom, chi_square / freedom)
    elif noise.kind == "counts":  # a χ² distribution with the binomial terms' true variance
        excess = 1 / (noise.variance * noise.loaded**2) - 6 / noise.loaded
        scale = max(1 + excess.mean() / 2, 1.0)
        chance = chdtrc(freedom / scale, chi_square / scale)
    else:
        chance = chdtrc(freedom, chi_square)
    warnings = []
    if chance < FALSE_ALARM:
        warnings.append(
            f"{MISFIT}: χ² is {chi_square:.0f} for {freedom:.0f} degrees of freedom "
            f"(p = {chance:.1g}). The uncertainty is not rescaled; if the noise is only "
            f"understated, it would be {uncertainty * np.sqrt(chi_square / freedom):.2g} 1/s."
        )
    return {"chi_square": chi_square, "degrees_of_freedom": freedom, "p_value": chance}, warnings


def outlying_shots(measured: xr.Dataset, noise: Noise, model: np.ndarray) -> Check:
    """Name the shots that are too far from the model for this many shots. None is removed."""
    point = measured["shot_point"].values
    value, expected = measured["shot_fraction"].values, model[point]
    if noise.kind == "counts":
        loaded, survived = (
            measured[f"shot_{name}"].values.astype(int) for name in ("loaded", "survived")
        )
        margin = noise.variance[point] * noise.loaded[point] / 2  # the model's 0 or 1 is not exact
        p = np.clip(expected, margin, 1 - margin)
        chance = 2 * np.minimum(bdtr(survived, loaded, p), bdtrc(survived - 1, loaded, p))
    elif noise.law:
        chance = _two_sided(noise, (value - expected) / np.sqrt(noise.law.variance(expected)))
    else:
        chance = _two_sided(noise, (value - expected) / measured["shot_uncertainty"].values)
    outlying = np.flatnonzero(chance < FALSE_ALARM / len(value))
    places = []
    for shot in outlying[np.argsort(chance[outlying])][:5]:
        place = f"the shot at {measured['hold_time'].values[point[shot]]:g} s"
        if "shot_line" in measured:
            name = json.loads(measured.attrs["files"])[measured["shot_file"].values[shot]]
            place = f"{name}, line {measured['shot_line'].values[shot]}"
        places.append(f"{place} ({value[shot]:.3g} against {expected[shot]:.3g})")
    warning = f"Outlying shots, kept in the fit: {len(outlying)}. The worst: {'; '.join(places)}."
    return {"outlying_shots": len(outlying)}, [warning] * bool(places)


def split_rates(
    noise: Noise,
    linearised: Linearised,
    model: np.ndarray,
    gamma: float,
    slope: np.ndarray,
    halves: dict[tuple[str, str], np.ndarray],
) -> Check:
    """Let the second half of the data have its own Γ, and see whether it wants to.

    ``slope`` is dF/dΓ. ``halves`` maps the names of two halves to the second one's part of it.
    """
    numbers: dict[str, float] = {}
    warnings = []
    for (first, second), column in halves.items():
        difference, error = linearised.test(column, noise.fraction - model)
        lower = gamma - difference * (linearised.influence @ column) / (
            linearised.influence @ slope
        )
        numbers |= {
            f"gamma_{first}_per_s": lower,
            f"gamma_{second}_per_s": lower + difference,
            f"{second}_minus_{first}_uncertainty_per_s": error * noise.widening,
        }
        if _two_sided(noise, difference / error) < FALSE_ALARM:
            warnings.append(
                f"{MISFIT}: Γ is {lower:.4g} 1/s from the {first} data and "
                f"{lower + difference:.4g} 1/s from the {second}, {abs(difference) / error:.1f}σ "
                "apart."
            )
    return numbers, warnings


def drift(noise: Noise, linearised: Linearised, model: np.ndarray, time: np.ndarray) -> Check:
    """Look for a factor common to one hold time, as when the loaded atom number drifts."""
    times, counts = np.unique(time, return_counts=True)
    columns = {t: model * (time == t) for t in times[counts > 1][:200]}
    tests = {t: linearised.test(column, noise.fraction - model) for t, column in columns.items()}
    tests = {t: test for t, test in tests.items() if np.isfinite(test[0])}
    if not tests:
        return {}, []
    worst = max(tests, key=lambda t: abs(tests[t][0] / tests[t][1]))
    shift, error = tests[worst]
    warnings = []
    if _two_sided(noise, shift / error) < FALSE_ALARM / len(tests):
        moved = -shift * (linearised.influence @ columns[worst])
        warnings.append(
            f"{MISFIT}: the points at {worst:g} s are all shifted by "
            f"{concise(100 * shift, 100 * error)}%, as if the atom number drifted. Allowing for "
            f"that moves Γ by {moved:+.2g} 1/s."
        )
    return {
        "largest_drift": shift,
        "largest_drift_uncertainty": error,
        "largest_drift_at_s": worst,
    }, warnings
