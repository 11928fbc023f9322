"""The files across datasets: the summary, the gauge's calibration and the overview."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path

from glancing.campaign.gauge import calibrations
from glancing.campaign.mean import combinations
from glancing.campaign.members import repeat_warnings
from glancing.report.figures.groups import groups_plate
from glancing.report.figures.overview import overview_plates
from glancing.report.figures.style import Plate
from glancing.report.pages.datasets_table import dataset_table
from glancing.report.pages.templates import write_page
from glancing.report.tables.gauge import calibration_json, calibration_row
from glancing.report.tables.gum import calibration_tables, record_tables
from glancing.report.tables.latex import budgets_tex
from glancing.report.tables.summary import Rows, combined_rows, summary_rows
from glancing.report.words.messages import grouped_failures, grouped_warnings
from glancing.settings.config import SPLIT_FROM, Config
from glancing.stages.record import Outcome, failed, finished
from glancing.storage.shelf import write_or_omit


def _group_plates(outcomes: Sequence[Outcome]) -> Iterator[Plate]:
    """One for each dataset that is split into groups."""
    by_origin: dict[str, list[Outcome]] = {}
    for each in outcomes:
        if each.group:
            by_origin.setdefault(each.info[SPLIT_FROM], []).append(each)
    for number, (name, groups) in enumerate(by_origin.items(), 1):
        if finished(groups):
            yield groups_plate(groups, name, f"groups_{number}")


def write_summary(outcomes: Sequence[Outcome], config: Config, outputs: Mapping[str, Path]) -> None:
    """``outputs`` has the path for each plain name, such as ``summary.csv``."""
    records = finished(outcomes)
    gauges, means = calibrations(outcomes), combinations(outcomes, config.combine_by)
    rows, objects = list(map(calibration_row, gauges)), list(map(calibration_json, gauges))
    texts = {
        "calibration.csv": Rows(rows).csv_text() if gauges else None,
        "calibration.json": json.dumps(objects, indent=1) if gauges else None,
        "calibration.tex": budgets_tex((x.name, calibration_tables(x)) for x in gauges),
        "combined.csv": combined_rows(means, config.combine_by).csv_text() if means else None,
        "combined.tex": budgets_tex((x.record.dataset, record_tables(x.record)) for x in means),
        "summary.csv": summary_rows(outcomes).csv_text(),
    }
    for name, text in texts.items():
        write_or_omit(outputs[name], text)
    write_page(
        "overview.html",
        lambda: chain(
            _group_plates(outcomes), overview_plates(outcomes, gauges, config.overview_by)
        ),
        outputs,
        finished=len(records),
        total=len(outcomes),
        failures=grouped_failures(failed(outcomes)),
        shared_warnings=grouped_warnings(records),
        table=dataset_table(outcomes),
        calibrations=gauges,
        combinations=means,
        combine_by=config.combine_by,
        warnings=[*config.warnings, *(each.text for each in repeat_warnings(records))],
        digest=outputs["report.html"].stem.rpartition("-")[2],
    )
