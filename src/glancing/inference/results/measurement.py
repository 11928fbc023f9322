"""The data: its shots as they were read, and the points that they combine into."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from enum import StrEnum
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from glancing.inference.results.base import StepResult
from glancing.inference.results.layout import Attribute, NotStored, Stored
from glancing.remarks import Remarks

_EMPTY = partial(np.empty, 0)
#: Bare readings at one depth are a trace if they have this many hold times. A judgement.
TRACE_TIMES = 100


class CutFrom(StrEnum):
    """How the files give the cut."""

    ENERGY = "energy"
    RF = "rf"
    NONE = "none"


class NoiseKind(StrEnum):
    """Where the size of the points' noise comes from."""

    GIVEN = "given"  #: the file's uncertainties
    COUNTS = "counts"  #: the binomial distribution
    REPEATS = "repeats"  #: one law, fitted to the scatter of all the repeats
    RESIDUALS = "residuals"  #: the same law, fitted to the residuals
    TRACE = "trace"  #: the residuals too, which may be correlated
    STATED = "stated"  #: there are no points: the settings state a rate


class ClockKind(StrEnum):
    """What the numbers of a clock are."""

    DATE = "date"  #: s since 1970, in the file's own time zone; Unix times are in UTC
    TIME_OF_DAY = "time of day"  #: s since the midnight before the first shot
    SECONDS = "seconds"
    COUNT = "count"  #: numbers with no unit, such as those of the shots

    def text(self, value: float) -> str:
        """One of its values, for people."""
        if self in (ClockKind.SECONDS, ClockKind.COUNT):
            return f"{value:.9g}"
        date = datetime(1970, 1, 1) + timedelta(seconds=value)
        if self is ClockKind.DATE:
            return f"{date:%Y-%m-%d %H:%M:%S}"
        return f"{date:%H:%M:%S}" + (f" on day {date.day}" if date.day > 1 else "")


class Axis(NamedTuple):
    """How a file gives the hold time or the cut."""

    header: str
    size: float  #: of its unit, in s or in mK


class Part(NamedTuple):
    """Where the fitted curve lies in the file: at time + origin, as shift + gain × curve."""

    first: Annotated[float, Stored("part_first", unit="s")]
    last: Annotated[float, Stored("part_last", unit="s")]
    origin: Annotated[float, Stored("part_origin", unit="s")]
    shift: Annotated[float, Stored("part_shift")] = 0.0
    gain: Annotated[float, Stored("part_gain")] = 1.0


@dataclass(frozen=True, eq=False)
class Overview:
    """The shots at the file's own times and with its sign, to be drawn."""

    time: Annotated[np.ndarray, Stored("overview_time", "overview", "s")]
    value: Annotated[np.ndarray, Stored("overview_value", "overview")]


@dataclass(frozen=True, eq=False)
class Histogram:
    """The photon counts of single atoms, in the images before and after the hold."""

    shots: Annotated[np.ndarray, Stored("histogram", ("image", "bin"))]
    edges: Annotated[np.ndarray, Stored("histogram_edges", "edge")]
    threshold: Annotated[float, Attribute()]  #: more counts than this are an atom
    #: The chance that an empty site reads as an atom, if the counts have two clear peaks.
    false_positives: Annotated[float | None, Attribute()] = None


@dataclass(frozen=True, eq=False)
class Reading:
    """How the files were read, and which part of them is used."""

    files: Annotated[tuple[str, ...], Attribute()] = ()  #: their names
    input_sha256: Annotated[tuple[str, ...], Attribute()] = ()
    understood: Annotated[str, Attribute()] = ""  #: a line for each file, and one for a window
    cut_from: Annotated[CutFrom, Attribute()] = CutFrom.ENERGY
    #: "signal" if the readings are not fractions, but in ``signal_unit``, which may be "".
    quantity: Annotated[str | None, Attribute()] = None
    signal_unit: Annotated[str | None, Attribute()] = None
    read_with: Annotated[str | None, Attribute()] = None  #: `window` and `threshold`, as JSON
    window: Annotated[str | None, Attribute()] = None  #: as stated or as found
    free_offset: Annotated[bool, Attribute()] = False  #: it is a decay whose zero is not known
    #: Relative, of the rates of a trace's repeats, if they differ beyond their errors.
    repeat_spread: Annotated[float | None, Attribute()] = None
    #: The signal with no atoms, if a loading curve's window starts after the loading.
    empty_level: Annotated[float | None, Attribute()] = None
    curve: Annotated[str | None, Attribute()] = None  #: loading or decay, if that is stated
    first_sample_s: Annotated[float | None, Attribute()] = None  #: if the shots are block means
    clock_kind: Annotated[ClockKind | None, Attribute()] = None  #: if the shots have a clock
    time_axis: Annotated[Axis | None, NotStored] = None  #: if it is a plain column
    cut_axis: Annotated[Axis | None, NotStored] = None
    #: The share of the shots with counted atoms that were not empty, and so are kept.
    loaded_share: Annotated[float, NotStored] = 1.0
    histogram: Histogram | None = None
    parts: Annotated[tuple[Part, ...], Stored(along="part")] = ()  #: none if all is used as it is
    overview: Overview | None = None

    @property
    def is_signal(self) -> bool:
        """Whether the readings are a detector's signal, and not fractions."""
        return self.quantity == "signal"


@dataclass(frozen=True, kw_only=True, eq=False)
class Shots:
    """The rows of a dataset's files, in the package's units. Each array has one value per shot."""

    hold_time: np.ndarray  #: s
    fraction: np.ndarray  #: or the signal
    cut: np.ndarray | None = None  #: mK
    uncertainty: np.ndarray | None = None
    loaded: np.ndarray | None = None  #: binomial trials
    survived: np.ndarray | None = None
    clock: np.ndarray | None = None  #: when it was taken; see ``reading.clock_kind``
    file: np.ndarray | None = None  #: an index into ``reading.files``
    line: np.ndarray | None = None  #: in that file
    reading: Reading = Reading()
    remarks: Remarks = ()

    def __len__(self) -> int:
        return len(self.hold_time)

    @property
    def at_one_depth(self) -> bool:
        """Whether there is no cut, or only one."""
        return self.cut is None or bool(np.ptp(self.cut) == 0)

    def select(self, which: np.ndarray) -> "Shots":
        """Some of the shots, by a mask or by their indices."""
        arrays = {name: x[which] for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, **arrays)


@dataclass(frozen=True, kw_only=True, eq=False)
class PointShots:
    """The shots behind the points, sorted by point."""

    point: Annotated[np.ndarray, Stored("shot_point", "shot")] = field(default_factory=_EMPTY)
    fraction: Annotated[np.ndarray, Stored("shot_fraction", "shot")] = field(default_factory=_EMPTY)
    uncertainty: Annotated[np.ndarray | None, Stored("shot_uncertainty", "shot")] = None
    loaded: Annotated[np.ndarray | None, Stored("shot_loaded", "shot")] = None
    survived: Annotated[np.ndarray | None, Stored("shot_survived", "shot")] = None
    clock: Annotated[np.ndarray | None, Stored("shot_clock", "shot")] = None
    file: Annotated[np.ndarray | None, Stored("shot_file", "shot")] = None
    line: Annotated[np.ndarray | None, Stored("shot_line", "shot")] = None

    def __len__(self) -> int:
        return len(self.point)


class ByClock(NamedTuple):
    """Points that are parts of the measured ones, each from one stretch of the clock."""

    #: When each was taken. It is zero at the mean of the shots, and spans one from first to last.
    clock: np.ndarray
    whole: np.ndarray  #: the index of the measured point that each is a part of


def weights_of(shots: Shots | PointShots) -> np.ndarray:
    """Each shot's weight: the atoms that were loaded, else the inverse variance, else one."""
    if shots.loaded is not None:
        return shots.loaded.astype(float)
    if shots.uncertainty is not None:
        return shots.uncertainty**-2.0
    return np.ones(len(shots))


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement(StepResult):
    """One mean and one uncertainty for each hold time and cut, sorted by these."""

    noise: Annotated[NoiseKind, Attribute()]
    hold_time: Annotated[np.ndarray, Stored(along="point", unit="s")]
    cut: Annotated[np.ndarray, Stored(along="point", unit="mK")]  #: NaN if the files have none
    fraction: Annotated[np.ndarray, Stored(along="point")] = field(default_factory=_EMPTY)
    uncertainty: Annotated[np.ndarray, Stored(along="point")] = field(default_factory=_EMPTY)
    repeats: Annotated[np.ndarray, Stored(along="point")] = field(default_factory=_EMPTY)
    #: Of the shots' deviations from their mean.
    sum_of_squares: Annotated[np.ndarray, Stored(along="point")] = field(default_factory=_EMPTY)
    loaded: Annotated[np.ndarray | None, Stored(along="point")] = None
    shots: PointShots = PointShots()
    reading: Reading = Reading()
    by_clock: Annotated[ByClock | None, NotStored] = None  #: only while it is fitted

    @property
    def at_one_depth(self) -> bool:
        """Whether this is a lifetime, and not a scan of cuts."""
        return len(np.unique(self.cut)) == 1

    @property
    def clock(self) -> np.ndarray | None:
        """That of each point, if they are split by it."""
        return self.by_clock.clock if self.by_clock else None

    @property
    def is_stated(self) -> bool:
        """Whether the settings state a loss rate, and this only stands in for the data."""
        return self.noise is NoiseKind.STATED
