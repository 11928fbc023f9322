"""The look of the figures, and how they are stored."""

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

from glancing.report.words.text import printable

#: Okabe and Ito's palette, which stays distinct with colour blindness.
BLUE, ORANGE, GREEN, PINK, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00"
METHOD_COLOURS = {
    "joint": BLUE,
    "raw": ORANGE,
    "smoothed": GREEN,
    "extrapolated": PINK,
    "decay": RED,
}
GAMMA_LABEL, CUT_LABEL, FRACTION_LABEL = "Γ (1/s)", "Cut energy (mK)", "Recapture fraction"
FORMATS = ("png", "pdf", "svg")
#: TrueType, since many journals refuse the Type 3 fonts that matplotlib writes by default.
FONT_TYPES: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
CREATOR = "drawn by glancing"  #: in each picture's metadata
_MOST_IN_LEGEND = 12
_WIDTH, _LINE = 5.2, 0.15  #: inches: of the figure, and of a line of a cause
_CHARACTERS, _MOST_LINES = 88, 8  #: of a cause
_latest: dict[str, dict[str, bytes]] = {}  #: the files of the last plate that has a `content`


class Plate(NamedTuple):
    """A figure with its file name and its caption."""

    name: str
    figure: Figure
    caption: str
    also: str | None = None  #: the name of a figure whose content this one includes
    content: str | None = None  #: a digest of all that it shows, if datasets may have it in common


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save figures within this. Text is never read as markup, as it may be a user's."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {
                "text.parse_math": False,
                # STIX comes with matplotlib, and goes into a PDF twice as fast as its default.
                "font.family": ["STIXGeneral", "DejaVu Sans"],
                "font.size": 10.5,
                "axes.titlesize": 10.5,
                "axes.titlepad": 4,
                "axes.titley": 1.0,  # finding a place for it would lay out the axes once more
                "axes.formatter.useoffset": False,
                "axes.formatter.limits": (-4, 5),
                "legend.frameon": False,
                "legend.fontsize": 9,
                "lines.linewidth": 1.2,
                "lines.markersize": 3,
                "xtick.direction": "in",
                "ytick.direction": "in",
                **FONT_TYPES,
                "svg.hashsalt": CREATOR,
                "savefig.dpi": 200,
            }
        )
        yield


def canvas(x: str, y: str, *, margin: bool = False) -> tuple[Figure, Axes]:
    """One panel. ``margin`` leaves room on its right for a legend."""
    figure = Figure(figsize=(5.2, 3.4))
    axes = figure.add_axes((0.135, 0.135, 0.67 if margin else 0.835, 0.81), xlabel=x, ylabel=y)
    return figure, quick_axes(axes)


def panels(cause: str, residuals: bool, margin: bool) -> tuple[Figure, Axes, Axes | None]:
    """A panel under the ``cause`` of a failure, if there is one, and over one for ``residuals``."""
    lines = textwrap.wrap(printable(cause), _CHARACTERS, max_lines=_MOST_LINES, placeholder=" …")
    height = 3.7 + _LINE * len(lines) + 0.1 * bool(lines)
    figure = Figure(figsize=(_WIDTH, height))
    if lines:
        figure.text(0.02, 1 - 0.07 / height, "\n".join(lines), va="top", size=8.5, color=RED)

    def panel(bottom: float, top: float) -> Axes:
        box = (0.135, bottom / height, 0.67 if margin else 0.835, (top - bottom) / height)
        return quick_axes(figure.add_axes(box))

    if not residuals:
        return figure, panel(0.46, 3.44), None
    axes, below = panel(1.3, 3.44), panel(0.46, 1.22)
    below.sharex(axes)
    below.set_ylabel("Residual (σ)")
    below.locator_params("y", nbins=3, symmetric=True)
    axes.tick_params(labelbottom=False)
    return figure, axes, below


def quick_axes(axes: Axes) -> Axes:
    """Few ticks, and the labels at the figure's edges. Laying them out costs more than the data."""
    axes.locator_params(nbins=6)
    edge = axes.figure.transFigure
    axes.xaxis.set_label_coords(0.5, 0.06, blended_transform_factory(axes.transAxes, edge))
    axes.yaxis.set_label_coords(0.037, 0.5, blended_transform_factory(edge, axes.transAxes))
    return axes


def time_colours(axes: Axes, times: np.ndarray) -> dict[float, Any]:
    """A colour for each hold time, explained in the margin."""
    scale = matplotlib.colormaps["viridis"]
    if len(times) > _MOST_IN_LEGEND:
        bar = ScalarMappable(Normalize(times[0], times[-1]), scale)
        axes.figure.colorbar(bar, axes.inset_axes((1.03, 0, 0.04, 1)), label="Hold time (s)")
        return {time: scale(bar.norm(time)) for time in times}
    colours = dict(zip(times, map(tuple, scale(np.linspace(0, 0.88, len(times)))), strict=True))
    marks = [
        axes.plot([], [], "o-", color=c, label=f"{time:g} s")[0] for time, c in colours.items()
    ]
    axes.legend(handles=marks, title="Hold time", loc="upper left", bbox_to_anchor=(1, 1))
    return colours


def warm_up() -> None:
    """Load the fonts and both file formats now, so that forked jobs need not."""
    with styled():
        figure, axes = canvas(CUT_LABEL, GAMMA_LABEL, margin=True)
        time_colours(axes, np.arange(2))
        _page_files(figure)


def save(figure: Figure, kind: str, creator: str = CREATOR) -> bytes:
    """A figure in one of the `FORMATS`. The same figure gives the same bytes."""
    options: dict[str, dict[str, Any]] = {
        "png": {"metadata": {"Software": creator}, "pil_kwargs": {"compress_level": 3}},
        "pdf": {"metadata": {"Creator": creator, "CreationDate": None}},
        "svg": {"metadata": {"Creator": creator, "Date": None}},
    }
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, **options[kind])
    return stream.getvalue()


def _page_files(figure: Figure) -> dict[str, bytes]:
    return {kind: save(figure, kind) for kind in ("png", "pdf")}


def store(plate: Plate, folder: Path) -> dict[str, str]:
    """Write a PNG and a PDF, and return what a page needs to show the figure."""
    files = _latest.get(plate.content or "") or _page_files(plate.figure)
    if plate.content:
        _latest.clear()
        _latest[plate.content] = files
    for name in filter(None, (plate.name, plate.also)):
        for kind, content in files.items():
            (folder / f"{name}.{kind}").write_bytes(content)
    return {
        "name": plate.name,
        "caption": plate.caption,
        "png": base64.b64encode(files["png"]).decode(),
    }
