"""What `glancing.fit` and `glancing.combine` return."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from glancing.api import curve
from glancing.api.values import Parameter, Value, value_for
from glancing.errors import InputError
from glancing.inference.results import base
from glancing.report import cells, messages, several
from glancing.report.advice import in_python
from glancing.report.answer import short_text
from glancing.report.combination import Combination
from glancing.report.paragraph import methods_paragraph
from glancing.report.record import Outcome, Record, failed, make_record
from glancing.report.summary import combined_text, summary_text
from glancing.settings.background import Background
from glancing.settings.keys import Settings
from glancing.stages.outcome import Analysis

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# matplotlib and xarray are imported where they are needed, since most callers need not wait.


def as_dataset(result: base.Result) -> "xr.Dataset":
    """A result as the workflow stores it."""
    from glancing.storage.datasets import to_dataset

    return to_dataset(result)


def _as_frame(text: str, texts: Sequence[str] = ()) -> pd.DataFrame:
    """CSV as a frame. The columns ``texts`` stay text, even if they look like numbers."""
    frame = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False, na_values=[""])
    for column in frame.columns.difference(texts):
        with suppress(ValueError):  # unlike read_csv, this keeps the last digit
            frame[column] = frame[column].astype(float)
    return frame


class _Numbers:
    """The quantities that a result and a mean of results both have."""

    _record: Record

    @property
    def lifetime_s(self) -> Value | None:
        """Value or None: The one-body lifetime in s. A scan of cuts has none."""
        return value_for(self._record.decay, "s") if self._record.decay else None

    @property
    def loss_rate_per_s(self) -> Value | None:
        """Value or None: Its inverse, the one-body loss rate in 1/s."""
        return value_for(self._record.decay, "1/s") if self._record.decay else None

    @property
    def gamma_per_s(self) -> Value | None:
        """Value or None: The collision rate Γ in 1/s. It needs ``sensor`` and ``hold_depth``."""
        return value_for(self._record.joint, "1/s") if self._record.joint else None

    @property
    def pressure_Pa(self) -> Value | None:
        """Value or None: The pressure in Pa. If there is none, ``print`` says what it needs."""
        return value_for(self._record.pressure, "Pa") if self._record.pressure else None

    @property
    def warnings(self) -> list[str]:
        """list of str: All the warnings, in full."""
        return list(map(in_python, messages.all_warnings(self._record)))

    @cached_property
    def methods(self) -> dict[str, "xr.Dataset"]:
        """dict of xarray.Dataset: All the numbers of each method, as the workflow stores them."""
        return {method.value: as_dataset(each) for method, each in self._record.methods.items()}

    @cached_property
    def pressure(self) -> "xr.Dataset | None":
        """xarray.Dataset or None: The same for the pressure, if ``joint`` was asked for."""
        return as_dataset(self._record.assessment) if self._record.assessment else None

    def __repr__(self) -> str:
        return str(self)


class Result(_Numbers):
    """The lifetime, Γ and the pressure of one dataset, with the fit that they are from.

    `fit` makes it. ``print`` gives the terminal's answer, and a notebook shows a table.

    Examples
    --------
    >>> import glancing
    >>> result = glancing.fit([0, 2, 4, 8], [1000, 607, 368, 135], error=[20, 12, 7, 3])
    >>> round(result.lifetime_s.value, 1), round(result.lifetime_s.statistical, 2)
    (4.0, 0.06)
    >>> result.equation
    'signal = amplitude*exp(-loss_rate*t)'
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._record = analysis, make_record(analysis)
        self._outcomes = [self._record]

    @property
    def name(self) -> str:
        """str: The dataset's name."""
        return self._analysis.name

    @property
    def group(self) -> str | None:
        """str or None: Its value of ``group_by``, as text."""
        return self._analysis.group.value if self._analysis.group else None

    @property
    def settings(self) -> Settings:
        """Settings: Those that it was fitted with."""
        return self._analysis.settings

    @property
    def model(self) -> str | None:
        """str or None: The quoted model. As the key ``model``, it repeats this fit."""
        fit = self._record.modelled
        return fit.model.name if fit and fit.model else None

    @property
    def equation(self) -> str | None:
        """str or None: That model in Python, with t in s. Only a loss rate has one."""
        fit = self._record.modelled
        return fit.model.equation if fit and fit.model else None

    @property
    def parameters(self) -> dict[str, Parameter]:
        """dict of Parameter: The model's numbers by name, with their statistical errors."""
        fit = self._record.modelled
        rows = fit.model.parameters if fit and fit.model else ()
        return {name: Parameter(x, error, unit, str(role)) for name, x, error, unit, role in rows}

    @cached_property
    def measured(self) -> "xr.Dataset":
        """xarray.Dataset: The points, and the shots behind them."""
        return as_dataset(self._analysis.measured)

    @cached_property
    def smoothed(self) -> "xr.Dataset | None":
        """xarray.Dataset or None: The paper's monotone curves, if a method needed them."""
        return as_dataset(self._analysis.smoothed) if self._analysis.smoothed else None

    @property
    def background(self) -> Background | None:
        """The gases with their P_t, or None if the data needs none."""
        return self._analysis.background

    def curve(self, t: ArrayLike, cut_mK: float | None = None) -> np.ndarray:
        """The fitted signal.

        Parameters
        ----------
        t : float or array
            Times in s, on the data's own clock. With heating, and for a scan, the curve is NaN
            outside the times that were measured.
        cut_mK : float, optional
            For a scan, the cut. By default the highest.

        Returns
        -------
        array
            In the signal's unit.

        Examples
        --------
        >>> import glancing
        >>> result = glancing.fit([0, 2, 4, 8], [1000, 607, 368, 135], error=[20, 12, 7, 3])
        >>> result.curve([0, 4, 16]).round().tolist()
        [1001.0, 368.0, 18.0]
        """
        fit, measured, time = self._record.modelled, self._analysis.measured, np.asarray(t)
        if not (fit and fit.model and fit.fit and fit.fit.curves):
            raise InputError("this result has no fitted curve; `print` it to see why")
        time = time / np.timedelta64(1, "s") if time.dtype.kind == "m" else time.astype(float)
        if measured.at_one_depth:
            return curve.at_one_depth(fit.model, fit.fit.curves, measured, time)
        return curve.of_scan(fit.fit.curves, time, cut_mK or measured.cut.max())

    def plot(self, ax: "Axes | None" = None) -> "Figure | Axes":
        """Draw the data and the fit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Your own axes, which keep your style.

        Returns
        -------
        Figure or Axes
            Without ``ax``, a new figure with the residuals, which shows in a notebook.

        Examples
        --------
        >>> import glancing
        >>> from matplotlib.figure import Figure
        >>> result = glancing.fit([0, 2, 4, 8], [1000, 607, 368, 135], error=[20, 12, 7, 3])
        >>> result.plot(Figure().add_subplot()).get_xlabel()
        'Hold time (s)'
        """
        from glancing.report.figures.first_look import draw_on, first_look, fit_to_show
        from glancing.report.notebook import shown

        measured = self._analysis.measured
        fit = fit_to_show(measured, self._analysis.methods)
        if measured.is_stated:
            raise InputError("a stated lifetime has no data to draw")
        if ax is not None:
            draw_on(ax, measured, fit)
            return ax
        return shown(lambda: first_look(measured, fit, self.name))

    def figures(self) -> dict[str, "Figure"]:
        """All the figures of the report.

        Returns
        -------
        dict of matplotlib.figure.Figure
            By name. A notebook shows them together, or one by one.

        Examples
        --------
        >>> import glancing
        >>> result = glancing.fit([0, 2, 4, 8], [1000, 607, 368, 135], error=[20, 12, 7, 3])
        >>> list(result.figures())
        ['lifetime', 'residuals', 'budget']
        """
        from glancing.report.figures import dataset_plates
        from glancing.report.notebook import Gallery

        return Gallery.of(lambda: dataset_plates(self._analysis))

    def summary(self) -> pd.DataFrame:
        """A row for each method.

        Returns
        -------
        pandas.DataFrame
            With the columns of summary.csv, whose names have their units.

        Examples
        --------
        >>> import glancing
        >>> glancing.fit(lifetime="25 s", methods="decay").summary()["loss_rate_per_s"].item()
        0.04
        """
        return _as_frame(summary_text([self._record])).assign(dataset=self.name)

    def methods_paragraph(self) -> str:
        """A paragraph for the methods of a paper, made from this result.

        Returns
        -------
        str
            The model, the noise, what the systematic error covers, the source of ⟨σv⟩, and what
            to cite.

        Examples
        --------
        >>> import glancing
        >>> result = glancing.fit([0, 2, 4, 8], [1000, 607, 368, 135], error=[20, 12, 7, 3])
        >>> "Bayesian model averaging" in result.methods_paragraph()
        True
        """
        return methods_paragraph(self._record)

    def __str__(self) -> str:
        if not self._record.rates:
            return in_python(f"{self.name}: no result: {messages.no_result(self._record)}")
        return in_python(short_text(self._record, flags=False))

    def _repr_html_(self) -> str:
        return cells.result_html(self._record)


class Results(Sequence[Result]):
    """A `Result` for each group of the data, in their order. `fit` makes it, with ``group_by``.

    Index it by position, or by a group's value as text. A group that failed is in `failures`.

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

    def __init__(self, name: str, outcomes: Sequence[Outcome], results: Sequence[Result]) -> None:
        self._name, self._outcomes, self._results = name, list(outcomes), list(results)

    @property
    def failures(self) -> dict[str, str]:
        """dict of str: The cause for each group that has no result, by its value."""
        return {several.value_in(each): in_python(each.error) for each in failed(self._outcomes)}

    @overload
    def __getitem__(self, key: int | str) -> Result: ...
    @overload
    def __getitem__(self, key: slice) -> list[Result]: ...
    def __getitem__(self, key: int | str | slice) -> Result | list[Result]:
        if not isinstance(key, str):
            return self._results[key]
        for each in self._results:
            if each.group == key:
                return each
        raise InputError(self.failures.get(key, f"no group has the value {key!r}"))

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self._results)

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
        frame = _as_frame(summary_text(self._outcomes), ["dataset"])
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
        from glancing.report.notebook import shown

        return shown(lambda: groups_plate(self._outcomes, self._name))

    def __repr__(self) -> str:
        return several.groups_text(self._name, self._outcomes, in_python)

    def _repr_html_(self) -> str:
        return cells.groups_html(self._name, self._outcomes)


def outcomes_of(results: object, caller: str) -> list[Outcome]:
    """What lies behind a result, a list or a dict of them, or groups."""
    if isinstance(results, Result | Results):
        return list(results._outcomes)
    if isinstance(results, str) or not isinstance(results, Iterable):
        raise InputError(f"`{caller}` takes results of `fit`, not {results!r:.60}")
    members = results.values() if isinstance(results, Mapping) else results
    return [outcome for each in members for outcome in outcomes_of(each, caller)]


class Combined(_Numbers):
    """The weighted means of several results. `combine` makes it.

    Examples
    --------
    >>> import glancing
    >>> runs = [glancing.fit(loss_rate=rate) for rate in ("0.100(4) 1/s", "0.104(4) 1/s")]
    >>> mean = glancing.combine(runs)
    >>> round(mean.chi_square, 1), mean.degrees_of_freedom
    (0.5, 1)
    """

    def __init__(self, combination: Combination) -> None:
        self._combination, self._record = combination, combination.record
        self._agreement = list(combination.agreements.values())[-1]

    @property
    def chi_square(self) -> float:
        """float: χ² of the results' agreement: on the pressure, else on Γ, else on the rate."""
        return self._agreement.chi_square

    @property
    def degrees_of_freedom(self) -> int:
        """int: Those of that χ², which are one fewer than the results."""
        return self._agreement.degrees_of_freedom

    @property
    def p_value(self) -> float:
        """float: The chance of so high a χ² if the results are of one quantity."""
        return self._agreement.p_value

    def summary(self) -> pd.DataFrame:
        """A row for the loss rate, and one for Γ and the pressure.

        Returns
        -------
        pandas.DataFrame
            With the columns of combined.csv, whose names have their units.

        Examples
        --------
        >>> import glancing
        >>> runs = [glancing.fit(loss_rate=rate) for rate in ("0.100(4) 1/s", "0.104(4) 1/s")]
        >>> glancing.combine(runs).summary()["results"].item()
        2.0
        """
        return _as_frame(combined_text([self._combination]))

    def __str__(self) -> str:
        return in_python(several.combination_text(self._combination))

    def _repr_html_(self) -> str:
        return cells.combination_html(self._combination)
