"""What the formats are turned into: a table, or variables of any shape."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from glancing.errors import InputError
from glancing.reading.formats.numbers import (
    FIRST_ROWS,
    is_missing,
    parse_cell,
    to_float,
    without_thousands,
)
from glancing.reading.headers import split_unit
from glancing.reading.messages import quote, refusal

UNSAVED = "(unsaved formula)"  #: stands in a workbook's cell that has a formula and no result


@dataclass(frozen=True)
class Table:
    """A header and the rows below it, without empty rows and comments."""

    path: Path
    header: list[str]  #: empty text for a column that has none
    #: An array for each column: of stripped text, or of floats with NaN for an empty cell.
    columns: list[np.ndarray]
    lines: np.ndarray  #: each row's line or row number in the file, from 1
    row_word: str = "line"  #: what ``lines`` counts
    facts: Sequence[str] = ()  #: what is worth saying about how the file was read
    decimal_comma: bool = False  #: whether numbers are written like 0,5
    semicolons: bool = False
    #: By line: comments and repeated headers below the header, and rows of numbers above it.
    skipped: dict[int, str] = field(default_factory=dict)
    above: Sequence[str] = ()  #: the cells of the row above the header
    #: By position: a longer name than the header, such as a variable's path.
    full_names: dict[int, str] = field(default_factory=dict)
    top: Sequence[str] = ()  #: the file's lines down to its first rows of data
    inventory: str = ""  #: lists the variables of a file that has no lines to show
    unread: Sequence["Variable"] = ()  #: those that are not among its columns
    copies: Collection[tuple[int, int]] = ()  #: line and column of cells merged with one above
    doubt: str | None = None  #: about the encoding
    grouped_by: int | None = None  #: the column of which these rows have one value

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def names(self) -> list[str]:
        """The headers in snake case, without their units."""
        return [split_unit(header)[0] for header in self.header]

    def unit(self, column: int) -> str | None:
        """The unit in a column's header."""
        return split_unit(self.header[column])[1]

    def is_empty(self, column: int) -> bool:
        """Whether a column has no value at all."""
        cells = self.columns[column]
        return all(map(is_missing, cells)) if cells.dtype == object else bool(np.isnan(cells).all())

    def rough_numbers(self, column: int) -> np.ndarray:
        """The first rows of a column, to judge it by: NaN for all that is not a number."""
        values = self.columns[column][:FIRST_ROWS]
        if values.dtype == object:
            matches = map(parse_cell, without_thousands(values))
            values = np.array([to_float(match["number"]) if match else np.nan for match in matches])
        return np.where(abs(values) < 1e100, values, np.nan)

    @cached_property
    def varying(self) -> list[int]:
        """The columns of numbers that differ, which leaves out text and settings beside them."""
        positions = []
        for column in range(len(self.header)):
            values = self.rough_numbers(column)
            numbers = values[~np.isnan(values)]
            if 2 * numbers.size > values.size and (numbers.size < 2 or np.ptp(numbers) > 0):
                positions.append(column)
        return positions

    def texts(self, column: int, rows: slice | np.ndarray = slice(None)) -> list[str]:
        """The cells of a column as text."""
        cells = self.columns[column][rows]
        if cells.dtype == object:
            return list(cells)
        return [f"{value:.15g}".replace("nan", "") for value in cells.tolist()]

    def distinct(self, column: int) -> list[str]:
        """A column's different cells in their order, up to a thousand of them."""
        cells = self.columns[column]
        if cells.dtype == object:
            return list(dict.fromkeys(cells))[:1000]
        _, first_rows = np.unique(cells, return_index=True)
        return self.texts(column, np.sort(first_rows)[:1000])

    def row(self, index: int) -> list[str]:
        """The cells of a row as text."""
        return [self.texts(n, slice(index, index + 1))[0] for n in range(len(self.header))]

    @property
    def rows(self) -> list[list[str]]:
        """All the cells as text, row by row."""
        return [list(row) for row in zip(*map(self.texts, range(len(self.header))), strict=True)]

    def take(self, rows: slice | np.ndarray) -> Self:
        """The table with only these rows."""
        columns = [cells[rows] for cells in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        """The error for the file, or for a place in it given by indices."""
        place = [] if row is None else [f"{self.row_word} {self.lines[row]}"]
        if column is not None:
            place.append(f"column {self.title(column)}")
        return refusal(self.path, cause, ", ".join(place))

    def title(self, column: int) -> str:
        """A column's quoted name, or its number if that does not tell it from the others."""
        name = self.full_names.get(column, self.header[column])
        if not name:
            return f"no. {column + 1}"
        twice = column not in self.full_names and self.header.count(name) > 1
        return f"{quote(name)} (no. {column + 1})" if twice else quote(name)

    def check_saved(self, columns: Collection[int]) -> None:
        """Refuse formulas with no saved result in these columns."""
        for n in columns:
            if self.columns[n].dtype != object:
                continue
            unsaved = self.columns[n] == UNSAVED
            if unsaved.any():
                fix = "open the workbook in a spreadsheet program and save it, or write values"
                raise self.error(f"a formula with no saved result; {fix}", int(unsaved.argmax()), n)

    def sample(self) -> str:
        """What the file holds, in a few lines for a message."""
        lines = [(n, line) for n, line in enumerate(self.top, 1) if line.strip()][-4:]
        if not lines:
            rows = [self.header, *self.take(slice(2)).rows]
            lines = [(n, " | ".join(row)) for n, row in enumerate(rows)]
        word = "row" if self.row_word == "row" else "line"
        shown = [f"  {word} {n}: {quote(line.expandtabs(), 80)[1:-1]}" for n, line in lines]
        return self.inventory or "\n".join(["Its first rows:", *shown])


class Variable(NamedTuple):
    """An array in a file. It is not read until it is needed."""

    path: str  #: with / between the groups
    shape: tuple[int, ...] = ()
    read: Callable[[], Any] = list
    unit: str = ""
    dimensions: tuple[str, ...] | None = None  #: their names, in a format that has them
    size: int = 0  #: the bytes that reading it takes
    attribute: bool = False
    is_duration: bool = False  #: it is read in seconds, whatever its name says
    of_records: bool = False  #: its first axis counts the records of a list
    is_keys: bool = False  #: it holds the numbers by which a JSON object is keyed
    fault: str = ""  #: why it cannot be read
    identity: Hashable = None  #: the same for all the names that links give one array
    role: str = ""  #: once the roles are positions, with its rank as in `Column`
    rank: float = math.inf

    @property
    def group(self) -> str:
        """The path of its group."""
        return self.path.rpartition("/")[0]

    @property
    def name(self) -> str:
        """Its name within the group."""
        return self.path.rpartition("/")[2]

    @property
    def long_shape(self) -> tuple[int, ...]:
        """The shape without the axes of length one, which MATLAB gives every vector."""
        return tuple(size for size in self.shape if size != 1)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis, by its name."""
        if self.dimensions is not None:
            return dict(zip(self.dimensions, self.shape, strict=True))
        return {f"dimension {n}": size for n, size in enumerate(self.long_shape, 1)}

    @property
    def title(self) -> str:
        """Its path and its shape, for a message."""
        about = self.fault or " × ".join(map(str, self.long_shape))
        path = quote(self.path, 100)
        return f"{path} ({about})" if about else path


def as_cells(values: Any) -> np.ndarray:
    """An array as floats with NaN for what is missing, or as text."""
    values = np.ma.asarray(values)
    missing = np.ma.getmaskarray(values)
    data = values.data
    if data.dtype.kind == "m":  # durations, whose reader states the unit
        data = data / np.timedelta64(1, "s")
    has_long_numbers = data.dtype.kind in "iu" and (abs(data[~missing] * 1.0) >= 1e15).any()
    if data.dtype.kind not in "biuf" or has_long_numbers:  # a float would merge such labels
        cells = [x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in data.flat]
        text = np.array([cell.strip() for cell in cells], object).reshape(data.shape)
        return np.where(missing, "", text)
    if data.dtype.kind == "f" and data.dtype.itemsize < 8 and data.size <= 10**6:
        data = data.astype(str)  # as text, a single-precision 0.7 is not 0.699999988
    return np.where(missing, np.nan, data.astype(float))
