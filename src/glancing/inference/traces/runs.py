"""The runs of a piece between two jumps: the stretches that one smooth curve goes through.

A piece is divided at its change points into segments, each of the form

    S(t) = level + height × exp(−rate (t − start)).

A real curve is no exact exponential and may take several segments, so neighbours that join
smoothly make one run. The thresholds are judgements, which benchmarks/traces.py tests.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from glancing.inference.traces.edges import Blocks, noise
from glancing.inference.traces.shapes import Exponential, fit, is_one_bend, segments, settling_time

FEWEST_BLOCKS = 12  #: that can show a curve
AMPLE_BLOCKS = 4 * FEWEST_BLOCKS  #: that allow the finer tests, such as of a curve's start
_SEARCH_BLOCKS = 300  #: among which change points are sought; the cost goes as their square
_SIGNIFICANT = 3  #: standard deviations
_MODEL_ERROR = 2e-3  #: of the signal's range: a real curve's departure from an exponential

#: s; a time constant is the electronics' below the first, and may be the atoms' above the second.
_ALWAYS_ELECTRONICS, _NEVER_ELECTRONICS = 0.025, 0.2
_MOST_TIME_CONSTANTS = 80  #: between two jumps; this decides between those limits


class _Segment(NamedTuple):
    """The blocks between two change points."""

    blocks: Blocks
    fit: Exponential
    noise: float  #: the standard deviation of its first block

    @property
    def change(self) -> float:
        return self.fit.change_over(self.blocks)

    @property
    def initial_slope(self) -> float:
        return self._slope_over_third(self.blocks.time[0], self.blocks.time[-1])

    @property
    def final_slope(self) -> float:
        return self._slope_over_third(self.blocks.time[-1], self.blocks.time[0])

    def _slope_over_third(self, end: float, other_end: float) -> float:
        """The mean slope over the third of the segment that is next to ``end``."""
        inner = end + (other_end - end) / 3
        interval = inner - end if inner != end else 1  # a single block has the slope zero
        return float((self.fit.at(inner) - self.fit.at(end)) / interval)


def fastest_rate(piece: Blocks) -> float:
    """The rate in 1/s above which a change is the electronics' or a shutter's."""
    time_constant = np.ptp(piece.time) / _MOST_TIME_CONSTANTS
    return float(1 / np.clip(time_constant, _ALWAYS_ELECTRONICS, _NEVER_ELECTRONICS))


def _continues(run: Sequence[_Segment], following: _Segment) -> bool:
    """Whether a segment is more of the same curve, which need not be an exact exponential."""
    first, last = run[0], run[-1]
    run_change = float(last.fit.at(last.blocks.time[-1]) - first.fit.at(first.blocks.time[0]))
    significant = _SIGNIFICANT * following.noise

    joint = following.blocks.time[0]
    jump = abs(following.fit.at(joint) - last.fit.at(joint))
    if jump > max(significant, 0.03 * abs(run_change)):
        return False

    is_plateau = abs(following.change) < min(significant, 0.5 * abs(run_change))
    if is_plateau:
        return True

    onward_slope = following.initial_slope * np.sign(run_change)
    has_no_kink = 0 < onward_slope < 2 * abs(last.final_slope)
    if has_no_kink and last.change * run_change > 0:
        return True

    # A small and slow drift of the plateau may go either way.
    is_small = abs(following.change) < 0.25 * abs(run_change)
    is_slow = abs(onward_slope) < 0.25 * abs(first.initial_slope)
    return is_small and is_slow


def _effective_noise(coarse: Blocks) -> np.ndarray:
    """The noise, but no less than a real curve's departure from an exponential, and never zero."""
    model_error = _MODEL_ERROR * np.ptp(coarse.value)
    return np.maximum(noise(coarse.value), model_error if model_error != 0 else 1.0)


def _joined(remaining: list[_Segment], fastest: float) -> Iterator[list[_Segment]]:
    """Take the segments off the list, run by run. The tail of an edge is a run of its own."""
    while remaining:
        first = remaining.pop(0)
        if first.blocks.size < 4:
            continue
        is_tail = first.fit.rate > fastest and abs(first.change) > _SIGNIFICANT * first.noise
        run = [first]
        while remaining and not is_tail and _continues(run, remaining[0]):
            run.append(remaining.pop(0))
        yield run


def runs(piece: Blocks, fastest: float) -> Iterator[Blocks]:
    """The stretches between a piece's kinks, smaller jumps and tails."""
    coarse = piece.coarser(_SEARCH_BLOCKS)
    sigma = _effective_noise(coarse)
    if is_one_bend(coarse, sigma, fastest):
        yield piece
        return
    fitted = [
        _Segment(coarse.part(span), fit(coarse.part(span)), sigma[span.start])
        for span in segments(coarse, sigma)
    ]
    two_blocks = 2 * np.ptp(piece.time) / coarse.size  # s
    for run in _joined(fitted, fastest):
        start = run[0].blocks.first[0]
        if piece.first[0] < 0 and abs(start) < two_blocks:
            start = 0.0  # a kink at the trigger
        elif start > piece.first[0]:
            start = run[0].blocks.first[1]  # the switch may be within the first block
        yield piece.between(start, run[-1].blocks.last[-1])


def settled(run: Blocks, fastest: float) -> Blocks:
    """A run from the time on when the tail of the edge before it has gone."""
    for _ in range(2):
        if run.size >= FEWEST_BLOCKS:
            coarse = run.coarser(_SEARCH_BLOCKS)
            tail_length = settling_time(coarse, _effective_noise(coarse)[0], fastest)
            run = run.between(run.first[0] + tail_length, np.inf)
    if run.size < AMPLE_BLOCKS:
        return run
    # A tail that is shorter than a coarse block shows only in the first few values.
    curve = fit(run.coarser(_SEARCH_BLOCKS))
    residuals = (run.value - curve.at(run.time))[:AMPLE_BLOCKS]
    is_outlier = abs(residuals - np.median(residuals)) > _SIGNIFICANT * residuals.std()
    leading_outliers = int(np.argmin(is_outlier))
    return run.part(slice(2 * leading_outliers, None))
