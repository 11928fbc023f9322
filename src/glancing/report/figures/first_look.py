"""One picture of the data as it was read, the part that was used, the fit and its residuals."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glancing.errors import shortened
from glancing.inference.results.base import Method, NoResult
from glancing.inference.results.measurement import Measurement, NoiseKind, Overview, Part, Reading
from glancing.inference.results.rates import BudgetedRate, Decay, Rate
from glancing.inference.results.values import value_of
from glancing.remarks import Code
from glancing.report.figures.parts import (
    by_cut,
    curves_of,
    pulls_of,
    reading_label,
    scan_curves,
    shown_points,
    unit_band,
)
from glancing.report.figures.style import BLUE, CUT_LABEL, RED, Plate, panels, time_colours
from glancing.report.words.text import printable, rate_text
from glancing.units import rounded

_GREY = "0.68"


class Look(NamedTuple):
    """What a user has chosen."""

    label: str | None = None
    colour: Any = None
    has_own_style: bool = False  #: sizes, limits and the legend are then left to the user


def fit_to_show(measured: Measurement, methods: Mapping[Method, Rate | NoResult]) -> Rate | None:
    """The result that says most about the points."""
    results = (methods.get(method) for method in (Method.DECAY, *Method))
    fits = [fit for fit in results if isinstance(fit, Rate)]
    return max(fits, key=lambda fit: pulls_of(measured, fit) is not None, default=None)


def reading_of(data: Measurement | Reading) -> Reading:
    """How the data was read, whether or not that led to points."""
    return data.reading if isinstance(data, Measurement) else data


def first_look(
    data: Measurement | Reading | None,
    fit: Rate | None,
    name: str = "",
    cause: str = "",
    *,
    reuse: bool = False,
    look: Look = Look(),  # noqa: B008 (it is immutable)
) -> Plate:
    """Draw as much as there is: ``data`` may be points, only an overview, or nothing.

    The ``cause`` of a failure is written above it. With ``reuse``, the figure is only good until
    the next call.
    """
    if isinstance(data, Measurement):
        has_model = pulls_of(data, fit) is not None
        if reuse and has_model and data.at_one_depth and not cause and data.shots.clock is None:
            figure, axes, below = _wiped_panels()
        else:
            figure, axes, below = panels(cause, has_model, margin=not data.at_one_depth)
        (_one_depth if data.at_one_depth else _scan)(axes, below, data, fit, look)
    else:
        figure, axes, below = panels(cause, residuals=False, margin=False)
        if data and data.overview:
            _overview(axes, data.overview, parts=[], trace=False, look=look)
            axes.set_xlabel("Time (s)")
    if data:
        axes.set_ylabel(reading_label(reading_of(data)))
    else:
        axes.set_axis_off()
    if below:
        unit_band(below)
        reach = 1.2 * max(2.0, *np.abs(below.get_ylim()))
        below.set_ylim(-reach, reach)
    name = printable(shortened(name, 28))
    title = ": ".join(filter(None, [name, "" if fit is None else _result(fit)]))
    axes.set_title(
        title, loc="right" if len(title) > 58 else "center", size=min(10.5, 650 / (len(title) + 1))
    )
    if fit is None:
        return Plate("data", figure, "The data as it was read.")
    caption = f"The data, the {fit.method} fit and its residuals, with the band of ±1σ."
    if isinstance(data, Measurement) and data.at_one_depth:
        return Plate("lifetime", figure, caption, also="residuals")
    return Plate("residuals", figure, caption, also="joint" if fit.method == Method.JOINT else None)


def draw_on(
    axes: Axes, measured: Measurement, fit: Rate | None, label: str | None, colour: Any
) -> None:
    """Draw on a user's own axes. A scan with no label and no colour has one for each time."""
    if colour is None and (label or measured.at_one_depth):
        (line,) = axes.plot([], [])
        colour = line.get_color()
        line.remove()
    x_label, y_label = axes.get_xlabel(), axes.get_ylabel()
    look = Look(label, colour, has_own_style=True)
    (_one_depth if measured.at_one_depth else _scan)(axes, None, measured, fit, look)
    if x_label:
        axes.set_xlabel(x_label)
    if not y_label:
        axes.set_ylabel(reading_label(measured.reading), parse_math=False)


_kept_panels = cache(panels)


def _wiped_panels() -> tuple[Figure, Axes, Axes | None]:
    """The last picture's axes, emptied. Making axes and ticks is half the cost of a picture."""
    figure, top, below = _kept_panels("", residuals=True, margin=False)
    for axes in figure.axes:
        legend = axes.get_legend()
        for artist in (*axes.lines, *axes.collections, *axes.patches, *axes.texts, legend):
            if artist:
                artist.remove()
        axes.relim()
        axes.set_title("", loc="center")
        axes.set_title("", loc="right")
        axes.set_autoscale_on(True)
    return figure, top, below


def _result(fit: Rate) -> str:
    rate = value_of(fit)
    if rate.limit:
        return f"{rate_text(fit)} (upper limit, 95%)"
    if isinstance(fit, Decay) and not rate.lopsided:
        return f"{rate_text(fit)}, {rate.inverse().equation('τ', 's')}"
    return rate_text(fit)


def _scan(
    axes: Axes, below: Axes | None, measured: Measurement, fit: Rate | None, look: Look
) -> None:
    times = np.unique(measured.hold_time)
    if look.label or look.colour is not None:
        (mark,) = axes.plot([], [], "o-", color=look.colour, label=look.label)
        colours = dict.fromkeys(times, mark.get_color())
    else:
        colours = time_colours(axes, times)
    by_cut(axes, measured, *shown_points(measured, fit), colours)
    scan_curves(axes, fit, colours)
    if below and (pulls := pulls_of(measured, fit)) is not None:
        by_cut(below, measured, pulls, None, colours)
    (below or axes).set_xlabel(CUT_LABEL)
    axes.set_xlim(0, 1.03 * axes.dataLim.x1)


def _overview(
    axes: Axes, overview: Overview, parts: Sequence[Part], trace: bool, look: Look
) -> None:
    """The shots that are not used, and of a trace the used ones too."""
    time, value = overview.time, overview.value
    used = np.zeros(len(time), bool)
    for part in parts:
        used |= (time >= part.first) & (time <= part.last)
    style, colour = "-" if trace or len(np.unique(time)) > 200 else "o", look.colour
    colour = BLUE if colour is None else colour
    if not used.all():
        shown = value if style == "-" else np.where(used, np.nan, value)
        label = "not used" if parts and not look.label else None
        axes.plot(time, shown, style, color=_GREY if parts else colour, linewidth=0.5, label=label)
    if trace:
        label = look.label or ("used" if len(parts) == 1 else f"used: {len(parts)} repeats")
        faint = None if look.colour is None else 0.4  # the curve has the same colour
        shown = np.where(used, value, np.nan)
        axes.plot(time, shown, color=colour, alpha=faint, linewidth=0.5, label=label)


def _curves(fit: Rate | None) -> Iterator[tuple[str, dict[str, Any], np.ndarray, np.ndarray]]:
    """The quoted model and its rival, each with its label, its style, its times and its values."""
    curves = curves_of(fit)
    if not (curves and curves.at_one_depth is not None and isinstance(fit, BudgetedRate)):
        return
    label = f"fit: {fit.model.name}" if fit.model else "fit"
    yield label, {"color": RED}, curves.curve_time, curves.at_one_depth
    for warning in fit.warnings:
        if warning.code is Code.RIVAL_MODEL and curves.of_rival is not None:
            label = f"{warning.values['model']}: {rounded(warning.values['rate_with'][0])} 1/s"
            yield label, {"color": "black", "linestyle": "--"}, curves.curve_time, curves.of_rival


def _one_depth(
    axes: Axes, below: Axes | None, measured: Measurement, fit: Rate | None, look: Look
) -> None:
    """Everything is at the file's own times, and has the file's own sign."""
    overview, trace = measured.reading.overview, measured.noise is NoiseKind.TRACE
    parts = measured.reading.parts or (Part(0.0, np.inf, 0.0),)
    longest = max(parts, key=lambda part: part.last - part.first)
    time = measured.hold_time + longest.origin
    colour = BLUE if look.colour is None else look.colour
    size = None if look.has_own_style or len(time) < 100 else 1.5
    if overview:
        _overview(axes, overview, parts, trace, look)
    if not (trace and overview):
        value, noise = shown_points(measured, fit)
        value, noise = longest.shift + longest.gain * value, abs(longest.gain) * noise
        width = None if look.has_own_style else 0.6
        axes.vlines(time, value - noise, value + noise, color=colour, linewidth=width)
        axes.plot(time, value, "o", color=colour, markersize=size, label=look.label or "data")
    for label, style, curve_time, curve in _curves(fit):
        style |= {} if look.colour is None else {"color": colour}
        for part in parts:
            x, y = curve_time + part.origin, part.shift + part.gain * curve
            within, is_named = (
                (x <= part.last) | (part is longest),
                part is longest and not look.label,
            )
            axes.plot(x[within], y[within], label=label if is_named else None, **style)
    if below and (pulls := pulls_of(measured, fit)) is not None:
        below.plot(time, pulls, "o", color=colour, markersize=size)
        if len(parts) > 1:
            label = "the repeats together"
            below.text(0.99, 0.05, label, size=8, ha="right", transform=below.transAxes)
    (below or axes).set_xlabel("Time (s)" if overview else "Hold time (s)")
    if look.has_own_style:
        return
    low, high = axes.get_ylim()
    if not overview and 0 < low < 0.5 * high:
        axes.set_ylim(0, 1.03 * high)
    if look.label or len(axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(handlelength=1.2)
