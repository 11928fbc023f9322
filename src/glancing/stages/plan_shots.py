"""The shots to take in the time that there is, from a pilot's fit.

Designs are found in the linearised model. Each is then judged by the whole analysis, of data that
has the design's errors and no scatter, so the total that it promises is the one that a fit gives.

The plan makes that part of the total least which the shots decide: the statistics and the effects.
The other lines can be shrunk later, by better settings, and must only not make the total grow.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from glancing.errors import InputError, LastingError
from glancing.inference.measurement import combine_repeats
from glancing.inference.model.design import best_shots, information, whole_shots
from glancing.inference.model.effects import DRIFTS, EFFECT_OF, EFFECTS
from glancing.inference.model.fit import Fit
from glancing.inference.model.forward import ForwardModel
from glancing.inference.model.known import name_of
from glancing.inference.model.one_depth import is_loading
from glancing.inference.noise.law import ENOUGH_REPEATS, Noise, NoiseLaw, fit_noise_law
from glancing.inference.results.budget import Line, total_of
from glancing.inference.results.measurement import Axis, NoiseKind, Shots
from glancing.inference.results.values import Value, value_of
from glancing.reading.sources import InMemory
from glancing.settings.imperfections import imperfections
from glancing.settings.keys import Dataset, Settings
from glancing.stages.analysis import analyse
from glancing.stages.record import Record
from glancing.storage.datasets import to_dataset
from glancing.units import parse_quantity

_SPREAD = 0.25  #: of the time; the best design alone has too few points to test the model
_LONGER = 2.0  #: by default, hold times go up to this many times the pilot's longest
_TIMES = 24  #: candidates, beside the pilot's own
_OPENNESS = (0.0, 0.03, 0.2, 1.0)  #: see `information`
_BELOW_CEILING = (0.95, 0.85, 0.7)  #: shares of the atoms
_FROM_SHOTS = (Line.STATISTICS, Line.UNRESOLVED, *(effect.name for effect in EFFECTS.values()))
_MOST_SHOTS = 1_000_000
_LITTLE = 1.15  #: a plan that gains less than this factor is hardly worth following; a judgement


class _Outcome(NamedTuple):
    """What a design would give."""

    shots: np.ndarray  #: at each point
    rate: Value
    from_shots: float  #: 1/s; the part of its total that more shots would shrink

    @property
    def from_settings(self) -> float:
        """The rest, such as that from P_t."""
        return np.sqrt(max(self.rate.total**2 - self.from_shots**2, 0.0))


class Measuring(NamedTuple):
    """What knowing some effects would give, with the pilot's own design."""

    keys: list[str]
    expected: Value


@dataclass(frozen=True)
class ShotPlan:
    """The shots in their order, and what to expect of them."""

    columns: dict[str, np.ndarray]  #: by header
    hold_time: np.ndarray  #: s
    duration: float  #: s, that they take
    rate_name: str
    expected: Value
    if_repeated: Value  #: the pilot, for as long
    better: Measuring | None  #: if that gains more than the plan
    atoms: float | None  #: that a shot is taken to load, if they are counted
    pilot_misfits: bool


class _Pilot:
    """The pilot's model and noise at all the points that a plan may have."""

    def __init__(self, record: Record, longest: float | None) -> None:
        result, measured = record.modelled, record.measured
        if not (measured and result and result.fit and result.fit.curves):
            raise InputError("a plan needs a pilot with a fitted curve, and this has none")
        if measured.noise is NoiseKind.TRACE or record.settings.same_atoms or is_loading(measured):
            raise InputError("a plan is for a decay or a scan with one shot for each reading")
        self.measured, self.result, self.name = measured, result, record.dataset
        self.settings = _without_drifts(record.settings)
        own = np.unique(measured.hold_time)
        longest = longest or _LONGER * own[-1]
        if longest <= own[0]:
            raise InputError(f"the longest hold time must be above the pilot's first, {own[0]:g} s")
        further = [float(f"{x:.3g}") for x in np.linspace(own[0], longest, _TIMES)[1:-1]]
        times, cuts = np.union1d(own, [*further, longest]), np.unique(measured.cut)
        times = times[(times >= own[0]) & (times <= longest)]
        self.time, self.cut = np.repeat(times, len(cuts)), np.tile(cuts, len(times))

        fitted: ForwardModel = result.fit.curves.forward_model
        shift = measured.hold_time[0] - fitted.cloud.time[0]
        cloud = replace(fitted.held, time=self.time - shift, cut=self.cut, clock=None)
        self.model = replace(fitted, cloud=cloud)
        self.atoms = None
        if measured.loaded is not None:
            self.atoms = measured.reading.loaded_share * measured.loaded.sum() / len(measured.shots)
        self.variance = self._variance_of_a_shot(result.fit.curves.model)
        within = measured.hold_time <= longest
        index = np.searchsorted(times, measured.hold_time[within]) * len(cuts)
        index += np.searchsorted(cuts, measured.cut[within])
        self.shots = np.bincount(index, measured.repeats[within], len(self.time))

    def _variance_of_a_shot(self, at_own_points: np.ndarray) -> np.ndarray:
        level, fit, measured = self.model.model, self.result.fit, self.measured
        assert fit
        if self.atoms:
            chance = np.clip(level, 0.002, 0.998)
            return chance * (1 - chance) / self.atoms
        if fit.relative_noise is not None and fit.absolute_noise is not None:
            return NoiseLaw(fit.relative_noise, fit.absolute_noise, np.inf).variance(level)
        squares = measured.uncertainty**2 * measured.repeats
        return fit_noise_law(at_own_points, squares, np.ones(len(squares))).variance(level)

    def as_fit(self) -> Fit:
        """With one shot at each point."""
        level, zeros = self.model.model, np.zeros(len(self.time))
        noise = Noise(NoiseKind.GIVEN, level, self.variance, zeros + 1, zeros, zeros)
        return Fit(
            self.model.cloud,
            self.model.values,
            self.model.coefficients,
            noise,
            free=self.model.free,
        )

    def expected(self, shots: np.ndarray, settings: Settings | None = None) -> _Outcome | None:
        """What so many shots at each point would give. None if they allow no fit."""
        taken = np.flatnonzero(shots) if self.atoms else np.repeat(range(len(shots)), shots)
        level, cut = self.model.model[taken], self.cut[taken]
        data = Shots(
            hold_time=self.time[taken],
            cut=None if np.isnan(cut).all() else cut,
            fraction=level,
            uncertainty=np.sqrt(self.variance[taken]),
            reading=replace(self.measured.reading, clock_kind=None),
        )
        if self.atoms:
            loaded = np.maximum(np.rint(self.atoms * shots[taken]), 1)
            data = replace(
                data, uncertainty=None, loaded=loaded, survived=loaded * level.clip(0, 1)
            )
        try:
            source = InMemory.of(to_dataset(combine_repeats(data)), self.name)
            dataset = Dataset(self.name, [source], settings or self.settings)
            result = analyse(dataset, [str(self.result.method)]).modelled
        except LastingError:
            return None
        if not result:
            return None
        from_shots = total_of(each for each in result.budget.inputs if each.line in _FROM_SHOTS)
        return _Outcome(shots, value_of(result), from_shots)

    def ceilings(self) -> list[np.ndarray]:
        """All the points, and then those up to ever lower cuts, where P_t matters less."""
        atoms = self.model.model[self.time == self.time[0]]
        cuts = self.cut[: len(atoms)]
        highest = {cuts[np.argmax(atoms >= share * atoms.max())] for share in _BELOW_CEILING}
        lower = [self.cut <= cut for cut in sorted(highest, reverse=True) if cut < cuts[-1]]
        return [np.ones(len(self.cut), dtype=bool), *lower]


def _without_drifts(settings: Settings) -> Settings:
    """A plan is shuffled, so the drifts do not change its error. The pilot is read already."""
    model = settings.model and name_of(settings.named_model - set(DRIFTS))
    unset = dict.fromkeys((*DRIFTS, "window", "threshold", "group_by"))
    return settings.model_copy(update={**unset, "model": model})


def _with_known(pilot: _Pilot, keys: list[str]) -> Settings:
    """The settings with these effects stated at the sizes that the pilot has."""
    units = {key: EFFECTS[key].unit.format(signal="") for key in keys}
    sizes = {key: f"{float(pilot.model.values[key])!r} {units[key]}".strip() for key in keys}
    words = {word for word in pilot.settings.named_model if EFFECT_OF[word].key not in keys}
    model = pilot.settings.model and name_of(frozenset(words))
    return pilot.settings.model_copy(update={**sizes, "model": model})


def _better_than(pilot: _Pilot, repeated: _Outcome, best: _Outcome) -> Measuring | None:
    """The one effect whose measurement beats the plan, or all of them if the plan gains little."""
    known = imperfections(pilot.measured, pilot.settings)
    keys = [effect.key for effect in (*known.unset, *known.fitted)]
    gains_little = keys and repeated.from_shots < _LITTLE * best.from_shots
    for choices in ([[key] for key in keys], [keys] if gains_little else []):
        outcomes = ((x, pilot.expected(repeated.shots, _with_known(pilot, x))) for x in choices)
        better = [Measuring(x, y.rate) for x, y in outcomes if y and y.rate.total < best.rate.total]
        if better:
            return min(better, key=lambda each: each.expected.total)
    return None


def _designs(
    pilot: _Pilot, cost: np.ndarray, duration: float, repeated: _Outcome
) -> Iterator[_Outcome]:
    """For each width of the priors, the best whose other lines are no larger than the pilot's."""
    even = (pilot.shots > 0) * _SPREAD * duration / cost[pilot.shots > 0].sum()
    known = imperfections(pilot.measured, pilot.settings)
    for each in information(pilot.as_fit(), known, _OPENNESS if known.unset else (0.0,)):
        for allowed in pilot.ceilings():
            design = even + best_shots(each, cost, (1 - _SPREAD) * duration, even, allowed)
            if outcome := pilot.expected(whole_shots(design, cost, duration)):
                yield outcome
                if outcome.from_settings <= repeated.from_settings:
                    break


def _columns(pilot: _Pilot, order: np.ndarray) -> dict[str, np.ndarray]:
    """The pilot's own headers and units, if it has plain columns."""
    reading = pilot.measured.reading
    axes = [(reading.time_axis or Axis("hold_time_s", 1.0), pilot.time)]
    if not np.isnan(pilot.cut).all():
        axes.append((reading.cut_axis or Axis("trap_depth_mK", 1.0), pilot.cut))
    return {
        header: np.array([float(f"{x:.10g}") for x in values / size])[order]
        for (header, size), values in axes
    }


class Allowance(NamedTuple):
    """The time that there is, in s. A shot takes its hold time and the overhead."""

    duration: float
    overhead: float
    longest_hold: float | None

    @classmethod
    def of(cls, duration: object, overhead: object, longest_hold: object) -> "Allowance":
        """From text with units."""

        def seconds(name: str, text: object) -> float:
            try:
                value = parse_quantity(text, "time").value
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            if value <= 0:
                raise InputError(f"{name}: {text!r} must be above zero")
            return value

        longest = None if longest_hold is None else seconds("the longest hold", longest_hold)
        return cls(seconds("the duration", duration), seconds("the overhead", overhead), longest)


def plan_shots(record: Record, allowance: Allowance) -> ShotPlan:
    """The best of several designs, among which is the pilot's own."""
    duration, overhead, longest = allowance
    pilot = _Pilot(record, longest)
    cost = pilot.time + overhead
    if duration > _MOST_SHOTS * cost.min():
        raise InputError(f"that is time for over {_MOST_SHOTS:,} shots; check the overhead")
    fewest = len(pilot.model.free) + len(pilot.model.coefficients) + ENOUGH_REPEATS
    per_shot = np.average(cost, weights=pilot.shots)
    own = whole_shots(pilot.shots / pilot.shots.sum() * duration / per_shot, cost, duration)
    repeated = pilot.expected(own) if own.sum() >= fewest else None
    if not repeated:
        needed = max(fewest * per_shot, 2 * duration)
        raise InputError(
            f"{duration:g} s is time for {own.sum()} shots, too few for a fit that also estimates "
            f"the noise; allow at least {np.ceil(needed / 60):g} min"
        )
    outcomes = [repeated, *_designs(pilot, cost, duration, repeated)]
    no_worse = (each for each in outcomes if each.rate.total <= repeated.rate.total)
    best = min(no_worse, key=lambda each: each.from_shots)
    shots = best.shots
    order = np.random.default_rng(record.settings.seed).permutation(
        np.repeat(range(len(cost)), shots)
    )
    return ShotPlan(
        columns=_columns(pilot, order),
        hold_time=pilot.time[order],
        duration=float(shots @ cost),
        rate_name=pilot.result.rate_name,
        expected=best.rate,
        if_repeated=repeated.rate,
        better=_better_than(pilot, repeated, best),
        atoms=pilot.atoms,
        pilot_misfits=record.misfits,
    )
