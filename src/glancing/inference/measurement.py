"""Combine shots into points: one mean and one uncertainty per hold time and cut.

A point is the weighted mean ȳ = Σ w y / Σ w of its shots. Its variance is

    1 / Σ w                     for given uncertainties σ, with w = 1/σ²
    p (1 − p) / Σ w             for counts, with w the atoms loaded and p = (Σ w y + 1)/(Σ w + 2)
    ((a ȳ)² + b²) / repeats     otherwise, with one noise law (a, b) for all the points
"""

from dataclasses import replace

import numpy as np

from glancing.errors import InputError
from glancing.inference.noise.law import (
    ENOUGH_REPEATS,
    average_shots,
    fit_noise_law,
    informative_repeats,
)
from glancing.inference.results.measurement import (
    TRACE_TIMES,
    ByClock,
    Measurement,
    NoiseKind,
    PointShots,
    Reading,
    Shots,
    weights_of,
)
from glancing.remarks import Code, remark

_NOISE_NOTES = {
    NoiseKind.GIVEN: Code.NOISE_AS_GIVEN,
    NoiseKind.COUNTS: Code.NOISE_FROM_COUNTS,
    NoiseKind.REPEATS: Code.NOISE_FROM_REPEATS,
    NoiseKind.RESIDUALS: Code.NOISE_FROM_RESIDUALS,
    NoiseKind.TRACE: Code.NOISE_OF_A_TRACE,
}
#: More hold times are averaged in blocks, since the cost of a trace's correlation goes as the cube
#: of their number. Counts and readings with uncertainties have none, and may have more.
_MOST_BLOCKS, _MOST_WEIGHTED_BLOCKS = 256, 2000
#: With a clock, the points are split into about so many parts in all, but each into at least the
#: last number. Five parts already have 96% of what the shots say of a linear drift.
_MOST_PARTS, _MOST_PARTS_AT_ONE_DEPTH, _FEWEST_PARTS = 2000, 120, 5


def is_trace(shots: Shots) -> bool:
    """Whether shots are a detector's bare signal, at one depth and in long runs of rising time."""
    if not shots.reading.is_signal or shots.uncertainty is not None:
        return False
    steps = np.diff(shots.hold_time)
    runs = 1 + np.count_nonzero(steps < 0)
    return bool(shots.at_one_depth and np.count_nonzero(steps > 0) >= (TRACE_TIMES - 1) * runs)


def _without_zero_cuts(shots: Shots) -> Shots:
    if shots.cut is None or shots.cut.all():
        return shots
    zero = shots.cut == 0
    if zero.all():
        raise InputError("every cut is zero; for a lifetime, leave out the cut column")
    warning = remark(Code.ZERO_CUT_LEFT_OUT, count=zero.sum(), mean=shots.fraction[zero].mean())
    return replace(shots.select(~zero), remarks=(*shots.remarks, warning))


def _in_blocks(shots: Shots, rank: np.ndarray, most: int) -> Shots:
    """Average the shots over equal numbers of hold times. ``rank`` counts each shot's hold time.

    Equal blocks of an exponential are an exponential of the same rate. The last takes the rest.
    """
    times = rank.max() + 1
    size = int(np.ceil(times / most))
    block, weight = np.minimum(rank // size, times // size - 1), weights_of(shots)
    total = np.bincount(block, weight)
    note = remark(Code.AVERAGED_IN_BLOCKS, samples=len(rank), blocks=len(total))
    blocks = Shots(
        hold_time=np.bincount(block, weight * shots.hold_time) / total,
        fraction=np.bincount(block, weight * shots.fraction) / total,
        cut=None if shots.cut is None else np.full(len(total), shots.cut[0]),
        clock=None if shots.clock is None else np.bincount(block, weight * shots.clock) / total,
        reading=replace(shots.reading, first_sample_s=shots.hold_time.min()),
        remarks=(*shots.remarks, note),
    )
    if shots.survived is not None:
        return replace(blocks, loaded=total, survived=np.bincount(block, shots.survived))
    if shots.uncertainty is not None:
        return replace(blocks, uncertainty=total**-0.5)
    return blocks


def combine_repeats(shots: Shots) -> Measurement:
    """Return the points, sorted by hold time and cut, with the shots kept beside them."""
    shots = _without_zero_cuts(shots)
    bare, trace = shots.loaded is None and shots.uncertainty is None, False
    if shots.at_one_depth:
        times, rank = np.unique(shots.hold_time, return_inverse=True)
        trace = bare and len(times) >= TRACE_TIMES
        most = _MOST_BLOCKS if bare else _MOST_WEIGHTED_BLOCKS
        if len(times) > most:
            shots = _in_blocks(shots, rank, most)
    if np.ptp(shots.hold_time) == 0:
        raise InputError(
            f"all the data is at one hold time, {shots.hold_time[0]:g} s; a rate needs at least two"
        )
    if not (shots.fraction > 0).any() and not (shots.reading.curve and shots.fraction.any()):
        raise InputError(
            "no recapture fraction or signal is above zero, so there are no atoms to follow"
        )

    # Summing in one order makes the result independent of the order of the rows.
    cuts = np.zeros(len(shots)) if shots.cut is None else shots.cut
    clock = np.zeros(len(shots)) if shots.clock is None else shots.clock
    order = np.lexsort((clock, shots.fraction, cuts, shots.hold_time))
    places = np.column_stack([shots.hold_time, cuts])[order]
    shots = shots.select(order)
    places, point = np.unique(places, axis=0, return_inverse=True)
    point = point.ravel()  # numpy 2.0.0 gives it a second axis
    time, cut = places.T
    repeats = np.bincount(point)
    total, mean, squares = average_shots(point, shots.fraction, weights_of(shots))
    freedom = informative_repeats(repeats, squares)

    remarks = list(shots.remarks)
    if shots.loaded is not None:
        chance = (mean * total + 1) / (total + 2)  # never zero, even with no survivor
        noise, variance = NoiseKind.COUNTS, chance * (1 - chance) / total
    elif shots.uncertainty is not None:
        noise, variance = NoiseKind.GIVEN, 1 / total
    elif trace:
        noise, variance = NoiseKind.TRACE, _variance_from_scatter(time, cut, mean)
    elif freedom.sum() >= ENOUGH_REPEATS:
        law = fit_noise_law(mean, squares, freedom)
        noise, variance = NoiseKind.REPEATS, law.variance(mean) / repeats
    else:
        noise, variance = NoiseKind.RESIDUALS, _variance_from_scatter(time, cut, mean)
        remarks.append(remark(Code.NOISE_NOT_KNOWN))

    return Measurement(
        noise=noise,
        hold_time=time,
        cut=np.full(len(mean), np.nan) if shots.cut is None else cut,
        fraction=mean,
        uncertainty=np.sqrt(variance),
        repeats=repeats,
        sum_of_squares=squares,
        loaded=total.astype(np.int64) if noise is NoiseKind.COUNTS else None,
        shots=PointShots(
            point=point,
            fraction=shots.fraction,
            uncertainty=shots.uncertainty,
            loaded=shots.loaded,
            survived=shots.survived,
            clock=shots.clock,
            file=shots.file,
            line=shots.line,
        ),
        reading=shots.reading,
        remarks=(*remarks, remark(_NOISE_NOTES[noise])),
    )


def split_by_clock(measured: Measurement) -> Measurement:
    """The points in parts, so that a fit sees how their shots differ with the clock.

    A part is one shot if there are few, and else some that follow each other.
    """
    shots = measured.shots
    if shots.clock is None:
        return measured
    clock, weight = (shots.clock - shots.clock.mean()) / np.ptp(shots.clock), weights_of(shots)
    most = _MOST_PARTS_AT_ONE_DEPTH if measured.at_one_depth else _MOST_PARTS
    parts = max(most // len(measured.fraction), _FEWEST_PARTS)
    if measured.noise is NoiseKind.TRACE:  # its correlation is that of neighbouring points
        parts = 1
    order, repeats = np.lexsort((clock, shots.point)), np.bincount(shots.point)
    rank = np.argsort(order) - (np.cumsum(repeats) - repeats)[shots.point]
    label = shots.point * parts + rank * parts // repeats[shots.point]
    labels, point = np.unique(label, return_inverse=True)
    whole = labels // parts
    total, mean, squares = average_shots(point, shots.fraction, weight)
    share = total / np.bincount(shots.point, weight)[whole]
    return replace(
        measured,
        hold_time=measured.hold_time[whole],
        cut=measured.cut[whole],
        fraction=mean,
        uncertainty=measured.uncertainty[whole] / np.sqrt(share),
        repeats=np.bincount(point),
        sum_of_squares=squares,
        loaded=None if measured.loaded is None else total.astype(np.int64),
        shots=replace(shots, point=point),
        by_clock=ByClock(np.bincount(point, weight * clock) / total, whole),
    )


def _variance_from_scatter(time: np.ndarray, cut: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Estimate the noise with no model, from how far each point is from its two neighbours.

    Neighbours in time are joined by an exponential and neighbours in the cut by a line. Real
    curvature adds to either, so the smaller estimate is taken.
    """
    estimates, sign = [], -1 if np.median(mean) < 0 and -mean.min() > mean.max() else 1
    for along, group, geometric in ((time, cut, True), (cut, time, False)):
        order = np.lexsort((along, group))
        before, middle, after = order[:-2], order[1:-1], order[2:]
        usable = group[before] == group[after]
        if geometric:
            usable &= (sign * mean[before] > 0) & (sign * mean[after] > 0)
        before, middle, after = before[usable], middle[usable], after[usable]
        if not len(middle):
            continue
        share = (along[middle] - along[before]) / (along[after] - along[before])
        if geometric:
            expected = sign * (sign * mean[before]) ** (1 - share) * (sign * mean[after]) ** share
        else:
            expected = mean[before] * (1 - share) + mean[after] * share
        squares = (mean[middle] - expected) ** 2 / (1 + share**2 + (1 - share) ** 2)
        estimates.append(fit_noise_law(expected, squares, np.ones(len(middle))).variance(mean))
    if not estimates:
        raise InputError(
            f"the noise of these {len(mean)} points cannot be estimated; add repeats or an "
            "uncertainty column"
        )
    return min(estimates, key=np.sum)


def stated_measurement() -> Measurement:
    """Stand in for the data where the settings state a loss rate: one depth, and no shots."""
    return Measurement(
        noise=NoiseKind.STATED,
        hold_time=np.array([np.nan]),
        cut=np.array([np.nan]),
        reading=Reading(understood="No file is read: the loss rate is taken as stated."),
    )
