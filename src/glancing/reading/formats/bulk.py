"""Long text of plain numbers, such as an oscilloscope's, read by pandas in one go."""

import io
import re
import warnings
from dataclasses import replace

import numpy as np

from glancing.reading import limits
from glancing.reading.formats.files import check_memory
from glancing.reading.formats.numbers import MAYBE_THOUSANDS, NUMBER, NUMERIC, mostly_numbers
from glancing.reading.formats.separators import SEPARATORS
from glancing.reading.formats.table import Table
from glancing.reading.messages import quote

_PLAIN = re.compile(f"[-+]?{NUMBER}")
_MISSING = ["", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A"]


class IrregularError(Exception):
    """The text has to be read cell by cell."""


def read_bulk(sample: Table, text: str, style: str, labels: int | None) -> Table:
    """Extend ``sample``, the first rows of ``text``, to all its rows. ``labels`` stay text."""
    import pandas as pd

    plain, decimal = _plain_columns(sample)
    types = {n: float if is_plain else "category" for n, is_plain in enumerate(plain)}
    if labels is not None:
        plain[labels], types[labels] = False, "object"
    first_line = int(sample.lines[0])
    body, footer = _split_footer(text.split("\n", first_line - 1)[-1].encode())
    if re.search(rb"\n[ \t]*(#(?!N/A)|%|//)", body):
        raise IrregularError("it has comments among the rows")
    line_ends = np.append(np.flatnonzero(np.frombuffer(body, np.uint8) == ord("\n")), len(body))
    is_filled = np.diff(line_ends, prepend=-1) > 1
    lines = first_line + np.flatnonzero(is_filled)
    limits.CELLS.check(sample.path, len(lines) * len(plain))
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=SEPARATORS.get(style, r"\s+"),
                header=None,
                skipinitialspace=True,
                decimal=decimal,
                dtype=types,
                na_values={n: _MISSING if is_plain else [""] for n, is_plain in enumerate(plain)},
                keep_default_na=False,
            )
    except (ValueError, TypeError) as error:
        check_memory(error)
        raise IrregularError(f"reading it stopped at {quote(error, 100)}") from None
    width = frame.shape[1]
    # Between spaces, a missing cell lets those after it slip to the left.
    slipped = style not in SEPARATORS and (width < len(plain) or frame[width - 1].isna().any())
    has_extra_cells = frame.iloc[:, len(plain) :].notna().any(axis=None)
    if len(lines) != len(frame) or slipped or has_extra_cells:
        raise IrregularError("its rows differ in length")
    frame = frame.reindex(columns=range(len(plain)))

    def as_text(cells: pd.Series) -> np.ndarray:
        categorical = cells.astype("category").cat
        texts = [str(category).strip() for category in categorical.categories]
        # A missing cell has the code -1, and so gets the empty text at the end.
        return np.array([*texts, ""], object)[categorical.codes]

    columns = [
        frame[n].to_numpy() if is_plain else as_text(frame[n]) for n, is_plain in enumerate(plain)
    ]
    below = {n: line for n, line in enumerate(footer, first_line + len(line_ends)) if line.strip()}
    return replace(sample, columns=columns, lines=lines, skipped=sample.skipped | below)


def _plain_columns(sample: Table) -> tuple[list[bool], str]:
    """Which columns hold plain numbers, and their decimal mark."""
    filled = [[cell for cell in cells if cell not in _MISSING] for cells in sample.columns]
    plain = [2 * len(each) > len(sample) and all(map(_PLAIN.fullmatch, each)) for each in filled]
    if not any(plain):
        raise IrregularError("no column holds only numbers")
    numbers = [
        cell for cells, is_plain in zip(filled, plain, strict=True) if is_plain for cell in cells
    ]
    marked = [cell for cell in numbers if "," in cell or "." in cell]
    comma = any("," in cell for cell in marked)
    if (comma or sample.semicolons) and all(map(MAYBE_THOUSANDS.fullmatch, marked)):
        raise IrregularError("its first rows do not show the decimal mark")
    return plain, "," if comma else "."


def _split_footer(body: bytes) -> tuple[bytes, list[str]]:
    """Split off the last lines that are not data."""
    end = len(body)
    for _ in range(100):
        start = body.rfind(b"\n", 0, end)
        line = body[start + 1 : end].decode()
        if start < 0 or mostly_numbers(line) or NUMERIC.match(line.lstrip(' \t,;"')):
            break
        end = start
    return body[:end], body[end + 1 :].decode().split("\n")
