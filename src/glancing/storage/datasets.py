"""Results as xarray datasets, which is how they are stored and how users get them."""

from typing import TypeVar

import xarray as xr

from glancing.errors import InputError
from glancing.inference.results.base import NoResult, StepResult
from glancing.inference.results.layout import Flat, Variable, flatten, unflatten
from glancing.inference.results.rates import GAMMA

R = TypeVar("R", bound=StepResult)
N = TypeVar("N", bound=NoResult)


def to_dataset(result: StepResult) -> xr.Dataset:
    """A dataset whose variables each have a unit."""
    flat = flatten(result, Flat(rate=getattr(result, "rate_name", GAMMA)))
    variables = {
        name: (dimensions, values, {"units": unit})
        for name, (dimensions, values, unit) in flat.variables.items()
    }
    return xr.Dataset(variables, attrs=flat.attributes)


def from_dataset(dataset: xr.Dataset, cls: type[R]) -> R:
    """The result that `to_dataset` was given."""
    variables = {
        str(name): Variable(tuple(map(str, x.dims)), x.values, x.attrs.get("units", "1"))
        for name, x in dataset.variables.items()
    }
    flat = Flat(variables, dict(dataset.attrs), getattr(cls, "rate_name", GAMMA))
    if (result := unflatten(cls, flat)) is None:
        raise InputError(f"the dataset is no {cls.__name__} as glancing stores one")
    return result


def result_or_reason(dataset: xr.Dataset, cls: type[R], without: type[N]) -> R | N:
    """The same for a step that may have stored the reason why it has no result."""
    if "reason" in dataset.attrs:
        return from_dataset(dataset, without)
    return from_dataset(dataset, cls)
