"""The noise of a trace, and what stands out of it at once: spikes and jumps.

The noise is estimated from differences of the values, which cancel a smooth signal. For white
noise of standard deviation σ, the n-th difference Δⁿy has the variance C(2n, n) σ², so

    σ ≈ 1.4826 × median |Δⁿy| / √C(2n, n),    with C(2n, n) = 2, 6, 20 for n = 1, 2, 3.

The median is not moved by a few edges. The thresholds are judgements, which benchmarks/traces.py
tests.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

_MOST_BLOCKS = 4096  #: in which spikes and jumps are looked for
_OUTLIER_SIGMAS = 8.0  #: standard deviations, by which a spike or a jump stands out
#: 1/Φ⁻¹(3/4): a normal distribution's standard deviation over its median absolute deviation.
_SIGMA_PER_MAD = 1.4826
_TREND_WINDOW = 9  #: blocks, over which a running median or mean follows the signal
_SIDE = 24  #: blocks on either side of a small jump, which measure it
_LEAST_JUMP = 0.05  #: of the signal's range; a smaller step in the noise may be one atom
_LOCAL_NOISE_WINDOW = 21  #: blocks, over which `noise` follows noise that varies with time
_THRESHOLD_WINDOW = 41  #: blocks; the same for the threshold of spikes and jumps


class Blocks(NamedTuple):
    """A trace that is averaged over neighbouring samples, in order of time."""

    time: np.ndarray  #: s
    value: np.ndarray
    first: np.ndarray  #: s; the time of each block's first sample
    last: np.ndarray  #: s

    @classmethod
    def of(cls, time: np.ndarray, value: np.ndarray) -> Self:
        """Average the samples at equal times, and then neighbours if there are too many."""
        if not (np.diff(time) > 0).all():
            time, time_index = np.unique(time, return_inverse=True)
            value = np.bincount(time_index, value) / np.bincount(time_index)
        return cls(time, value, time, time).coarser(_MOST_BLOCKS)

    @property
    def size(self) -> int:
        """The number of blocks."""
        return len(self.time)

    def part(self, which: slice | np.ndarray) -> Self:
        """Some of the blocks."""
        return type(self)(*(column[which] for column in self))

    def between(self, first: float, last: float) -> Self:
        """The blocks within two times."""
        return self.part((self.first >= first) & (self.last <= last))

    def coarser(self, most: int) -> Self:
        """Average into at most ``most`` blocks of one size. The last also takes the remainder."""
        per_block = math.ceil(self.size / most)
        starts = np.arange(self.size // per_block) * per_block
        sizes = np.diff(starts, append=self.size)
        time = np.add.reduceat(self.time, starts) / sizes
        value = np.add.reduceat(self.value, starts) / sizes
        return type(self)(time, value, self.first[starts], self.last[starts + sizes - 1])


def noise(value: np.ndarray) -> np.ndarray:
    """The standard deviation of the noise at each value, from third differences.

    Correlated noise averages down more slowly than white noise. So the result is the largest of
    the white noises that explain the scatter of sums of 1, 2, 4 and 8 values. Near a strong signal
    it may be larger than elsewhere.
    """
    sigma = np.zeros(len(value))
    for width in (1, 2, 4, 8):
        if len(value) < max(4, 24 * (width - 1)):
            continue
        differences = np.convolve(value, np.ones(width), "valid")
        for _ in range(3):
            differences = differences[width:] - differences[:-width]
        estimates = _SIGMA_PER_MAD * abs(differences) / np.sqrt(20 * width)
        sigma = np.maximum(sigma, np.median(estimates))
        if width == 1:
            local = median_filter(estimates, min(_LOCAL_NOISE_WINDOW, len(estimates)))
            local = maximum_filter1d(local, _LOCAL_NOISE_WINDOW)
            sigma = np.maximum(sigma, np.pad(local, (2, 1), mode="edge"))
    return sigma


def _digitiser_step(value: np.ndarray) -> float:
    """The spacing of a digitiser's levels, or zero if noise hides them.

    A quiet digitiser rests on one level for most of the time, and then moves by a whole one.
    """
    steps = abs(np.diff(value))
    moves = steps[steps > 0]
    return float(np.quantile(moves, 0.25)) if 8 < len(moves) < 0.9 * len(steps) else 0.0


def _outlier_threshold(value: np.ndarray) -> np.ndarray:
    """How far each value must lie from its neighbours to be more than noise."""
    deviations = abs(np.diff(value, 2, prepend=value[1], append=value[-2])) / np.sqrt(6)
    local = median_filter(deviations, _THRESHOLD_WINDOW)
    sigma = np.maximum(local, np.median(deviations)) * _SIGMA_PER_MAD
    signal_range = np.ptp(uniform_filter1d(value, _TREND_WINDOW))
    least_sigma = max(_digitiser_step(value) / 3, 1e-3 * signal_range)
    return _OUTLIER_SIGMAS * np.maximum(sigma, least_sigma)


def _running_median(value: np.ndarray) -> np.ndarray:
    return median_filter(value, _TREND_WINDOW, mode="nearest")


def spikes(blocks: Blocks) -> np.ndarray:
    """Which blocks leave the signal for a moment."""
    if blocks.size < 20:
        return np.zeros(blocks.size, bool)
    trend = _running_median(blocks.value)
    # A steep signal may leave its running median by what it moves in half of the window.
    change_per_block = _running_median(abs(np.gradient(trend)))
    allowed = _outlier_threshold(blocks.value) + (_TREND_WINDOW // 2) * change_per_block
    return abs(blocks.value - trend) > allowed


def _small_jumps(value: np.ndarray) -> np.ndarray:
    """The blocks after which the signal jumps by too little to stand out of two blocks' noise.

    The size of a jump is how far apart two straight lines end, through the blocks on either side.
    """
    if len(value) < 8 * _SIDE:
        return np.zeros(0, int)
    at_start = np.linalg.pinv(np.vander(np.arange(_SIDE) + 0.5, 2))[1]
    size = np.correlate(value, np.concatenate([-at_start[::-1], at_start]))
    size = np.pad(size, _SIDE - 1)  # one for each pair of neighbours
    usual = median_filter(abs(size), 8 * _SIDE + 1)
    least = np.maximum(
        _OUTLIER_SIGMAS * _SIGMA_PER_MAD * usual, _LEAST_JUMP * np.ptp(_running_median(value))
    )
    is_largest = abs(size) == maximum_filter1d(abs(size), 2 * _SIDE + 1)
    # At a kink the lines miss each other too, but there the signal itself makes no step.
    step = np.convolve(np.diff(value), np.ones(3), "same")
    step -= median_filter(step, _SIDE + 1)
    is_abrupt = abs(step - size) < abs(size) / 2
    return np.flatnonzero(is_largest & is_abrupt & (abs(size) > least))


def pieces(blocks: Blocks) -> list[Blocks]:
    """The stretches between the jumps, less the block on either side of each.

    Across a gap in time, only the shape of the curve can tell whether there is a jump.
    """
    interval = np.diff(blocks.time)
    slope = np.diff(blocks.value) / interval
    step_beyond_trend = abs(slope - _running_median(slope)) * interval
    # The difference of two values has √2 times the noise of one.
    is_jump = step_beyond_trend > np.sqrt(2) * _outlier_threshold(blocks.value)[1:]
    is_jump[_small_jumps(blocks.value)] = True
    jumps = np.flatnonzero(is_jump & (interval < _SIDE / 2 * _running_median(interval)))
    bounds = zip([0, *(jumps + 2)], [*jumps, blocks.size], strict=True)
    return [blocks.part(slice(start, stop)) for start, stop in bounds if stop > start]
