"""The start and the end of a run."""

import logging
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from glancing.errors import GlancingError, PassingError, quote
from glancing.reading.messages import listing
from glancing.reanalysis.changes import Changes
from glancing.reanalysis.history import History
from glancing.report.terminal.changes import changes_text
from glancing.report.terminal.run import announce, preview
from glancing.report.words.text import printable
from glancing.storage.atomic import lock, why_unwritable
from glancing.storage.cache import forget
from glancing.storage.digests import digest
from glancing.storage.shelf import FAILED, OVERVIEW, copies, plain_name
from glancing.workflow.plan import Plan

_IN_THE_WAY = "was not written by glancing, and is in the way of a result; move it and run again"
#: With more datasets than this, only `glancing check` says how each is understood.
_FEW = 5
_DID_NOT_FINISH = "it did not finish, as when a job is killed or not accepted; run again"


def _lost(cause: str, log: Path | None = None) -> PassingError:
    """The error of a job that stored nothing. Those with one cause are of one kind."""
    error = PassingError(f"{cause}; see {log.resolve()}" if log else cause)
    error.subject = re.sub(r"\d+", "", cause)  # a cluster's messages name each job and its time
    return error


class Session:
    """Shows a plan's files under their plain names, and says how the run went.

    Only this writes those names, never a job, which may outlive its run and the lock.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, self.workflow = plan, plan.workflow
        self._jobs: dict[int, Any] = {}  #: by number; empty in a module, whose hooks do not run
        self._blocked: list[Path] | None = None
        self._logs: dict[int, list[str]] = {}  #: of each job that Snakemake reported as failed
        self._history = History(plan.results)
        self._has_begun = False
        self._changes: Changes | None = None

    def _show(self, summary: str | None = None) -> list[Path]:
        if not self._has_begun:
            self._history.begin()
            self._has_begun = True
        for shelf in self.plan.abandoned:
            if shelf.listed():
                shelf.withdraw()
        digests = {**self.plan.jobs, OVERVIEW: [summary]} if summary else self.plan.jobs
        return [path for f, keys in digests.items() for path in self.plan.shelf(f).show_only(keys)]

    def _follow(self, record: Any) -> bool:
        """Show the files of each job that finishes, and note the logs of those that fail."""
        if str(getattr(record, "event", "")) == "job_finished" and record.job_id in self._jobs:
            done = self._jobs[record.job_id]
            files = [Path(file) for file in (*done.output, *done.log)]
            if files and files[0].parent.parent == self.plan.store:
                with suppress(OSError, GlancingError):  # the end of the run tries again
                    self.plan.shelf(files[0].parent.name).put(copies(files))
        for job in getattr(record, "job_error_info", [vars(record)]):
            if "jobid" in job and record.levelno == logging.ERROR:
                self._logs.setdefault(job["jobid"], getattr(record, "aux_logs", job.get("log", [])))
        return True

    def claim(self) -> None:
        """Lock the results folder until this process ends."""
        self._lock = lock(self.plan.results / ".lock")
        if not self._lock:
            sys.exit(f"glancing: {self.plan.results.resolve()}: another run is writing here")

    def start(self) -> None:
        """Claim the results folder, show what will be read, and withdraw what is outdated."""
        plan, dag = self.plan, self.workflow.dag
        if self.workflow.touch:
            return
        self.claim()
        self._jobs = {dag.jobid(job): job for job in dag.needrun_jobs()}
        if self.workflow.executor_plugin.name == "slurm":
            from glancing.workflow.slurm import refusal

            if cause := refusal(self.workflow):
                sys.exit(f"glancing: {cause}")
        self._folders = {job.wildcards.get("dataset") for job in self._jobs.values()}
        for warning in plan.config.warnings:
            print(printable(warning))
        for folder in filter(self._folders.__contains__, plan.record_files):
            if len(plan.config.entries) <= _FEW:
                with suppress(MemoryError):  # the job will say so
                    preview(plan.work(folder).dataset, plan.baseline(folder)[1], brief=True)
        for job in self._jobs.values():
            if dag.reason(job).forced and "digest" in job.wildcards_dict:
                forget(plan.config.cache, job.wildcards.digest)
        self._show()
        self.workflow.logger_manager.logger.addFilter(self._follow)

    def publish(self) -> list[str]:
        """Show the current files. Return what makes the run a failure."""
        self._blocked = self._show()
        self._changes = self._history.end()
        if self._changes and not self._jobs:  # in a module, `finish` does not run
            print(changes_text(self._changes, "the run before"))
        for receipt in self.plan.store.glob(f"published-{'?' * 32}"):
            if receipt.is_file():
                receipt.unlink()
        causes = {e.name: self.plan.failure(f) for f, e in self.plan.config.entries.items()}
        failures = [f"{name}: FAILED: {cause}" for name, cause in causes.items() if cause]
        failures += [f"{path}: {_IN_THE_WAY}" for path in self._blocked]
        if failures and self._jobs:
            return ["Not all went well. The causes are at the end."]
        return [*map(printable, failures)]

    def publish_file(self, file: str) -> None:
        """Show one file that was asked for by name."""
        folder, name, source = self.plan.locate(file)
        if not source:
            cause = folder != OVERVIEW and self.plan.failure(folder)
            raise GlancingError(f"{file}: {cause or 'the workflow makes no such file'}")
        self.plan.shelf(folder).put({name: source})

    def _cause(self, folder: str) -> PassingError:
        """Why a dataset's jobs did not finish, from their logs and those of the cluster."""
        plan, dag = self.plan, self.workflow.dag
        own = (job for job in self._jobs.values() if job.wildcards.get("dataset") == folder)
        for job in reversed(list(dag.bfs(dag.dependencies, *own))):
            if (logs := self._logs.get(dag.jobid(job))) is None:
                continue
            for log in filter(Path.is_file, map(Path, [*logs, *job.log])):
                if said := re.findall(r"\berror: (.+)", log.read_text("utf-8", "replace")):
                    limits = [line for line in said if re.search("TIME LIMIT|oom.kill", line)]
                    return _lost((limits or said)[-1].removeprefix(FAILED), log)
        known = plan.failure(folder)
        return _lost(known or _DID_NOT_FINISH)

    def finish(self, succeeded: bool) -> None:
        """Print the results. If a job was lost, first write the summary that its rule could not."""
        plan, (key,) = self.plan, self.plan.jobs[OVERVIEW]
        if self.workflow.touch:
            return
        if not succeeded and (error := why_unwritable(plan.results.resolve())):
            sys.exit(f"glancing: {error}")
        files = {f: Path(file) for f, file in plan.record_files.items() if Path(file).exists()}
        whole = all(Path(file).exists() for file in plan.summary_files(key))
        if succeeded and not whole:  # only some files were asked for
            self._show(key)
            causes = [plan.failure(folder) for folder in filter(None, self._folders)]
            if any(causes):
                sys.exit(printable("\n".join(f"glancing: {cause}" for cause in causes if cause)))
            self._require_unchanged()
            return
        lost = {folder: self._cause(folder) for folder in plan.record_files if folder not in files}
        outcomes = plan.outcomes(files.values(), lost)
        if not whole:
            from glancing.report.pages.overview import write_summary

            key = digest(key, [str(error) for error in lost.values()], [*lost])
            outputs = {plain_name(path): path for path in map(Path, plan.summary_files(key))}
            write_summary(outcomes, plan.config, outputs)
        if self._blocked is None:
            self._blocked = self._show(key)
            self._changes = self._history.end()
        announce(outcomes, plan.results, plan.config.combine_by, self._changes)
        if blocked := self._blocked:
            sys.exit("\n".join(f"glancing: {path.resolve()}: {_IN_THE_WAY}" for path in blocked))
        if not lost:  # a lost job has said so itself
            self._require_unchanged()

    def _require_unchanged(self) -> None:
        """Fail if the results are already outdated, which a job sees only of its own inputs."""
        if changed := self.plan.changed_since():
            names = listing([quote(name) for name in changed], 3)
            sys.exit(
                printable(
                    f"glancing: the input or the settings of {names} changed during the run, so "
                    "the results are those from before; run again"
                )
            )
