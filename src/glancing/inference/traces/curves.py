"""The loading curves and decays in a trace, and which of them to fit.

Each run is fitted with an exponential, which is tested against a linear drift and against a step by
the likelihood ratio

    Λ = 2 ln [L(exponential) / L(drift or step)].

Repeats of one curve pool their ratios. A group of them is accepted if

    Λ_hint + Σ (Λ_drift − Λ_hint) > Λ_proof    and    Σ Λ_step > Λ_no_step.

Λ_proof pays for the search over all starts and ends. A loading curve that fills the time after a
jump was not searched for, so Λ_hint is enough for it.

The thresholds are judgements. benchmarks/traces.py counts the curves that they miss and invent.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from glancing.inference.traces.edges import Blocks, pieces, spikes
from glancing.inference.traces.runs import AMPLE_BLOCKS, FEWEST_BLOCKS, fastest_rate, runs, settled
from glancing.inference.traces.shapes import (
    best_step,
    fit,
    likelihood_ratio,
    relative_rate_uncertainty,
)

_HINT = 10.0  #: Λ against a drift, for one of several repeats
_PROOF = 22.0  #: Λ against a drift, for a curve with all its repeats
_NO_STEP = 4.0  #: Λ against a step, for a curve with all its repeats
_LONGEST = 40.0  #: time constants; a longer plateau adds drift, and nothing else
_SHORTEST = 0.3  #: time constants; a shorter run shows no bend
_PLATEAU = 3  #: time constants, after which a curve has levelled off
#: The least change, as a share of the trace's range, of a curve after a jump and after a kink.
_AFTER_JUMP, _AFTER_KINK = 0.03, 0.15
_LOADING_PREFERENCE = 1.5  #: a decay is chosen over a loading curve if it is so much larger
#: Curves whose rates differ by more are no repeats: in a series, and if there are only two.
REPEAT_FACTOR, _PAIR_FACTOR = 3.0, 1.1

#: The numbers of blocks in which a run is fitted, is tested again, and has its outline judged.
_FINE_BLOCKS, _COARSE_BLOCKS, _OUTLINE_BLOCKS = 256, 32, 64


class TraceCurve(NamedTuple):
    """A loading curve or a decay."""

    first: float  #: s
    last: float  #: s
    rate: float  #: 1/s, roughly; zero if the curve is only seen to rise or fall as a whole
    change: float  #: of the signal; positive for a loading curve
    rate_uncertainty: float = 0.0  #: relative
    against_drift: float = 0.0  #: the likelihood ratio Λ, against noise and a linear drift
    against_step: float = 0.0  #: the same against noise and a step
    is_switched_on: bool = False  #: it starts at a jump, and lasts until the next or the end

    @property
    def time_constants(self) -> float:
        """Its length, in units of 1/rate."""
        return (self.last - self.first) * self.rate


def _as_curve(run: Blocks) -> TraceCurve | None:
    """A run as a curve, if it bends towards a level."""
    if run.size < FEWEST_BLOCKS:
        return None
    fine = run.coarser(_FINE_BLOCKS)
    shape = fit(fine)
    change = shape.change_over(run)
    is_straight = shape.rate * np.ptp(run.time) < _SHORTEST
    is_unresolved = shape.rate * np.ptp(run.time[:4]) > 1
    if is_straight or is_unresolved or change == 0:
        return None

    def ratios(blocks: Blocks) -> tuple[float, float]:
        model = shape.at(blocks.time)
        drift, step = blocks.time, best_step(blocks)
        return likelihood_ratio(blocks, model, drift), likelihood_ratio(blocks, model, step)

    # A fast curve shows best in fine blocks. Coarse ones average over hum and correlated noise.
    # Both ratios come from the blocks that speak more clearly against a drift.
    against_drift, against_step = max(ratios(fine), ratios(run.coarser(_COARSE_BLOCKS)))
    return TraceCurve(
        first=run.first[0],
        last=run.last[-1],
        rate=shape.rate,
        change=change,
        rate_uncertainty=relative_rate_uncertainty(fine, shape),
        against_drift=against_drift,
        against_step=against_step,
    )


def _is_lone_tail(curve: TraceCurve, fastest: float) -> bool:
    """Whether the only change in a trace is a tail. A short record may well be of a fast curve."""
    return curve.rate > max(fastest, _LONGEST / (curve.last - curve.first))


def _is_wobble(curve: TraceCurve, piece: Blocks, is_first_piece: bool) -> bool:
    """Whether a bend is part of a slow wave: no switch starts it, and it reaches no plateau."""
    margin = 0.3 / curve.rate  # s
    before = piece.between(curve.first - margin, curve.first)
    after = piece.between(curve.first, curve.first + margin)
    if min(before.size, after.size) >= 4 and before.size > after.size / 2:
        slope_before, _ = np.polyfit(before.time - curve.first, before.value, 1)
        slope_after, _ = np.polyfit(after.time - curve.first, after.value, 1)
        # There is no kink if the slope before is 0.3 to 2 times the slope after.
        unswitched = 0.3 * slope_after**2 < slope_before * slope_after < 2 * slope_after**2
    else:
        unswitched = is_first_piece and curve.last < piece.last[-1]
    return bool(unswitched and curve.time_constants < _PLATEAU)


def _starts_record(run: Blocks, piece: Blocks) -> bool:
    """Whether a run starts with the first block of its piece, or the first after the trigger."""
    from_trigger = piece.first[piece.first >= 0]
    starts_at_trigger = from_trigger.size > 0 and run.first[0] == from_trigger[0]
    return bool(run.first[0] == piece.first[0] or starts_at_trigger)


def _curves_in_piece(
    piece: Blocks, trace: Blocks, signal_range: float, fastest: float
) -> Iterator[TraceCurve]:
    """Every run with a hint of a curve that is no tail, ripple or wobble."""
    is_first_piece = piece.first[0] == trace.first[0]
    if piece.size < FEWEST_BLOCKS:
        return
    for run in runs(piece, fastest):
        # A curve from the trace's start or its trigger on has had no edge, and so has no tail.
        opens_trace = is_first_piece and _starts_record(run, piece)
        curve = _as_curve(run if opens_trace else settled(run, fastest))
        if curve is None or curve.against_drift < _HINT or curve.against_step < -_HINT:
            continue
        fills_trace = opens_trace and curve.last == trace.last[-1]
        if fills_trace and not _is_lone_tail(curve, fastest):
            yield curve
            continue
        follows_jump = (curve.first - piece.first[0]) * curve.rate < 1
        follows_gap = not piece.between(
            run.first[0] - 0.6 / curve.rate, run.first[0] - 0.2 / curve.rate
        ).size
        least_change = signal_range * (_AFTER_JUMP if follows_jump or follows_gap else _AFTER_KINK)
        is_ripple = abs(curve.change) < least_change
        is_tail = curve.rate > fastest
        if not (is_ripple or is_tail or _is_wobble(curve, piece, is_first_piece)):
            yield curve._replace(
                last=min(curve.last, curve.first + _LONGEST / curve.rate),
                is_switched_on=follows_jump and not is_first_piece and run.size == piece.size,
            )


def _candidates(trace: Blocks) -> Iterator[TraceCurve]:
    """The curves of all the pieces."""
    all_pieces = pieces(trace)
    if not all_pieces:
        return
    outlines = [piece.coarser(_OUTLINE_BLOCKS).value for piece in all_pieces]
    signal_range = np.ptp(np.concatenate(outlines))
    for piece in all_pieces:
        fastest = fastest_rate(piece)
        curves = list(_curves_in_piece(piece, trace, signal_range, fastest))
        yield from curves
        # A short curve may be lost before a long plateau, so the first tenth gets a closer look.
        head = piece.part(slice(piece.size // 10))
        if not curves and head.size >= AMPLE_BLOCKS and np.ptp(head.time) * fastest > 10:
            yield from _curves_in_piece(head, trace, signal_range, fastest)


def _is_repeat(curve: TraceCurve, of: TraceCurve, factor: float) -> bool:
    """Whether two curves may be of one kind, and are long enough to share a fit.

    The height does not count: at one loading rate, the tall curves are the slow ones.
    """
    same_direction = curve.change * of.change > 0
    if not same_direction:
        return False
    tolerance = min(4 * np.hypot(curve.rate_uncertainty, of.rate_uncertainty), 0.8)
    similar_rate = abs(np.log(curve.rate / of.rate)) < np.log(factor) + tolerance
    long_enough = min(curve.time_constants, 4) > 0.5 * min(of.time_constants, 4)
    return bool(similar_rate and long_enough)


def _groups_of_repeats(trace: Blocks) -> Iterator[list[TraceCurve]]:
    """Group the candidates around the clearest ones. Yield the groups that pass together."""
    remaining = sorted(_candidates(trace), key=lambda curve: -curve.against_drift)
    while remaining:
        clearest, *others = remaining
        alike = [curve for curve in others if _is_repeat(curve, clearest, REPEAT_FACTOR)]
        if len(alike) == 1 and not _is_repeat(alike[0], clearest, _PAIR_FACTOR):
            alike = []  # two curves that differ may well be two experiments
        repeats = sorted([clearest, *alike])
        remaining = [curve for curve in remaining if curve not in repeats]
        against_drift = _HINT + sum(curve.against_drift - _HINT for curve in repeats)
        against_step = sum(curve.against_step for curve in repeats)
        is_proven = against_drift > _PROOF or (clearest.is_switched_on and clearest.change > 0)
        if is_proven and against_step > _NO_STEP:
            yield repeats


def _is_one_curve(whole: Blocks) -> bool:
    """Whether a trace rises or falls steadily as a whole.

    It may move an atom at a time, rise from zero with a faint bend, or fall towards zero and not
    be seen to level off.
    """
    outline = whole.coarser(_OUTLINE_BLOCKS)
    value = outline.value
    monotonic = isotonic_regression(value, increasing=value[-1] > value[0]).x
    change = np.ptp(monotonic)
    scatter = np.std(value - monotonic)
    jumps = [abs(later.value[0] - earlier.value[-1]) for earlier, later in pairwise(pieces(whole))]
    if change <= 5 * scatter or max(jumps, default=0) > 0.15 * change:
        return False

    curve = _as_curve(whole)
    rises_from_zero = abs(monotonic[0]) < 0.2 * monotonic[-1]
    needed_ratio = 0.6 * _HINT if rises_from_zero else _PROOF
    if curve and min(curve.against_drift, curve.against_step) > needed_ratio:
        misfit = np.std(value - fit(outline).at(outline.time))
        if misfit < max(0.05 * change, 1.5 * scatter):
            return not _is_lone_tail(curve, fastest_rate(whole))
    return _decays_towards_zero(outline, monotonic, scatter)


def _decays_towards_zero(outline: Blocks, monotonic: np.ndarray, scatter: float) -> bool:
    """Whether a falling trace is a decay, although it is not seen to level off.

    ``monotonic`` is the isotonic regression of its values, and ``scatter`` their rms about it.
    """
    time = outline.time - outline.time[0]
    change = np.ptp(monotonic)
    share_left = monotonic[-1] / monotonic[0] if monotonic[0] > 0 else 1.0
    has_step = abs(np.diff(monotonic)).max() > 0.15 * change + 2 * scatter
    if has_step or not -0.1 < share_left < 0.9:
        return False

    if share_left < 0.4:
        line = np.polyval(np.polyfit(time, outline.value, 1), time)
        is_bent = np.std(outline.value - line) > 0.03 * change
        if is_bent:
            return True

    # An exponential through the means of the first and the last eight blocks.
    early_signal = monotonic[:8].mean()
    late_signal = max(monotonic[-8:].mean(), 0.02 * monotonic[0])
    interval = time[-8:].mean() - time[:8].mean()
    model = np.exp(-np.log(early_signal / late_signal) * time / interval)
    # Once a quarter is lost, it need only be about as good as a line.
    needed_ratio = -_HINT if share_left < 0.75 else _HINT
    return (
        likelihood_ratio(outline, model, time) > needed_ratio
        and likelihood_ratio(outline, model, best_step(outline)) > 0
    )


def _priority(group: list[TraceCurve]) -> float:
    """The largest change among these repeats, with the preference for loading curves."""
    return max(max(_LOADING_PREFERENCE * curve.change, -curve.change) for curve in group)


def find_curves(blocks: Blocks) -> list[list[TraceCurve]]:
    """The curves of a trace, each as a list of its repeats. The one to fit comes first.

    That is the largest, but a loading curve comes before a decay of up to 1.5 times its size.
    """
    trace = blocks.part(~spikes(blocks))
    groups = list(_groups_of_repeats(trace))
    largest_change = max((abs(curve.change) for group in groups for curve in group), default=0.0)
    # If these miss much of the change, all the trace, or all from its trigger on, may be one curve.
    for whole in (trace, trace.between(0, np.inf)):
        if whole.size < AMPLE_BLOCKS:
            continue
        outline = whole.coarser(_OUTLINE_BLOCKS)
        change = float(outline.value[-1] - outline.value[0])
        if largest_change < 0.7 * abs(change) and _is_one_curve(whole):
            return [[TraceCurve(whole.first[0], whole.last[-1], rate=0.0, change=change)]]
    return sorted(groups, key=_priority, reverse=True)
