"""summary.csv and the overview of all the datasets."""

from glancing.workflow.job import invocation, require_unchanged
from glancing.workflow.outcome import collect, write_summary

with invocation() as (plan, (digest,)):
    require_unchanged(plan.summary_digest, digest)
    write_summary(plan, collect(plan), digest)
