"""The best fits of named models, each from several starts, so that no local minimum traps one."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from glancing.inference.model.batch import Batch, Component
from glancing.inference.model.effect import DataKind, Effect
from glancing.inference.model.effects import EFFECT_OF, OFFSET
from glancing.inference.model.known import Model
from glancing.inference.model.minima import Effort

_MOST_STARTS = 8  #: of one model
_HOPELESS, _CONVERGED, _MOST_STEPS = 1.0, 1e-2, 30  #: see `Effort`


class BestFit(NamedTuple):
    """One model at its minimum."""

    values: dict[str, float]
    deviance: float
    chi_square: float
    rate_error: float  #: in 1/s

    @property
    def rate(self) -> float:
        """In 1/s."""
        return self.values["rate"]


def keeps_rate_positive(model: Model, curve: DataKind) -> bool:
    """At one depth, an effect could make up for a rate far below zero, so the rate is bounded."""
    return curve is not DataKind.SCAN and bool(model - {"offset"})


def _starts(batch: Batch, effect: Effect, word: str | None) -> Iterator[Component]:
    """One effect in a model that has it as ``word``, or does not fit it."""
    known, fit = batch.known, batch.fit
    stated = batch.as_stated(effect)
    free = effect.companions if stated.sizes else ()
    if word:
        free = effect.parameters
    ladders = [[x * each.scale(batch.scales) for x in each.starts] for each in free]
    starts = list(product(*ladders))
    if known.setup.curve is DataKind.SCAN:  # its quick model is linear
        starts = starts[:1]
    if free and any(each.name == free[0].name for each in fit.free):
        starts.insert(0, tuple(fit.values[each.name] for each in free))
    # Only an effect that is declared as fitted may scatter below zero.
    low = 0.0 if effect.one_sided and effect not in known.fitted else -np.inf
    for start in starts:
        sizes = {
            each.name: batch.any_size(each, x, low) for each, x in zip(free, start, strict=True)
        }
        yield Component(known.form(word) if word else stated.form, {**stated.sizes, **sizes})


def _start_rate(batch: Batch, variant: Sequence[Component]) -> float:
    """The gas's share of the loss that the effects leave. On a background, that is faster."""
    rate = batch.scales.rate
    for effect, component in zip(batch.known.effects, variant, strict=True):
        if effect.key in component.sizes and effect.key not in batch.known.declared:
            size = component.sizes[effect.key].centre / effect.size.prior_unit(batch.scales)
            rate -= size / effect.size.like_the_gas
            if effect is OFFSET:
                rate /= (1 - np.clip(size, 0.0, 0.7)) ** 2
    return max(rate, 0.3 * batch.scales.rate)


def best_fits(batch: Batch, models: Sequence[Model]) -> dict[Model, BestFit]:
    """The least-squares fit of each model. Effects that it does not fit are as stated."""
    starts_of = cache(lambda effect, word: list(_starts(batch, effect, word)))
    variants: list[tuple[Component, ...]] = []
    rates, lowest, groups = [], [], []
    for group, model in enumerate(models):
        words = {EFFECT_OF[word]: word for word in model}
        starts = list(product(*(starts_of(x, words.get(x)) for x in batch.known.effects)))
        if len(starts) > _MOST_STARTS:
            others = np.random.default_rng(0).permutation(np.arange(1, len(starts)))
            starts = [starts[index] for index in (0, *others[: _MOST_STARTS - 1])]
        low = 0.0 if keeps_rate_positive(model, batch.known.setup.curve) else -np.inf
        variants += starts
        rates += [_start_rate(batch, start) for start in starts]
        lowest += [low] * len(starts)
        groups += [group] * len(starts)

    chosen = np.repeat(np.arange(len(variants))[:, None], len(batch.known.effects), axis=1)
    effort = Effort(np.array(groups), _HOPELESS, _CONVERGED, _MOST_STEPS)
    tables = batch.tabulated(list(zip(*variants, strict=True)))
    values, minima, error = batch.solve(tables, chosen, np.array(rates), effort, np.array(lowest))
    best = {}
    for group, model in enumerate(models):
        row = np.argmin(np.where(effort.groups == group, minima.cost, np.inf))
        own = {name: float(column[row]) for name, column in values.items()}
        chi_square = float(minima.chi_square[row])
        best[model] = BestFit(own, float(minima.cost[row]), chi_square, float(error[row]))
    return best
