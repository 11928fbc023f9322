"""Budgets as LaTeX tables, in ASCII and with no package. All text is escaped."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from glancing.report.tables.gum import HEADERS, BudgetTable, Row

_MOST_ROWS = 36  #: of one table, so that it fits on a page
_MOST_WAITING = 8  #: tables before a new page is forced; LaTeX holds only so many floats
_LONGEST_NAME = 200  #: characters in a caption
#: With these, the file is a whole document if it is compiled alone, and tables if it is input.
_OPENING = r"""% Uncertainty budgets from glancing. Input this file, or compile it alone.
\ifdefined\section\def\glancingend{}\else
\documentclass{article}\def\glancingend{\end{document}}\begin{document}\fi
"""
_CLOSING = "\\glancingend\n"
_SPECIAL = {character: f"\\{character}" for character in "#%&_{}"} | {
    "\\": r"\ensuremath{\backslash}",
    "$": r"\ensuremath{\mathdollar}",
    "~": r"\~{}",
    "^": r"\^{}",
    '"': r"\texttt{\char34}",
    "`": "{`}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "ß": r"\ss{}",
    "–": "--",
    "—": "---",
}
_IN_MATH = {"<": "<", ">": ">", "|": "|", "−": "-", "²": "^2", "³": "^3", "°": r"^\circ"}
_IN_MATH |= {"⟨": r"\langle", "⟩": r"\rangle", "±": r"\pm", "×": r"\times", "µ": r"\mu"}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_IN_MATH |= {
    letter: f"\\{name}"
    for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_SYMBOLS = {"P_t": r"$P_t$", "f_0": r"$f_0$", "⟨σv⟩": r"$\langle\sigma v\rangle$"}


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _IN_MATH:
        return rf"\ensuremath{{{_IN_MATH[character]}}}"
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def escaped(text: str) -> str:
    """Any text, as text. A character that LaTeX's fonts lack shows as its code point."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _typeset(text: str) -> str:
    """Our own words, with their symbols and powers of ten."""
    text = escaped(text)
    for symbol, math in _SYMBOLS.items():
        text = text.replace(escaped(symbol), math)
    return re.sub(r"(?<=[\d)])e\+?(-?)0*(\d+)", r"$\\times10^{\1\2}$", text)


def _line(cells: Iterable[str]) -> str:
    return " & ".join(map(_typeset, cells)) + r" \\"


def _table(caption: str, rows: Sequence[Row], totals: Sequence[Row]) -> str:
    lines = [r"\begin{table}[htbp]", r"\centering\footnotesize"]
    lines += [r"\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.25}"]
    lines += [rf"\caption{{{caption}}}", r"\smallskip\makebox[\linewidth]{\begin{tabular}{lllcll}"]
    for block in filter(None, ([HEADERS], rows, totals)):
        lines += [r"\hline", *(_line(row[: len(HEADERS)]) for row in block)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}}", r"\end{table}", ""])


def _tables(name: str, table: BudgetTable) -> Iterator[str]:
    caption = f"{escaped(name[:_LONGEST_NAME])}: uncertainty budget of {_typeset(table.subject)}"
    for start in range(0, len(table.rows), _MOST_ROWS):
        end = start + _MOST_ROWS
        ending = "continued" if start else _typeset(table.result)
        totals = table.totals if end >= len(table.rows) else []
        yield _table(f"{caption}, {ending}.", table.rows[start:end], totals)


def budgets_tex(named: Iterable[tuple[str, Sequence[BudgetTable]]]) -> str | None:
    """The tables of each name, or None if there are none."""
    parts = [part for name, tables in named for each in tables for part in _tables(name, each)]
    for index in range(_MOST_WAITING, len(parts), _MOST_WAITING):
        parts[index] = f"\\clearpage\n{parts[index]}"
    return "\n".join([_OPENING, *parts, _CLOSING]) if parts else None
