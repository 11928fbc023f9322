"""The groups of one file in one picture: their curves, and the rate against the group's value."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from glancing.errors import shortened
from glancing.inference.results.values import value_of
from glancing.report.figures.overview import place, result_points
from glancing.report.figures.parts import signal_label
from glancing.report.figures.style import GAMMA_LABEL, Plate
from glancing.report.terminal.several import value_in
from glancing.report.words.text import printable
from glancing.stages.record import Outcome, Record, Sketch, finished

_LABELS = {"decay": "Loss rate (1/s)", "joint": GAMMA_LABEL, "pressure": "Pressure (Pa)"}
_PANEL = 4.2  #: inches wide
_MOST_IN_LEGEND = 8
_MOST_POINTS, _CURVE_STEP = 64, 3  #: of a sketch


def _short(text: str, width: int = 24) -> str:
    return printable(shortened(text, width))


def sketch_of(record: Record) -> Sketch:
    """Of a scan it has the highest cut. Many points are averaged in blocks."""
    if record.sketch:
        return record.sketch
    measured, result = record.measured, record.decay or record.joint
    assert measured
    shown = ~(measured.cut < measured.cut.max())
    points = np.column_stack([measured.hold_time, measured.fraction])[shown]
    blocks = np.array_split(points, min(len(points), _MOST_POINTS))
    time, value = np.transpose([block.mean(axis=0) for block in blocks])
    curve_time = curve = np.empty(0)
    if curves := result.fit.curves if result and result.fit else None:
        curve_time, curve = measured.hold_time[shown], curves.model[shown]
        if curves.at_one_depth is not None:
            curve_time, curve = (
                x[::-_CURVE_STEP] for x in (curves.curve_time, curves.at_one_depth)
            )
    columns = ([float(f"{x:.6g}") for x in each] for each in (time, value, curve_time, curve))
    return Sketch._make([*columns, measured.reading.signal_unit])


def _curves(axes: Axes, records: Sequence[Record], colours: np.ndarray, label: str) -> None:
    sketches = list(map(sketch_of, records))
    few = len(sketches) <= _MOST_IN_LEGEND
    axes.scatter(
        np.concatenate([each.time for each in sketches]),
        np.concatenate([each.value for each in sketches]),
        c=np.repeat(colours, [len(each.time) for each in sketches], axis=0),
        s=7 if few else 2,
        alpha=1 if few else 0.4,
        linewidths=0,
    )
    lines = [np.column_stack([each.curve_time, each.curve]) for each in sketches]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=1.1 if few else 0.7))
    axes.set(xlabel="Hold time (s)", ylabel=signal_label(sketches[0].signal_unit))
    if few:
        marks = [Line2D([], [], color=colour, marker="o") for colour in colours]
        values = [_short(value_in(each), 20) for each in records]
        axes.legend(marks, values, title=label, handlelength=1.2)


def _against_value(
    axes: Axes, records: Sequence[Record], colours: np.ndarray, key: str, mean: Record | None
) -> None:
    """Each group's result of the name ``key``."""
    results = [getattr(each, key) for each in records]
    values = [value_in(each) for each in records]
    x = place(axes, values, values, axes.get_xlabel())
    shown = [index for index, each in enumerate(results) if each]
    if drawn := [each for each in results if each]:
        result_points(axes, x[shown], drawn)
        heights = [value.limit or value.value for value in map(value_of, drawn)]
        axes.scatter(x[shown], heights, c=colours[shown], s=9, linewidths=0, zorder=4)
    if combined := mean and getattr(mean, key):
        value = value_of(combined)
        axes.axhspan(value.low, value.high, color="0.93", zorder=0)
        axes.axhline(value.value, color="0.4", linewidth=0.7, zorder=0, label="mean")
    low, high = axes.get_ylim()
    low = low if low > high / 2 else 0.0  # a small change would be lost beside zero
    axes.set_ylim(low, low + 1.2 * (high - low))
    axes.set_ylabel(_LABELS[key])
    if axes.get_legend_handles_labels()[0]:
        axes.legend(ncols=2, loc="upper center", fontsize=8, handlelength=1, columnspacing=1)


def groups_plate(
    outcomes: Sequence[Outcome], name: str, file: str = "groups", mean: Record | None = None
) -> Plate:
    """At least one of the ``outcomes`` must be a record. ``mean`` is their combination."""
    records = finished(outcomes)
    label = _short(records[0].group.label if records[0].group else "")
    colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.88, len(records)))
    keys = ["decay" if all(each.decay for each in records) else "joint"]
    keys += ["pressure"] * any(each.pressure for each in records)
    panels = 1 + len(keys)
    figure = Figure(figsize=(_PANEL * panels, 3.5))
    left, *others = (
        figure.add_axes(((index + 0.17) / panels, 0.135, 0.81 / panels, 0.78), xlabel=label)
        for index in range(panels)
    )
    _curves(left, records, colours, label)
    for axes, key in zip(others, keys, strict=True):
        _against_value(axes, records, colours, key, mean)
    lacking = len(outcomes) - len(records)
    count = f"; {lacking} of {len(outcomes)} failed" if lacking else ""
    left.set_title(f"{_short(name, 40)}{count}")
    return Plate(file, figure, f"The groups of {name}: each with its fit, and their rates{count}.")
