"""Fit an answer into a few rows of a terminal."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, auto

from glancing.errors import shortened
from glancing.report.words.text import printable

ROWS, WIDTH = 12, 100  #: of a first look
INDENT = 15  #: columns for a paragraph's label
_MOST_ROWS_OF_WARNING = 3
#: Spaces at which no line is broken: before a unit, and inside a short equation.
_UNBROKEN = re.compile(r" (?=1/s|s\b|Pa\b|= )|(?<= =) ")
_BETWEEN_SENTENCES = re.compile(r"(?<=\.) (?=[A-Z`])")


def rows_of(printed: str) -> int:
    """The rows that a text takes on the terminal."""
    return sum(math.ceil(len(line) / WIDTH) or 1 for line in printed.splitlines())


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The indented lines of a table."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]


def reading_text(understood: str, rows: int) -> str:
    """How the files were read, in so many rows. The last line, with a trace's window, is first."""
    lines = printable(understood).splitlines()
    if len(lines) > rows:
        lines = [*lines[: rows - 1], lines[-1]] if rows > 1 else lines[:1]
        lines[0] = f"{lines[0]} …"
    for index in reversed(range(len(lines))):
        lines[index] = shortened(lines[index], WIDTH * (rows - index))
        rows -= rows_of(lines[index])
    return "\n".join(lines)


class Need(IntEnum):
    """The order in which the parts of an answer get room."""

    ALWAYS = auto()  #: the results, and the warnings without which they would mislead
    MODEL = auto()
    ERRORS = auto()
    HEADING = auto()
    PARAMETERS = auto()
    EQUATION = auto()
    HINT = auto()  #: what a pressure would need, and the results of other methods
    WHOLE_WARNING = auto()
    ADVICE = auto()
    FURTHER_WARNING = auto()
    LAYOUT = auto()  #: an equation on a row of its own


@dataclass(frozen=True)
class Paragraph:
    """A labelled paragraph. One with no label starts at the margin."""

    label: str | None
    words: str
    need: Need = Need.ALWAYS
    #: Fuller wordings, each of which replaces the one before if there is room.
    fuller: tuple[tuple[Need, str], ...] = ()

    @property
    def fullest(self) -> "Paragraph":
        """With all its words."""
        return replace(self, words=self.fuller[-1][1]) if self.fuller else self

    def lines(self) -> list[str]:
        """The wrapped text."""
        words = _UNBROKEN.sub("\xa0", printable(self.words))
        margin = "" if self.label is None else f"  {self.label}".ljust(INDENT)
        lines: list[str] = []
        for part in words.splitlines():
            wrapper = textwrap.TextWrapper(WIDTH, margin, " " * INDENT, break_on_hyphens=False)
            lines += wrapper.wrap(part)
            margin = " " * INDENT
        return [line.replace("\xa0", " ") for line in lines]


def first_sentence(words: str) -> str:
    """That of a warning says what is wrong, and the others what to do."""
    return _BETWEEN_SENTENCES.split(words)[0]


def warning_paragraph(words: str, must_show: bool) -> Paragraph:
    """Its first sentence, and then as many whole sentences as there is room for."""
    sentences = _BETWEEN_SENTENCES.split(words)
    starts = [" ".join(sentences[: count + 1]) for count in range(1, len(sentences))]
    fuller = [x for x in starts if len(Paragraph("", x).lines()) <= _MOST_ROWS_OF_WARNING]
    if must_show:
        whole = tuple((Need.WHOLE_WARNING, x) for x in fuller)
        return Paragraph("warning", sentences[0], Need.ALWAYS, whole)
    whole = tuple((Need.FURTHER_WARNING, x) for x in fuller)
    return Paragraph("warning", sentences[0], Need.FURTHER_WARNING, whole)


def in_full(paragraphs: Iterable[Paragraph]) -> str:
    """With no limit on the rows."""
    return "\n".join(line for each in paragraphs for line in each.fullest.lines())


def _lines(paragraphs: Sequence[Paragraph], chosen: dict[int, str]) -> list[str]:
    """The chosen wordings, by their paragraph's index, and a count of the warnings left out."""
    shown = {index: replace(paragraphs[index], words=words) for index, words in chosen.items()}
    warnings = [index for index, each in enumerate(paragraphs) if each.label == "warning"]
    if hidden := [index for index in warnings if index not in chosen]:
        if last := max(set(warnings) - set(hidden), default=None):
            words = f"{shown[last].words} (+{len(hidden)} more)"
            shown[last] = replace(shown[last], words=words)
        else:
            words = f"{len(hidden)}, with no room here; `--verbose` and the page have them"
            shown[hidden[0]] = Paragraph("warnings", words)
    return [line for index in sorted(shown) for line in shown[index].lines()]


def in_rows(room: int, paragraphs: Sequence[Paragraph]) -> str:
    """As much as fits, in the order of need. Nothing is cut off: it is shown or left out."""
    wishes = [
        (need, index, words)
        for index, each in enumerate(paragraphs)
        for need, words in ((each.need, each.words), *each.fuller)
    ]
    chosen: dict[int, str] = {}
    for need, index, words in sorted(wishes, key=lambda wish: wish[:2]):
        is_result = need is Need.ALWAYS and paragraphs[index].label != "warning"
        if is_result or len(_lines(paragraphs, chosen | {index: words})) <= room:
            chosen[index] = words
    return "\n".join(_lines(paragraphs, chosen))
