"""summary.csv and the overview of all the datasets."""

from glancing.report.pages.overview import write_summary
from glancing.workflow.job import arguments
from glancing.workflow.project import CHANGED

project, _, records, outputs = arguments()
if project.summary_digest(records) not in outputs["summary.csv"].name:
    raise OSError(CHANGED)
write_summary(project.outcomes(records, {}), project.config, outputs)
print("summarise_datasets is done")
