"""Several results in the terminal: a table of groups, and their combination."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from glancing.campaign.mean import QUANTITIES, Combination
from glancing.errors import shortened
from glancing.inference.results.base import NoResult
from glancing.inference.results.values import value_of
from glancing.remarks import Code
from glancing.report.terminal.rows import Paragraph, aligned, first_sentence, in_full
from glancing.report.words import messages, text
from glancing.report.words.advice import pressure_needs, why_no_pressure
from glancing.stages.record import Failure, Outcome, failed, finished

_WIDEST_VALUE = 24  #: characters
_MOST_WARNINGS = 4  #: kinds, below a table


def value_in(outcome: Outcome) -> str:
    """What tells a result from the others."""
    return outcome.group.value if outcome.group else outcome.dataset


def _cells(outcome: Outcome) -> dict[str, str]:
    """By header."""
    if isinstance(outcome, Failure):
        return {"": "FAILED"}
    cells, modelled = {}, outcome.modelled
    if outcome.decay:
        rate = value_of(outcome.decay)
        cells["loss rate (1/s)"] = rate.text()
        if not outcome.pressure:  # there is no room for all
            cells["lifetime (s)"] = rate.inverse().text()
    gamma = outcome.joint or next(iter(outcome.paper_rates.values()), None)
    if gamma and not (outcome.decay and outcome.pressure):
        cells["Γ (1/s)"] = value_of(gamma).text()
    if outcome.pressure:
        cells["pressure (Pa)"] = value_of(outcome.pressure).text()
    if modelled and modelled.model:
        cells["model"] = modelled.model.shown()
    return cells | {"": "DOES NOT FIT" if outcome.misfits else ""}


def group_table(outcomes: Sequence[Outcome]) -> list[list[str]]:
    """The headers, and a row for each group."""
    rows = [_cells(each) for each in outcomes]
    order = ("lifetime (s)", "loss rate (1/s)", "Γ (1/s)", "pressure (Pa)", "model", "")
    headers = [header for header in order if any(row.get(header) for row in rows)]
    label = next((each.group.label for each in outcomes if each.group), "dataset")
    return [
        [label, *headers],
        *(
            [value_in(each), *(row.get(header, "") for header in headers)]
            for each, row in zip(outcomes, rows, strict=True)
        ),
    ]


def _whose(members: Sequence[Outcome], count: int, every: str = "all") -> str:
    if len(members) == count:
        return every
    values = [shortened(value_in(each), _WIDEST_VALUE) for each in members[:4]]
    label = f"{shortened(members[0].group.label, _WIDEST_VALUE)} " if members[0].group else ""
    return label + ", ".join(values) + (f" and {len(members) - 4} more" if len(members) > 4 else "")


def group_remarks(outcomes: Sequence[Outcome]) -> list[Paragraph]:
    """Each kind of failure and of warning once, with the groups that have it."""
    records, count = finished(outcomes), len(outcomes)
    paragraphs = [
        Paragraph("failed", f"{_whose(members, count)}: {cause.splitlines()[0]}")
        for cause, members in messages.grouped_failures(failed(outcomes))
    ]
    warnings = messages.grouped_main_warnings(records)
    for words, members in warnings[:_MOST_WARNINGS]:
        first, *others = members
        likewise = f" Likewise {_whose(others, count - 1, 'the others')}." if others else ""
        said = f"{_whose([first], count)}: {first_sentence(words)}{likewise}"
        paragraphs.append(Paragraph("warning", said))
    if (hidden := len(warnings) - _MOST_WARNINGS) > 0:
        paragraphs.append(Paragraph("warnings", f"{hidden} more, in each group's whole answer"))
    if records and not any(each.pressure for each in records):
        reason = why_no_pressure(records[0])
        needs = pressure_needs(reason, records[0].settings) if reason else ""
        paragraphs += [Paragraph("no pressure", needs)] if needs else []
    return paragraphs


def groups_text(name: str, outcomes: Sequence[Outcome], spell: Callable[[str], str]) -> str:
    """The table and the remarks. ``spell`` writes the keys in these as the user would."""
    rows = [
        [text.printable(shortened(value, _WIDEST_VALUE)).replace("\n", " "), *cells]
        for value, *cells in group_table(outcomes)
    ]
    heading = text.printable(
        f"{name}: {len(outcomes)} groups; errors are totals, ranges 68% and limits 95%"
    )
    remarks = [replace(each, words=spell(each.words)) for each in group_remarks(outcomes)]
    return "\n".join(filter(None, [heading, *aligned(rows), in_full(remarks)]))


def combination_heading(combination: Combination) -> str:
    """How many results there are, and whether they agree."""
    count = len(combination.datasets)
    if count == 1:
        return "only one result"
    verdict = "DISAGREE" if combination.disagrees else "agree within their errors"
    if combination.record.warning(Code.RESULTS_UNLIKE):
        verdict = "need not be equal"
    limits = f"; limits among them: {combination.limits}" if combination.limits else ""
    return f"the mean of {count} results, which {verdict}{limits}"


def combination_rows(combination: Combination) -> list[Paragraph]:
    """Each mean with its total uncertainty and its χ²."""
    record, rows = combination.record, []
    for key in QUANTITIES:
        if not (agreement := combination.agreements.get(key)):
            continue
        value = value_of(getattr(record, key))
        label, words = {
            "decay": (
                "lifetime",
                f"{value.inverse().text('s')}, {value.equation('loss rate', '1/s')}",
            ),
            "joint": ("collisions", value.equation("Γ", "1/s")),
            "pressure": ("pressure", value.text("Pa")),
        }[key]
        goodness = f"χ²/ν = {agreement.chi_square:.1f}/{agreement.degrees_of_freedom}"
        rows.append(Paragraph(label, f"{words}; {goodness}"))
    reasons = [each.reason for each in record.methods.values() if isinstance(each, NoResult)]
    return rows + [Paragraph("note", each.text) for each in reasons[-1:]]


def combination_text(combination: Combination) -> str:
    """The answer for the terminal."""
    record = combination.record
    heading = Paragraph(None, f"{record.dataset}: {combination_heading(combination)}")
    warnings = [Paragraph("warning", each.text) for each in messages.main_warnings(record)]
    return in_full([heading, *combination_rows(combination), *warnings])
