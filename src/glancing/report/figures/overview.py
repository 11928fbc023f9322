"""The figures across datasets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from glancing.budget.least_squares import Errors
from glancing.campaign.gauge import Calibration
from glancing.errors import shortened
from glancing.inference.results.base import PAPER_METHODS, Method, Status
from glancing.inference.results.values import Value, value_of
from glancing.reading.dates import find_column, read_dates
from glancing.report.figures.style import (
    BLUE,
    GAMMA_LABEL,
    METHOD_COLOURS,
    RED,
    Plate,
    canvas,
    panels,
)
from glancing.report.tables.as_json import settings_json
from glancing.report.words.text import printable
from glancing.stages.record import Outcome, Quoted, Record, finished


class _Trend(NamedTuple):
    """A result that is drawn across the datasets."""

    file: str
    subject: str
    label: str
    of: Callable[[Record], Quoted | None]


_LOSS_RATE = _Trend("loss_rate", "The loss rate", "Loss rate (1/s)", lambda record: record.decay)
_GAMMA = _Trend("gamma", "Γ from the joint fit", GAMMA_LABEL, lambda record: record.joint)
_PRESSURE = _Trend("pressure", "The pressure", "Pressure (Pa)", lambda record: record.pressure)
_MOST_LABELS, _UNSLANTED = 20, 40  #: along an axis: labels, and characters that fit side by side
_FAR = 0.5  #: with a larger relative difference, a linear axis would hide the usual ones
_ABOVE: dict[str, Any] = {
    "ncols": 5,
    "columnspacing": 0.8,
    "handlelength": 1.0,
    "handletextpad": 0.3,
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 0.99),
    "borderaxespad": 0,
}


def categories(axes: Axes, texts: Sequence[str]) -> np.ndarray:
    """Place texts along the x axis, in their order."""
    index_of = {text: index for index, text in enumerate(dict.fromkeys(texts))}
    labelled = list(index_of)[:: 1 + len(index_of) // _MOST_LABELS]
    labels = [printable(shortened(text, 16)) for text in labelled]
    axes.set_xticks([index_of[text] for text in labelled], labels)
    if max(map(len, labels)) * len(labels) >= _UNSLANTED:
        axes.set_xticklabels(labels, rotation=40, ha="right", fontsize=8)
        left, _, width, _ = axes.get_position().bounds
        axes.set_position((left, 0.3, width, 0.645))
    axes.set_xlim(-0.5, len(index_of) - 0.5)
    return np.array([index_of[text] for text in texts])


def place(axes: Axes, texts: Sequence[str], column: Sequence[str], header: str) -> np.ndarray:
    """Place texts along the x axis: as dates, as numbers, or else as categories.

    The whole ``column`` decides between day and month. Among dates, any other text is NaN.
    """
    dates = dict(zip(column, read_dates(column, header).values, strict=True))
    if any(dates[text] for text in texts):
        axes.xaxis.set_major_locator(ticks := AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
        return np.array([date2num(dates[text]) if dates[text] else np.nan for text in texts])
    try:
        return np.array([float(text) for text in texts])
    except ValueError:
        return categories(axes, texts)


def _cells(outcome: Outcome) -> dict[str, Any]:
    """A dataset's settings and free columns."""
    settings = settings_json(outcome.settings) if isinstance(outcome, Record) else {}
    return settings | dict(outcome.info)


def _by_column(
    axes: Axes, records: Sequence[Record], every: Sequence[Outcome], by: str
) -> np.ndarray:
    """Each record's place by a column of ``every`` dataset, or NaN if it has none."""
    header = find_column((key for each in every for key in _cells(each)), by) or ""
    x, has = np.full(len(records), np.nan), [header in _cells(record) for record in records]
    axes.set_xlabel(printable(header) if any(has) else "Dataset")
    if not any(has):
        return categories(axes, [record.dataset for record in records])
    texts, column = (
        [str(cells[header]) for cells in map(_cells, each) if header in cells]
        for each in (records, every)
    )
    x[has] = place(axes, texts, column, header)
    return x


def result_points(axes: Axes, x: np.ndarray, results: Sequence[Quoted]) -> str:
    """Draw results with the error that each has alone, over the whole one. Say what is drawn."""
    values = [value_of(result) for result in results]
    y, total, low, high = np.array([(x.value, x.total, x.low, x.high) for x in values]).T
    limit = np.array([value.limit or 0.0 for value in values])
    errors = Errors.of([result.budget.inputs for result in results])
    own, shared = errors.own, errors.shared
    lopsided = np.array([value.lopsided for value in values])
    whole = np.where(lopsided, [y - low, high - y], total)
    sound, seen = np.array([result.status is Status.OK for result in results]), limit == 0
    apart = shared[seen].any()
    bars = np.where(shared.any(axis=1), [np.minimum(own, y), own], whole)
    whole = np.maximum(whole, bars)
    for chosen, colour, name in ((sound, BLUE, "own error"), (~sound, RED, "model does not fit")):
        if (rates := chosen & seen).any():
            label = name if apart or colour == RED else None
            axes.errorbar(x[rates], y[rates], bars[:, rates], fmt="o", color=colour, label=label)
        if (limits := chosen & ~seen).any():
            label = "95% limit" if colour == BLUE else "limit, does not fit"
            mark: dict[str, Any] = {"color": colour, "mfc": "none", "ms": 5, "clip_on": False}
            axes.plot(x[limits], limit[limits], "v", label=label, **mark)
    if not apart:
        return "with its total uncertainty"
    ends = (y - whole[0])[seen], (y + whole[1])[seen]
    axes.vlines(x[seen], *ends, color="0.82", linewidth=3.5, zorder=1, label="with shared error")
    return (
        "with the error that differs between the points, by which to judge a change. The grey bars "
        "add the one that they share, which moves them together"
    )


def _published(axes: Axes, x: np.ndarray, records: Sequence[Record]) -> None:
    stated = (record.settings.quantity("published_gamma") for record in records)
    earlier = {index: gamma for index, gamma in enumerate(stated) if gamma}
    if earlier:
        values, errors = np.array([(q.value, q.uncertainty or 0.0) for q in earlier.values()]).T
        style: dict[str, Any] = {"fmt": "s", "color": "0.4", "mfc": "none", "ms": 5}
        axes.errorbar(x[list(earlier)], values, errors, label="published", **style)


def _trend(trend: _Trend, records: Sequence[Record], every: Sequence[Outcome], by: str) -> Plate:
    """One result of the datasets that have it, by a column of the sheet."""
    figure, axes = canvas("", trend.label)
    x = _by_column(axes, records, every, by)
    shown, x = list(compress(records, ~np.isnan(x))), x[~np.isnan(x)]
    lacking = len(records) - len(shown)
    remark = f"; left out for having no {by}: {lacking} of {len(records)}" if lacking else ""
    results = [result for result in map(trend.of, shown) if result]
    drawn = result_points(axes, x, results)
    if trend is _GAMMA:
        _published(axes, x, shown)
    heights = [value.value for value in map(value_of, results) if not value.limit]
    if heights and max(heights) > 30 * min(heights) > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:.0e}")  # the default needs markup, which is off
        axes.yaxis.set_minor_formatter("")
    elif trend is _PRESSURE or axes.get_ylim()[0] < 0:
        axes.set_ylim(bottom=0)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**_ABOVE)
    return Plate(trend.file, figure, f"{trend.subject}, {drawn}{remark}.")


def _can_compare(record: Record) -> bool:
    """Whether there is a result of the paper's methods, and a joint Γ above zero."""
    return bool(record.paper_rates and record.joint and not value_of(record.joint).limit)


def _differences(
    records: Sequence[Record], references: Sequence[tuple[float, Mapping[Method, Value]]], of: str
) -> tuple[Figure, Axes]:
    """For each dataset, draw some methods' rates in percent from a reference."""
    figure, axes = canvas("Dataset", f"Difference from {of} (%)")
    if len(records) <= _MOST_LABELS:
        categories(axes, [record.dataset for record in records])
    order = (*PAPER_METHODS, Method.JOINT, Method.DECAY)
    methods = [each for each in order if any(each in rates for _, rates in references)]
    for index, method in enumerate(methods):
        offset = 0.15 * (index - (len(methods) - 1) / 2)
        points = [
            (x + offset, rates[method].value / reference - 1, rates[method].total / reference)
            for x, (reference, rates) in enumerate(references)
            if method in rates
        ]
        places, shares, errors = np.array(points).T
        style: dict[str, Any] = {"fmt": "o", "color": METHOD_COLOURS[method], "elinewidth": 0.7}
        axes.errorbar(places, 100 * shares, 100 * errors, label=method.value, **style)
    return figure, axes


def _against_joint(records: Sequence[Record]) -> Plate:
    references = [
        (record.joint.rate_per_s, {key: value_of(fit) for key, fit in record.paper_rates.items()})
        for record in records
        if record.joint
    ]
    figure, axes = _differences(records, references, "joint")
    axes.axhline(0, color=BLUE, linewidth=0.8, label="joint")
    axes.legend(**_ABOVE)
    caption = "The paper's methods against the joint fit, each with its own uncertainty."
    return Plate("methods", figure, caption)


def _against_published(records: Sequence[Record]) -> Plate:
    each = [record.against_published for record in records if record.against_published]
    figure, axes = _differences(records, [(x.published.value, x.steps) for x in each], "published")
    errors = np.array([100 * (x.published.uncertainty or 0.0) / x.published.value for x in each])
    axes.bar(range(len(each)), 2 * errors, bottom=-errors, color="0.88", zorder=0)
    axes.use_sticky_edges = False
    axes.axhline(0, color="0.4", linewidth=0.8)
    if max(abs(x.difference(x.quoted)) / x.published.value for x in each) > _FAR:
        axes.set_yscale("symlog", linthresh=1)
        axes.autoscale()
        axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(**_ABOVE)
    caption = (
        "The steps from the published Γ, whose uncertainty is grey. The paper's methods show "
        "whether the old analysis is reproduced, and joint what the new one changes."
    )
    return Plate("published", figure, caption)


def _gauge(number: int, calibration: Calibration) -> Plate:
    assert calibration.fit
    line, rows = calibration.fit.line, calibration.point_rows
    has_baseline = any(row.baseline_per_s for row in rows)
    figure, axes, below = panels("", residuals=True, margin=False)
    assert below
    above = " above its baseline" if any(point.baseline_name for point in line.points) else ""
    below.set_xlabel(f"Gauge reading{above} (Pa)")
    axes.set_ylabel("Γ above its baseline (1/s)" if has_baseline else GAMMA_LABEL)
    axes.xaxis.get_offset_text().set_visible(False)
    readings = np.array([point.net_reading for point in line.points])
    gammas, errors = np.array([row.net_gamma_per_s for row in rows]), line.errors.own
    sound = np.array([row.model_fits for row in rows])
    for chosen, colour, label in ((sound, "black", None), (~sound, RED, "model does not fit")):
        if chosen.any():
            x, pulls = readings[chosen], (line.residuals / errors)[chosen]
            axes.errorbar(x, gammas[chosen], errors[chosen], fmt="o", color=colour, label=label)
            below.errorbar(x, pulls, 1, fmt="o", color=colour)
    ends = 1.05 * np.array([min(readings.min(), 0), readings.max()])
    axes.plot(ends, line.offset.value + line.slope * ends, color=BLUE)
    below.axhline(0, color=BLUE)
    axes.set_xlim(*ends)
    if not sound.all():
        axes.legend(loc="upper left")
    caption = f"Γ against the gauge, for {calibration.name}, with the error that each has alone."
    return Plate(f"gauge_{number}", figure, caption)


def overview_plates(
    outcomes: Sequence[Outcome], calibrations: Sequence[Calibration], by: str
) -> Iterator[Plate]:
    """The trends of the rates and the pressure, the paper's methods, and each gauge series."""
    records = finished(outcomes)
    with_decay = [record for record in records if record.decay]
    if not all(record.joint for record in with_decay):
        yield _trend(_LOSS_RATE, with_decay, outcomes, by)
    if with_gamma := [record for record in records if record.joint]:
        yield _trend(_GAMMA, with_gamma, outcomes, by)
    if with_pressure := [record for record in records if record.pressure]:
        dated = find_column((key for record in with_pressure for key in record.info), "date")
        yield _trend(_PRESSURE, with_pressure, outcomes, "date" if dated else by)
    if scans := [record for record in records if _can_compare(record)]:
        yield _against_joint(scans)
    if published := [record for record in records if record.against_published]:
        yield _against_published(published)
    for number, calibration in enumerate(calibrations, 1):
        if calibration.fit:
            yield _gauge(number, calibration)
