"""The residuals against the clock."""

import numpy as np
from matplotlib.axes import Axes

from glancing.inference.results.measurement import ClockKind, Measurement
from glancing.inference.results.rates import Rate
from glancing.report.figures.parts import curves_of, unit_band
from glancing.report.figures.style import BLUE, RED, Plate, canvas

_STRETCHES, _FEWEST_SHOTS = 30, 5  #: in which the shots are averaged, and the shots in each
_MOST_DRAWN = 5000


def shot_pulls_of(fit: Rate | None) -> np.ndarray | None:
    """None unless the fit has used a clock."""
    curves = curves_of(fit)
    return curves.shot_pull if curves else None


def draw_against_clock(axes: Axes, measured: Measurement, pulls: np.ndarray) -> None:
    """Each shot, and the means of those that follow each other."""
    clock, kind = measured.shots.clock, measured.reading.clock_kind
    assert clock is not None and kind
    if kind is ClockKind.COUNT:
        axes.set_xlabel("Clock")
    else:
        axes.set_xlabel(f"Minutes since {kind.text(clock.min())}")
        clock = (clock - clock.min()) / 60
    order = np.argsort(clock, kind="stable")
    shown = order[:: 1 + len(order) // _MOST_DRAWN]
    unit_band(axes)
    axes.plot(
        clock[shown], pulls[shown], "o", color=BLUE, markersize=1.5 if len(order) > 100 else 3
    )
    if len(order) >= _STRETCHES * _FEWEST_SHOTS / 2:
        parts = np.array_split(order, min(_STRETCHES, len(order) // _FEWEST_SHOTS))
        x, y, errors = np.transpose(
            [(clock[i].mean(), pulls[i].mean(), len(i) ** -0.5) for i in parts]
        )
        axes.errorbar(x, y, errors, fmt="s", color=RED, elinewidth=0.8, label="mean")
        axes.legend(loc="upper right")
    axes.set_ylabel("A shot's residual (σ)")


def clock_plate(measured: Measurement, pulls: np.ndarray) -> Plate:
    """For the report."""
    figure, axes = canvas("", "")
    draw_against_clock(axes, measured, pulls)
    caption = "Each shot's residual against the clock, once any drift of the model is taken out."
    return Plate("clock", figure, caption)


def with_clock(plate: Plate, measured: Measurement, fit: Rate | None) -> Plate:
    """A first look with these residuals beside it, if it has any."""
    if (pulls := shot_pulls_of(fit)) is None:
        return plate
    figure = plate.figure
    figure.set_figwidth(2 * figure.get_figwidth())
    for axes in figure.axes:
        left, bottom, width, height = axes.get_position().bounds
        axes.set_position((left / 2, bottom, width / 2, height))
        axes.yaxis.label.set_x(axes.yaxis.label.get_position()[0] / 2)
    draw_against_clock(figure.add_axes((0.57, 0.125, 0.41, 0.805)), measured, pulls)
    return plate
