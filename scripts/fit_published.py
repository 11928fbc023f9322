"""The paper's three methods and the plain decay, each to its own file."""

from glancing.stages.published import published
from glancing.workflow.job import running

with running("fit_published") as job:
    measured, curves = job.load("measured"), job.load("curves")
    background = job.background(measured)
    for method in job.outputs:
        job.save(method, published(method, job.name, measured, curves, background, job.settings))
