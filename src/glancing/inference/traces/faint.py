"""A loading curve that is too faint to prove itself, in a trace that is known to be a run.

It is the best fit of

    S(t) = level + height × (1 − exp(−rate (t − start)))    from start to stop, and else the level.

Without it only the tall runs would be used, and at one loading rate those are the slow ones.
"""

import numpy as np

from glancing.inference.traces.curves import TraceCurve
from glancing.inference.traces.edges import Blocks
from glancing.inference.traces.runs import FEWEST_BLOCKS

# These are judgements.
_BLOCKS = 400
_EXPLAINED = 0.3  #: the least share of the trace's variance
_BETTER_THAN_DRIFT = 1.3  #: the least ratio of what it and a straight line explain


def faint_curve(trace: Blocks) -> TraceCurve | None:
    """The loading curve between the trace's dark times, if there is one."""
    blocks = trace.coarser(_BLOCKS)
    time, value = blocks.time, blocks.value - blocks.value.mean()
    elapsed = np.maximum(time - time[:, None], 0.0)  # by start and block
    is_long = np.arange(time.size) - np.arange(time.size)[:, None] >= 2 * FEWEST_BLOCKS
    best, curve = 0.0, None
    for rate in np.geomspace(2, time.size / 2, 12) / np.ptp(time):
        shape = -np.expm1(-rate * elapsed)
        # Running sums give the regression for every stop at once.
        overlap = np.cumsum(shape * value, axis=1)
        norm = np.cumsum(shape**2, axis=1) - np.cumsum(shape, axis=1) ** 2 / time.size + 1e-12
        explained = np.where(is_long & (overlap > 0), overlap**2 / norm, 0.0)
        start, stop = np.unravel_index(explained.argmax(), explained.shape)
        if explained[start, stop] > best:
            best, height = explained[start, stop], overlap[start, stop] / norm[start, stop]
            last = stop if stop == time.size - 1 else stop - 1  # the edge may be within a block
            curve = TraceCurve(blocks.first[start], blocks.last[last], rate, height)
    by_drift = (value @ time) ** 2 / (time.var() * time.size)
    return curve if best > max(_EXPLAINED * value @ value, _BETTER_THAN_DRIFT * by_drift) else None
