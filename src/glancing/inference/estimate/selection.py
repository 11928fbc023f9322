"""The model that is quoted: the simplest one that the data accepts.

That is the plain model, or else one with one more effect of any size. Two more are allowed only
if the best with one fails a check. Models are compared by an information criterion,

    score = deviance + PENALTY × (further effects) + 2 × (their further parameters)

which is Akaike's with a higher price for an effect, since several are tried. Where models score
about alike, the one with the highest posterior probability is quoted.

In a trace, a wrong model leaves smooth residuals, which pass for correlated noise. With that noise
no other model can gain much. So there each model's deviance is that with its own noise.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from glancing.inference.estimate.checks import FALSE_ALARM
from glancing.inference.estimate.evidence import Posterior, average_models
from glancing.inference.estimate.named_fit import NamedFit
from glancing.inference.model.batch import Batch
from glancing.inference.model.effect import DataKind, Effect
from glancing.inference.model.effects import EFFECT_OF, OTHER_LOSS
from glancing.inference.model.known import Known, Model, with_word
from glancing.inference.model.parameters import scales_of
from glancing.inference.model.search import BestFit, best_fits
from glancing.inference.results.measurement import NoiseKind
from glancing.remarks import Code

#: With this, about one sound curve in a hundred gets an effect (benchmarks/validation).
PENALTY = 10.0
_PER_PARAMETER = 2.0
#: Two models whose deviances differ by less than this, which is 2σ, fit about as well. It is also
#: the penalty of an effect that mends a failed check.
AS_WELL = 4.0
#: Both penalties for a scan, whose effects are so like Γ that a false one moves it by ten errors.
#: By the χ² distribution, about one sound scan in a thousand then gets one.
_IN_A_SCAN, _MENDING_A_SCAN = 16.0, 13.0
#: The penalty in a trace that wanders, since a drift of the light can be smoother than any noise
#: that is tried.
_DESPITE_WANDER = 16.0
#: Noise that comes from a fit may hide an effect. From this gain on, the effect's own fit is made.
_HINT = 3.0
_TRIED_IN_A_TRACE = 4  #: models with one further effect; a loading curve has three
_SAME_CURVE = 0.2  #: the root of the χ² between two curves that no effect can tell apart
_LEAST_FREEDOM = 1.5  #: a model must leave more than this to judge the noise by

#: Makes the exact fit of a model, or gives None if the data does not fix it.
Fitter = Callable[[Model], NamedFit | None]


class Contradiction(NamedTuple):
    """A stated effect that the data wants at another size."""

    effect: Effect
    best: BestFit  #: with that effect free
    gain: float  #: in the deviance
    is_only_cause: bool  #: no effect that is not set explains the data as well


@dataclass(frozen=True)
class Selection:
    """The quoted model among the others."""

    quoted: NamedFit
    best: Mapping[Model, BestFit]  #: of the models that could be quoted, all with the same weights
    probability: Mapping[Model, float]  #: of these
    posterior: Posterior
    alone: Mapping[Effect, BestFit]  #: the plain model with each effect free
    contradiction: Contradiction | None
    unless_drift: NamedFit | None  #: a better fit of a trace that wanders

    def for_same_curve(self, plain: NamedFit) -> "Selection | None":
        """The same for another plain fit of these points, unless that might choose otherwise.

        So the loss rate's selection serves for Γ, where glancing collisions hardly bend the curve.
        """
        own, other = self.quoted.fit, plain.fit
        apart = np.linalg.norm(own.noise.whiten(own.model - other.model))
        is_plain = self.quoted.model == plain.model and not (
            self.contradiction or self.unless_drift
        )
        if not (is_plain and apart < _SAME_CURVE and self.quoted.fails == plain.fails):
            return None
        slope = other.statistical / own.statistical

        def moved(rate: Any) -> Any:
            return other.rate + slope * (rate - own.rate)

        def of_best(best: BestFit) -> BestFit:
            values = best.values | {"rate": moved(best.rate)}
            return best._replace(values=values, rate_error=slope * best.rate_error)

        rates, errors = moved(self.posterior.rate), slope * self.posterior.rate_error
        return replace(
            self,
            quoted=plain,
            best={model: of_best(best) for model, best in self.best.items()},
            alone={effect: of_best(best) for effect, best in self.alone.items()},
            posterior=replace(self.posterior, rate=rates, rate_error=errors),
        )


def _further_words(known: Known) -> list[str]:
    """The effects that are not set, and the other forms of those that are fitted."""
    forms = (form for effect in (*known.unset, *known.fitted) for form in known.forms_of(effect))
    return list(dict.fromkeys(form.word for form in forms if form.word not in known.model))


def singles(known: Known) -> list[Model]:
    return [with_word(known.model, word) for word in _further_words(known)]


def _pairs(known: Known) -> list[Model]:
    return [
        with_word(with_word(known.model, first), second)
        for first, second in combinations(_further_words(known), 2)
        if EFFECT_OF[first] is not EFFECT_OF[second]
    ]


def _each_alone(known: Known) -> dict[Effect, Model]:
    """The plain model with one effect free, whether or not that is stated or plausible."""
    return {
        effect: with_word(known.model, effect.key)
        for effect in known.effects
        if effect not in known.fitted
        if effect is not OTHER_LOSS or known.setup.curve is DataKind.SCAN
    }


def _has_plausible_signs(model: Model, best: BestFit, known: Known) -> bool:
    for effect in (EFFECT_OF[word] for word in model):
        spans, size = effect.size.prior(known.setup), best.values[effect.key]
        if effect in known.unset and not any(span.near * size > 0 for span in spans):
            return False
    return True


def _price_of_parameters(words: Iterable[str]) -> float:
    """That of the parameters which these effects have beside their sizes."""
    return _PER_PARAMETER * sum(len(EFFECT_OF[word].companions) for word in words)


class Comparison:
    """The best fits of many models, with the weights that one model's fit gives the points."""

    def __init__(self, batch: Batch, models: Iterable[Model]) -> None:
        self.batch, self.known = batch, batch.known
        models, probes = [self.known.model, *models], _each_alone(self.known)
        fits = best_fits(batch, list(dict.fromkeys([*models, *probes.values()])))
        self.alone = {effect: fits[model] for effect, model in probes.items()}
        self.best = {x: fits[x] for x in models if _has_plausible_signs(x, fits[x], self.known)}
        self.plain = fits[self.known.model]

    def further(self, model: Model) -> int:
        """How many effects or forms a model has beyond the plain one."""
        return len(model - self.known.model)

    def score(self, model: Model, penalty: float = PENALTY) -> float:
        """The information criterion."""
        price = penalty * self.further(model) + _price_of_parameters(model - self.known.model)
        return self.best[model].deviance + price

    def ranked(self, further: int) -> list[Model]:
        """The models with so many further effects, the best first."""
        return sorted((x for x in self.best if self.further(x) == further), key=self.score)

    def gain(self, model: Model, over: Model) -> float:
        """By how much a model beats a simpler one, before the penalty of its effects."""
        if model not in self.best or over not in self.best:
            return 0.0
        return self.score(over, 0.0) - self.score(model, 0.0)

    def _attributed(
        self, posterior: Posterior, models: list[Model]
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each candidate, the model that it counts for, and whether that has about its rate.

        It is the simplest model with some of the candidate's effects that fits about as well. So
        a model's probability includes all the further effects that are too small to see.
        """
        scores = np.array([self.score(model, AS_WELL) for model in models])
        rates, errors = np.array([(self.best[x].rate, self.best[x].rate_error) for x in models]).T
        apart = (posterior.rate[:, None] - rates) / np.hypot(posterior.rate_error[:, None], errors)
        costs = scores + np.minimum(apart**2, PENALTY)
        for word in frozenset().union(*models):
            costs[np.outer(~posterior.have(word), [word in model for model in models])] = np.inf
        index = costs.argmin(axis=1)  # the plain model is first, and has those that suit no other
        return index, apart[np.arange(len(index)), index] ** 2 < PENALTY

    def probabilities(self, posterior: Posterior) -> dict[Model, float]:
        """The posterior, shared among the models."""
        index, _ = self._attributed(posterior, list(self.best))
        total = np.bincount(index, posterior.probability, len(self.best))
        return dict(zip(self.best, total.tolist(), strict=True))

    def support(self, posterior: Posterior, further: int) -> dict[Model, float]:
        """The probability of each model's rate, if none has more than so many further effects."""
        models = [model for model in self.best if self.further(model) <= further]
        index, is_near = self._attributed(posterior, models)
        total = np.bincount(index, is_near * posterior.probability, len(models))
        return dict(zip(models, total.tolist(), strict=True))


def _first_usable(models: Iterable[Model], fitter: Fitter) -> NamedFit | None:
    for named in filter(None, map(fitter, models)):
        law = named.fit.noise.law
        if not law or law.freedom > _LEAST_FREEDOM:
            return named
    return None


def _wanders(named: NamedFit) -> bool:
    return bool(named.fit.noise.correlation and named.fit.noise.correlation.wanders)


def _moves_rate(named: NamedFit, plain: NamedFit) -> bool:
    return abs(named.fit.rate - plain.fit.rate) > plain.fit.statistical


def _weights_follow_the_fit(named: NamedFit) -> bool:
    """A law of the noise that is fitted to a few residuals favours the model that left them."""
    return named.fit.noise.from_residuals and not named.fit.noise.correlation


def _penalty(simpler: NamedFit, named: NamedFit) -> float:
    if _wanders(named):
        return _DESPITE_WANDER
    mends = simpler.fails and not named.fails
    if named.known.setup.curve is DataKind.SCAN:
        return _MENDING_A_SCAN if mends else _IN_A_SCAN
    return AS_WELL if mends else PENALTY


def _own_score(named: NamedFit) -> float | None:
    """A trace's deviance with the noise of this fit, and the price of further parameters."""
    noise = named.fit.noise
    if not noise.correlation:
        return None
    deviance = noise.correlation.deviance + np.log(noise.variance).sum()
    return deviance + _price_of_parameters(named.model)


def _gain(named: NamedFit, over: NamedFit, comparison: Comparison) -> float:
    """By how much a fit beats another, before the penalty of its effects."""
    own, other = _own_score(named), _own_score(over)
    if own is None or other is None:
        return comparison.gain(named.model, over.model)
    return other - own


def _is_one_hold_time(plain: NamedFit, comparison: Comparison) -> bool:
    """Whether a shift of one hold time's points explains the misfit better than any effect."""
    shift = plain.checks.drift
    if not (shift and any(each.code is Code.HOLD_TIME_SHIFTED for each in plain.of_checks)):
        return False
    by_effect = comparison.plain.chi_square - min(x.chi_square for x in comparison.best.values())
    return (shift.size / shift.uncertainty) ** 2 > by_effect + AS_WELL


def _best_single(plain: NamedFit, comparison: Comparison, fitter: Fitter) -> NamedFit | None:
    """The best model with one further effect, if that may win once it sets the weights."""
    noise = plain.fit.noise
    if _is_one_hold_time(plain, comparison):
        return None
    if noise.correlation and noise.correlation.blocks != 0:
        fits = filter(None, map(fitter, comparison.ranked(1)[:_TRIED_IN_A_TRACE]))
        return max(fits, key=lambda named: _gain(named, plain, comparison), default=None)
    needed = _HINT if noise.from_residuals or noise.kind is NoiseKind.COUNTS else PENALTY - AS_WELL
    if plain.fails or _wanders(plain):
        needed = 0.0
    hopeful = (x for x in comparison.ranked(1)[:2] if comparison.gain(x, plain.model) > needed)
    return _first_usable(hopeful, fitter)


def _contradiction(comparison: Comparison) -> Contradiction | None:
    """The stated effect whose fit gains the most, if that is significant."""
    known, law = comparison.known, comparison.batch.fit.noise.law
    gains = {
        effect: comparison.plain.deviance - best.deviance - _price_of_parameters([effect.key])
        for effect, best in comparison.alone.items()
        if effect.key in known.stated
    }
    effect = max(gains, key=gains.__getitem__, default=None)
    if not effect or gains[effect] < chdtri(1, FALSE_ALARM) * (law.shape_factor if law else 1) ** 2:
        return None
    by_others = max((comparison.gain(x, known.model) for x in comparison.ranked(1)), default=0.0)
    if by_others > gains[effect] + AS_WELL:
        return None
    is_only_cause = by_others < gains[effect] - AS_WELL
    return Contradiction(effect, comparison.alone[effect], gains[effect], is_only_cause)


def _most_probable(
    named: NamedFit, comparison: Comparison, posterior: Posterior, fitter: Fitter
) -> NamedFit:
    """Among the models that are as simple and fit about as well."""
    further = comparison.further(named.model)
    peers, support = comparison.ranked(further), comparison.support(posterior, further)
    ties = [x for x in peers if comparison.score(x) < comparison.score(peers[0]) + AS_WELL]
    other = _first_usable(sorted(ties, key=lambda model: -support[model]), fitter)
    if not other or (other.fails and not named.fails) or _gain(named, other, comparison) > AS_WELL:
        return named
    return other


def batch_at(plain: NamedFit, known: Known) -> Batch:
    """The variants of the plain fit. Their rates start above zero."""
    rate = max(plain.fit.rate, 2 * plain.fit.uncertainty())
    return Batch(plain.fit, known, scales_of(plain.fit)._replace(rate=rate))


def select(plain: NamedFit, known: Known, fitter: Fitter) -> Selection:
    """Choose the model to quote, and average over all of them."""
    first = Comparison(batch_at(plain, known), singles(known))

    def compared_at(named: NamedFit) -> Comparison:
        batch = Batch(named.fit, known, first.batch.scales, is_plain=False)
        return Comparison(batch, singles(known) + _pairs(known))

    quoted, comparison, unless_drift = plain, first, None
    contradiction = _contradiction(first)
    is_explained = contradiction and contradiction.is_only_cause
    if not is_explained and (single := _best_single(plain, first, fitter)):
        second = compared_at(single)
        leader = _first_usable(second.ranked(1)[:1], fitter)
        if leader and (_own_score(leader) is None or _gain(leader, single, second) > 0):
            single = leader
        gain = _gain(single, plain, second)
        if _weights_follow_the_fit(single):
            gain = min(gain, first.gain(single.model, plain.model))
        if gain > _penalty(plain, single):
            quoted, comparison = single, second
        elif gain > PENALTY and _wanders(single) and _moves_rate(single, plain):
            unless_drift = single
        pairs = [x for x in second.ranked(2)[:2] if second.gain(x, single.model) > AS_WELL]
        if single.fails and (pair := _first_usable(pairs, fitter)):
            third, penalty = compared_at(pair), _penalty(single, pair)
            over_single, over_plain = _gain(pair, single, third), _gain(pair, plain, third)
            if over_single > penalty and over_plain > 2 * max(penalty, PENALTY):
                quoted, comparison, unless_drift = pair, third, None

    posterior = average_models(comparison.batch, comparison.alone)
    probability = comparison.probabilities(posterior)
    if quoted is not plain:
        quoted = _most_probable(quoted, comparison, posterior, fitter)
    elif contradiction:
        # A named model that passes the checks would be quoted unasked too, so it is no misfit.
        contradiction = contradiction._replace(is_only_cause=plain.fails or not known.named)
    return Selection(
        quoted, comparison.best, probability, posterior, first.alone, contradiction, unless_drift
    )
