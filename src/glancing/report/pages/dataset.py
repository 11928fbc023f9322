"""The figures, the page and the record of one dataset."""

import json
from collections.abc import Mapping
from pathlib import Path

from glancing.report.figures.dataset import dataset_plates
from glancing.report.figures.first_look import first_look, reading_of
from glancing.report.figures.groups import sketch_of
from glancing.report.figures.style import Plate
from glancing.report.pages.templates import write_page
from glancing.report.tables.as_json import Json, settings_json, to_json
from glancing.report.tables.gum import record_tables
from glancing.report.tables.latex import budgets_tex
from glancing.report.words.messages import require_result
from glancing.settings.keys import Dataset
from glancing.stages.ingest_data import as_far_as_read
from glancing.stages.record import Failure, Outcome, Record
from glancing.storage.atomic import write_text
from glancing.storage.shelf import write_or_omit


def write_report(record: Record, outputs: Mapping[str, Path], provenance: Json) -> None:
    """``outputs`` has the path for each plain name, such as ``report.html``."""
    require_result(record)
    write_page(
        "dataset.html",
        lambda: dataset_plates(record),
        outputs,
        record=record,
        settings=settings_json(record.settings),
        digest=provenance["digest"],
    )
    write_or_omit(outputs["budget.tex"], budgets_tex([(record.dataset, record_tables(record))]))
    _write_json(record, outputs, provenance)


def write_failure(
    dataset: Dataset, error: Exception, outputs: Mapping[str, Path], provenance: Json
) -> None:
    """Write the page of a dataset that failed, with a picture if its files can be read at all.

    ``outputs`` is as for `write_report`.
    """
    failure = Failure.of(dataset.name, error, dataset.group)
    data = as_far_as_read(dataset.files, dataset.settings)
    understood = reading_of(data).understood.splitlines() if data else []

    def draw() -> list[Plate]:
        return [first_look(data, None, dataset.name, failure.error)] if data else []

    write_page(
        "failure.html",
        draw,
        outputs,
        record=failure,
        understood=understood,
        digest=provenance["digest"],
    )
    write_or_omit(outputs["budget.tex"], None)
    _write_json(failure, outputs, provenance | {"settings": settings_json(dataset.settings)})


def _write_json(outcome: Outcome, outputs: Mapping[str, Path], provenance: Json) -> None:
    data = provenance | to_json(outcome)
    if isinstance(outcome, Record) and outcome.group:
        data["sketch"] = sketch_of(outcome)._asdict()  # for the overview
    write_text(outputs["result.json"], json.dumps(data, indent=1))
