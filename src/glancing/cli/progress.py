"""A progress bar in place of Snakemake's routine lines, which still go to its own log."""

import logging
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

from glancing.errors import PassingError
from glancing.storage.atomic import why_unwritable

#: The end of a run gives each failure with its cause, so these would only repeat it.
_REPEATS = (
    "Error in rule",
    "Error in group",
    "RuleException",
    "Exiting because a job",
    "WorkflowError:\nAt least one job",
    "--keep-incomplete mode",
    "Warning: the following output files",
)


class Display(logging.Filter):
    """A filter for Snakemake's logger."""

    def __init__(self, results: Path) -> None:
        super().__init__()
        self._results = results
        self.no_room: PassingError | None = None  #: the cause of all errors, once the disk is full
        columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(elapsed_when_finished=True)
        self.bar = Progress("Jobs", *columns, console=Console(stderr=True), refresh_per_second=2)
        self._task = self.bar.add_task("")
        self.idle = False  #: whether Snakemake found nothing to do
        self.steps: dict[str, list[str]] = {}  #: the rules of its jobs, by their dataset's folder

    def stop(self) -> None:
        """Leave the bar as it stands."""
        if self.bar.live.is_started:
            self.bar.stop()

    def _is_news(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return False
        self.no_room = self.no_room or why_unwritable(self._results)
        return not self.no_room and not str(record.msg).startswith(_REPEATS)

    def filter(self, record: Any) -> bool:
        """Follow the run, and keep its routine from the terminal."""
        for handler in logging.getLogger(record.name).handlers:
            if handler.name == "DefaultStreamHandler":
                handler.addFilter(self._is_news)
        text, event = str(record.msg), str(getattr(record, "event", ""))
        self.idle |= text.startswith("Nothing to be done")
        if event == "run_info":
            self.bar.update(self._task, total=record.stats["total"])
        elif event == "job_info" and (folder := record.wildcards.get("dataset")):
            self.steps.setdefault(folder, []).append(record.rule_name)
        elif event == "job_started":
            self.bar.start()
        elif event == "progress":
            self.bar.update(self._task, completed=record.done, total=record.total)
        if self.bar.finished or text.startswith(("Exiting because", "Terminating", "Shutting")):
            self.stop()
        return True
