"""Analyse each group of a dataset in memory. One that fails fails alone."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from glancing.errors import GlancingError, failing_alone
from glancing.report.words.messages import require_result
from glancing.settings.groups import groups_of
from glancing.settings.keys import Dataset
from glancing.stages.record import Failure, Outcome, Record


def each_group(dataset: Dataset, analyse: Callable[[Dataset], Record]) -> Iterator[Outcome]:
    """The outcome of each."""
    for group in groups_of(dataset):
        try:
            with failing_alone(group.name):
                require_result(record := analyse(group))
        except GlancingError as error:
            assert group.group
            yield replace(Failure.of(group.name, error, group.group), info=dict([group.group]))
        else:
            yield record
