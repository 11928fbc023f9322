"""A dataset's figures, page and result.json. One that failed gets a picture of its data."""

from glancing.errors import InputError
from glancing.inference.results.base import NoResult
from glancing.inference.results.pressure import NoPressure, Pressure
from glancing.report.pages.dataset import write_failure, write_report
from glancing.settings.keys import Dataset, Settings
from glancing.stages.record import RESULT_OF, Record
from glancing.stages.supply import known_background
from glancing.workflow.job import running

with running() as job:
    dataset = Dataset(job.name, list(job.files), Settings(**job.stored_settings))
    try:
        record = Record.of(
            dataset,
            job.measured(),
            {method: job.read(f"fit_{method}", cls, NoResult) for method, cls in RESULT_OF.items()},
            job.read("pressure", Pressure, NoPressure),
            smoothed=job.smoothed(),
            background=known_background(job),
        )
        write_report(record, job.outputs, job.provenance)
    except InputError as error:
        write_failure(dataset, error, job.outputs, job.provenance)
        job.require_same_files()  # since that has read them again
