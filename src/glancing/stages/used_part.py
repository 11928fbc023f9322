"""The part of the shots that is fitted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from glancing.errors import InputError
from glancing.inference.measurement import is_trace
from glancing.inference.results.measurement import Overview, Part, Shots
from glancing.inference.traces.parts import OneCurve, one_curve
from glancing.inference.traces.rails import at_a_rail
from glancing.reading.altered import altered_values
from glancing.reading.cells import rounded
from glancing.reading.messages import listing, quote, setting
from glancing.remarks import Code, Remark, remark
from glancing.stages.trace_windows import Windows, is_negative, search, windows_text

_OVERVIEW = 4000  #: samples that are kept to be drawn


def used_part(
    shots: Shots, windows: Windows = (), kind: str | None = None, *, is_a_run: bool = False
) -> Shots:
    """Return the shots inside the windows (s), with no negative time and the atoms' own sign.

    Without a window, a trace's curve is looked for, and other data is used from time zero on.
    The reading's ``parts`` say where the result lies in the file. ``kind`` is the key `curve`. If
    the trace ``is_a_run`` among others, even a faint loading curve is taken.
    """
    names = [quote(name, 120) for name in shots.reading.files]
    if kind == "loading" and not (shots.at_one_depth and shots.loaded is None):
        raise InputError(f"{names[0]}: counted survivors and scans cannot be `curve: loading`")
    time, trace = shots.hold_time, is_trace(shots)
    seen = ~_at_rails(shots) if trace else np.ones(len(time), bool)
    search_report = None
    warnings: list[Remark] = []
    if trace and not windows:
        windows, search_report, warnings = search(
            time[seen], shots.fraction[seen], listing(names, 3), kind, is_a_run
        )

    chosen = _inside(np.where(seen, time, np.nan), windows or [(0, np.inf)])
    if not windows:
        warnings += [
            _before_trigger(of_file, name)
            for name, of_file in _by_file(shots)
            if of_file.hold_time.min() < 0
        ]
    elif not chosen:
        span = f"they run from {time[seen].min():g} s to {time[seen].max():g} s"
        raise InputError(f"{names[0]}: no hold time is inside `window`; {span}")

    used = np.concatenate(chosen)
    inverted = shots.reading.is_signal and _is_inverted(shots, chosen, kind)
    sign = -1 if inverted else 1
    try:
        curve = (one_curve if trace else _as_one_curve)(time, sign * shots.fraction, chosen)
    except InputError as error:
        raise InputError(f"{names[0]}: {error}") from None
    kept = shots.select(curve.samples)
    for name, of_file in _by_file(kept):
        warnings += altered_values(of_file, name)
    if inverted and not kind:
        as_read = setting(curve="loading" if _rises(shots, chosen[0]) else "decay")
        warnings.append(remark(Code.SIGN_REVERSED, shots.reading.files[0], advice=as_read))
    if curve.spread:
        warnings.append(remark(Code.REPEATS_DIFFER, count=len(chosen), spread=curve.spread))

    understood = shots.reading.understood
    if not seen.all():
        understood += f" {(~seen).sum():,} samples are at a rail, and are left out."
    if windows and not search_report:
        understood += f" {seen.sum() - used.size:,} shots are outside the window."
    if inverted and kind:
        understood += f" The sign is reversed, for `curve: {kind}`."
    understood += _description(curve, used.size - curve.samples.size, search_report)
    on_negative_level = kind == "decay" and is_negative(curve.value)
    reading = replace(
        shots.reading,
        understood=understood,
        window=windows_text(windows) or None,
        free_offset=bool(curve.free_offset or on_negative_level),
        repeat_spread=curve.spread or None,
        empty_level=curve.empty_level,
        curve=kind,
    )
    moved = any(part.origin for part in curve.parts)
    if trace or used.size < time.size or moved or inverted:
        parts = tuple(_with_sign(part, sign) for part in curve.parts)
        reading = replace(reading, parts=parts, overview=overview(shots))
    return replace(
        kept,
        hold_time=rounded(curve.time) if moved else curve.time,
        fraction=curve.value,
        reading=reading,
        remarks=(*shots.remarks, *warnings),
    )


def _with_sign(part: Part, sign: int) -> Part:
    first, last, origin = map(float, (part.first, part.last, part.origin))
    return Part(first, last, origin, sign * part.shift, sign * part.gain)


def _rises(shots: Shots, which: np.ndarray) -> bool:
    time, value = shots.hold_time[which], shots.fraction[which]
    return bool((time - time.mean()) @ value > 0)


def _is_inverted(shots: Shots, chosen: Sequence[np.ndarray], kind: str | None) -> bool:
    """A stated kind of curve decides. But a few positive points may rise by chance."""
    negative = is_negative(shots.fraction[np.concatenate(chosen)])
    if not (kind and shots.at_one_depth):
        return negative
    if kind == "loading":
        return not _rises(shots, chosen[0])
    return _rises(shots, chosen[0]) and (negative or is_trace(shots))


def overview(shots: Shots) -> Overview:
    """The shots as they were read, to be drawn. Of many, each stretch keeps its two extremes."""
    time, value = shots.hold_time, shots.fraction
    shown = np.argsort(time, kind="stable")
    if len(shown) > _OVERVIEW:
        stretch = math.ceil(2 * len(shown) / _OVERVIEW)
        rows = np.pad(shown, (0, -len(shown) % stretch), mode="edge").reshape(-1, stretch)
        ends = np.sort([value[rows].argmin(axis=1), value[rows].argmax(axis=1)], axis=0)
        shown = np.take_along_axis(rows, ends.T, axis=1).ravel()
    return Overview(time[shown], value[shown])


def _at_rails(shots: Shots) -> np.ndarray:
    """Each file and each of its columns is a recording of its own, whose times rise."""
    starts = np.flatnonzero(np.diff(shots.hold_time) < 0) + 1
    return np.concatenate([at_a_rail(each) for each in np.split(shots.fraction, starts)])


def _as_one_curve(time: np.ndarray, value: np.ndarray, chosen: Sequence[np.ndarray]) -> OneCurve:
    """Shots that are no trace keep their times, unless the first is negative."""
    used = np.sort(np.concatenate(chosen))
    first, last = time[used].min(), time[used].max()
    part = Part(first, last, origin=min(first, 0))
    return OneCurve(used, time[used] - part.origin, value[used], [part], free_offset=False)


def _description(curve: OneCurve, spikes: int, search_report: str | None) -> str:
    """What was done to the samples in the windows."""
    text = f" {spikes:,} samples are spikes, and are left out." if spikes else ""
    if search_report:
        text += f"\n{search_report}"
    elif len(curve.parts) > 1:
        text += f" Its {len(curve.parts)} parts are repeats, each with its own time zero."
    elif origin := curve.parts[0].origin:
        text += f" Hold times count from {origin:g} s."
    return text


def _inside(time: np.ndarray, windows: Windows) -> list[np.ndarray]:
    """The shots in each window that has any."""
    bounds = rounded(np.array(windows, float))
    chosen = [np.flatnonzero((time >= first) & (time <= last)) for first, last in bounds]
    return [shots for shots in chosen if shots.size]


def _by_file(shots: Shots) -> Iterator[tuple[str, Shots]]:
    """The name and the shots of each file that has any."""
    assert shots.file is not None
    for index in np.unique(shots.file):
        yield shots.reading.files[index], shots.select(shots.file == index)


def _before_trigger(shots: Shots, name: str) -> Remark:
    """The warning for negative times in rising order. Any other file with them is refused."""
    time = shots.hold_time
    whole = setting(window=f"{time.min():.12g} s, {time.max():.12g} s")
    if not (shots.at_one_depth and (np.diff(time) >= 0).all() and (time > 0).sum() > 1):
        later = setting(window=f"0 s, {time.max():.12g} s")
        fix = f"to leave such times out, add {later}" if time.max() > 0 else f"add {whole}"
        shot = (time < 0).argmax()
        assert shots.line is not None
        raise InputError(
            f"{quote(name, 120)}, line {shots.line[shot]}: the hold time {time[shot]:g} s is "
            f"negative; correct it, or {fix}"
        )
    return remark(Code.SAMPLES_BEFORE_ZERO, name, count=int((time < 0).sum()), advice=whole)
