"""A result as it is quoted: with its total uncertainty, as a lopsided interval, or as a limit."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

from glancing.arithmetic import Correlated, Shifts
from glancing.inference.results.budget import Budget, Line, interval_of, total_of
from glancing.inference.results.pressure import Pressure
from glancing.inference.results.rates import BudgetedRate, Rate
from glancing.units import concise, rounded

_LOPSIDED = 1.5  #: the least ratio of the two sides of an interval that is written out
_WIDE = 0.5  #: an interval is also written out if the total is above this share of the value
_SEEN = 2.0  #: a result that is fewer statistical uncertainties from zero is a limit


def _reciprocal(value: float) -> float:
    return 1 / value if value else math.inf


@dataclass(frozen=True, repr=False)
class Value(Correlated):
    """A result with its uncertainties. It prints with the total, which is the one to publish.

    Arithmetic gives numbers of the `uncertainties` package, in which shared inputs cancel.

    Attributes
    ----------
    value : float
        The result, in `unit`. So are all the other numbers.
    statistical, systematic, total : float
        Standard uncertainties. The total is the other two in quadrature.
    low, high : float
        The 68% interval, which may be lopsided.
    limit : float or None
        The 95% credible limit, if that is all the data can say. It is a lower one for a lifetime.
    unit : str
        s, 1/s or Pa.

    Examples
    --------
    >>> import glancing
    >>> rate = glancing.fit(lifetime="25.0(5) s").loss_rate_per_s
    >>> rate
    0.0400(8) 1/s
    >>> float(rate), round(rate.total, 6)
    (0.04, 0.0008)
    >>> print(rate / rate)
    1.0+/-0
    """

    value: float
    statistical: float
    systematic: float
    total: float
    low: float
    high: float
    limit: float | None
    unit: str
    _shifts: Shifts = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, value: float, budget: Budget, limit: float | None = None) -> Self:
        """The number that has this budget."""
        inputs = budget.inputs
        statistical = total_of(each for each in inputs if each.line == Line.STATISTICS)
        systematic = total_of(each for each in inputs if each.line != Line.STATISTICS)
        low, high, _ = interval_of(value, inputs)
        return cls(value, statistical, systematic, total_of(inputs), low, high, limit, budget.unit)

    def __str__(self) -> str:
        return self.text(self.unit)

    @property
    def lopsided(self) -> bool:
        """Whether one uncertainty for both sides would mislead by a good part of itself."""
        short, long = sorted((self.value - self.low, self.high - self.value))
        if self.total > _WIDE * self.value > 0:
            return True
        return long > _LOPSIDED * short and 2 * (long - short) > self.total > 0

    def times(self, factor: float, unit: str = "") -> "Value":
        """The same in another unit."""
        names = ("value", "statistical", "systematic", "total", "low", "high")
        numbers = {name: factor * getattr(self, name) for name in names}
        shifts = {key: factor * shift for key, shift in self._shifts.items()}
        return Value(**numbers, limit=self.limit and factor * self.limit, unit=unit, _shifts=shifts)

    def inverse(self) -> "Value":
        """The lifetime for a rate."""
        value, low, high = map(_reciprocal, (self.value, self.high, self.low))
        errors = self.times(value * value, "s")
        shifts = {key: -shift for key, shift in errors._shifts.items()}
        least = self.limit and 1 / self.limit
        return replace(errors, value=value, low=low, high=high, limit=least, _shifts=shifts)

    def _interval(self, unit: str) -> str:
        """Three digits, or more if the interval is narrow."""
        width = min(self.high - self.low, self.value)
        digits = max(3, 1 + math.floor(math.log10(self.value)) - math.floor(math.log10(width / 6)))
        value, low = rounded(self.value, digits), rounded(self.low, digits)
        high = "or more" if math.isinf(self.high) else f"to {rounded(self.high, digits)}"
        return f"{value}{unit} ({low} {high})"

    def text(self, unit: str = "") -> str:
        """As in ``0.646(3) 1/s``, ``0.221 1/s (0.170 to 0.223)`` or ``< 0.0019 1/s``."""
        unit, side = unit and f" {unit}", ">" if self.unit == "s" else "<"
        if self.limit:
            return f"{side} {rounded(self.limit, 2)}{unit}"
        return self._interval(unit) if self.lopsided else concise(self.value, self.total) + unit

    def equation(self, symbol: str, unit: str) -> str:
        """As in ``Γ = 0.646(3) 1/s`` or ``Γ < 0.0019 1/s``."""
        return f"{symbol} {self.text(unit)}" if self.limit else f"{symbol} = {self.text(unit)}"


def known(number: float) -> float:
    """An uncertainty, or zero if it is not evaluated."""
    return number if math.isfinite(number) else 0.0


def value_of(result: Rate | Pressure) -> Value:
    """A pressure in Pa, or a method's rate in 1/s. The paper's have only their statistics.

    It is a limit if the noise hides it, but not if effects may only take it down to zero.
    """
    if isinstance(result, Pressure):
        value, total, unit = result.pressure_Pa, result.pressure_uncertainty_Pa, "Pa"
        low, high, limit = result.low_Pa, result.high_Pa, result.upper_limit_Pa
    elif isinstance(result, BudgetedRate):
        value, total, unit = result.rate_per_s, result.total_uncertainty_per_s, "1/s"
        low, high, limit = result.low_per_s, result.high_per_s, result.upper_limit_per_s
    else:
        gamma, error = result.rate_per_s, known(result.uncertainty_per_s)
        return Value(gamma, error, 0.0, error, gamma - error, gamma + error, None, "1/s")
    of_fit, of_baseline = map(result.budget.line, (Line.STATISTICS, Line.BASELINE))
    noise = math.hypot(*(known(line.relative) for line in (of_fit, of_baseline) if line))
    unseen = _SEEN * noise > 1 or (low <= 0 and high >= 2 * value)
    statistical = known(of_fit.uncertainty) if of_fit else 0.0
    value, total, low, high, limit = map(float, (value, known(total), low, high, limit))
    systematic = math.sqrt(max(total**2 - statistical**2, 0.0))
    return Value(value, statistical, systematic, total, low, high, limit if unseen else None, unit)
