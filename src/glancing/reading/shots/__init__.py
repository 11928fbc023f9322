"""Roles to shots: a dataset's files as one list of shots, in the package's units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from glancing.errors import InputError
from glancing.inference.results.measurement import (
    TRACE_TIMES,
    Axis,
    ClockKind,
    CutFrom,
    Reading,
    Shots,
)
from glancing.reading import limits
from glancing.reading.cells import rounded
from glancing.reading.headers import same_unit
from glancing.reading.messages import quote, refusal
from glancing.reading.roles import ABSENT, CUTS
from glancing.reading.roles.clock import CLOCK
from glancing.reading.roles.ignored import unread_cuts
from glancing.reading.roles.request import NotUnderstoodError, Request, make_request
from glancing.reading.shots.advice import advise
from glancing.reading.shots.checks import ShotList
from glancing.reading.shots.clock import Clock, Stamps, read_clock
from glancing.reading.shots.counts import settle_counts
from glancing.reading.shots.one_file import read_file
from glancing.reading.sources import Source
from glancing.remarks import Code, remark
from glancing.units import MK_PER_HZ

_TICK = 1.0  #: s, by which a time stamp may be rounded
_MOST_TRIED = 500_000  # rows that are read again in search of advice
#: What the files of a dataset have in common, in words for the first role that they have, if any.
_TRAITS = [
    {"trap_depth": "cut energies", "rf_frequency": "RF frequencies", "": "no cut"},
    {"loaded": "counts", "recapture_fraction": "fractions", "v_mt": "voltages", "": "a signal"},
    {"uncertainty": "uncertainties", "": "no uncertainties"},
]


def read_shots(
    sources: Sequence[Source],
    *,
    columns: Mapping[str, str] = {},
    units: Mapping[str, str] = {},
    windows: Sequence[tuple[float, float]] = (),
    sample_rate: float | None = None,
    threshold: str | None = None,
    m_f: float = 1.0,
    gravity_factor: float = 1.0,
) -> Shots:
    """Read the files of one dataset, in order and without combining repeats.

    ``columns`` gives the header, position or path for a role, or "none" if no column has it, and
    ``units`` the unit for a role whose header has none. ``sample_rate`` is in Hz. An RF cut is
    at |m_f| h ν × ``gravity_factor``.

    All the shots are returned, with the times and signs that the files have. ``windows`` (s) only
    say where they are judged: elsewhere a bad value leaves its shot out and is no error, and
    counts have no say in what the counts are. With none, that holds before time zero.

    A signal takes the place of the fraction unscaled.
    """
    stated: dict[str, Any] = {
        "columns": columns,
        "units": units,
        "sample_rate": sample_rate,
        "threshold": threshold,
    }

    def read(**changes: Any) -> Shots:
        files = _read_files(sources, make_request(**stated | changes))
        _choose_judged(files, windows or [(0, math.inf)])
        return _combine(files, m_f, gravity_factor)

    try:
        return read()
    except NotUnderstoodError as error:
        tries = _MOST_TRIED // max(len(error.table) * len(sources), 1)
        raise advise(error, read, min(max(tries, 2), 20)) from None


def _combine(files: Sequence[ShotList], m_f: float, gravity_factor: float) -> Shots:
    """Join the files. An RF frequency ν is the cut E = |m_F| h ν × the gravity factor."""
    tried = sum(file.row.size for file in files)
    histogram = settle_counts(files) if "loaded" in files[0].values else None
    parts = [_finish(file, index) for index, file in enumerate(files)]
    values = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    clock = _clock(files, values["hold_time"])
    axes = files[0].axes
    cut, cut_axis, cut_from, conversion = None, None, CutFrom.NONE, ""
    if "trap_depth" in values:
        cut, cut_from = values["trap_depth"], CutFrom.ENERGY
        cut_axis = axes.get("trap_depth", Axis("trap_depth_mK", 1.0))
    elif "rf_frequency" in values:
        if not (0 < abs(m_f) < 100 and 0 < gravity_factor <= 1):
            raise InputError(
                f"an RF cut needs a non-zero m_f and a gravity factor above 0 and up to 1, not "
                f"{m_f:g} and {gravity_factor:g}; check `m_f` and the coil currents"
            )
        cut_from = CutFrom.RF
        cut = rounded(values["rf_frequency"] * MK_PER_HZ * abs(m_f) * gravity_factor)
        header, hertz = axes.get("rf_frequency", Axis("rf_frequency_MHz", 1e6))
        cut_axis = Axis(header, hertz * MK_PER_HZ * abs(m_f) * gravity_factor)
        conversion = f"; cut = h ν × {abs(m_f):g} (|m_F|) × {gravity_factor:g} (gravity)"
    if cut is not None and np.ptp(cut):
        points = np.unique(np.column_stack([values["hold_time"], cut]), axis=0)
        limits.CUTS.check(files[-1].table.path, np.unique(cut).size)
        limits.POINTS.check(files[-1].table.path, len(points))
    for name in {"loaded", "survived"} & values.keys():
        values[name] = values[name].astype(np.int64)

    is_signal = "signal" in files[0].values
    understood = (
        f"{quote(file.table.path.name, 120)}: {'; '.join(file.facts)}{conversion}."
        for file in files
    )
    reading = Reading(
        files=tuple(file.table.path.name for file in files),
        input_sha256=tuple(file.sha256 for file in files if file.sha256),
        understood="\n".join(understood),
        cut_from=cut_from,
        quantity="signal" if is_signal else None,
        signal_unit=files[0].signal_unit if is_signal else None,
        histogram=histogram,
        loaded_share=sum(file.row.size for file in files) / tried,
        time_axis=axes.get("hold_time"),
        cut_axis=cut_axis,
        clock_kind=clock.kind if clock else None,
    )
    return Shots(
        hold_time=values["hold_time"],
        fraction=values["fraction"],
        cut=cut,
        uncertainty=values.get("uncertainty"),
        loaded=values.get("loaded"),
        survived=values.get("survived"),
        clock=clock.values if clock else None,
        file=values["file"],
        line=values["line"],
        reading=reading,
        remarks=tuple(
            replace(each, file=file.table.path.name) for file in files for each in file.remarks
        ),
    )


def _clock(files: Sequence[ShotList], hold_time: np.ndarray) -> Clock | None:
    """When the shots were taken, unless they are the samples of one hold."""
    first, clock = files[0], None
    is_trace = len(hold_time) >= TRACE_TIMES and (np.diff(hold_time) > 0).all()
    stamps = [Stamps(file.table, file.clock, file.row[~file.spoilt]) for file in files]
    try:
        clock = None if is_trace else read_clock(stamps, first.request.units.get(CLOCK))
    except InputError as error:
        first.remarks.append(remark(Code.CLOCK_UNREAD, cause=str(error)))
    if clock:
        has_seconds = clock.kind is not ClockKind.COUNT
        is_one_hold = has_seconds and np.ptp(clock.values - hold_time) <= _TICK + 0.01 * np.ptp(
            hold_time
        )
        if is_one_hold or len(np.unique(clock.values)) < 3:
            clock = None
    for file in (each for each in files if each.clock):
        titles = " and ".join(map(file.table.title, file.clock))
        file.facts.append(f"{titles} as clock" if clock else f"{titles} not used")
    return clock


def _read_files(sources: Sequence[Source], request: Request) -> list[ShotList]:
    """Read the files, which must be alike."""
    if not sources:
        raise InputError("a dataset needs at least one file")
    files: list[ShotList] = []
    seen = set()
    for source in sources:
        path = Path(source.path)
        shots = read_file(source, replace(request, given=given_for(source)))
        files.append(shots)
        if path.resolve() in seen:
            raise refusal(path, "listed twice, so its shots would count double; list it once")
        seen.add(path.resolve())
        pair = [file.series[0].columns for file in (files[0], shots)]
        shares = all("recapture_fraction" in own and "survived" not in own for own in pair)
        if shares and ("loaded" in pair[0]) != ("loaded" in pair[1]):
            # Trials that only some files bear out are none.
            without = {**request.columns, "loaded": ABSENT}
            return _read_files(sources, replace(request, columns=without))
        _check_alike(files[0], shots)
        limits.SHOTS.check(path, sum(file.row.size for file in files))
    first = files[0]  # what is said of it holds for all
    if first.values.keys().isdisjoint(CUTS):
        times = first.values["hold_time"]
        first.remarks += unread_cuts(first.table, times, len(files), first.request)
    if request.threshold is not None and "loaded" not in first.values:
        if "recapture_fraction" not in first.values:
            raise first.table.error(
                "`threshold` needs the counts of two images, as the roles loaded and survived; "
                "name them in `columns`, or leave it out"
            )
        first.remarks.append(remark(Code.THRESHOLD_UNUSED))
    return files


def _choose_judged(files: Sequence[ShotList], windows: Sequence[tuple[float, float]]) -> None:
    """Judge the shots inside the windows, or all if none is."""
    first, last = rounded(np.array(windows, float)).T[:, :, None]
    times = [file.values["hold_time"] for file in files]
    inside = [((time >= first) & (time <= last)).any(axis=0) for time in times]
    if any(shots.any() for shots in inside):
        for file, shots in zip(files, inside, strict=True):
            file.judged = shots


def _finish(file: ShotList, index: int) -> dict[str, np.ndarray]:
    """Check a file's shots, and return the values that are passed on."""
    file.check_ranges()
    values = file.values | {"fraction": file.fraction(), "line": file.table.lines[file.row]}
    spare = ["recapture_fraction", "v_mt", "v_mot", "signal"]
    spare += ["loaded", "survived"] if file.is_cloud else []
    count = int((~file.spoilt).sum())
    amount = "1 shot" if count == 1 else f"{count:,} shots"
    if values.keys().isdisjoint(CUTS):
        amount += " at one depth"
    file.facts[0] = f"{amount} from {file.facts[0]}"
    if file.spoilt.any():
        file.remarks.append(remark(Code.SHOTS_BAD_OUTSIDE_WINDOW, places=file.places(file.spoilt)))
    values = {role: array[~file.spoilt] for role, array in values.items() if role not in spare}
    return values | {"file": np.full(count, index)}


def given_for(source: Source) -> dict[str, float]:
    """The values that hold for a whole file, by role."""
    path = Path(source.path)
    roles = {
        "hold_time": source.hold_time,
        "trap_depth": source.cut,
        "rf_frequency": source.frequency,
    }
    given = {role: float(value) for role, value in roles.items() if value is not None}
    if source.cut is not None and source.frequency is not None:
        raise refusal(path, "both a cut energy and an RF frequency are given for it; keep one")
    for role, value in given.items():
        if not 0 <= value < math.inf:
            raise refusal(path, f"the {role} given for it is {value:g}; it must be zero or more")
    return given


def _check_alike(first: ShotList, other: ShotList) -> None:
    """Refuse a file that has other quantities than the first."""

    def trait(file: ShotList, words: Mapping[str, str]) -> str:
        return next(words[role] for role in words if role in file.values or not role)

    pairs = [(trait(first, words), trait(other, words)) for words in _TRAITS]
    if not same_unit(first.signal_unit, other.signal_unit):
        pairs += [(f"the unit {quote(first.signal_unit)}", f"the unit {quote(other.signal_unit)}")]
    for expected, found in pairs:
        if found != expected:
            cause = f"it has {found}, but {quote(first.table.path.name)} has {expected}"
            raise other.table.error(f"{cause}; the files of one dataset must be alike")
