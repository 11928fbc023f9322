"""Run one method with its own seed, so that it neither stops nor affects the others."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from glancing.errors import ConvergenceError, NotApplicableError
from glancing.inference.results.base import NoResult, StepResult
from glancing.remarks import reason_for
from glancing.storage.digests import seed_for

R = TypeVar("R", bound=StepResult)


def attempt(
    method: str, name: str, seed: int, run: Callable[[np.random.Generator], R]
) -> R | NoResult:
    """Return the method's result for the dataset ``name``, or the reason why it has none."""
    own_seed = seed_for(name, seed, method)
    try:
        return replace(run(np.random.default_rng(own_seed)), method=method, seed=own_seed)
    except (NotApplicableError, ConvergenceError) as error:
        return NoResult(reason=reason_for(error), method=method, seed=own_seed)
