"""The inputs for an RF cut: with real orbits, or for doing without them.

A knife at the frequency ν takes an atom whose magnetic energy reaches |m_F| hν during the sweep.
Each other setup changes the collision terms, and shifts Γ by the fit's linear response to that.
"""

import math
from dataclasses import replace

import numpy as np

from glancing.budget.inputs import Contribution
from glancing.budget.sensitivity import Sensitivity
from glancing.inference.model.fit import Fit
from glancing.inference.results.budget import Input, Line
from glancing.inference.results.rates import Knife
from glancing.inference.results.tables import TracedOrbits
from glancing.remarks import Code, remark
from glancing.settings.keys import Settings
from glancing.trap.knife import LONGER_SWEEP, STEEPER_GRADIENT, taken_share
from glancing.units import Quantity

#: The relative uncertainties of a sweep time and of a gradient that are given without one.
_USUAL_SWEEP_ERROR, _USUAL_GRADIENT_ERROR = 0.1, 0.03
#: Taking hν for the total energy acts like an error of the cuts of this many times the share of
#: gravity, with or without the gravity factor (docs/knife.md). An unknown share counts as a third.
_ERROR_PER_GRAVITY, _LEAST_ERROR, _USUAL_GRAVITY = 0.9, 0.08, 1 / 3


def without_orbits(
    sensitivity: Sensitivity, settings: Settings, *, one_depth: bool
) -> Contribution:
    """What it costs to take the knife for a cut by total energy, in an ergodic trap."""
    gravity = min(settings.gravity.value, 1.0) if settings.gravity else _USUAL_GRAVITY
    error = max(_ERROR_PER_GRAVITY * gravity, _LEAST_ERROR)
    shift = sensitivity.to_deeper(1 / (1 + error))
    share = abs(shift) / sensitivity.gamma
    if one_depth or settings.trap not in (None, "quadrupole"):
        warning = remark(Code.KNIFE_WITHOUT_ORBITS, share=share)
    else:
        wanted = {
            "trap: quadrupole": settings.trap == "quadrupole",
            "field_gradient": settings.field_gradient or settings.coil_current,
            "knife_time": settings.knife_time,
        }
        missing = [key for key, is_set in wanted.items() if not is_set]
        warning = remark(Code.KNIFE_NEEDS_KEYS, share=share, keys=missing)
    basis = f"taken for a cut by total energy, which it misses by about {error:.0%}"
    return Contribution((Input(Line.RF_CUT, shift, basis, source=basis),), (warning,))


def _relative(quantity: Quantity | None, usual: float) -> tuple[float, str]:
    assert quantity
    if quantity.uncertainty is None:
        return usual, f"by {usual:.0%}, for want of a stated uncertainty"
    error = quantity.uncertainty / quantity.value
    return error, f"by {100 * error:.2g}%"


def _knife(fit: Fit, orbits: TracedOrbits, sampling: float) -> Knife:
    """Which total energies the knife takes, at the cut that halves the cloud."""
    cuts = fit.held.evolution.cuts
    below = fit.initial_cdf(cuts)
    cut = cuts[np.argmax(below >= below[-1] / 2)]
    energy = cut * np.linspace(0.3, 1.7, 141)
    taken = taken_share(orbits.total_energy, orbits.largest_magnetic_energy, cut, energy)
    return Knife(sampling, orbits.energy_drift, cut, energy, taken)


def with_orbits(fit: Fit, orbits: TracedOrbits, settings: Settings) -> tuple[Knife, Contribution]:
    """The loading, the sweep time, the gradient and the sampling."""

    def shift(change: np.ndarray) -> float:
        assert fit.held.orbits
        cloud = replace(fit.held, orbits=fit.held.orbits.changed(change))
        return fit.shift_to(replace(fit, cloud=cloud))

    shifts = dict(zip(orbits.variant.tolist(), map(shift, orbits.changes), strict=True))
    sweep, sweep_basis = _relative(settings.quantity("knife_time"), _USUAL_SWEEP_ERROR)
    gradient, gradient_basis = _relative(settings.gravity, _USUAL_GRADIENT_ERROR)
    sampling = math.hypot(*map(shift, orbits.deviations))
    described = settings.loading_width and settings.atom_temperature
    other = "twice as hot" if described else "released and not thermal"
    loading = f"a cloud that is {other}, and one that is 1.4 widths off centre"
    longer = shifts["sweep"] * math.log1p(sweep) / math.log(LONGER_SWEEP)
    steeper = shifts["gradient"] * gradient / (1 - 1 / STEEPER_GRADIENT)
    assert settings.gravity
    trap = f"of a trap that levitates at {settings.gravity.value:.3g}"
    inputs = (
        Input(Line.LOADING, shifts["loading"], loading, f"warmth {trap}"),
        Input(Line.LOADING, shifts["displaced"], loading, f"centre {trap}"),
        Input(Line.SWEEP_TIME, longer, f"longer {sweep_basis}", f"sweep {trap}"),
        Input(Line.GRADIENT, steeper, f"steeper {gradient_basis}", f"gradient {trap}"),
        Input(Line.SAMPLING, sampling, f"the orbits of {orbits.atoms:,} atoms", f"orbits {trap}"),
    )
    remarks = [remark(Code.REAL_ORBITS, moment=settings.moment)]
    if not described:
        remarks.append(remark(Code.THERMAL_ORBITS))
    return _knife(fit, orbits, sampling), Contribution(inputs, tuple(remarks))
