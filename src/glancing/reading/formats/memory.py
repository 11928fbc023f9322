"""A pandas DataFrame as a table, and an xarray dataset as variables."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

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
        name, read = str(key), partial(np.asarray, array)
        unit = str(array.attrs.get("units", "")).strip()
        if data.attrs.get("quantity") == "signal" and name in ("fraction", "uncertainty"):
            name, unit = name.replace("fraction", "signal"), data.attrs.get("signal_unit", "")
        variable = Variable(name, array.shape, read, unit, tuple(map(str, array.dims)))
        found.append(variable._replace(is_duration=array.dtype.kind == "m"))
    return found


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
        numeric = pd.api.types.is_numeric_dtype(each) and not isinstance(each.dtype, np.dtype)
        values = each.to_numpy(float, na_value=np.nan) if numeric else each.to_numpy()
        columns.append(as_cells(np.ma.array(values, mask=each.isna().to_numpy())))
        *above, last = name if isinstance(name, tuple) else [name]
        upper.append(" ".join(map(str, above)).strip())
        lower.append(f"{last}{' (s)' * (values.dtype.kind == 'm')}".strip())
    return Table(path, lower, columns, np.arange(1, len(frame) + 1), "row", above=upper)
