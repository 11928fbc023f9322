"""Gaussian-process regression of each hold time's curve. Only this module needs torch.

F has a prior of zero mean, with the covariance

    k(E, E′) = s(E) s(E′) + σ² Matérn_5/2(|x(E) − x(E′)|/ℓ)

where s is a rough thermal step through the points, and x the energy on an axis that is stretched
where s rises. σ and ℓ maximise the marginal likelihood, and the noise is the points' variance.
"""

from typing import Any, NamedTuple

import gpytorch
import numpy as np
import torch
from linear_operator import to_linear_operator
from scipy.optimize import least_squares
from scipy.special import gammainc

from glancing.inference.paper.curves import curve_grid, curve_times, summarise_posteriors
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.paper import SmoothedCurves

_STEPS = 40  #: of the training
#: Longer curves are binned to this many points for training. The posterior uses every point.
_TRAINING_POINTS = 100
#: In units of the curve's height: the noise at F(0) = 0, and that of a point that only pads.
_EXACT, _IGNORED = 1e-12, 1e6


def _tensor(array: np.ndarray) -> torch.Tensor:
    """By way of a list: torch 2.2, the last for Intel Macs, cannot share memory with numpy 2."""
    return torch.tensor(array.tolist(), dtype=torch.float64)


class _Curve(NamedTuple):
    """One curve scaled to unit height, with F(0) = 0 as its first point."""

    inputs: np.ndarray
    values: np.ndarray
    variances: np.ndarray
    grid_inputs: np.ndarray
    height: float


class _Process(gpytorch.models.ExactGP):
    """A multiple of the rough step plus a Matérn process, for a batch of independent curves."""

    def __init__(self, inputs: torch.Tensor, values: torch.Tensor, variances: torch.Tensor) -> None:
        super().__init__(
            inputs, values, gpytorch.likelihoods.FixedNoiseGaussianLikelihood(variances)
        )
        batch = values.shape[:-1]
        matern = gpytorch.kernels.MaternKernel(
            nu=2.5, batch_shape=batch, lengthscale_constraint=_logarithmic(0.02)
        )
        self.detail = gpytorch.kernels.ScaleKernel(
            matern, batch_shape=batch, outputscale_constraint=_logarithmic(1e-4)
        )
        self.double()
        matern.lengthscale, self.detail.outputscale = 0.4, 2e-3

    def forward(self, inputs: torch.Tensor) -> Any:
        position, step = inputs[..., :1], inputs[..., 1:]
        covariance = to_linear_operator(self.detail(position).to_dense() + step @ step.mT)
        return gpytorch.distributions.MultivariateNormal(torch.zeros_like(step[..., 0]), covariance)


def warm_up() -> None:
    """Make torch import now what it would in each forked job. No thread starts here."""
    torch.broadcast_shapes((1,), (1,))


def _logarithmic(least: float) -> Any:
    return gpytorch.constraints.GreaterThan(least, transform=torch.exp, inv_transform=torch.log)


def _prepare(cut: np.ndarray, value: np.ndarray, error: np.ndarray, grid: np.ndarray) -> _Curve:
    """Stretch the energy axis where the curve rises, so one length suits edge and plateau.

    The rise is located by a rough fit of a thermal step.
    """
    height = max(np.abs(value).max(), error.max())
    middle = cut[np.argmax(value >= value.max() / 2)] if value.max() > 0 else cut[-1]

    def step(energy: np.ndarray, x: np.ndarray) -> np.ndarray:
        return gammainc(np.exp(x[0]), np.exp(x[0] - x[1]) * energy / middle)

    bounds = ([0, -5, 0], [8, 5, 10])
    rough = least_squares(
        lambda x: x[2] * step(cut, x) - value / height, [1, 0, 1], bounds=bounds
    ).x
    nodes = np.append(0, cut)

    def inputs(energy: np.ndarray) -> np.ndarray:
        rise = step(energy, rough) / max(step(cut[-1], rough), 1e-12)
        return np.column_stack([(rise + np.sqrt(energy / cut[-1] + 0.05)) / 2, rise])

    variances = np.maximum(np.append(0, error / height) ** 2, _EXACT)
    return _Curve(inputs(nodes), np.append(0, value / height), variances, inputs(grid), height)


def _training_set(curve: _Curve, size: int) -> list[np.ndarray]:
    """Inputs, values and variances, binned or padded to ``size`` points."""
    count = len(curve.values)
    bins = np.append(0, 1 + np.arange(count - 1) * (min(size, count) - 1) // (count - 1))
    weight = np.bincount(bins, 1 / curve.variances)
    columns = [
        np.bincount(bins, column / curve.variances) / weight
        for column in (*curve.inputs.T, curve.values)
    ]
    padding = (0, size - len(weight))
    position, step, values = (np.pad(column, padding) for column in columns)
    return [
        np.column_stack([position, step]),
        values,
        np.pad(1 / weight, padding, constant_values=_IGNORED),
    ]


def _train(curves: list[_Curve], rng: np.random.Generator) -> _Process:
    """Maximise the marginal likelihood, drawing the data anew within its errors at each step.

    A redrawn point has twice the variance of a measured one, and the likelihood is told so:
    otherwise it would take the added noise for structure.
    """
    size = min(max(len(curve.values) for curve in curves), _TRAINING_POINTS)
    sets = zip(*(_training_set(curve, size) for curve in curves), strict=True)
    inputs, values, variances = (_tensor(np.array(part)) for part in sets)
    process = _Process(inputs, values, 2 * variances)
    likelihood = gpytorch.mlls.ExactMarginalLogLikelihood(process.likelihood, process)
    parameters = list(process.parameters())
    # Resilient back-propagation, written out because torch.optim takes seconds to import.
    strides = [torch.full_like(parameter, 0.4) for parameter in parameters]
    signs = [torch.zeros_like(parameter) for parameter in parameters]
    for _ in range(_STEPS):
        redrawn = values + variances.sqrt() * _tensor(rng.standard_normal(values.shape))
        slopes = torch.autograd.grad(likelihood(process(inputs), redrawn).sum(), parameters)
        with torch.no_grad():
            for parameter, slope, stride, sign in zip(
                parameters, slopes, strides, signs, strict=True
            ):
                stride *= torch.where(slope * sign < 0, 0.8, 1.0)
                sign.copy_(slope.sign())
                parameter += stride * sign
                parameter.clamp_(max=1.0)
    return process


def _posterior(curve: _Curve, trained: _Process, index: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the covariance on the grid, given the points as they were measured."""
    process = _Process(*(_tensor(part) for part in (curve.inputs, curve.values, curve.variances)))
    for own, learned in zip(process.parameters(), trained.parameters(), strict=True):
        own.copy_(learned[index])
    posterior = process.eval()(_tensor(curve.grid_inputs))
    return (
        curve.height * np.array(posterior.mean.tolist()),
        curve.height**2 * np.array(posterior.covariance_matrix.tolist()),
    )


def smooth_curves(measured: Measurement, rng: np.random.Generator) -> SmoothedCurves:
    """Return each curve's posterior, and the mean, band and density of its monotone draws."""
    times, grid = curve_times(measured), curve_grid(measured)
    time, cut = measured.hold_time, measured.cut
    value, error = measured.fraction, measured.uncertainty
    masks = [time == hold_time for hold_time in times]
    reaches = [np.searchsorted(grid, cut[mask][-1]) + 1 for mask in masks]
    curves = [
        _prepare(cut[mask], value[mask], error[mask], grid[:reach])
        for mask, reach in zip(masks, reaches, strict=True)
    ]
    with (
        gpytorch.settings.fast_computations(False, False, False),
        gpytorch.settings.min_fixed_noise(double_value=_EXACT / 2),
        gpytorch.settings.min_variance(double_value=0.0),
        gpytorch.settings.debug(False),
    ):
        trained = _train(curves, rng)
        with torch.no_grad():
            posteriors = [_posterior(curve, trained, i) for i, curve in enumerate(curves)]
    return summarise_posteriors(times, grid, posteriors, rng)
