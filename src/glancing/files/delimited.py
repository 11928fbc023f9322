"""Splitting text into cells, with the separator that fits its header and its rows."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from glancing.files.text import MAX_COLUMNS, refusal

IsHeader = Callable[[list[str]], bool]
Record = tuple[int, list[str]]  #: a line number and its cells

#: A comment mark. Spreadsheets' error values, such as #N/A, are cells.
COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|%|//)[#%]*")
HEADER_WITHIN = 1000  #: lines

_SEPARATORS = {"semicolons": ";", "commas": ",", "tabs": "\t", "bars": "|"}
_WORD = re.compile(r'"[^"]*"|\S+')
#: In a header, a unit stays with its name, and a number with its unit.
_HEADING = re.compile(r'"[^"]*"|(?:[\d.,]+ (?=[^\W\d]{1,3}\b))?\S+(?: [(\[][^)\]]*[)\]]| / \S+)?')
_WIDE_GAP = re.compile(r"\s{2,}|\t|(?<=[)\]]) ")
_STYLES = [*_SEPARATORS, "aligned spaces", "spaces"]


class Start(NamedTuple):
    """Where a table starts, and how its cells are separated."""

    style: str
    header: list[str]
    line: int  #: the header's last line


def _unquoted(cells: list[str]) -> list[str]:
    return [c[1:-1].strip() if len(c) > 1 and c[0] == c[-1] == '"' else c for c in cells]


def _split(line: str, rest: Iterator[str], style: str, width: int | None) -> list[str]:
    """Split a row of ``width`` cells, or a header. A quoted cell may continue in ``rest``."""
    if separator := _SEPARATORS.get(style):
        if '"' not in line:
            return [cell.strip() for cell in line.split(separator)]
        if separator != "\t":
            line = line.replace(separator + "\t", separator + " ")

        def continued() -> Iterator[str]:
            yield line + "\n"
            for following in rest:
                yield following + "\n"

        reader = csv.reader(continued(), delimiter=separator, skipinitialspace=True)
        return [cell.strip() for cell in next(reader)]
    words = (_WORD if width else _HEADING).findall(line)
    if style == "aligned spaces" and len(words) != width:
        cells = [cell.strip() for cell in _WIDE_GAP.split(line.strip())]
        if width in (None, len(cells)):
            return _unquoted(cells)
    return _unquoted(words)


def records(path: Path, lines: list[str], start: Start) -> Iterator[Record]:
    """Yield the rows below the header. A comment is one cell, with its mark."""
    width, separator = len(start.header), _SEPARATORS.get(start.style, " ")
    number = start.line

    def counted() -> Iterator[str]:
        nonlocal number
        while number < len(lines):
            number += 1
            yield lines[number - 1]

    rest = counted()
    for line in rest:
        first = number
        if COMMENT.match(line):
            yield first, [line.strip()]
            continue
        try:
            cells = _split(line, rest, start.style, width)
            swallowed = number > first and any(
                part.count(separator) >= max(width - 1, 1)
                for cell in cells
                for part in cell.split("\n")[1:]
            )
        except csv.Error:
            swallowed = True
        if swallowed:
            cause = 'a quotation mark (") opens a cell that runs on; close it or remove it'
            raise refusal(path, cause, f"line {first}")
        yield first, cells


def _header_at(lines: list[str], index: int, is_header: IsHeader) -> Start | None:
    """Read one line as a header, in the style that agrees best with the lines below it."""
    line = lines[index]
    if mark := COMMENT.match(line):
        line = re.sub(r"(?i)^ *(columns?|fields) *:", "", line[mark.end() :])
    below = [x for x in lines[index + 1 : index + 30] if x.strip() and not COMMENT.match(x)]
    found = []
    for style in _STYLES:
        rest = iter(lines[index + 1 : index + 30])
        available = min(29, len(lines) - index - 1)
        try:
            cells = _split(line, rest, style, None)
            if not (len(cells) <= MAX_COLUMNS and any(cells) and is_header(cells)):
                continue
            widths = [len(_split(x, iter([]), style, len(cells))) for x in below]
        except csv.Error:
            continue
        if mark and not cells[0] and len(cells) - 1 in widths and len(cells) not in widths:
            cells = cells[1:]  # the separator also follows the comment mark
        unsplit = any("\t" in cell for cell in cells)
        splits_rows = len(cells) > 1 and any(width > 1 for width in widths)
        fits = len(cells) in widths
        score = (splits_rows, not unsplit, style in _SEPARATORS, fits, len(cells) > 1)
        found.append((score, Start(style, cells, index + 1 + available - len(list(rest)))))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def find_start(lines: list[str], is_header: IsHeader) -> Start | None:
    """Find the header. One behind a comment mark gives way to another above the first row."""
    start, characters = None, 0
    for index, line in enumerate(islice(lines, HEADER_WITHIN)):
        characters += len(line)
        if characters > 500_000:
            break
        if not line.strip():
            continue
        here = _header_at(lines, index, is_header)
        if (here or start) and not COMMENT.match(line):
            return here or start
        start = here or start
    return start
