"""The results of a file's groups, as the user sees them."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, SupportsIndex, overload

import numpy as np
import pandas as pd

from glancing.api.results import Result, as_frame
from glancing.errors import InputError, quote
from glancing.inference.results import base
from glancing.reading.messages import listing
from glancing.report.pages import notebook as cells
from glancing.report.tables.summary import summary_rows
from glancing.report.terminal import several
from glancing.report.terminal.encoding import for_stdout
from glancing.report.words.spelling import in_python
from glancing.stages.record import Outcome, Record, failed, finished

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _as_number(value: object) -> Decimal:
    """Exactly, so that long labels stay apart. What is no number is equal to nothing."""
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        return Decimal("NaN")
    return number if number.is_finite() else Decimal("NaN")


class Results(Sequence[Result]):
    """A `Result` for each group of the data, in their order. `fit` makes it, with ``group_by``.

    ``results["400"]`` and ``400 in results`` go by a group's value. An integer index is always a
    position, as in a list. A group that failed is in `failures`.

    Examples
    --------
    >>> import glancing
    >>> data = {"hold_time_s": [0, 2, 4, 8], "Rb": [900, 546, 331, 122], "Cs": [500, 409, 335, 225]}
    >>> results = glancing.fit(data, group_by="columns", model="exponential")
    >>> round(results["Cs"].lifetime_s.value)
    10
    >>> results.summary()["group"].tolist()
    ['Rb', 'Cs']
    """

    def __init__(self, name: str, outcomes: Sequence[Outcome]) -> None:
        self._name, self._outcomes = name, list(outcomes)
        self._results = list(map(Result, finished(outcomes)))

    @property
    def failures(self) -> dict[str, str]:
        """dict of str: The cause for each group that has no result, by its value."""
        return {several.value_in(each): in_python(each.error) for each in failed(self._outcomes)}

    @property
    def groups(self) -> dict[str, Result]:
        """dict of Result: Each result by its group's value, as the file writes it."""
        return {str(each.group): each for each in self._results}

    def _with_value(self, value: object) -> Result | None:
        """The group that is written so, or else the only one with this number."""
        groups = self.groups
        if found := groups.get(str(value)):
            return found
        alike = [each for text, each in groups.items() if _as_number(text) == _as_number(value)]
        return alike[0] if len(alike) == 1 else None

    @overload
    def __getitem__(self, key: float | str) -> Result: ...
    @overload
    def __getitem__(self, key: slice) -> list[Result]: ...
    def __getitem__(self, key: float | str | slice) -> Result | list[Result]:
        if isinstance(key, slice | SupportsIndex):
            try:
                return self._results[key]
            except IndexError:
                advice = f"for the group with that value, write results['{key}']"
                raise IndexError(f"{key} is no position among {len(self)}; {advice}") from None
        if found := self._with_value(key):
            return found
        values = listing(map(quote, self.groups))
        raise InputError(
            self.failures.get(str(key), f"no group has the value {key!r}; they have {values}")
        )

    def __contains__(self, value: object) -> bool:
        if isinstance(value, Result):
            return value in self._results
        return self._with_value(value) is not None

    def __len__(self) -> int:
        return len(self._results)

    def summary(self) -> pd.DataFrame:
        """One table, with a row for each group and each method that gave a number.

        Returns
        -------
        pandas.DataFrame
            With the columns of summary.csv. The group's value is under ``group``, and under the
            name of its own column. A group that failed has a row with the cause.

        Examples
        --------
        >>> import glancing
        >>> data = {"run": [1] * 4 + [2] * 4, "t_s": [0, 2, 4, 8] * 2}
        >>> data["atom_number"] = [900, 546, 331, 122, 500, 409, 335, 225]
        >>> table = glancing.fit(data, group_by="run").summary()
        >>> table["loss_rate_per_s"].round(2).tolist()
        [0.25, 0.1]
        """
        frame = as_frame(summary_rows(self._outcomes))
        values = np.repeat(
            [several.value_in(each) for each in self._outcomes],
            [len(each.methods) if isinstance(each, Record) else 1 for each in self._outcomes],
        )
        frame = frame.drop(columns="group", errors="ignore")
        frame.insert(1, "group", values)
        return frame[frame["status"] != base.Status.NOT_APPLICABLE.value].reset_index(drop=True)

    def plot(self) -> "Figure":
        """Draw the curves together, and the rate against the group's value.

        Returns
        -------
        matplotlib.figure.Figure
            It shows in a notebook. For your own axes, use each result's `Result.plot`.

        Examples
        --------
        >>> import glancing
        >>> data = {"t_s": [0, 2, 4, 8], "Rb": [900, 546, 331, 122], "Cs": [500, 409, 335, 225]}
        >>> len(glancing.fit(data, group_by="columns").plot().axes)
        2
        """
        from glancing.report.figures.groups import groups_plate
        from glancing.report.figures.notebook import shown

        return shown(lambda: groups_plate(self._outcomes, self._name))

    def __repr__(self) -> str:
        return for_stdout(several.groups_text(self._name, self._outcomes, in_python))

    def _repr_html_(self) -> str:
        return cells.groups_html(self._name, self._outcomes)


def outcomes_of(results: object, caller: str) -> list[Outcome]:
    """What lies behind a result, a list or a dict of them, or groups."""
    if isinstance(results, Result):
        return [results._record]
    if isinstance(results, Results):
        return list(results._outcomes)
    if isinstance(results, str) or not isinstance(results, Iterable):
        raise InputError(f"`{caller}` takes results of `fit`, not {results!r:.60}")
    members = results.values() if isinstance(results, Mapping) else results
    return [outcome for each in members for outcome in outcomes_of(each, caller)]
