"""The paper's figures 2 to 6, and its methods side by side."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glancing.inference.results.base import Method
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.paper import Extrapolated, Published, SmoothedCurves
from glancing.inference.results.rates import Joint, Rate
from glancing.inference.results.values import value_of
from glancing.report.figures.parts import Colours, scan_points
from glancing.report.figures.style import (
    BLUE,
    CUT_LABEL,
    GAMMA_LABEL,
    GREEN,
    METHOD_COLOURS,
    ORANGE,
    PINK,
    Plate,
    canvas,
)
from glancing.report.words.text import rate_text
from glancing.scattering.transfer import Transfer
from glancing.storage.digests import digest
from glancing.trap.evolution import poisson_weights
from glancing.units import concise


def _bands(
    axes: Axes,
    colours: Colours,
    times: np.ndarray,
    energy: np.ndarray,
    centre: np.ndarray,
    width: np.ndarray,
) -> None:
    for time, curve, band in zip(times, centre, width, strict=True):
        axes.plot(energy, curve, "--", color=colours[time], linewidth=0.9)
        axes.fill_between(energy, curve - band, curve + band, color=colours[time], alpha=0.25, lw=0)


def orders_plate(fit: Published) -> Plate:
    assert fit.evolved
    figure = Figure(figsize=(5.2, 3.4))
    panels = figure.subplots(2, 2, sharex=True)
    figure.subplots_adjust(0.135, 0.135, 0.97, 0.87, wspace=0.35, hspace=0.08)
    energy, terms = fit.evolved.energy, fit.evolved.terms
    for axes, collisions in zip(panels.flat, (0, 1, 3, 8), strict=True):
        parts = poisson_weights(np.array(collisions), len(terms))[:, None] * terms
        axes.plot(energy, parts.sum(axis=0), color="black", linewidth=2, label="total")
        for order, (part, colour) in enumerate(
            zip(parts, (BLUE, ORANGE, GREEN, PINK), strict=False)
        ):
            axes.plot(energy, part, color=colour, label=f"k = {order}")
        axes.text(0.04, 0.86, f"Γt = {collisions}", transform=axes.transAxes)
        axes.set(xlim=(0, energy[-1]), ylim=(0, 1.3 * parts.sum(axis=0).max()))
        axes.locator_params(nbins=4)
        axes.ticklabel_format(style="plain")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="upper center", ncols=5)
    figure.supxlabel("Energy (mK)", fontsize="medium", x=0.55)
    figure.supylabel("Cumulative fraction", fontsize="medium", x=0.005)
    return Plate(
        "collision_orders",
        figure,
        "The atoms that have had k collisions since the first curve, and their sum (the paper's "
        "figure 2).",
    )


def transfer_plate(transfers: Mapping[str, Transfer], reach: float) -> Plate:
    figure, axes = canvas("Transferred energy (mK)", "Transfer distribution (1/mK)")
    energy = np.linspace(0, reach, 300)
    curves = [transfer.pdf(energy) for transfer in transfers.values()]
    for label, curve, line, colour in zip(transfers, curves, "-:", (BLUE, ORANGE), strict=False):
        axes.plot(energy, curve, line, color=colour, linewidth=1.6, label=label)
    axes.set(xlim=(0, reach), ylim=(0, None))
    axes.legend(loc="lower left")
    caption = "P_t, the energy that one collision transfers (the paper's figure 3)."
    if len(curves) == 2 and (both := (curves[0] > 0) & (curves[1] > 0)).any():
        apart = np.abs(curves[1][both] / curves[0][both] - 1).max()
        caption += f" Over this range the curves differ by up to {apart:.1%}."
    return Plate(
        "transfer", figure, caption, content=digest([*transfers], reach, np.array(curves).tolist())
    )


def smoothing_plate(measured: Measurement, smoothed: SmoothedCurves) -> Plate:
    figure, axes, colours = scan_points(measured, measured.fraction, measured.uncertainty)
    _bands(
        axes, colours, smoothed.hold_time, smoothed.energy, smoothed.cdf, smoothed.cdf_uncertainty
    )
    return Plate(
        "smoothing",
        figure,
        "The data and the monotone Gaussian-process curves, with 68% bands (the paper's figure 4).",
    )


def model_plate(measured: Measurement, fit: Published) -> Plate:
    evolved = fit.evolved
    assert evolved
    compared = evolved.compared
    shown = np.where(np.isnan(compared), measured.fraction, compared)
    figure, axes, colours = scan_points(measured, shown, None)
    _bands(
        axes,
        colours,
        evolved.curve_time,
        evolved.energy,
        evolved.curves,
        evolved.curves_uncertainty,
    )
    method = fit.method
    axes.set_title(f"{method}: {rate_text(fit)}")
    return Plate(
        "model",
        figure,
        "The first curve evolved to the later hold times, with the band that its uncertainty "
        f"gives, over the {method} points (the paper's figure 5).",
    )


def loss_rates_plate(fit: Extrapolated) -> Plate:
    figure, axes = canvas(CUT_LABEL, "Loss rate (1/s)")
    by_cut = fit.loss_rates
    assert by_cut
    depth, rate, error = by_cut.depth, by_cut.loss_rate, by_cut.loss_rate_uncertainty
    used = by_cut.used.astype(bool)
    axes.errorbar(depth[used], rate[used], error[used], fmt="o", color=BLUE, elinewidth=0.7)
    energy = np.linspace(0, depth[-1], 100)
    curve = np.polynomial.polynomial.polyval(energy, by_cut.polynomial)
    axes.plot(energy, curve, color=BLUE, label=f"extrapolated: {value_of(fit)}")
    low, high = axes.get_ylim()
    if not used.all():
        axes.errorbar(
            depth[~used],
            rate[~used],
            error[~used],
            fmt="o",
            color="grey",
            mfc="white",
            elinewidth=0.7,
            label="too noisy",
        )
        everything = concise(fit.gamma_all_points_per_s, fit.uncertainty_all_points_per_s)
        curve = np.polynomial.polynomial.polyval(energy, by_cut.polynomial_all_points)
        axes.plot(energy, curve, ":", color="grey", label=f"from all points: {everything} 1/s")
    axes.set(xlim=(0, 1.03 * depth[-1]), ylim=(low - 0.1 * (high - low), high + 0.3 * (high - low)))
    axes.legend(loc="upper right")
    return Plate(
        "loss_rates",
        figure,
        "The exponential loss rate at each cut, extrapolated to zero depth (the paper's figure 6).",
    )


def _samples(fit: Rate) -> Iterator[tuple[np.ndarray, bool]]:
    """Each set of bootstrap samples, and whether it is drawn filled."""
    if isinstance(fit, Joint) and fit.bootstrap and fit.bootstrap.samples is not None:
        yield fit.bootstrap.samples, True
    elif isinstance(fit, Published) and fit.evolved:
        yield fit.evolved.gamma_samples, True
        yield fit.evolved.paper_gamma_samples, False


def methods_plate(fits: Mapping[Method, Rate]) -> Plate:
    figure, axes = canvas(GAMMA_LABEL, "")
    axes.set_position((0.19, 0.135, 0.78, 0.81))
    for row, (method, fit) in enumerate(fits.items()):
        colour, floor = METHOD_COLOURS[method], -row + 0.08
        for samples, filled in _samples(fit):
            counts, edges = np.histogram(samples, 15)
            heights, alpha = floor + 0.55 * counts / counts.max(), 0.4 if filled else 1
            axes.stairs(heights, edges, baseline=floor, fill=filled, color=colour, alpha=alpha)
        gamma, error = fit.rate_per_s, fit.uncertainty_per_s
        axes.errorbar(gamma, -row, xerr=error, fmt="o", color=colour, capsize=3, markersize=4)
    labels = [f"{name}\n{concise(x.rate_per_s, x.uncertainty_per_s)}" for name, x in fits.items()]
    axes.set_yticks(-np.arange(len(fits)), labels)
    axes.set_ylim(0.6 - len(fits), 0.8)
    axes.locator_params("x", nbins=6)
    return Plate(
        "methods",
        figure,
        "The methods with their bootstrap samples. Outlines are the paper's samples, which hold "
        "f_0 fixed.",
    )
