"""The part of the shots that is fitted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from glancing.errors import InputError
from glancing.inference.measurement import is_trace
from glancing.inference.results.measurement import Overview, Part, Shots
from glancing.inference.traces.curves import REPEAT_FACTOR, TraceCurve, find_curves
from glancing.inference.traces.edges import Blocks
from glancing.inference.traces.faint import faint_curve
from glancing.inference.traces.parts import OneCurve, one_curve
from glancing.reading.altered import altered_values
from glancing.reading.cells import rounded
from glancing.reading.messages import listing, quote, setting
from glancing.remarks import Code, Remark, remark

Windows = Sequence[tuple[float, float]]
_OVERVIEW = 4000  #: samples that are kept to be drawn


def used_part(shots: Shots, windows: Windows = (), *, is_a_run: bool = False) -> Shots:
    """Return the shots inside the windows (s), with no negative time and a positive signal.

    Without a window, a trace's curve is looked for, and other data is used from time zero on.
    The reading's ``parts`` say where the result lies in the file. If the trace ``is_a_run`` among
    others, even a faint loading curve is taken.
    """
    names = [quote(name, 120) for name in shots.reading.files]
    time, trace = shots.hold_time, is_trace(shots)
    search_report = None
    warnings: list[Remark] = []
    if trace and not windows:
        windows, search_report, warnings = _search(
            time, shots.fraction, listing(names, 3), is_a_run
        )

    chosen = _inside(time, windows or [(0, np.inf)])
    if not windows:
        warnings += [
            _before_trigger(of_file, name)
            for name, of_file in _by_file(shots)
            if of_file.hold_time.min() < 0
        ]
    elif not chosen:
        span = f"they run from {time.min():g} s to {time.max():g} s"
        raise InputError(f"{names[0]}: no hold time is inside `window`; {span}")

    used = np.concatenate(chosen)
    inverted = shots.reading.is_signal and _is_inverted(shots.fraction[used])
    sign = -1 if inverted else 1
    try:
        curve = (one_curve if trace else _as_one_curve)(time, sign * shots.fraction, chosen)
    except InputError as error:
        raise InputError(f"{names[0]}: {error}") from None
    kept = shots.select(curve.samples)
    for name, of_file in _by_file(kept):
        warnings += altered_values(of_file, name)
    if inverted:
        warnings.append(remark(Code.SIGN_REVERSED, shots.reading.files[0]))

    if curve.spread:
        warnings.append(remark(Code.REPEATS_DIFFER, count=len(chosen), spread=curve.spread))

    understood = shots.reading.understood
    if windows and not search_report:
        understood += f" {time.size - used.size:,} shots are outside the window."
    understood += _description(curve, used.size - curve.samples.size, search_report)
    reading = replace(
        shots.reading,
        understood=understood,
        window=_text(windows) or None,
        free_offset=bool(curve.free_offset),
        repeat_spread=curve.spread or None,
    )
    moved = any(part.origin for part in curve.parts)
    if trace or used.size < time.size or moved or inverted:
        parts = tuple(
            Part(
                float(part.first),
                float(part.last),
                float(part.origin),
                sign * part.shift,
                sign * part.gain,
            )
            for part in curve.parts
        )
        reading = replace(reading, parts=parts, overview=overview(shots))
    return replace(
        kept,
        hold_time=rounded(curve.time) if moved else curve.time,
        fraction=curve.value,
        reading=reading,
        remarks=(*shots.remarks, *warnings),
    )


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


def _text(windows: Windows) -> str:
    return ", ".join(f"{time + 0.0:.12g} s" for window in windows for time in window)


def _shortest(times: np.ndarray, curve: TraceCurve) -> tuple[float, float]:
    """The window with the fewest digits that holds just a curve's samples, of sorted times."""

    def span(first: float, last: float) -> tuple[int, int]:
        return int(np.searchsorted(times, first)), int(np.searchsorted(times, last, "right"))

    first, last, wanted = curve.first, curve.last, span(curve.first, curve.last)
    tick = (last - first) / (wanted[1] - wanted[0])
    for digits in range(12, -1, -1):
        low, high = np.floor(curve.first * 10**digits), np.ceil(curve.last * 10**digits)
        low, high = rounded(np.array([low, high]) / 10**digits)
        if span(low, high)[0] == wanted[0] and curve.first - low < tick:
            first = low
        if span(low, high)[1] == wanted[1] and high - curve.last < tick:
            last = high
    return float(first), float(last)


def _search(
    time: np.ndarray, value: np.ndarray, name: str, is_a_run: bool
) -> tuple[Windows, str, list[Remark]]:
    """The windows of the curve to fit, a line that names it and the others, and any warning."""
    blocks = Blocks.of(time, -value if _is_inverted(value) else value)
    groups, warnings = find_curves(blocks), []
    if not groups and is_a_run and (faint := faint_curve(blocks)):
        groups, warnings = [[faint]], [remark(Code.FAINT_CURVE)]
    if not groups:
        raise InputError(
            f"{name}: no loading curve or decay is resolved in this trace: the signal only "
            "steps, drifts or scatters. A plot shows it. Check that it is the atoms' signal, and "
            "record until it levels off. If you see a curve in the picture, give the first and the "
            "last time of just that part as `window`"
        )
    times = np.sort(time)
    windows = [[_shortest(times, curve) for curve in group] for group in groups]
    descriptions = []
    for group, each in zip(groups, windows, strict=True):
        kind = "loading curve" if group[0].change > 0 else "decay"
        count = f"{len(group)} {kind}s" if len(group) > 1 else f"the {kind}"
        descriptions.append(f'{count} in window "{_text(each)}"')
    used, *others = descriptions
    unused = f"; not used: {listing(others, 3)}" if others else ""
    return windows[0], f"Used {used}{unused}.", warnings + _left_out(groups, blocks)


def _expected_repeats(used: list[TraceCurve], trace: Blocks) -> int:
    """How many repeats the trace has room for, at the pace at which it resembles itself."""
    spacing = min(np.diff([curve.first for curve in used]))
    longest = max(curve.last - curve.first for curve in used)
    periods = spacing / np.arange(1, max(int(spacing / longest), 1) + 1)
    value = trace.value - trace.value.mean()
    likeness = np.array(
        [value @ np.interp(trace.time + x, trace.time, value, right=0) for x in periods]
    )
    period = periods[likeness >= likeness[0] - 0.3 * abs(likeness[0])].min()
    return int(np.ptp(trace.time) / period + 0.1)


def _left_out(groups: list[list[TraceCurve]], trace: Blocks) -> list[Remark]:
    """The warning for a trace of repeats of which not all are used."""
    used, *others = groups
    unlike = sum(len(group) for group in others if group[0].change * used[0].change > 0)
    unclear = max(_expected_repeats(used, trace) - len(used) - unlike, 0) if len(used) > 2 else 0
    if not (unlike or unclear) or len(used) + unlike < 3:
        return []
    counts = {
        "used": len(used),
        "unlike": unlike,
        "unclear": unclear,
        "all": len(used) + unlike + unclear,
    }
    return [remark(Code.REPEATS_LEFT_OUT, None, factor=REPEAT_FACTOR, **counts)]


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


def _is_inverted(signal: np.ndarray) -> bool:
    low, middle, high = np.quantile(signal, [0.05, 0.3, 0.95])  # so that no failed shot decides
    return bool(middle < 0 and -low > 5 * high)
