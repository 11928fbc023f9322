"""A pandas DataFrame as a table, and an xarray dataset as variables."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from glancing.reading import limits
from glancing.reading.formats.table import Table, Variable, as_cells

if TYPE_CHECKING:
    import xarray as xr


def is_frame(data: object) -> bool:
    """Data in memory is a DataFrame, or else an xarray dataset."""
    return isinstance(data, pd.DataFrame)


def dataset_variables(data: "xr.Dataset") -> list[Variable]:
    """The variables. Shots of a signal, as this package writes them, hold it as `fraction`."""
    found = []
    for key, array in data.variables.items():
        name, unit = str(key), carried_unit(array)
        read = partial(np.asarray, getattr(array.data, "magnitude", array))
        if data.attrs.get("quantity") == "signal" and name in ("fraction", "uncertainty"):
            name, unit = name.replace("fraction", "signal"), data.attrs.get("signal_unit", "")
        variable = Variable(name, array.shape, read, unit, tuple(map(str, array.dims)))
        found.append(variable._replace(is_duration=array.dtype.kind == "m"))
    return found


def _values(column: pd.Series) -> tuple[np.ndarray, str]:
    """A column as an array of numpy, and any unit that its type has, as one of pint does."""
    if unit := getattr(column.dtype, "units", ""):
        return np.array(column.array.quantity.magnitude, float), str(unit)
    if pd.api.types.is_numeric_dtype(column) and not isinstance(column.dtype, np.dtype):
        return column.to_numpy(getattr(column.dtype, "numpy_dtype", float), na_value=0), ""
    values = column.to_numpy()
    return values, "s" if values.dtype.kind == "m" else ""


def with_unit(header: str, unit: str) -> str:
    """A column's name, with the unit that its values carry."""
    return f"{header} ({unit})" if unit else header


def carried_unit(array: Any) -> str:
    """That of an array of pint, astropy, xarray or pandas, or of one that it wraps."""
    attributes = getattr(array, "attrs", {})
    if isinstance(array, pd.Series | pd.Index):  # they take a row's label for an attribute
        found = [getattr(array.dtype, "units", None)]
    else:
        inner = array.data if hasattr(array, "dims") else array
        found = [getattr(inner, "units", None), getattr(inner, "unit", None)]
    found += [attributes.get("units"), attributes.get("unit")]
    return next((str(each).strip() for each in found if each is not None), "")


def frame_table(path: Path, frame: pd.DataFrame) -> Table:
    """The table, with any upper levels of the columns' names in its ``above``."""
    limits.SHOTS.check(path, len(frame))
    # The columns of a frame with no header are called 0, 1 and so on.
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    named = [("" if unnamed else name, values) for name, values in frame.items()]
    # The index comes last, so that it changes no column's position.
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name not in frame.columns and (name is not None or values.dtype.kind in "fmM"):
            named.append((name or "row labels", values.to_series()))
    upper, lower, columns = [], [], []
    for name, each in named:
        values, unit = _values(each)
        columns.append(as_cells(np.ma.array(values, mask=each.isna().to_numpy())))
        *above, last = name if isinstance(name, tuple) else [name]
        upper.append(" ".join(map(str, above)).strip())
        lower.append(with_unit(str(last), unit).strip())
    return Table(path, lower, columns, np.arange(1, len(frame) + 1), "row", above=upper)
