"""`glancing fit`."""

import json
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from glancing.campaign.mean import combine
from glancing.cli.common import Answer, add_settings, given_settings, print_each
from glancing.errors import GlancingError, LastingError
from glancing.inference.results.measurement import Measurement
from glancing.reading.messages import listing
from glancing.reading.sources import each_file
from glancing.remarks import Code, Remarks, remark
from glancing.report.groups import each_group
from glancing.report.tables.as_json import combination_json, to_json
from glancing.report.terminal.answer import long_text, short_text
from glancing.report.terminal.rows import ROWS, reading_text, rows_of
from glancing.report.terminal.several import combination_text, groups_text
from glancing.report.words.messages import no_result
from glancing.report.words.spelling import as_flags
from glancing.report.words.text import printable
from glancing.settings.groups import groups_of
from glancing.settings.keys import METHODS, Dataset, dataset_from
from glancing.stages.analysis import analyse
from glancing.stages.record import Failure, Outcome, Record, failed, finished
from glancing.storage.digests import versions


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.usage = "glancing fit FILE [FILE ...] [--plot OUT] [--verbose] [--json] [settings]"
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="A pattern that the shell leaves is one dataset."
    )
    parser.add_argument("--each", action="store_true", help="Fit each file of a pattern apart.")
    parser.add_argument(
        "--method", action="append", metavar="M", help=f"{', '.join(METHODS)}. Default: all."
    )
    parser.add_argument("--json", action="store_true", help="Print one object per file and line.")
    parser.add_argument(
        "--plot",
        metavar="OUT",
        help="Draw the data and the fit: a .png, .pdf or .svg, or a folder for several files.",
    )
    parser.add_argument("--combine", action="store_true", help="Add the mean of files or groups.")
    parser.add_argument("--verbose", action="store_true", help="Add the notes and the budget.")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="A folder of shared tables.")
    add_settings(parser)


def _pooled(record: Record) -> Remarks:
    """A warning if a pattern's files are whole curves. Windows leaves every pattern unexpanded."""
    measured = record.measured
    if not measured or len(files := measured.reading.files) < 2:
        return ()
    if (file := measured.shots.file) is not None:  # the blocks of a trace have none
        times = measured.hold_time[measured.shots.point]
        curves = sum(np.unique(times[file == index]).size > 2 for index in np.unique(file))
        if curves < 2:
            return ()
    return (remark(Code.FILES_POOLED, listing(files, 2), count=len(files)),)


class _Command:
    """Fits files one after the other, and prints each answer as it comes."""

    def __init__(self, arguments: Namespace) -> None:
        self.arguments = arguments
        self.settings = given_settings(arguments)
        self.methods = [x.strip() for flag in arguments.method or () for x in flag.split(",")]
        self.read: list[str] = []  # what was said of the present file, and of its baseline
        self.outcomes: list[Outcome] = []  # to be combined
        self.pictures = None
        if arguments.plot is not None:
            from glancing.report.figures.picture import Pictures  # only now wait for matplotlib

            self.pictures = Pictures(arguments.plot, arguments.files)

    def say_how_read(self, measured: Measurement) -> None:
        understood, verbose = measured.reading.understood, self.arguments.verbose
        if self.read and self.settings.group_by and not verbose:
            return  # the first group stands for all
        if self.settings.group_by and not verbose:
            understood = f"The first group: {understood}"
        rows = 2 if self.settings.baseline_dataset else 3
        if self.read:  # this is the baseline
            rows = 1
        self.read.append(printable(understood) if verbose else reading_text(understood, rows))
        print(self.read[-1], file=sys.stderr)

    def analyse(self, dataset: Dataset) -> Record:
        cache = self.arguments.cache
        record = analyse(dataset, self.methods, cache=cache, on_read=self.say_how_read)
        return record.with_remarks(_pooled(record))

    def answer_for(self, file: str) -> Answer:
        self.read.clear()
        count = len(self.outcomes)
        try:
            dataset = dataset_from([file], self.settings)
            return (self.of_groups if self.settings.group_by else self.of_one)(file, dataset)
        except GlancingError as error:
            self.outcomes[count:] = self.outcomes[count:] or [Failure.of(file, error)]
            raise

    def of_one(self, file: str, dataset: Dataset) -> Answer:
        try:
            record = self.analyse(dataset)
        except LastingError as error:
            if self.pictures:
                self.pictures.draw_failure(file, dataset, str(error))
            raise
        if self.arguments.combine:
            self.outcomes.append(record)
        cause = "" if record.rates else no_result(record)
        if self.pictures:
            self.pictures.draw_result(file, record, cause)
        objects = [to_json(record) | {"versions": versions()}] if self.arguments.json else []
        if cause:
            return Answer(objects, "", f"{file}: {cause}")
        room = ROWS - sum(map(rows_of, self.read))
        text = long_text(record) if self.arguments.verbose else short_text(record, room)
        return Answer(objects, text)

    def of_groups(self, file: str, dataset: Dataset) -> Answer:
        outcomes = list(each_group(dataset, self.analyse))
        self.outcomes += outcomes
        records, failures = finished(outcomes), failed(outcomes)
        objects = [to_json(each) | {"versions": versions()} for each in outcomes]
        if not records:
            if self.pictures:
                first = replace(groups_of(dataset)[0], name=dataset.name)
                self.pictures.draw_failure(file, first, failures[0].error)
            return Answer(objects, "", f"no group has a result. The first: {failures[0].error}")
        if self.pictures:
            has_mean = self.arguments.combine and any(each.quoted for each in records)
            mean = combine(outcomes).record if has_mean else None
            self.pictures.draw_groups(file, dataset.name, outcomes, mean)
        details = [long_text(each) for each in records if self.arguments.verbose]
        text = "\n".join([*details, groups_text(dataset.name, outcomes, as_flags)])
        error = f"{file}: {len(failures)} of {len(outcomes)} groups failed" if failures else None
        return Answer(objects, text, error)


def main(arguments: Namespace) -> int:
    """Fit each file."""
    if arguments.each:
        arguments.files = [file for entry in arguments.files for file in each_file(entry)]
    command = _Command(arguments)
    status = print_each(arguments.files, arguments.json, command.answer_for)
    if arguments.combine and (finished(command.outcomes) or not status):
        combination = combine(command.outcomes)
        if arguments.json:
            print(
                json.dumps({"combined": combination_json(combination) | {"versions": versions()}})
            )
        else:
            print(as_flags(combination_text(combination)))
    return status
