"""Bayesian model averaging: the posterior of the rate, over all the candidate models M.

    p(rate | data) = Σ_M p(rate | data, M) p(M | data),      p(M | data) ∝ p(M) Z_M

Each evidence Z_M is Laplace's approximation at the candidate's minimum,

    ln Z = −(cost + ln det H)/2 + ln Φ(rate/σ)

where H is the curvature of half the cost. The last term keeps the part of the rate's flat prior
that is above zero. See Jay and Neil, Phys. Rev. D 103, 114502 (2021).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, softmax

from glancing.inference.estimate.candidates import Candidates
from glancing.inference.estimate.priors import Prior, prior_of
from glancing.inference.model.batch import Batch, Solutions, Tables
from glancing.inference.model.effect import DataKind, Effect
from glancing.inference.model.effects import EFFECT_OF
from glancing.inference.model.known import Known
from glancing.inference.model.minima import Effort
from glancing.inference.model.search import BestFit

#: Of candidates, in each round. After the first three, the rounds end once the spread is settled.
DRAWS = (150, 250, 400, 700, 1000, 1000)
_LEAST_ROUNDS, _SETTLED = 3, 0.05
_SAMPLES = 4096
#: See `Effort`. Giving up at 14 makes bent curves' totals 5% low, and ending at 0.5 limits 9% high.
_HOPELESS, _CONVERGED, _MOST_STEPS = 20.0, 0.1, 12
_CONVERGED_LOADING = 0.02  #: a faint loading curve's candidates can pause on the way to a minimum
_LEAST_FACTOR = 0.3  #: a search for the rate does not start near zero
_FAR = 4.0  #: beyond this many mean distances, a rate is no more important
_COUNT = np.arange(_SAMPLES) + 0.5
_EVEN = _COUNT * (5**0.5 - 1) / 2 % 1  #: multiples of the golden ratio fill 0 to 1 evenly


@dataclass(frozen=True, eq=False)
class Posterior:
    """The candidates after the data is seen. Each array has a row for each."""

    known: Known
    priors: Sequence[Prior]  #: for each of the effects that apply
    chosen: np.ndarray  #: the index of each effect's component
    probability: np.ndarray
    rate: np.ndarray  #: in 1/s
    rate_error: np.ndarray
    sizes: np.ndarray  #: of each effect

    @cached_property
    def samples(self) -> np.ndarray:
        """Evenly drawn rates, in 1/s. None is negative."""
        row = np.searchsorted(np.cumsum(self.probability), _COUNT / _SAMPLES)
        above_zero = ndtr(np.maximum(self.rate / self.rate_error, -30))
        return self.rate[row] - self.rate_error[row] * ndtri(_EVEN * above_zero[row])

    def spread_by(self, effect: Effect) -> float:
        """The spread of the rate that goes with one effect. Its sign is that for a larger one."""
        column = self.known.effects.index(effect)
        component = self.chosen[:, column]
        shift = self.probability * (self.rate - self.probability @ self.rate)
        weight = np.bincount(component, self.probability) + 1e-12
        variance = (np.bincount(component, shift) ** 2 / weight).sum()
        return float(np.copysign(np.sqrt(variance), shift @ self.sizes[:, column]))

    def have(self, word: str) -> np.ndarray:
        """Which candidates have an effect in this form, whatever its size."""
        column = self.known.effects.index(EFFECT_OF[word])
        has = [bool(x.sizes) and x.form.word == word for x in self.priors[column].components]
        return np.array(has)[self.chosen[:, column]]


def _start_factors(effect: Effect, prior: Prior, alone: BestFit | None, batch: Batch) -> np.ndarray:
    """For each component, about the factor by which it changes the fitted rate.

    A loss takes its share from the gas. For another effect, the component that holds its best
    size has the rate of that fit: far from it, a large offset would be given up as hopeless.
    """
    factors = np.ones(len(prior.components))
    if effect not in batch.known.unset:
        return factors
    like_the_gas = effect.size.like_the_gas * effect.size.prior_unit(batch.scales)
    for index, component in enumerate(prior.components):
        size = component.sizes.get(effect.key)
        if size and np.isfinite(like_the_gas):
            factors[index] = 1 / (1 + size.centre / like_the_gas)
        elif size and alone and size.holds(alone.values[effect.key]):
            factors[index] = max(alone.rate / batch.scales.rate, _LEAST_FACTOR)
    return factors


def _solved(
    batch: Batch, tables: Tables, rows: np.ndarray, factors: Sequence[np.ndarray]
) -> Solutions:
    """Losses add, so it is the inverse factors whose changes are summed."""
    of_effects = np.array([own[index] for own, index in zip(factors, rows.T, strict=True)])
    starts = np.maximum(of_effects, 1).max(axis=0) / (1 + np.maximum(1 / of_effects - 1, 0).sum(0))
    converged = _CONVERGED_LOADING if batch.known.setup.curve is DataKind.LOADING else _CONVERGED
    effort = Effort(np.zeros(len(rows), dtype=int), _HOPELESS, converged, _MOST_STEPS)
    return batch.solve(tables, rows, batch.scales.rate * starts, effort)


def _log_evidence(solutions: Solutions) -> np.ndarray:
    minima, above_zero = solutions.minima, solutions.values["rate"] / solutions.rate_error
    return log_ndtr(above_zero) - (minima.cost + np.linalg.slogdet(minima.curvature)[1]) / 2


def _importance(posterior: Posterior) -> np.ndarray:
    """The total rests on the posterior's tails, so a rate that is far out counts for more."""
    rate, probability = posterior.rate, posterior.probability
    distance = np.hypot(rate - probability @ rate, posterior.rate_error)
    importance = probability * np.minimum(distance, _FAR * (probability @ distance))
    return importance / importance.sum()


def _is_settled(posterior: Posterior, stands_for: np.ndarray) -> bool:
    """Whether the sampling leaves the 95% range of the rate uncertain by less than `_SETTLED`."""
    centre, share = np.median(posterior.samples), 2 * ndtr(-2)
    distances, ranks = np.sort(np.abs(posterior.samples - centre)), np.linspace(0, 1, _SAMPLES)
    reach = np.interp(1 - share, ranks, distances)
    beyond = ndtr((np.abs(posterior.rate - centre) - reach) / posterior.rate_error)
    not_drawn = 1 - 1 / np.maximum(stands_for, 1)
    error = np.sqrt(not_drawn @ (posterior.probability * (beyond - share)) ** 2)
    near, far = np.interp([1 - share - error, 1 - share + error], ranks, distances)
    return bool(far - near < 2 * _SETTLED * reach)


def average_models(batch: Batch, alone: Mapping[Effect, BestFit]) -> Posterior:
    """The posterior, with the noise of the batch's fit. ``alone`` has each effect's own fit."""
    effects = batch.known.effects
    priors = [prior_of(effect, batch) for effect in effects]
    factors = [
        _start_factors(effect, prior, alone.get(effect), batch)
        for effect, prior in zip(effects, priors, strict=True)
    ]
    tables = batch.tabulated([prior.components for prior in priors])
    candidates, importance = Candidates(priors), None
    table = np.zeros((0, 3 + len(effects)))  # the evidence, the rate, its error and the sizes
    for rounds, count in enumerate(DRAWS, start=1):
        if len(rows := candidates.draw(count, importance)):
            solved = _solved(batch, tables, rows, factors)
            columns = [_log_evidence(solved), solved.values["rate"], solved.rate_error]
            columns += [solved.values[effect.key] for effect in effects]
            table = np.vstack([table, np.column_stack(columns)])
        evidence, rate, error = table.T[:3]
        probability = softmax(evidence + np.log(candidates.prior_weight))
        posterior = Posterior(
            batch.known, priors, candidates.chosen, probability, rate, error, table[:, 3:]
        )
        if candidates.are_complete:
            break
        if rounds >= _LEAST_ROUNDS and _is_settled(posterior, candidates.stands_for):
            break
        importance = _importance(posterior)
    return posterior
