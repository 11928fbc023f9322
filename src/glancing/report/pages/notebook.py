"""Results as tables in a notebook. All text is escaped, as it may be a user's."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from glancing.campaign.mean import Combination
from glancing.remarks import Code
from glancing.report.terminal import several
from glancing.report.terminal.answer import next_steps, result_rows
from glancing.report.terminal.rows import Paragraph
from glancing.report.words import messages, text
from glancing.report.words.spelling import in_python
from glancing.stages.record import Outcome, Record

_LEFT = "text-align: left; padding: 0.15em 0.6em"
#: A tint shows on a light page and on a dark one.
_TINTED = f"{_LEFT}; background: rgba(230, 159, 0, 0.2)"


def _cell(tag: str, words: str, style: str = _LEFT, columns: int = 1) -> str:
    lines = "<br>".join(map(escape, text.printable(words).splitlines()))
    lines = re.sub("`([^`]+)`", r"<code>\1</code>", lines)
    return f'<{tag} style="{style}" colspan="{columns}">{lines}</{tag}>'


def _labelled(paragraphs: Iterable[Paragraph], columns: int = 2) -> list[str]:
    rows = []
    for each in paragraphs:
        style = _TINTED if each.label in ("warning", "failed") else _LEFT
        words = in_python(each.fullest.words)
        rows.append(_cell("th", each.label or "", style) + _cell("td", words, style, columns - 1))
    return rows


def _table(heading: str, rows: Sequence[str], columns: int = 2) -> str:
    body = "".join(f"<tr>{row}</tr>" for row in [_cell("th", heading, _LEFT, columns), *rows])
    return f"<table>{body}</table>"


def result_html(record: Record) -> str:
    """The terminal's answer, with every warning in full."""
    if not record.rates:
        return _table(record.dataset, _labelled([Paragraph("failed", messages.no_result(record))]))
    mixed = record.warning(Code.COLUMN_SPLITS_CURVES)
    warnings = filter(None, [mixed, *messages.main_warnings(record)])
    paragraphs = [*result_rows(record), *(Paragraph("warning", each.text) for each in warnings)]
    heading = ": ".join(filter(None, [record.dataset, text.verdict(record)]))
    return _table(heading, _labelled([*paragraphs, *next_steps(record)]))


def groups_html(name: str, outcomes: Sequence[Outcome]) -> str:
    """A row for each group, and then their warnings."""
    headers, *groups = several.group_table(outcomes)
    rows = ["".join(_cell("th", header) for header in headers)]
    rows += ["".join(_cell("td", cell) for cell in group) for group in groups]
    remarks = _labelled(several.group_remarks(outcomes), len(headers))
    return _table(f"{name}: {len(outcomes)} groups", [*rows, *remarks], len(headers))


def combination_html(combination: Combination) -> str:
    """The means, and their warnings."""
    warnings = [Paragraph("warning", x.text) for x in messages.main_warnings(combination.record)]
    rows = _labelled([*several.combination_rows(combination), *warnings])
    return _table(several.combination_heading(combination), rows)
