"""The named model behind a rate, with its parameters and its alternatives."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Annotated, NamedTuple

import numpy as np

from glancing.arithmetic import Number
from glancing.inference.results.layout import Attribute, Stored
from glancing.units import concise, rounded

#: The model with no effects is stored under the first name, and a scan's is shown under the second.
EXPONENTIAL, PLAIN = "exponential", "plain"


class Role(StrEnum):
    """Where a parameter's value comes from."""

    FITTED = "fitted"
    AT_BOUND = "at bound"  #: it is fitted, and has ended at the limit of what can be meant
    STATED = "stated"
    DERIVED = "derived"  #: it follows from the others, and is not in the equation


@dataclass(frozen=True, repr=False)
class Parameter(Number):
    """One number of the quoted model.

    Attributes
    ----------
    value, uncertainty : float
        The best fit and its statistical standard uncertainty, in `unit`.
    unit : str
        It is empty for a pure number, and for a signal that has no unit.
    role : str
        ``fitted``, ``at bound``, ``stated``, or ``derived`` from the others.
    name : str
        As in the equation.

    Examples
    --------
    >>> import glancing
    >>> result = glancing.fit([0, 2, 4, 8], [1000, 607, 368, 135], error=[20, 12, 7, 3])
    >>> result.parameters["amplitude"]
    1001(16)
    """

    value: Annotated[float, Stored("parameter_value")]
    uncertainty: Annotated[float, Stored("parameter_uncertainty")]
    unit: Annotated[str, Stored("parameter_unit")]
    role: Annotated[str, Stored("parameter_role")]  #: a `Role`
    name: Annotated[str, Stored("parameter")] = field(default="", compare=False)

    def __str__(self) -> str:
        has_error = self.role != Role.AT_BOUND and 0 < self.uncertainty < np.inf
        number = concise(self.value, self.uncertainty) if has_error else rounded(self.value)
        return f"{number} {self.unit}".strip()


class Alternative(NamedTuple):
    """Another model that is worth knowing of."""

    model: Annotated[str, Stored("other_model")]
    rate_per_s: Annotated[float, Stored("other_model_rate", unit="1/s")]
    #: With the weights of the quoted fit, so that the two can be compared.
    chi_square: Annotated[float, Stored("other_model_chi_square")]
    probability: Annotated[float, Stored("other_model_probability")]


@dataclass(frozen=True, kw_only=True)
class QuotedModel:
    """The model whose best fit is the result."""

    name: Annotated[str, Attribute("model")]  #: as the key `model` takes it
    equation: Annotated[str | None, Attribute()] = None  #: only a loss rate has one
    probability: Annotated[float, Stored("model_probability")]
    #: The median of the posterior over all the models.
    averaged_rate_per_s: Annotated[float, Stored("{rate}_averaged_per_s")]
    one_over_e_time_s: float | None = None  #: of the fitted curve
    parameters: Annotated[tuple[Parameter, ...], Stored(along="parameter")] = ()
    covariance: Annotated[
        np.ndarray | None, Stored("parameter_covariance", ("parameter", "other_parameter"))
    ] = field(default=None, compare=False)
    alternatives: Annotated[tuple[Alternative, ...], Stored(along="other_model")] = ()

    def shown(self, name: str | None = None) -> str:
        """Its name for people, or that of an alternative. Only a loss rate is an exponential."""
        name = name or self.name
        return PLAIN if name == EXPONENTIAL and not self.equation else name

    def times(self, factor: float) -> "QuotedModel":
        """The same fit, for a rate that is ``factor`` times its own."""
        others = tuple(x._replace(rate_per_s=factor * x.rate_per_s) for x in self.alternatives)
        averaged = factor * self.averaged_rate_per_s
        return replace(self, averaged_rate_per_s=averaged, alternatives=others)
