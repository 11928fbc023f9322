"""Named inputs. A total, an interval, a difference and a trend all follow from their shifts.

An input i moves the result by s_i if it is larger by its standard uncertainty. Inputs are
independent, so the total is √(Σ s_i²). Two results that share an input have the covariance
s_i s_i′.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr

from glancing.inference.results.base import status_of
from glancing.inference.results.budget import Budget, Input, Sides, interval_of, total_of
from glancing.inference.results.fit import FitSummary
from glancing.inference.results.model import QuotedModel
from glancing.inference.results.rates import BudgetedRate, OtherGases
from glancing.remarks import Remarks


def spread_of(errors: np.ndarray) -> tuple[float, Sides]:
    """The least uncertainty that holds 68% of these errors, and twice it 95%; and their sides."""
    one_sigma, two_sigma = np.quantile(np.abs(errors), 2 * ndtr([1, 2]) - 1)
    size = max(one_sigma, two_sigma / 2)
    low, high, limit = np.quantile(errors, [ndtr(-1), ndtr(1), 0.95]) / size
    return float(size), Sides(max(-low, 0.0), max(high, 0.0), max(limit, 0.0))


def size_of(value: float, inputs: Sequence[Input]) -> float:
    """What relative uncertainties refer to: the value, or its upper limit if it may be zero."""
    _, high, limit = interval_of(value, inputs)
    return value if value > high - value or not limit else limit


def merged(inputs: Iterable[Input]) -> list[Input]:
    """Add the shifts of the inputs that are one thing. That is where shared ones cancel."""
    by_source: dict[object, Input] = {}
    for index, new in enumerate(inputs):
        old = by_source.setdefault(new.source or index, new)
        if old is not new and new.shift:
            larger = new if abs(new.shift) > abs(old.shift or 0.0) else old
            shift = new.shift + (old.shift or 0.0)
            by_source[new.source] = old._replace(shift=shift, sides=larger.sides)
    return list(by_source.values())


@dataclass(frozen=True)
class Contribution:
    """What one assumption adds to a rate's budget, in 1/s. Contributions add with ``+``."""

    inputs: tuple[Input, ...] = ()
    remarks: Remarks = ()
    shifts: dict[str, float] = field(default_factory=dict)  #: see `BudgetedRate`
    other_gases: OtherGases | None = None

    @classmethod
    def of(cls, *inputs: Input) -> "Contribution":
        """One that has only inputs."""
        return cls(inputs)

    def __add__(self, other: "Contribution") -> "Contribution":
        return Contribution(
            self.inputs + other.inputs,
            self.remarks + other.remarks,
            self.shifts | other.shifts,
            other.other_gases or self.other_gases,
        )

    def times(self, factor: float) -> "Contribution":
        """The same for a rate that changes ``factor`` times as much."""
        others = self.other_gases
        if others:
            gases = tuple(gas._replace(shift=factor * gas.shift) for gas in others.gases)
            others = replace(others, gases=gases)
        inputs = tuple(each.times(factor) for each in self.inputs)
        shifts = {name: factor * shift for name, shift in self.shifts.items()}
        return Contribution(inputs, self.remarks, shifts, others)


@dataclass(frozen=True)
class Draft:
    """A rate whose budget is still being gathered, with ``+``. Numbers are in 1/s."""

    rate: float
    statistical: float
    budget: Contribution
    fit: FitSummary | None = None
    model: QuotedModel | None = None

    def __add__(self, other: Contribution) -> "Draft":
        return replace(self, budget=self.budget + other)

    @property
    def size(self) -> float:
        """The rate, or its upper limit if it may be zero."""
        return size_of(self.rate, self.budget.inputs)

    def finished(self) -> BudgetedRate:
        """The rate with its total and its interval."""
        inputs = merged(self.budget.inputs)
        low, high, limit = interval_of(self.rate, inputs)
        total = total_of(inputs)
        systematic = np.sqrt(max(total**2 - np.nan_to_num(self.statistical) ** 2, 0.0))
        return BudgetedRate(
            status=status_of(self.budget.remarks),
            remarks=self.budget.remarks,
            rate_per_s=self.rate,
            uncertainty_per_s=self.statistical,
            total_uncertainty_per_s=total,
            systematic_uncertainty_per_s=float(systematic),
            low_per_s=low,
            high_per_s=high,
            upper_limit_per_s=limit,
            budget=Budget.of(inputs, self.rate or limit, "1/s"),
            shifts=self.budget.shifts,
            fit=self.fit,
            model=self.model,
        )
