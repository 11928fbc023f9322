"""What several figures of a dataset share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glancing.inference.results.fit import Curves
from glancing.inference.results.measurement import Measurement, Reading
from glancing.inference.results.paper import Published
from glancing.inference.results.rates import BudgetedRate, Rate
from glancing.report.figures.style import CUT_LABEL, FRACTION_LABEL, canvas, time_colours
from glancing.report.words.text import printable

Colours = Mapping[float, Any]


def curves_of(fit: Rate | None) -> Curves | None:
    """The curves of `decay` or `joint`."""
    return fit.fit.curves if isinstance(fit, BudgetedRate) and fit.fit else None


def shown_points(measured: Measurement, fit: Rate | None) -> tuple[np.ndarray, np.ndarray]:
    """The points and their error bars, as the fit used them, for it may have dropped shots."""
    if curves := curves_of(fit):
        return curves.fitted_fraction, curves.noise
    return measured.fraction, measured.uncertainty


def pulls_of(measured: Measurement, fit: Rate | None) -> np.ndarray | None:
    """The residuals in units of the noise, if the fit has a model of the points."""
    value, noise = shown_points(measured, fit)
    modelled = curves_of(fit) or (fit.evolved if isinstance(fit, Published) else None)
    return (value - modelled.model) / noise if modelled else None


def unit_band(axes: Axes) -> None:
    axes.axhspan(-1, 1, color="0.92", zorder=0)
    axes.axhline(0, color="0.4", linewidth=0.6)


def reading_label(reading: Reading) -> str:
    return signal_label(reading.signal_unit)


def signal_label(unit: str | None) -> str:
    """The unit is None for fractions."""
    if unit is None:
        return FRACTION_LABEL
    return printable(f"Signal ({unit})") if unit else "Signal"


def scan_points(
    measured: Measurement, value: np.ndarray, error: np.ndarray | None
) -> tuple[Figure, Axes, Colours]:
    """Points against the cut, coloured by hold time."""
    figure, axes = canvas(CUT_LABEL, reading_label(measured.reading), margin=True)
    colours = time_colours(axes, np.unique(measured.hold_time))
    by_cut(axes, measured, value, error, colours)
    return figure, axes, colours


def by_cut(
    axes: Axes, measured: Measurement, value: np.ndarray, error: np.ndarray | None, colours: Colours
) -> None:
    time, cut = measured.hold_time, measured.cut
    each = [colours[t] for t in time]
    if error is not None:
        axes.vlines(cut, value - error, value + error, colors=each, linewidth=0.7)
    axes.scatter(cut, value, s=7, c=each, linewidths=0, zorder=3)
    axes.set_xlim(0, 1.03 * cut.max())


def scan_curves(axes: Axes, fit: Rate | None, colours: Colours) -> None:
    """A line for each hold time, if the fit has them."""
    if isinstance(fit, Published) and fit.evolved:
        times, energy, lines = fit.evolved.curve_time, fit.evolved.energy, fit.evolved.curves
    elif (curves := curves_of(fit)) and curves.energy is not None and curves.of_scan is not None:
        times, energy, lines = curves.curve_time, curves.energy, curves.of_scan
    else:
        return
    for time, line in zip(times, lines, strict=True):
        axes.plot(energy, line, color=colours[time], linewidth=0.9)
