"""What `glancing.fit` and `glancing.combine` return."""

from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from glancing.api.arguments import in_unit
from glancing.campaign.mean import Combination
from glancing.campaign.members import identity
from glancing.errors import InputError
from glancing.inference.estimate.curves import clock_of
from glancing.inference.results.measurement import Part
from glancing.inference.results.model import Parameter
from glancing.inference.results.values import Value, value_of
from glancing.report.pages import notebook as cells
from glancing.report.tables.summary import Rows, combined_rows, summary_rows
from glancing.report.terminal import several
from glancing.report.terminal.answer import short_text
from glancing.report.terminal.encoding import for_stdout
from glancing.report.words import messages
from glancing.report.words.paragraph import methods_paragraph
from glancing.report.words.spelling import in_python
from glancing.settings.background import Background
from glancing.settings.keys import Settings
from glancing.stages.record import Quoted, Record
from glancing.storage.datasets import to_dataset

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# matplotlib is imported where it is needed, since most callers need not wait.


def as_frame(table: Rows) -> pd.DataFrame:
    """A column is of floats if all its cells are numbers, but a dataset's name is text."""
    cells = [[row.get(key) for key in table.columns] for row in table.rows]
    frame = pd.DataFrame(cells, columns=table.columns, dtype=object)
    frame = frame.where(frame.notna() & (frame != ""), np.nan)
    for column in frame.columns.difference(["dataset"]):
        with suppress(ValueError):
            frame[column] = frame[column].astype(float)
    return frame.infer_objects()


class _Numbers:
    """The quantities that a result and a mean of results both have."""

    _record: Record

    def _value(self, result: Quoted | None) -> Value | None:
        """An input with no source belongs to this data, and is one thing in all its numbers."""
        if not result:
            return None
        shifts, seen = dict[Hashable, float](), Counter[str]()
        for each in result.budget.inputs:
            seen[each.line] += not each.source
            own = str(each.line), seen[each.line], identity(self._record)
            shifts[each.source or own] = each.shift or 0.0
        return replace(value_of(result), _shifts=shifts)

    @property
    def lifetime_s(self) -> Value | None:
        """Value or None: The one-body lifetime in s. A scan of cuts has none."""
        rate = self.loss_rate_per_s
        return rate and rate.inverse()

    @property
    def loss_rate_per_s(self) -> Value | None:
        """Value or None: Its inverse, the one-body loss rate in 1/s."""
        return self._value(self._record.decay)

    @property
    def gamma_per_s(self) -> Value | None:
        """Value or None: The collision rate Γ in 1/s. It needs ``sensor`` and ``hold_depth``."""
        return self._value(self._record.joint)

    @property
    def pressure_Pa(self) -> Value | None:
        """Value or None: The pressure in Pa. If there is none, ``print`` says what it needs."""
        return self._value(self._record.pressure)

    @property
    def budget(self) -> pd.DataFrame:
        """pandas.DataFrame: Each line's part in each number, or NaN if it is not evaluated.

        ``relative_uncertainty`` is that of the last number, which is the pressure if there is one.
        """
        record, rows = self._record, dict[str, dict[str, object]]()
        results = record.decay, record.joint, record.pressure
        columns = dict(zip(("loss_rate_per_s", "gamma_per_s", "pressure_Pa"), results, strict=True))
        blank: dict[str, object] = {name: 0.0 for name, result in columns.items() if result}
        for name, result in columns.items():
            for line in result.budget.lines if result else ():
                row = rows.setdefault(line.name, dict(blank))
                row["relative_uncertainty"] = line.relative if result is record.quoted[-1] else 0.0
                row |= {name: line.uncertainty, "basis": line.basis}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("line")

    @property
    def warnings(self) -> list[str]:
        """list of str: All the warnings, in full."""
        return list(map(in_python, messages.all_warnings(self._record)))

    @cached_property
    def methods(self) -> dict[str, xr.Dataset]:
        """dict of xarray.Dataset: All the numbers of each method, as the workflow stores them."""
        return {method.value: to_dataset(each) for method, each in self._record.methods.items()}

    @cached_property
    def pressure(self) -> xr.Dataset | None:
        """xarray.Dataset or None: The same for the pressure, if ``joint`` was asked for."""
        return to_dataset(self._record.assessment) if self._record.assessment else None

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

    def __init__(self, record: Record) -> None:
        assert record.measured
        self._record, self._measured, fit = record, record.measured, record.modelled
        self._model, self._fit = (fit.model, fit.fit) if fit else (None, None)

    @property
    def name(self) -> str:
        """str: The dataset's name."""
        return self._record.dataset

    @property
    def group(self) -> str | None:
        """str or None: Its value of ``group_by``, as text."""
        return self._record.group.value if self._record.group else None

    @property
    def settings(self) -> Settings:
        """Settings: Those that it was fitted with."""
        return self._record.settings

    @property
    def model(self) -> str | None:
        """str or None: The quoted model. As the key ``model``, it repeats this fit."""
        return self._model.name if self._model else None

    @property
    def equation(self) -> str | None:
        """str or None: That model in Python, with t in s. Only a loss rate has one."""
        return self._model.equation if self._model else None

    @property
    def parameters(self) -> dict[str, Parameter]:
        """dict of Parameter: The model's numbers by name, with their statistical errors."""
        return {each.name: each for each in self._model.parameters} if self._model else {}

    @property
    def covariance(self) -> pd.DataFrame:
        """pandas.DataFrame: That of the `parameters`, by their names."""
        names = list(self.parameters)
        return pd.DataFrame(self._model.covariance if self._model else [], names, names, copy=True)

    @property
    def chi_square(self) -> float | None:
        """float or None: χ² of the quoted fit."""
        return self._fit.checks.chi_square if self._fit else None

    @property
    def degrees_of_freedom(self) -> int | None:
        """int or None: Those of that χ²."""
        return self._fit.checks.degrees_of_freedom if self._fit else None

    @property
    def alternatives(self) -> pd.DataFrame:
        """pandas.DataFrame: Other models, each with its rate, its χ² and its probability."""
        rate = "loss_rate_per_s" if self._record.decay else "gamma_per_s"
        rows = self._model.alternatives if self._model else ()
        return pd.DataFrame(list(rows), columns=["model", rate, "chi_square", "probability"])

    @cached_property
    def measured(self) -> xr.Dataset:
        """xarray.Dataset: The points, and the shots behind them."""
        return to_dataset(self._measured)

    @cached_property
    def smoothed(self) -> xr.Dataset | None:
        """xarray.Dataset or None: The paper's monotone curves, if a method needed them."""
        return to_dataset(self._record.smoothed) if self._record.smoothed else None

    @property
    def background(self) -> Background | None:
        """The gases with their P_t, or None if the data needs none."""
        return self._record.background

    def curve(self, t: ArrayLike, cut_mK: ArrayLike | None = None) -> np.ndarray:
        """The fitted signal.

        Parameters
        ----------
        t : float or array
            Hold times on the data's own clock, in s unless they carry a unit.
        cut_mK : float or array, optional
            For a scan, the cut. By default it is the highest, above which the curve is NaN.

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
        if not (self._fit and self._fit.curves):
            raise InputError("this result has no fitted curve; `print` it to see why")
        model, measured = self._fit.curves.forward_model, self._measured
        top, parts = measured.cut.max(), measured.reading.parts
        time, cut = np.broadcast_arrays(
            in_unit(t, "time"), top if cut_mK is None else in_unit(cut_mK, "energy")
        )
        if cut_mK is not None and measured.at_one_depth and not np.allclose(cut, top):
            raise InputError("`cut_mK` is for a scan, and this data is at one depth")
        part = parts[0] if len(parts) == 1 else Part(0.0, np.inf, 0.0)  # repeats count from zero
        signal = model.at(time.ravel() - part.origin - clock_of(model, measured), cut.ravel())
        signal[((cut < 0) | (cut > top * (1 + 1e-6))).ravel()] = np.nan
        return part.shift + part.gain * signal.reshape(time.shape)

    def plot(
        self, ax: "Axes | None" = None, *, label: str | None = None, color: Any = None
    ) -> "Figure | Axes":
        """Draw the data and the fit.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Your own axes, which keep your style. Several results can share them.
        label : str, optional
            Of the points, for a legend.
        color : optional
            Of the points and the curve. On your own axes, it is by default their next one.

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
        from glancing.report.figures.clock import with_clock
        from glancing.report.figures.first_look import Look, draw_on, first_look, fit_to_show
        from glancing.report.figures.notebook import shown

        measured = self._measured
        fit = fit_to_show(measured, self._record.methods)
        if measured.is_stated:
            raise InputError("a stated lifetime has no data to draw")
        if ax is not None:
            draw_on(ax, measured, fit, label, color)
            return ax
        draw = partial(first_look, measured, fit, self.name, look=Look(label, color))
        return shown(lambda: with_clock(draw(), measured, fit))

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
        from glancing.report.figures.dataset import dataset_plates
        from glancing.report.figures.notebook import Gallery

        return Gallery.of(lambda: dataset_plates(self._record))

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
        return as_frame(summary_rows([self._record]))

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
            words = f"{self.name}: no result: {messages.no_result(self._record)}"
        else:
            words = short_text(self._record, flags=False)
        return for_stdout(in_python(words))

    def _repr_html_(self) -> str:
        return cells.result_html(self._record)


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
        return as_frame(combined_rows([self._combination]))

    def __str__(self) -> str:
        return for_stdout(in_python(several.combination_text(self._combination)))

    def _repr_html_(self) -> str:
        return cells.combination_html(self._combination)
