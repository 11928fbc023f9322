"""The samples in a trace's windows as one curve. It is the same whoever chose the windows.

Repeats are fitted with one rate, and a level and a height each. With t counted from its own start,
a sample y of repeat i is moved to their mean level and height:

    y' = y + (level − level_i) + (height − height_i) × exp(−rate t).

That leaves the rate as it is, and gives the tall repeats the most say. If their rates differ, each
is scaled to the mean height instead, so that all have the same:

    y' = level + (y − level_i) × height / height_i.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from glancing.errors import InputError
from glancing.inference.results.measurement import Part
from glancing.inference.traces.edges import Blocks, noise, pieces, spikes
from glancing.inference.traces.runs import FEWEST_BLOCKS
from glancing.inference.traces.shapes import (
    Exponential,
    fit,
    fit_together,
    relative_rate_uncertainty,
)

# These thresholds are judgements.
#: A decay that settles at more than this share of its first signal does not end at zero.
_OFFSET = 0.3
_SETTLED = 3  #: time constants, after which a decay has settled
_CLOCK_JITTER = 0.2  #: sampling intervals, by which a steady clock's times may be off
_DIFFER = 0.01  #: the chance below which the rates of repeats differ
_LATE = 0.03  #: the share of its height that a loading curve may have when its window starts
_FIT_BLOCKS = 1000  #: in which each window is fitted


class OneCurve(NamedTuple):
    """The samples to fit."""

    samples: np.ndarray  #: their indices
    time: np.ndarray  #: s
    value: np.ndarray
    parts: list[Part]
    free_offset: bool  #: whether it is a decay whose zero is not known
    spread: float = 0.0  #: relative, of the repeats' rates beyond their errors
    empty_level: float | None = None  #: the signal with no atoms, if the loading began earlier


def _without_spikes(time: np.ndarray, value: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The indices ``samples``, less those in a block that is a spike."""
    blocks = Blocks.of(time[samples], value[samples])
    is_spike = spikes(blocks)
    if not is_spike.any():
        return samples
    block_of_sample = np.searchsorted(blocks.last, time[samples])
    return samples[~is_spike[block_of_sample]]


def _is_switched(whole: Blocks, has_jumps: bool, part: Blocks, shape: Exponential) -> bool:
    """Whether a curve begins or ends within the trace, rather than being cut from a longer one."""
    if part.first[0] <= whole.first[0] and part.last[-1] >= whole.last[-1]:
        return False
    if has_jumps:
        return True
    start = part.first[0]
    before = whole.between(0 if start >= 0 else -np.inf, start)
    if not before.size:
        return False
    # Continued back in time, a curve that a switch started overshoots the earliest signal.
    early = before.coarser(4)
    overshoot = (shape.at(early.time[0]) - early.value[0]) * np.sign(shape.height)
    scatter = np.std(part.value - shape.at(part.time))
    allowed_by_noise = 3 * scatter / np.sqrt(before.size / early.size)
    return bool(overshoot > 0.05 * abs(shape.height) + allowed_by_noise)


def _sampling_interval(time: np.ndarray) -> float:
    """The usual interval in s, adjusted so that a whole number of them spans the times."""
    ticks = np.unique(time)
    interval_count = np.rint(np.ptp(ticks) / np.median(np.diff(ticks)))
    return np.ptp(ticks) / interval_count


def _from_start(time: np.ndarray, interval: float) -> np.ndarray:
    """Times from the first on. Those of a steady clock become equal from repeat to repeat."""
    elapsed = time - time.min()
    ticks = np.rint(elapsed / interval) * interval
    return ticks if abs(ticks - elapsed).max() < _CLOCK_JITTER * interval else elapsed


class _Window(NamedTuple):
    """What lies between one pair of times."""

    samples: np.ndarray  #: their indices in the trace
    blocks: Blocks
    shape: Exponential


def _loaded_before(between_jumps: Sequence[Blocks], window: _Window) -> float:
    """What a loading curve has gained when its window starts, as a share of what it gains later.

    The trap was empty at the signal's lowest level since the last jump. But after a jump the
    electronics may lag, so it was not below the curve, continued back to that jump.
    """
    _, blocks, shape = window
    start = blocks.first[0]
    leads = (piece.between(-np.inf, start) for piece in between_jumps if piece.last[-1] > start)
    if shape.height >= 0 or not (lead := next(leads, None)) or lead.size < 2:
        return 0.0
    outline = lead.coarser(max(32, int(32 * shape.rate * np.ptp(lead.time))))
    scatter = np.median(noise(lead.value)) / np.sqrt(lead.size / outline.size)
    lowest = np.median(outline.value[outline.value <= outline.value.min() + 3 * scatter])
    gained = shape.at(start) - max(lowest, shape.at(lead.first[0]))
    return float(gained / -shape.height) if gained > 3 * scatter else 0.0


def one_curve(time: np.ndarray, value: np.ndarray, chosen: Sequence[np.ndarray]) -> OneCurve:
    """Join the samples of each window, whose indices are ``chosen``, and leave out spikes."""
    chosen = [_without_spikes(time, value, samples) for samples in chosen]
    averaged = [Blocks.of(time[samples], value[samples]) for samples in chosen]
    if min(blocks.size for blocks in averaged) < 3:
        raise InputError("each pair of times in `window` needs at least three samples")
    shapes = fit_together([blocks.coarser(_FIT_BLOCKS) for blocks in averaged])
    windows = [_Window(*fields) for fields in zip(chosen, averaged, shapes, strict=True)]
    whole = Blocks.of(time, value)
    between_jumps = pieces(whole.part(~spikes(whole)))
    if len(windows) == 1:
        switched = _is_switched(whole, len(between_jumps) > 1, averaged[0], shapes[0])
        curve = _single_curve(time, value, windows[0], switched)
    else:
        curve = _joined_repeats(time, value, windows)
    if (earlier := np.mean([_loaded_before(between_jumps, each) for each in windows])) < _LATE:
        return curve
    level, height = np.mean([(shape.level, shape.height) for shape in shapes], axis=0)
    return curve._replace(empty_level=float(level + (1 + earlier) * height))


def _single_curve(time: np.ndarray, value: np.ndarray, window: _Window, switched: bool) -> OneCurve:
    """One window. Its times count from its start if a switch starts it, or if that is negative."""
    samples, blocks, shape = window
    first, last = blocks.first[0], blocks.last[-1]
    origin = first if switched else min(first, 0.0)
    is_decay = shape.height > 0
    settles = shape.rate * np.ptp(blocks.time) > _SETTLED
    ends_off_zero = abs(shape.level) > _OFFSET * (shape.level + shape.height)
    free_offset = bool(is_decay and (switched or (settles and ends_off_zero)))
    parts = [Part(first, last, origin)]
    return OneCurve(samples, time[samples] - origin, value[samples], parts, free_offset)


def _spread_of_rates(windows: list[_Window]) -> float:
    """The standard deviation of ln(rate) that the errors do not explain, if that is significant.

    This is DerSimonian and Laird's estimate: τ² = (χ² − ν) / (Σw − Σw²/Σw).
    """
    parts = [x.blocks.coarser(_FIT_BLOCKS) for x in windows if x.blocks.size >= FEWEST_BLOCKS]
    if len(parts) < 2:
        return 0.0
    shapes = [fit(part) for part in parts]
    log_rate = np.log([shape.rate for shape in shapes])
    errors = np.array(list(map(relative_rate_uncertainty, parts, shapes)))
    weight = 1 / (errors**2 + 1e-6)  # the rates come from a grid
    chi_square = weight @ (log_rate - np.average(log_rate, weights=weight)) ** 2
    if not chdtrc(len(parts) - 1, chi_square) < _DIFFER:
        return 0.0
    excess = (chi_square - len(parts) + 1) / (weight.sum() - weight @ weight / weight.sum())
    return float(np.sqrt(excess))


def _joined_repeats(time: np.ndarray, value: np.ndarray, windows: list[_Window]) -> OneCurve:
    """Several windows, each from its own start, and moved to their mean level and height."""
    spread = _spread_of_rates(windows)
    if spread:
        own = [x._replace(shape=fit(x.blocks.coarser(_FIT_BLOCKS))) for x in windows]
        pairs = zip(own, windows, strict=True)
        # The height of a curve that hardly bends is not known.
        windows = [x if x.shape.rate * np.ptp(x.blocks.time) > 1 else y for x, y in pairs]
    shapes = [window.shape for window in windows]
    level, height = np.mean([(shape.level, shape.height) for shape in shapes], axis=0)
    if any(shape.height * height <= 0 for shape in shapes):
        raise InputError("the pairs of times in `window` are no repeats: some rise and some fall")
    interval = _sampling_interval(time[windows[0].samples])
    times, values, parts = [], [], []
    for samples, blocks, shape in windows:
        gain, mean_shape = shape.height / height, shape._replace(level=level, height=height)
        residual = value[samples] - shape.at(time[samples])
        times.append(_from_start(time[samples], interval))
        values.append(mean_shape.at(time[samples]) + (residual / gain if spread else residual))
        first, last = blocks.first[0], blocks.last[-1]
        parts.append(Part(first, last, origin=first, shift=shape.level - gain * level, gain=gain))
    return OneCurve(
        samples=np.concatenate([window.samples for window in windows]),
        time=np.concatenate(times),
        value=np.concatenate(values),
        parts=parts,
        free_offset=bool(height > 0),
        spread=spread,
    )
