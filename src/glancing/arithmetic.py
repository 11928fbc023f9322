"""What makes a result usable as a number: formats, and arithmetic that keeps its correlations."""

import operator
from collections.abc import Callable, Hashable, Mapping
from functools import cache
from typing import Any

#: The shift of a number from each independent input, by its source or by whose own it is.
Shifts = Mapping[Hashable, float]


class Number:
    """It works in `float`, and any format that a float takes gives that float's text."""

    value: float

    def __float__(self) -> float:
        return self.value

    def __format__(self, spec: str) -> str:
        return format(str(self) if not spec or spec.endswith("s") else self.value, spec)

    def __repr__(self) -> str:
        return str(self)


@cache
def _standard_normal(identity: Hashable) -> Any:
    """One variable for each input, whichever result it is in."""
    from uncertainties import ufloat

    return ufloat(0, 1, identity[0] if isinstance(identity, tuple) else identity)


def _both_ways(operation: Callable[[Any, Any], Any]) -> tuple[Callable, Callable]:
    def forward(self: "Correlated", other: Any) -> Any:
        return operation(+self, +other if isinstance(other, Correlated) else other)

    return forward, lambda self, other: operation(other, +self)


class Correlated(Number):
    """Arithmetic gives a number of the `uncertainties` package, and so does ``+number``."""

    _shifts: Shifts

    def __pos__(self) -> Any:
        shifts = self._shifts or {"exact": 0.0}
        return self.value + sum(shift * _standard_normal(key) for key, shift in shifts.items())

    def __neg__(self) -> Any:
        return -(+self)

    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __pow__, __rpow__ = _both_ways(operator.pow)
