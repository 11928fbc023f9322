"""Many variants of one fit, solved at once with the quick model and with that fit's noise.

In a variant, each effect is one `Component`: absent, or of one form with a normal or a log-normal
size. The search for best fits and the model averaging both work with these.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from glancing.inference.model.effect import Effect, EffectParameter, Form, Scales, Values
from glancing.inference.model.effects import IDEAL
from glancing.inference.model.fit import Fit
from glancing.inference.model.known import Known
from glancing.inference.model.minima import Effort, Minima, Problems, minimise_all
from glancing.inference.model.parameters import parameter_for
from glancing.inference.model.quick import quick_model
from glancing.inference.noise.deviance import Deviance

_FLAT = 100.0  #: a normal prior that is this many scales wide counts as flat
_NUDGE = 1e-6  #: derivatives are differences over this share of the longest step
_LONGEST = 0.6  #: the longest step of a size with a flat prior, as a share of it or of its scale
#: A size that is given per rate refers to at least this share of the rate's scale.
_LEAST_RATE = 0.01


class Distribution(NamedTuple):
    """The prior of one parameter: (centre + width z) exp(spread z), with a standard normal z."""

    centre: float = 0.0
    width: float = 0.0
    spread: float = 0.0
    per_rate: bool = False  #: the size is that times the rate
    scale: float = 0.0  #: for a flat prior, a large change of the size
    low: float = -np.inf  #: with ``high``, the bounds of z
    high: float = np.inf

    @classmethod
    def flat(cls, start: float, scale: float, low: float, high: float) -> "Distribution":
        """Any size between two bounds."""
        start = min(max(start, low), high)
        width = _FLAT * max(scale, abs(start))
        return cls(start, width, 0.0, False, scale, (low - start) / width, (high - start) / width)

    def holds(self, size: float) -> bool:
        """Whether a size is within two standard deviations of a log-normal prior."""
        ratio = size / self.centre
        return ratio > 0 and abs(np.log(ratio)) < 2 * self.spread


class Component(NamedTuple):
    """One effect in one variant."""

    form: Form
    sizes: Mapping[str, Distribution] = {}  #: by parameter; one that is missing is zero


_ABSENT = Distribution()


class Tables(NamedTuple):
    """By name: the index of its effect, and a row for each of that effect's components."""

    sizes: dict[str, tuple[int, np.ndarray]]  #: the fields of a `Distribution`
    forms: dict[str, tuple[int, np.ndarray]]


class Solutions(NamedTuple):
    """The best fit of each variant."""

    values: Values
    minima: Minima
    rate_error: np.ndarray  #: in 1/s


class Batch:
    """The data and the noise of one fit, ready for many variants of its model."""

    def __init__(self, fit: Fit, known: Known, scales: Scales, *, is_plain: bool = True) -> None:
        self.fit, self.known, self.scales = fit, known, scales
        self.quick = quick_model(fit, known)
        own = self.quick.residual({name: np.array([[x]]) for name, x in fit.values.items()})
        chi_square = (own**2).sum() + self.quick.rest
        parameters = sum(not each.prior for each in fit.free)
        self.deviance = Deviance.of(
            fit.noise, fit.model, chi_square, fit.freedom, parameters, is_plain=is_plain
        )
        #: Makes the errors from the deviance those of the fit's own 68% interval.
        self._widening = fit.noise.widening * np.sqrt(self.deviance.slope(chi_square))

    def any_size(self, parameter: EffectParameter, start: float, low: float) -> Distribution:
        """A flat prior over all that can be meant above ``low``."""
        free = parameter_for(parameter, self.fit, self.scales)
        return Distribution.flat(start, free.scale, max(free.low, low), max(free.high, start))

    def as_stated(self, effect: Effect) -> Component:
        """An effect at its stated size, or else absent. Its companions are as the fit has them."""
        form, size = self.known.forms_of(effect)[0], self.known.stated.get(effect.key)
        if not (size and any(size)):
            return Component(form)
        sizes = {effect.key: Distribution(size.value, size.uncertainty or 0.0)}
        for each in effect.companions:
            sizes[each.name] = self.any_size(each, self.fit.values[each.name], -np.inf)
        return Component(form, sizes)

    def tabulated(self, components: Sequence[Sequence[Component]]) -> Tables:
        """The components of each effect as arrays."""
        tables = Tables({}, {})
        for column, (effect, own) in enumerate(zip(self.known.effects, components, strict=True)):
            for each in effect.parameters:
                if any(each.name in x.sizes for x in own):
                    rows = [x.sizes.get(each.name, _ABSENT) for x in own]
                    numbers = np.fromiter(chain.from_iterable(rows), float).reshape(len(own), -1)
                    tables.sizes[each.name] = column, numbers
            for name in own[0].form.values:
                tables.forms[name] = column, np.array([x.form.values[name] for x in own])
        return tables

    def solve(
        self,
        tables: Tables,
        chosen: np.ndarray,
        rates: np.ndarray,
        effort: Effort,
        lowest_rates: np.ndarray | float = -np.inf,
    ) -> Solutions:
        """Fit each row of ``chosen``, which has an index into the components of each effect.

        Each starts from one of the ``rates``, whose prior is flat and has the same width in all.
        """
        rate_width = _FLAT * self.scales.rate
        of_rate = Distribution(0.0, rate_width, scale=0.15 * self.scales.rate)._asdict()
        of_rate |= {"centre": rates, "low": (lowest_rates - rates) / rate_width}
        sizes = {"rate": np.column_stack(np.broadcast_arrays(*of_rate.values()))}
        sizes |= {name: table[chosen[:, index]] for name, (index, table) in tables.sizes.items()}
        forms = {
            name: table[chosen[:, index], None] for name, (index, table) in tables.forms.items()
        }
        centre, width, spread, per_rate, scale, low, high = np.stack([*sizes.values()]).T.copy()
        matters, per_rate = (width + spread) > 0, per_rate > 0

        def values_at(plain: np.ndarray, rows: np.ndarray) -> Values:
            """``plain`` has the sizes, of which some are still per rate."""
            rate = np.maximum(plain[:, :1], _LEAST_RATE * self.scales.rate)
            whole = np.where(per_rate[rows], rate * plain, plain).T.copy()[..., None]
            of_forms = {name: form[rows] for name, form in forms.items()}
            return IDEAL | dict(zip(sizes, whole, strict=True)) | of_forms

        def linearised(z: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
            own_width, own_spread, own_scale = width[rows], spread[rows], scale[rows]
            growth = np.exp(own_spread * z)
            plain = (centre[rows] + own_width * z) * growth
            if_flat = _LONGEST * np.maximum(np.abs(plain), own_scale) / (own_width + 1e-300)
            longest = np.where(own_scale > 0, if_flat, 2.0)
            problem, unknown = np.nonzero(matters[rows])
            nudge, count = _NUDGE * longest[problem, unknown], len(rows)
            slope = (own_width * growth + own_spread * plain)[problem, unknown]
            every = np.concatenate([np.arange(count), problem])
            plain = plain[every]
            plain[np.arange(count, len(every)), unknown] += slope * nudge
            residuals = self.quick.residual(values_at(plain, rows[every]))
            jacobian = np.zeros((*z.shape, residuals.shape[1]))
            jacobian[problem, unknown] = (residuals[problem] - residuals[count:]) / nudge[:, None]
            return longest, residuals[:count], jacobian

        minima = minimise_all(
            Problems(linearised, self.quick.rest, self.deviance, low, high), effort
        )
        z = minima.unknowns
        values = values_at((centre + width * z) * np.exp(spread * z), np.arange(len(z)))
        variance = np.linalg.solve(minima.curvature, np.eye(len(sizes))[0])[:, 0]
        return Solutions(
            {name: x[:, 0] if np.ndim(x) else np.full(len(z), x) for name, x in values.items()},
            minima,
            self._widening * rate_width * np.sqrt(variance),
        )
