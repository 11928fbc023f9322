"""The mean of several results: generalised least squares with no slope."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from glancing.budget.least_squares import Agreement, Errors, Linear, Member, solve
from glancing.inference.results.budget import Input, InputQuantity, Line

_ROUNDS = 4  #: of taking the errors at the mean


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
    """The mean, its budget and the results' agreement."""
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
