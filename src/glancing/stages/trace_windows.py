"""The windows of the curve to fit in a trace, and what to say of the search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glancing.errors import InputError
from glancing.inference.traces.curves import REPEAT_FACTOR, TraceCurve, find_curves
from glancing.inference.traces.edges import Blocks
from glancing.inference.traces.faint import faint_curve
from glancing.reading.cells import rounded
from glancing.reading.messages import listing
from glancing.remarks import Code, Remark, remark

Windows = Sequence[tuple[float, float]]


class Found(NamedTuple):
    """The outcome of a search."""

    windows: Windows
    report: str  #: a line that names the curve and the others
    warnings: list[Remark]


def is_negative(signal: np.ndarray) -> bool:
    """Whether the signal is as an inverting amplifier would give it."""
    low, middle, high = np.quantile(signal, [0.05, 0.3, 0.95])  # so that no failed shot decides
    return bool(middle < 0 and -low > 5 * high)


def _kind(curve: TraceCurve) -> str:
    return "loading" if curve.change > 0 else "decay"


def _with_stated_first(
    groups: list[list[TraceCurve]], kind: str, sign_is_open: bool
) -> list[list[TraceCurve]]:
    """Prefer a curve of this kind. If the sign is open or there is none, the largest is of it."""
    of_kind = [group for group in groups if _kind(group[0]) == kind]
    if of_kind and (of_kind[0] is groups[0] or not sign_is_open):
        return [of_kind[0], *(group for group in groups if group is not of_kind[0])]
    return [[curve._replace(change=-curve.change) for curve in group] for group in groups]


def windows_text(windows: Windows) -> str:
    """As the key `window` takes them."""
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


def search(
    time: np.ndarray, value: np.ndarray, name: str, kind: str | None, is_a_run: bool
) -> Found:
    """Find the curve, of a stated ``kind`` or of any. One that ``is_a_run`` may be faint."""
    negative = is_negative(value)
    blocks = Blocks.of(time, -value if negative else value)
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
    if kind:
        groups = _with_stated_first(groups, kind, negative)
    times = np.sort(time)
    windows = [[_shortest(times, curve) for curve in group] for group in groups]
    descriptions = []
    for group, each in zip(groups, windows, strict=True):
        noun = "loading curve" if group[0].change > 0 else "decay"
        count = f"{len(group)} {noun}s" if len(group) > 1 else f"the {noun}"
        descriptions.append(f'{count} in window "{windows_text(each)}"')
    used, *others = descriptions
    unused = f"; not used: {listing(others, 3)}" if others else ""
    return Found(windows[0], f"Used {used}{unused}.", warnings + _left_out(groups, blocks))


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
