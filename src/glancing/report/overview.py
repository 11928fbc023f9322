"""The figures across datasets."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from glancing.report.style import BLUE, GAMMA_LABEL, METHOD_COLOURS, RED, Plate, canvas
from glancing.report.summary import gauge_points, gauge_series, stated
from glancing.report.text import Record, printable

_MOST_LABELS = 20
_ABOVE: dict[str, Any] = {
    "ncols": 4,
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 0.99),
    "borderaxespad": 0,
}


def _positions(axes: Axes, texts: Sequence[str]) -> np.ndarray:
    """Place texts along the x axis: as numbers, as ISO dates, or else as categories."""
    with suppress(ValueError):
        return np.array([float(text) for text in texts])
    with suppress(ValueError):
        dates = np.array([datetime.fromisoformat(text).replace(tzinfo=None) for text in texts])
        axes.xaxis_date()
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
        return dates
    place = {text: index for index, text in enumerate(dict.fromkeys(texts))}
    labelled = list(place)[:: 1 + len(place) // _MOST_LABELS]
    labels = [printable(text if len(text) <= 16 else f"{text[:15]}…") for text in labelled]
    axes.set_xticks([place[text] for text in labelled], labels, rotation=40, ha="right", fontsize=8)
    axes.set_position((0.135, 0.3, 0.835, 0.645))
    axes.set_xlim(-0.5, len(place) - 0.5)
    return np.array([place[text] for text in texts])


def _column(record: Record, by: str) -> str | None:
    cells: dict[str, Any] = {k.lower(): v for k, v in (record["settings"] | record["info"]).items()}
    return str(cells[by.lower()]) if by.lower() in cells else None


def _by_column(records: Sequence[Record], by: str) -> Plate:
    shown = [record for record in records if _column(record, by) is not None]
    caption = "Γ from the joint fit"
    if shown and len(shown) < len(records):
        caption += f", without the {len(records) - len(shown)} datasets that have no {by}"
    figure, axes = canvas(printable(by) if shown else "Dataset", GAMMA_LABEL)
    shown = shown or list(records)
    x = _positions(axes, [_column(record, by) or record["dataset"] for record in shown])
    fits = [record["methods"]["joint"] for record in shown]
    gamma, error = np.array([(fit["gamma_per_s"], fit["uncertainty_per_s"]) for fit in fits]).T
    sound = np.array([fit["status"] == "ok" for fit in fits])
    for chosen, colour, label in ((sound, BLUE, "joint"), (~sound, RED, "model does not fit")):
        if chosen.any():
            axes.errorbar(
                x[chosen], gamma[chosen], error[chosen], fmt="o", color=colour, label=label
            )
    earlier = {
        i: q for i, record in enumerate(shown) if (q := stated(record, "published_gamma", "rate"))
    }
    if earlier:
        values, errors = np.array([(q.value, q.uncertainty or 0.0) for q in earlier.values()]).T
        axes.errorbar(
            x[list(earlier)],
            values,
            errors,
            fmt="s",
            color="0.4",
            mfc="none",
            ms=5,
            label="published",
        )
    axes.legend(**_ABOVE)
    return Plate("gamma", figure, f"{caption}.")


def _comparison(records: Sequence[Record]) -> Plate:
    figure, axes = canvas("Dataset", "Difference from joint (%)")
    x = (
        _positions(axes, [f"{record['dataset']} " for record in records])
        if len(records) <= _MOST_LABELS
        else np.arange(len(records))
    )
    for offset, method in enumerate(("raw", "smoothed", "extrapolated")):
        points = [
            (
                place + 0.15 * (offset - 1),
                100 * (fit["gamma_per_s"] / joint - 1),
                100 * fit["uncertainty_per_s"] / joint,
            )
            for place, record in zip(x, records, strict=True)
            if "gamma_per_s" in (fit := record["methods"][method])
            and (joint := record["methods"]["joint"]["gamma_per_s"])
        ]
        if points:
            places, values, errors = np.array(points).T
            axes.errorbar(
                places,
                values,
                errors,
                fmt="o",
                color=METHOD_COLOURS[method],
                elinewidth=0.7,
                label=method,
            )
    axes.axhline(0, color=BLUE, linewidth=0.8, label="joint")
    axes.legend(**_ABOVE)
    return Plate(
        "methods",
        figure,
        "The paper's methods against the joint fit, each with its own uncertainty.",
    )


def _gauge(number: int, records: Sequence[Record], row: Record) -> Plate:
    readings, gammas = gauge_points(records)
    figure, axes = canvas("Gauge reading (Pa)", GAMMA_LABEL)
    x = np.array([reading.value for reading in readings])
    y, error = np.array(gammas).T
    axes.errorbar(x, y, error, fmt="o", color="black")
    ends = np.array([0, 1.05 * x.max()])
    axes.plot(ends, row["offset_per_s"] + row["slope_per_s_per_Pa"] * ends, color=BLUE)
    axes.set_xlim(*ends)
    return Plate(
        f"gauge_{number}", figure, f"Γ against the gauge, for {row['sensor']} + {row['gas']}."
    )


def overview_plates(
    records: Sequence[Record], calibrations: Sequence[Record], by: str
) -> Iterator[Plate]:
    """Γ by a column of the sheet, the methods against each other, and each gauge series."""
    fitted = [r for r in records if "gamma_per_s" in r.get("methods", {}).get("joint", {})]
    if fitted:
        yield _by_column(fitted, by)
        yield _comparison(fitted)
    for number, (members, row) in enumerate(
        zip(gauge_series(records).values(), calibrations, strict=True), 1
    ):
        if "reason" not in row:
            yield _gauge(number, members, row)
