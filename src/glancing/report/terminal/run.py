"""What `check` and `run` print: how the files are understood, and the results."""

from collections.abc import Sequence
from pathlib import Path

from glancing.campaign.gauge import calibrations
from glancing.campaign.mean import combinations
from glancing.campaign.members import repeat_warnings
from glancing.errors import GlancingError, InputError, failing_alone
from glancing.reanalysis.changes import Changes
from glancing.report.terminal.answer import one_line, short_text
from glancing.report.terminal.changes import changes_text
from glancing.report.terminal.rows import ROWS, Paragraph, in_full, reading_text, rows_of
from glancing.report.terminal.several import combination_text
from glancing.report.words import messages
from glancing.report.words.gauge_text import result_text
from glancing.report.words.text import printable
from glancing.settings.keys import Dataset
from glancing.stages.ingest_data import ingest
from glancing.stages.record import Outcome, Record, failed, finished
from glancing.stages.supply import checked_gases

_LISTED = 20  #: of a larger archive, only the failures and a count are printed
_CAUSES = 10  #: the most different causes of failure that are printed for such an archive
_MOVES = 10  #: the most moves that are listed after a run
_READING = 2  #: rows for how a dataset is read, before a run


def preview(dataset: Dataset, bad_baseline: str | None, *, brief: bool = False) -> str | None:
    """Print how a dataset's files are understood. Return the cause if it cannot be used.

    Before a run it is ``brief``, since the results have the warnings.
    """

    def say(*lines: str) -> None:
        for line in lines:
            print(printable(f"{dataset.name}: {line}"), flush=True)

    try:
        with failing_alone(dataset.name):
            measured = ingest(dataset.files, dataset.settings)
    except GlancingError as error:
        return str(error)
    understood = measured.reading.understood
    if brief:
        print(reading_text(understood, _READING), flush=True)
    else:
        say(*understood.splitlines(), *(each.text for each in measured.warnings))

    if measured.at_one_depth:  # it has a loss rate whatever the gas and the baseline are
        if bad_baseline and not brief:
            say(f"There will be no pressure: {bad_baseline}")
        return None
    try:
        checked_gases(measured, dataset.files, dataset.settings)
    except InputError as error:
        return str(error)
    return bad_baseline


def _failures(outcomes: Sequence[Outcome]) -> list[str]:
    """Each cause in full, or for a large archive each kind of cause in one line."""
    if len(outcomes) <= _LISTED:
        return [f"{failure.dataset}: FAILED: {failure.error}" for failure in failed(outcomes)]
    lines = []
    for cause, (first, *others) in messages.grouped_failures(failed(outcomes))[:_CAUSES]:
        names = f"{first.dataset} and {len(others)} more" if others else first.dataset
        lines.append(f"{names}: FAILED: {cause.splitlines()[0]}")
    return lines


def _count(records: Sequence[Record], total: int) -> str:
    count = f"{len(records)} of {total} datasets finished"
    if total > 1 and (warned := sum(bool(messages.all_warnings(each)) for each in records)):
        count += f", {warned} with warnings"
    if total > 1 and (misfits := sum(each.misfits for each in records)):
        count += f"; the model does not fit {misfits}"
    return count


def announce(
    outcomes: Sequence[Outcome],
    results: Path,
    combine_by: str | None = None,
    changes: Changes | None = None,
) -> None:
    """Print the first look of one dataset, a line each for several, and only a count for many."""
    records = finished(outcomes)
    ending = f"{_count(records, len(outcomes))}. Open {results.resolve() / 'report.html'}"
    if len(outcomes) == len(records) == 1:
        reading = reading_text("\n".join(records[0].understood), _READING)
        room = ROWS - rows_of(f"{reading}\nthe progress bar\n{ending}")
        lines = [short_text(records[0], room, flags=False)]
    else:
        width = max((len(record.dataset) for record in records), default=0)
        lines = [one_line(record, width) for record in records if len(outcomes) <= _LISTED]
        lines += [f"Warning: {each.text}" for each in repeat_warnings(records)]
        for calibration in calibrations(outcomes):
            warnings = [Paragraph("warning", each.text) for each in calibration.remarks]
            lines.append(in_full([Paragraph(None, result_text(calibration)), *warnings]))
        lines += map(combination_text, combinations(outcomes, combine_by)[:_CAUSES])
    if changes:
        lines.append(changes_text(changes, "the run before", _MOVES))
    print(printable("\n".join([*lines, *_failures(outcomes), ending])), flush=True)
