"""Text or a workbook as a table. Importing this module is cheap."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from glancing.errors import InputError
from glancing.reading import limits
from glancing.reading.formats import workbooks
from glancing.reading.formats.bulk import IrregularError, read_bulk
from glancing.reading.formats.encodings import decode
from glancing.reading.formats.files import check_format, read_bytes
from glancing.reading.formats.numbers import NUMERIC, mostly_numbers
from glancing.reading.formats.separators import (
    COMMENT,
    TEXT_STYLES,
    header_cells,
    records,
    split,
    uncommented,
)
from glancing.reading.formats.start import (
    HEADER_WITHIN,
    IsHeader,
    Rows,
    Start,
    find_block,
    find_header,
)
from glancing.reading.formats.table import Table
from glancing.reading.messages import listing, quote, refusal

NOTES = re.compile(r"(?i)note|comment|remark|descr|text|info")
_DECIMAL_COMMA = re.compile(r"[-+−]?\d*,\d+(?:[eE][-+]?\d+)?\s*(?:%|[^\W\d]+)?")
_SAMPLE = 5 * HEADER_WITHIN  # lines; a longer file is read in bulk, if it can be
_SHOWN = 3  # lines below the header that a message may show


#: Gives the position of a table's column of labels, whose cells must stay as they are written.
FindLabels = Callable[[Table], int | None]


def no_labels(_: Table) -> None:
    """For a table that has no such column."""


class NoHeaderError(InputError):
    """No row of the file is the header that the caller looks for."""


def read_table(
    path: Path,
    is_header: IsHeader,
    needed: str = "",
    *,
    data: bytes | None = None,
    or_block: bool = False,
    join_header: Callable[[Table], Table] = lambda table: table,
    labels: FindLabels = no_labels,
) -> Table:
    """Read from the row that ``is_header`` recognises. The content tells the format, not the name.

    With ``or_block``, a block of numbers will do where no row is recognised. If there is no table,
    the message says what is ``needed``. ``join_header`` takes further rows into the header.
    """

    def assembled(lines: list[str], start: Start) -> Table:
        table = _assemble(path, lines, start, labels_first=False)
        if table.skipped and labels(table) == 0:
            return _assemble(path, lines, start, labels_first=True)
        return table

    data = data or read_bytes(path)
    check_format(path, data)
    if data.startswith(workbooks.SIGNATURES):
        return join_header(_from_workbook(path, data, is_header, or_block, needed, assembled))
    text, encoding_warning = decode(path, data)
    breaks = text.count("\n")
    # Empty lines, and those that may lie above the header, are not counted.
    estimated_rows = max(breaks - text.count("\n\n"), breaks // 2) - HEADER_WITHIN
    limits.SHOTS.check(path, estimated_rows)
    lines = text.split("\n", _SAMPLE)[:_SAMPLE]
    start = find_header(lines, TEXT_STYLES, is_header)
    if or_block and (start is None or start.may_be_prose):
        start = find_block(lines, TEXT_STYLES) or start
    if start is None:
        raise _no_header(path, lines, needed)
    table = join_header(assembled(lines, start))
    try:
        if breaks >= _SAMPLE:
            table = read_bulk(table, text, start.style, labels(table))
    except IrregularError as error:
        if estimated_rows > limits.ROWS.most:
            cause = f"{error}; beyond {limits.ROWS.what}, all must be plain numbers"
            raise refusal(path, f"{cause}, so correct, split or average the data") from None
        table = join_header(assembled(text.split("\n"), start))
    return replace(table, doubt=encoding_warning)


def _no_header(path: Path, lines: list[str], needed: str) -> InputError:
    first = next((line.replace("\0", " ") for line in lines if line.strip()), None)
    if first is None:
        return refusal(path, "the file is empty")
    cause = f"no header row with the expected column names; the file starts with {quote(first)}"
    return NoHeaderError(str(refusal(path, f"{cause}. {needed}")))


def _from_workbook(
    path: Path,
    data: bytes,
    is_header: IsHeader,
    or_block: bool,
    needed: str,
    assembled: Callable[[list[str], Start], Table],
) -> Table:
    sheets = workbooks.read_sheets(path, data)
    tops = {name: sheet.lines(2 * HEADER_WITHIN) for name, sheet in sheets.items()}
    starts = {name: find_header(top, ["cells"], is_header) for name, top in tops.items()}
    if or_block and not any(starts.values()):
        starts = {name: find_block(top, ["cells"]) for name, top in tops.items()}
    with_table = {name: start for name, start in starts.items() if start}
    if not with_table:
        raise _no_header(path, [line for top in tops.values() for line in top], needed)
    if len(with_table) > 1:
        cause = f"the sheets {listing(map(quote, with_table))} each hold a table"
        raise refusal(path, f"{cause}; save each as a file of its own, or hide all but one")
    ((name, start),) = with_table.items()
    sheet = sheets[name]
    sheet.fill_merged(below=start.line)
    table = assembled(sheet.lines(), start)
    facts = [f"sheet {quote(name)} of {len(sheets)}"] if len(sheets) > 1 else []
    return replace(table, facts=[*facts, *table.facts], copies=sheet.copies)


def _assemble(path: Path, text: list[str], start: Start, *, labels_first: bool) -> Table:
    """Drop what is not data, and give every row the header's length."""
    style = start.style
    row_word = "row" if style == "cells" else "line"
    top = [line.replace("\0", " | ") for line in text[: start.line + _SHOWN]]
    lines_above = start.line - 1 if any(start.header) else start.line
    skipped_above = {
        number: line
        for number, line in enumerate(top[:lines_above], 1)
        if mostly_numbers(line) and not COMMENT.match(line)
    }
    rows, skipped_below = _rows_below(path, text, start)
    if labels_first:
        labelled = _marked_labels(text, start, rows, skipped_below)
        rows = dict(sorted((rows | labelled).items()))
        skipped_below = {n: line for n, line in skipped_below.items() if n not in labelled}
    header = _header_over(path, rows, start)
    fitted_rows, with_remarks = _fit_rows(path, rows, header, style, row_word)

    decimal_comma = any(
        "," in cell and _DECIMAL_COMMA.fullmatch(cell) for row in fitted_rows for cell in row
    )
    facts = []
    if decimal_comma:
        facts.append("decimal commas")
    if with_remarks:
        facts.append(f"text after the last column skipped ({row_word} {listing(with_remarks, 3)})")
    columns = [np.array([row[n] for row in fitted_rows], dtype=object) for n in range(len(header))]
    return Table(
        path,
        header,
        columns,
        lines=np.array(list(rows), np.int64),
        row_word=row_word,
        facts=facts,
        decimal_comma=decimal_comma,
        semicolons=style == "semicolons",
        skipped=skipped_above | skipped_below,
        above=header_cells(text[start.line - 2], style) if start.line > 1 else [],
        top=top,
    )


def _rows_below(path: Path, text: list[str], start: Start) -> tuple[Rows, dict[int, str]]:
    """By line: the rows of data, and the comments and repeated headers among them.

    Reading stops at the first row beyond the limits.
    """
    rows: Rows = {}
    skipped = {}
    most_rows = min(limits.ROWS.most, limits.CELLS.most // len(start.header))
    for line, cells in records(path, text, start.line, start.style, len(start.header)):
        if not any(cells):
            continue
        if cells == start.header or (len(cells) == 1 and COMMENT.match(cells[0])):
            skipped[line] = " ".join(cells)
            continue
        rows[line] = cells
        if len(rows) > most_rows:
            break
    return rows, skipped


def _marked_labels(text: list[str], start: Start, rows: Rows, comments: Iterable[int]) -> Rows:
    """The rows that only look like comments, since their label is like #1.

    A row is still a comment if a space follows its mark, or if other rows have the label without.
    """
    plain, found = {cells[0] for cells in rows.values()}, {}
    for line in comments:
        cells = split(text[line - 1], start.style, len(start.header)) or [""]
        bare, is_marked = uncommented(cells[0])
        is_label = is_marked and bare not in plain and not bare[:1].isspace()
        is_whole = len(cells) == len(start.header) and any(map(NUMERIC.fullmatch, cells[1:]))
        if is_label and is_whole:
            found[line] = cells
    return found


def _header_over(path: Path, rows: Rows, start: Start) -> list[str]:
    """The header without the empty columns at its end. A table that is too large is refused."""
    header = start.header
    if start.style == "cells":
        # A sheet's cells cannot slip, so those without a header are columns too.
        header = header + [""] * (max(map(len, rows.values()), default=0) - len(header))
    limits.ROWS.check(path, len(rows))
    limits.CELLS.check(path, len(rows) * len(header))

    def is_used(column: int) -> bool:
        return bool(header[column]) or any(
            len(row) > column and row[column] for row in rows.values()
        )

    width = len(header)
    while width > 1 and not is_used(width - 1):
        width -= 1
    return [" ".join(cell.split()) for cell in header[:width]]


def _fit_rows(
    path: Path, rows: Rows, header: list[str], style: str, row_word: str
) -> tuple[list[list[str]], list[int]]:
    """The rows at the header's length, and the lines that lost a remark after the last column."""
    width = len(header)
    fitted_rows = []
    with_remarks = []
    for line, cells in rows.items():
        fitted = cells if len(cells) == width else _fit(cells, header, style)
        if fitted is None:
            others = "the header has" if any(header) else "the other rows have"
            if style.endswith("spaces"):
                fix = "write NaN for a missing value, and quote text that has spaces"
            else:
                fix = (
                    "name every column, and quote cells that hold the separator or a decimal comma"
                )
            cause = f"{len(cells)} cells, but {others} {width}; {fix}"
            raise refusal(path, cause, f"{row_word} {line}")
        if any(cells[width:]) and fitted[-1] == cells[width - 1]:
            with_remarks.append(line)
        fitted_rows.append(fitted)
    return fitted_rows, with_remarks


def _fit(cells: list[str], header: list[str], style: str) -> list[str] | None:
    """Pad or trim a row, or return None if its cells may have slipped into other columns."""
    width = len(header)
    spaces = style.endswith("spaces")
    ends_in_notes = bool(NOTES.search(header[-1]))
    numeric = [bool(NUMERIC.fullmatch(cell)) for cell in cells[: width + 1]]
    if spaces and not numeric[0] and sum(numeric) <= 1 and not ends_in_notes:
        return [" ".join(cells)] + [""] * (width - 1)  # a line of prose
    if len(cells) < width:
        if spaces and len(cells) > 1 and not (ends_in_notes and len(cells) == width - 1):
            return None
        return cells + [""] * (width - len(cells))
    if not any(cells[width:]):
        return cells[:width]
    if ends_in_notes:
        note = (" " if spaces else ", ").join(cells[width - 1 :])
        return None if numeric[width - 1] else [*cells[: width - 1], note]
    after_numbers = numeric[width - 1] or (not cells[width - 1] and any(numeric))
    remark = next(cell for cell in cells[width:] if cell)
    return cells[:width] if after_numbers and not NUMERIC.fullmatch(remark) else None
