"""`glancing.plan`."""

import pandas as pd

from glancing.api.arguments import python_advice
from glancing.api.results import Result
from glancing.errors import InputError
from glancing.report.terminal.plan import plan_numbers, plan_text
from glancing.report.words.spelling import in_python
from glancing.stages.plan_shots import Allowance, plan_shots


def plan(
    result: Result, duration: str, overhead: str, longest_hold: str | None = None
) -> pd.DataFrame:
    """The shots that give the smallest total uncertainty in the time that there is.

    Parameters
    ----------
    result : Result
        The fit of a pilot, with the settings that the new data will have.
    duration, overhead : str
        The time that there is, and what a shot takes beside its hold: ``"8 h"`` and ``"10 s"``.
    longest_hold : str, optional
        By default twice the pilot's longest.

    Returns
    -------
    pandas.DataFrame
        A row for each shot, in a shuffled order, with the pilot's headers and units. Its ``attrs``
        have the errors to expect, and all that in words as ``summary``.

    Examples
    --------
    >>> import glancing
    >>> t, atoms = [0, 2, 4, 8], [1000, 607, 368, 135]
    >>> pilot = glancing.fit(t, atoms, error=[20, 12, 7, 3], model="exponential")
    >>> shots = glancing.plan(pilot, "1 h", "10 s")
    >>> shots.attrs["total_uncertainty_per_s"] < shots.attrs["pilot_total_uncertainty_per_s"]
    True
    """
    with python_advice():
        if not isinstance(result, Result):
            raise InputError(f"`plan` takes one result of `fit`, not {result!r:.60}")
        planned = plan_shots(result._record, Allowance.of(duration, overhead, longest_hold))
    shots = pd.DataFrame(planned.columns)
    shots.attrs.update(plan_numbers(planned), summary=in_python(plan_text(planned)))
    return shots
