"""Ask SLURM beforehand whether it takes the jobs. If not, the plugin hangs or hides the cause."""

import re
import subprocess
from shlex import quote
from typing import Any

from snakemake.logging import logger
from snakemake_executor_plugin_slurm.accounts import get_account, validate_account
from snakemake_executor_plugin_slurm.submit_string import get_submit_command
from snakemake_executor_plugin_slurm.validation import validate_slurm_extra
from snakemake_interface_common.exceptions import WorkflowError

_CLUSTER_KEYS = ("cluster", "clusters", "slurm_cluster")  #: the plugin takes any of these


def _say(command: str, asked: str) -> str:
    status, text = subprocess.getstatusoutput(command)
    if status:
        raise WorkflowError(f"{'; '.join(text.splitlines())} {asked}")
    return text


def _on_cluster(job: Any, answer: str) -> str:
    """The option for the profile's cluster. Of several, sbatch's ``answer`` names its choice."""
    if not (named := next(filter(None, map(job.resources.get, _CLUSTER_KEYS)), None)):
        return ""
    chosen = re.search(r"(?m)(?:^\d+;|on cluster )([\w.-]+)", answer)
    return f" --clusters {quote(chosen[1] if chosen else str(named).split(',')[0])}"


def _try(job: Any, settings: Any) -> None:
    account = str(job.resources.get("slurm_account") or get_account(logger) or "")
    if account == "CHANGE_ME":
        raise WorkflowError("the account is still CHANGE_ME; set slurm_account in the profile")
    for each in (accounts := account.replace(",", " ").split()):
        validate_account(each, logger)
    validate_slurm_extra(job)
    partition = job.resources.get("slurm_partition")
    words = {
        "run_uuid": "glancing",
        "comment_str": "glancing",
        "slurm_logfile": "/dev/null",
        "account": f"-A {quote(accounts[0])}" if accounts else "",
        "partition": f"-p {quote(str(partition))}" if partition else "",
        "workdir": "",
    }
    submit = f"{get_submit_command(job, words, settings)} --wrap true"
    asked = f"(for {' '.join(submit.partition('--comment glancing')[2].split()[:-2])})"
    answer = _say(f"{submit} --test-only", asked)
    chosen = answer.rpartition("in partition ")[2].split() or [""]
    there = _on_cluster(job, answer)
    limits = _say(f"scontrol{there} show partition {quote(chosen[0])} || true", asked)
    longest = re.search(r"MaxTime=(\d+):(\d+)", limits)
    late = longest and 60 * int(longest[1]) + int(longest[2]) < job.resources.get("runtime", 0)
    if late or re.search(r"(Allow|Deny)Accounts=(?!ALL\b)", limits):
        # SLURM may accept such a job and never start it. Only an empty one can find that out.
        answer = _say(submit, asked)
        number, there = re.findall(r"(?m)^\d+", answer)[0], _on_cluster(job, answer)
        ask, cancel = f"squeue{there} -h -j {number} -o %r", f"scancel{there} -Q {number}"
        reason = _say(f"sleep 2; {ask}; {cancel}; true", asked).rpartition("\n")[2]
        if re.search("(?i)account|PartitionTimeLimit", reason):
            raise WorkflowError(f"{reason} {asked}")


def refusal(workflow: Any) -> str | None:
    """Why SLURM would refuse a submission, if it would."""
    dag, sizes = workflow.dag, {}
    for job in (dag.get_job_group(job) or job for job in dag.needrun_jobs() if not job.is_local):
        keys = ("slurm_account", "slurm_partition", "runtime", "mem_mb", "_cores", *_CLUSTER_KEYS)
        sizes[str([job.resources.get(key) for key in keys])] = job
    try:
        for job in sizes.values():
            _try(job, workflow.executor_settings)
    except (WorkflowError, OSError) as error:
        return f"SLURM does not take the jobs: {error}"
    return None
