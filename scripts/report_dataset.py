"""A dataset's figures, page and result.json."""

from glancing.report.dataset import write_report
from glancing.workflow.job import running

with running("report_dataset") as job:
    results = {name: job.load(name) for name in job.inputs}
    background = job.background(results["measured"])
    write_report(job.name, job.settings, results, background, job.outputs, job.digest)
