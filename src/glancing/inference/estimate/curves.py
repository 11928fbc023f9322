"""What is stored of a fit beside its rate: its curves, and its bootstrap."""

from dataclasses import replace

import numpy as np

from glancing.inference.estimate.drifts import shot_pulls
from glancing.inference.model.clouds import Held
from glancing.inference.model.fit import Fit
from glancing.inference.model.forward import ForwardModel
from glancing.inference.results.fit import Curves
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.rates import Bootstrap

_CURVE_NODES = 200
_MOST_CURVES = 30


def clock_of(fit: ForwardModel, measured: Measurement) -> float:
    """The hold time at which the fit's own time is zero, in s."""
    return measured.hold_time[0] - fit.cloud.time[0]


def fitted_curves(fit: Fit, measured: Measurement) -> Curves:
    """The fit at the points, and smooth curves through them."""
    cloud, noise = fit.cloud, fit.noise
    counted = noise.summed(noise.weight) > 0
    energy = initial = of_scan = at_one_depth = None

    if isinstance(cloud, Held):
        edges = cloud.evolution.edges
        top = cloud.evolution.cuts[-1] if cloud.unseen else edges[-1]
        energy = np.union1d(edges[edges < top], np.linspace(0, top, _CURVE_NODES))
        initial = fit.initial_cdf(energy)
    if energy is not None and fit.held.unseen:
        times = np.unique(cloud.time)
        times = times[:: 1 + len(times) // _MOST_CURVES]
        of_scan = fit.at(np.repeat(times, len(energy)), np.tile(energy, len(times)))
        of_scan = of_scan.reshape(len(times), -1)
    else:
        early = np.linspace(0, 1, _CURVE_NODES) ** 2  # where a curve bends most
        times = cloud.time[0] + np.ptp(cloud.time) * early
        at_one_depth = fit.at(times, np.full(len(times), cloud.cut[0]))
        times = times + clock_of(fit, measured)
    return Curves(
        forward_model=fit.to_keep(),
        model=noise.joined(fit.model),
        fitted_fraction=np.where(counted, noise.joined(noise.fraction), np.nan),
        noise=np.where(counted, noise.summed(1 / noise.variance), np.nan) ** -0.5,
        influence=noise.summed(fit.linearised.influence),
        shot_pull=None if measured.clock is None else shot_pulls(measured, fit),
        curve_time=times,
        at_one_depth=at_one_depth,
        of_scan=of_scan,
        energy=energy,
        initial_cdf=initial,
    )


def bootstrap(fit: Fit, rate: float, samples: int, rng: np.random.Generator) -> Bootstrap:
    """Γ of experiments that are simulated from the fit, each refitted with its own f_0.

    Beside Γ, free parameters and heating take too long for that, and the refits are linear. At
    one depth, where f_0 is known, they are too. The samples are centred on ``rate``.
    """
    readings = fit.noise.drawn(rng, fit.model, samples)
    draws = (replace(fit.noise, fraction=row) for row in readings)
    if fit.held.temperature:
        shifts = (readings - fit.model) @ fit.linearised.influence
    elif len(fit.free) > 1 or fit.values["heating"]:
        shifts = np.array([fit.linear_steps(noise)[0] for noise in draws])
    else:
        shifts = np.array([replace(fit, noise=x).solved(1e-4).rate for x in draws]) - fit.rate
    return Bootstrap(float(np.std(shifts, ddof=1)), rate + shifts)
