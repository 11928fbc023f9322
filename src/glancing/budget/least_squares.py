"""Generalised least squares through several results: their mean, or a gauge's line.

Result i has an error u_i of its own, and a signed shift s_ij from each source j that others have
too. For values y and a design matrix X, the coefficients are

    β = A y,    A = (Xᵀ C⁻¹ X)⁻¹ Xᵀ C⁻¹,    C = diag(u² + τ² g²) + s sᵀ

τ is any scatter beyond the errors, of the shape g. It is raised until χ² equals its degrees of
freedom (Paule and Mandel). Each input moves β by A times its shifts, which gives β its budget.

Where a source's shifts differ among its results otherwise than X can follow, plain GLS would use
that to measure the source, and extrapolate it away. Shifts are too rough for that. So in A alone,
such a remainder counts as an error of each result's own.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import brentq
from scipy.special import chdtrc

from glancing.inference.results.budget import Input, InputQuantity, Line, Sides, total_of

DISAGREE = 0.01  #: the chance below which a χ² is too high, or too low; a judgement
_CLEAR = 3.0  #: statistical errors above zero, from which errors scale with a result
#: An error does not vanish with its result: it is that at this many errors above it, as for a
#: count of zero.
_FLOOR = 1.5
_ROUNDS = 4  #: of taking the errors at the mean
_LEAST_OWN = 1e-7  #: of the largest value; a stated rate may have no error of its own


class Member(NamedTuple):
    """One result. Its value and its inputs' shifts are in one unit."""

    value: float  #: as fitted, even below zero: clipping it would bias the fit
    inputs: Sequence[Input]
    #: Its statistical error goes as its value to this power. If that is not known, it is taken to
    #: be a half, but zero for a result that the noise hides.
    power: float | None = None

    @property
    def statistical(self) -> float:
        """Its statistical error."""
        return total_of(each for each in self.inputs if each.line == Line.STATISTICS)

    @property
    def is_clear(self) -> bool:
        """Whether it stands well above its noise."""
        return self.value > _CLEAR * self.statistical

    def growth_to(self, expected: float) -> tuple[float, float]:
        """The factors on its statistical and on its other errors, if its value were this one."""
        expected, floor = max(expected, 0.0), _FLOOR * self.statistical + 1e-300
        power = 0.5 * self.is_clear if self.power is None else self.power
        of_noise = ((expected + floor) / (max(self.value, 0.0) + floor)) ** power
        return of_noise, expected / self.value if self.is_clear and expected else 1.0


@dataclass(frozen=True)
class Errors:
    """The inputs of several results, as a column of shifts for each source or each line."""

    columns: tuple[Input, ...]  #: what each stands for; its shift is None if none is evaluated
    shifts: np.ndarray  #: by result and column

    @classmethod
    def of(cls, budgets: Sequence[Sequence[Input]]) -> "Errors":
        """Inputs with no source are each result's own. Those of one line make one column."""
        columns: dict[Hashable, Input] = {}
        rows: list[dict[Hashable, float]] = []
        for inputs in budgets:
            row: dict[Hashable, float] = {}
            rows.append(row)
            for each in inputs:
                key = each.source or (each.line, each.evaluation, each.shift is None)
                first = columns.setdefault(key, each)
                if first.quantity != each.quantity:
                    columns[key] = first._replace(quantity=None)
                join = np.add if each.source else np.hypot
                row[key] = join(row.get(key, 0.0), each.shift or 0.0)
        shifts = np.array([[row.get(key, 0.0) for key in columns] for row in rows])
        return cls(tuple(columns.values()), shifts)

    def joined(self, other: "Errors") -> "Errors":
        """With further inputs of the same results."""
        return Errors(self.columns + other.columns, np.hstack([self.shifts, other.shifts]))

    def only(self, wanted: Sequence[bool]) -> "Errors":
        """With some of the columns."""
        columns = tuple(each for each, kept in zip(self.columns, wanted, strict=True) if kept)
        return Errors(columns, self.shifts[:, list(wanted)])

    @cached_property
    def is_shared(self) -> np.ndarray:
        """Which columns move several results together."""
        has_source = np.array([bool(each.source) for each in self.columns], dtype=bool)
        return has_source & (np.count_nonzero(self.shifts, axis=0) > 1)

    @property
    def own(self) -> np.ndarray:
        """The error that each result has alone."""
        return np.linalg.norm(self.shifts[:, ~self.is_shared], axis=1)

    @property
    def shared(self) -> np.ndarray:
        """The shifts from the sources that several have."""
        return self.shifts[:, self.is_shared]

    def at(self, members: Sequence[Member], expected: np.ndarray, design: np.ndarray) -> "Errors":
        """As they would be if each result had its expected value.

        Most errors grow with a result, so one that is low by chance would get too much weight
        (Peelle's puzzle). A source whose shifts follow the design as they are, as a baseline's do,
        does not grow.
        """
        growth = np.array([x.growth_to(y) for x, y in zip(members, expected, strict=True)])
        is_noise = np.array([each.line == Line.STATISTICS for each in self.columns])
        shifts = self.shifts * np.where(is_noise, growth[:, :1], growth[:, 1:])
        own = _floored(self.own, expected)
        for index in np.flatnonzero(self.is_shared):
            as_given, grown = (
                np.linalg.norm(_remainder(x[:, index], own, design) / own)
                for x in (self.shifts, shifts)
            )
            if as_given + 1e-6 < grown:
                shifts[:, index] = self.shifts[:, index]
        return replace(self, shifts=shifts)


def _floored(own: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.maximum(own, _LEAST_OWN * max(np.abs(values).max(), own.max()))


def _remainder(shifts: np.ndarray, own: np.ndarray, design: np.ndarray) -> np.ndarray:
    """What the design cannot follow of one source's shifts, among the results that have it."""
    weight = (shifts != 0) / np.hypot(own, shifts)
    columns = design / np.abs(design).max(axis=0)
    best = np.linalg.lstsq(columns * weight[:, None], shifts * weight)[0]
    return np.where(shifts != 0, shifts - columns @ best, 0.0)


class Agreement(NamedTuple):
    """How well the results agree with the fit, given what they share."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float  #: NaN if there is no freedom


class Linear:
    """The fit for one covariance. Each shared source is a further unknown, with a prior of ±1."""

    def __init__(
        self, values: np.ndarray, design: np.ndarray, own: np.ndarray, shared: np.ndarray
    ) -> None:
        (count, size), sources = design.shape, shared.shape[1]
        self._own = own = _floored(own, values)
        priors = np.hstack([np.zeros((sources, size)), np.eye(sources)])
        q, r = np.linalg.qr(np.vstack([np.hstack([design, shared]) / own[:, None], priors]))
        target = np.append(values / own, np.zeros(sources))
        left = target - q @ (q.T @ target)
        #: A: the change of each coefficient with each result
        self.estimator: np.ndarray = solve_triangular(r, q[:count].T)[:size] / own
        chi_square, freedom = float(left @ left), count - size
        self.agreement = Agreement(
            chi_square, freedom, float(chdtrc(freedom or np.nan, chi_square))
        )
        self._left, self._leverage = left[:count], (q[:count] ** 2).sum(axis=1)

    @property
    def pulls(self) -> np.ndarray:
        """Each result less what the others predict for it, over the error of that difference."""
        free = 1 - self._leverage
        return self._left / np.sqrt(np.where(free > 1e-9, free, np.nan))

    @property
    def weighted_residuals(self) -> np.ndarray:
        """C⁻¹ r, for the residuals r."""
        return self._left / self._own


@dataclass(frozen=True)
class Solution:
    """The best coefficients, with all that their budgets need."""

    coefficients: np.ndarray
    estimator: np.ndarray  #: A
    errors: Errors  #: with a column for the scatter, if there is any
    scatter: float  #: τ
    as_stated: Linear  #: the fit without that scatter
    widened: Linear  #: and with it

    def inputs(self, index: int, members: Sequence[Member]) -> list[Input]:
        """Those of one coefficient."""
        weights, inputs = self.estimator[index], []
        sides = _sides(members, np.abs(weights))
        for each, column in zip(self.errors.columns, self.errors.shifts.T, strict=True):
            shift = weights @ column if each.source else np.linalg.norm(weights * column)
            inputs.append(
                each._replace(
                    shift=None if each.shift is None else float(shift),
                    sides=sides if each.evaluation == "B" else Sides(),
                )
            )
        return inputs

    def uncertainty(self, index: int) -> float:
        """The total of one coefficient."""
        weights = self.estimator[index]
        parts = weights * self.errors.own, weights @ self.errors.shared
        return float(np.linalg.norm(np.concatenate(parts)))


def _sides(members: Sequence[Member], weights: np.ndarray) -> Sides:
    """Those of the systematic errors, on average. A limit's interval is cut, and says nothing."""
    reaches = []
    for member in members:
        parts = [(x.shift or 0.0) * np.array([1, *x.sides[:2]]) for x in member.inputs]
        squares = np.square(parts).sum(axis=0) - member.statistical**2
        reach = np.sqrt(np.maximum(squares, 0.0))
        reaches.append(reach if member.is_clear else np.full(3, reach[0]))
    size, below, above = weights @ np.array(reaches)
    if size < 1e-6 * weights @ [member.statistical for member in members] or not size:
        return Sides()
    return Sides(below / size, above / size, Sides().limit * above / size)


def solve(values: np.ndarray, design: np.ndarray, errors: Errors, shape: np.ndarray) -> Solution:
    """Fit the columns of ``design``. Any further scatter is in proportion to ``shape``."""
    stated, shared = errors.own, errors.shared

    def with_scatter(scatter: float) -> Linear:
        return Linear(values, design, np.hypot(stated, scatter * shape), shared)

    as_stated, scatter = with_scatter(0.0), 0.0
    chi_square, freedom, _ = as_stated.agreement
    if freedom and chi_square > freedom * (1 + 1e-9):
        # With no other error, χ² would be a quarter of its freedom at this scatter.
        alone = Linear(values, design, shape, shared[:, :0]).agreement.chi_square
        most = 2 * np.sqrt(alone / freedom)
        scatter = most * brentq(
            lambda share: with_scatter(share * most).agreement.chi_square - freedom, 0, 1
        )
        basis = "the results scatter by more than their errors"
        column = Errors((Input(Line.SCATTER, scatter, basis),), scatter * shape[:, None])
        errors = errors.joined(column)

    own, remainders = _floored(errors.own, values), np.zeros(shared.shape)
    for index, column in enumerate(shared.T):
        remainders[:, index] = _remainder(column, own, design)
    working_own = np.hypot(own, np.linalg.norm(remainders, axis=1))
    estimator = Linear(values, design, working_own, shared - remainders).estimator
    widened = with_scatter(scatter) if scatter else as_stated
    return Solution(estimator @ values, estimator, errors, scatter, as_stated, widened)


class Mean(NamedTuple):
    """The mean, which may be below zero, with its budget."""

    value: float
    inputs: list[Input]
    agreement: Agreement
    weights: np.ndarray


def of_all_results(inputs: Sequence[Input], value: float, unit: str) -> list[Input]:
    """Describe the statistical input as that of a number which is fitted to all the results."""
    return [
        each._replace(
            basis="of all the results together", quantity=InputQuantity(value, each.shift, unit)
        )
        if each.line == Line.STATISTICS and each.shift is not None
        else each
        for each in inputs
    ]


def weighted_mean(members: Sequence[Member], unit: str) -> Mean:
    """The fit with no slope."""
    values, ones = np.array([each.value for each in members]), np.ones((len(members), 1))
    as_given, mean = Errors.of([each.inputs for each in members]), float(np.median(values))
    for _ in range(_ROUNDS):
        errors = as_given.at(members, np.full(len(values), mean), ones)
        solution = solve(values, ones, errors, np.full(len(values), errors.own.max() or abs(mean)))
        mean = float(solution.coefficients[0])
    # For their agreement, each result has the error of its own that it was given with.
    agreement = Linear(values, ones, as_given.own, errors.shared).agreement
    inputs = of_all_results(solution.inputs(0, members), mean, unit)
    return Mean(mean, inputs, agreement, solution.estimator[0])
