"""Samples at a rail: the highest or the lowest value that the instrument can write.

They say nothing of the signal. A rail shows as a stretch with no noise at the trace's extreme,
beside samples that have noise. Where a noisy signal reaches it slowly, the samples between the
first touch and the last are those that noise took away from it, so they are left out too.
"""

import numpy as np

#: Samples: the shortest stretch at a rail, the longest pause within one, and those beside it that
#: show the noise. Noise of a digitiser's step gives so many equal samples once in 10⁸ tries.
_STRETCH = 20


def _stretches(indices: np.ndarray, longest_step: int) -> list[np.ndarray]:
    return np.split(indices, np.flatnonzero(np.diff(indices) > longest_step) + 1)


def _is_noisy(value: np.ndarray) -> bool:
    """A quiet digitiser rests on one level, and a curve with no noise never turns."""
    steps = np.diff(value)
    turns = np.diff(np.sign(steps[steps != 0])) != 0
    return bool(np.count_nonzero(turns) >= _STRETCH / 4)


def at_a_rail(value: np.ndarray) -> np.ndarray:
    """Which of a trace's samples, in their order of time."""
    found = np.zeros(len(value), bool)
    for rail in (value.min(), value.max()):
        touches = np.flatnonzero(value == rail)
        for stretch in _stretches(touches, _STRETCH):
            first, stop = stretch[0], stretch[-1] + 1
            unbroken = max(map(len, _stretches(stretch, 1)))
            may_be_counts = rail == 0 and unbroken < stop - first  # of a faint light, often zero
            if unbroken < _STRETCH or may_be_counts:
                continue
            beside = value[max(first - _STRETCH, 0) : first], value[stop : stop + _STRETCH]
            if any(map(_is_noisy, beside)):
                found[first:stop] = True
    return found
