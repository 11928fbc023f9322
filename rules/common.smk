import os
import shlex
import sys
from subprocess import list2cmdline

from glancing.storage.shelf import OVERVIEW
from glancing.workflow import LAUNCHER


wildcard_constraints:
    dataset=r"[A-Za-z0-9][\w.-]*",
    digest="[0-9a-f]{32}",


DELETING = any(word.startswith("--delete-a") for word in sys.argv)
if DELETING and RESULTS.exists():
    session.claim()  # Snakemake runs no hook for it


def undated(files):
    """Dates do not count. But Snakemake stops at an ancient file that it redoes although it exists,
    so they do with --forcerun.
    """
    settings = workflow.dag_settings
    plain = settings and not settings.forcerun
    return [ancient(str(file)) if plain else str(file) for file in files]


def current(*outputs):
    """The present names of some outputs of the same dataset."""
    return lambda wildcards: undated(plan.current(output, wildcards.dataset) for output in outputs)


def needing(wildcards):
    """The job's dataset, or for a shared file, one that needs it."""
    return wildcards.get("dataset") or plan.needing(wildcards.digest)


def transfer_tables(wildcards):
    """The dataset's tables of P_t, one for each gas."""
    return undated(RESULTS / f"tables/{name}.nc" for name in plan.work(needing(wildcards)).tables)


def traced_orbits(wildcards):
    """The dataset's orbits under an RF knife, if its settings describe one."""
    return undated(RESULTS / f"tables/{name}.nc" for name in plan.work(wildcards.dataset).orbits)


def baseline_fit(wildcards):
    """The joint fit of the dataset that measured the baseline, if there is one."""
    other, _ = plan.baseline(wildcards.dataset)
    return undated([plan.current(rules.fit_joint.output.joint, other)] if other else [])


def everything(wildcards):
    """Every stored file, and the last step unless the results are shown already."""
    if config.get("routine") and plan.is_published:
        return [STORE]  # Snakemake is slow to find that out for a thousand datasets
    last = [] if plan.is_published else [plan.receipt]
    return plan.stored_files + ([STORE / "copies"] if DELETING else last)


def growing(amount):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)


def script(name, dataset=needing):
    """The command that runs scripts/NAME.py. `script:` would import the libraries for each job.

    It has this machine's paths. Snakemake keeps no record of a parameter whose function takes
    `output`, so moving the project reruns nothing, whatever the rerun triggers are.
    """

    def command(wildcards, output):
        words = [sys.executable, "-S", "-P", LAUNCHER, name, plan.config_path, RESULTS]
        words.append(dataset(wildcards))
        return (list2cmdline if os.name == "nt" else shlex.join)([str(word) for word in words])

    return command


RUN_SCRIPT = "{params.script} {input:q} --to {output:q} > {log:q} 2>&1"
