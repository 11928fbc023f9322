"""Name each rule's current files, by following the inputs that the rules declare."""

import os
import re
import sys
import uuid
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote_to_bytes

from snakemake.io import IOFile

from glancing.errors import GlancingError, InputError
from glancing.report.terminal.encoding import prepare_streams
from glancing.report.words.text import printable
from glancing.settings.config import default_results, find_config
from glancing.stages.record import Failure
from glancing.storage.atomic import remove, write_text
from glancing.storage.shelf import OVERVIEW, copies, failure, is_damaged
from glancing.workflow.project import Project, read_outcome

_OF_OVERVIEW = (
    r"report\.html|summary\.csv|(?:calibration|combined)\.(?:csv|tex)|calibration\.json"
    r"|figures/(?:loss_rate|gamma|pressure|methods|published|(?:groups|gauge)_\d+)\.(?:png|pdf)"
)
_OF_DATASET = (
    r"report\.html|result\.json|budget\.tex"
    r"|(?:measured|smoothed|pressure|fit_(?:joint|raw|smoothed|extrapolated|decay))\.nc"
    r"|figures/(?:budget|clock|collision_orders|data|histogram|joint|knife|lifetime|loss_rates"
    r"|measured_transfer|methods|model|residuals|smoothing|transfer)\.(?:png|pdf)"
)


def _places(config: Mapping[str, Any], workflow: Any) -> tuple[Path, Path]:
    """Snakemake's config only says where things are, since it would merge datasets."""
    configfiles = workflow.overwrite_configfiles or workflow.configfiles
    known = {"config_path", "results", "encoded_config_path", "routine"}
    if not configfiles and (unknown := set(config) - known):
        raise InputError(f"--config {min(unknown)}: settings belong in the config file")
    named = os.fsdecode(unquote_to_bytes(config.get("encoded_config_path", "")))
    path = find_config(Path(named or config.get("config_path") or (configfiles or [Path()])[-1]))
    results = Path(str(config.get("results") or default_results(path))).resolve()
    if results.is_relative_to(Path.cwd()):
        results = results.relative_to(Path.cwd())
    if set("{}<>") & set(str(results)):
        raise InputError(f"{results}: Snakemake reads brackets as patterns; use `glancing run`")
    return path.resolve(), results


class Plan(Project):
    """The project, as the rules of one Snakemake process see it."""

    def __init__(self, config: Mapping[str, Any], workflow: Any, rules: Any) -> None:
        prepare_streams()
        try:
            super().__init__(*_places(config, workflow))
        except GlancingError as error:
            sys.exit(f"glancing: {error}")
        self.workflow, self.rules = workflow, rules
        self._files: dict[str, dict[str, list[str]]] = {}
        self._digest_of = cache(self._plan_job)
        #: The output of `publish_results`. Its name is new in each run, so it is always missing.
        self.receipt = str(self.store / f"published-{uuid.uuid4().hex}")

    def _plan_job(self, rule: Any, folder: str) -> str:
        inputs = rule.expand_input({"dataset": folder, "digest": ""})[0]
        step = Path(rule.log[0]).name.partition("-")[0]  # a module may rename the rule itself
        key = self.digest(step, folder, inputs, self.work(folder))
        outputs = [file.apply_wildcards({"dataset": folder, "digest": key}) for file in rule.output]
        self._files.setdefault(folder, {})[key] = [str(file) for file in outputs]
        return key

    def current(self, output: Any, folder: str) -> str:
        """The present name of an output of one of a dataset's rules."""
        key = self._digest_of(output.rule, folder)
        return str(output.apply_wildcards({"dataset": folder, "digest": key}))

    def needing(self, digest: str) -> str:
        """A dataset that needs the shared file with this digest."""
        accepted = (folder for folder in self.config.entries if not self.refusal(folder))
        return next(f for f in accepted if any(n.endswith(digest) for n in self.work(f).shared))

    @cached_property
    def record_files(self) -> dict[str, str]:
        """The last file of each dataset that is not refused."""
        record = self.rules.report_dataset.output.record
        return {f: self.current(record, f) for f in self.config.entries if not self.refusal(f)}

    def summary_files(self, key: str) -> list[str]:
        """The outputs of `summarise_datasets` that have this digest."""
        outputs = self.rules.summarise_datasets.output
        return [str(file.apply_wildcards({"digest": key})) for file in outputs]

    @cached_property
    def jobs(self) -> dict[str, dict[str, list[str]]]:
        """The outputs of all the jobs but the tables', by folder and by digest."""
        try:
            self.require_inputs_apart()  # here, since all that deletes starts from these
        except InputError as error:
            sys.exit(printable(f"glancing: {error}"))
        key = self.summary_digest(self.record_files.values())
        summary = {key: self.summary_files(key)}
        jobs = {f: self._files.get(f, {}) for f in self.config.entries} | {OVERVIEW: summary}
        for path in map(Path, self._outputs(jobs)):
            with suppress(OSError):  # whatever needs the file will say so
                if is_damaged(path):
                    remove(path)  # so that its rule makes it again
        return jobs

    @cached_property
    def stored_files(self) -> list[str]:
        """Every file that the rules make, so that any which was deleted comes back."""
        return self._outputs(self.jobs)

    def _outputs(self, jobs: Mapping[str, Mapping[str, list[str]]]) -> list[str]:
        shared = {name for folder in self.record_files for name in self.work(folder).shared}
        own = [
            file for of_folder in jobs.values() for files in of_folder.values() for file in files
        ]
        return [*own, *(str(self.results / "tables" / f"{name}.nc") for name in sorted(shared))]

    def failure(self, folder: str) -> str | None:
        """Why a dataset has no result, if that is already known."""
        if refusal := self.refusal(folder):
            return str(refusal)
        files = [Path(file) for files in self.jobs[folder].values() for file in files]
        if (record := Path(self.record_files[folder])).exists():
            outcome = read_outcome(folder, record)
            return outcome.error if isinstance(outcome, Failure) else None
        return next((str(error) for error in map(failure, files) if error), None)

    def changed_since(self) -> list[str]:
        """The config's name if it is no longer as planned, or else those of changed datasets."""
        try:
            now = Project(self.config_path, self.results)
        except GlancingError:
            return [self.config_path.name]
        entries = self.config.entries
        same_overview = now.config.across == self.config.across
        if list(now.config.entries) != list(entries) or not same_overview:
            return [self.config_path.name]
        return [
            entry.name
            for folder, entry in entries.items()
            if not self.refusal(folder) and now.fingerprint(folder) != self.fingerprint(folder)
        ]

    @cached_property
    def is_published(self) -> bool:
        """Whether every dataset succeeded and shows its current files, so nothing is to be done."""
        return (
            all(map(os.path.exists, self.stored_files))
            and not any(map(self.failure, self.config.entries))
            and all(self.shelf(folder).is_current(jobs) for folder, jobs in self.jobs.items())
            and not any(shelf.listed() for shelf in self.abandoned)
        )

    @property
    def file_pattern(self) -> str:
        """Matches the files of the results, and none that a user's own rule may make there."""
        folders = "|".join(map(re.escape, self.config.entries))
        return rf"{_OF_OVERVIEW}|(?:{folders})/(?:{_OF_DATASET})"

    def locate(self, file: str) -> tuple[str, str, Path | None]:
        """For a file in the results: its folder, its name there, and the stored file behind it."""
        folder, name = self.split(file)
        return folder, name, copies(self.shelf(folder).stored(self.jobs[folder])).get(name)

    def behind(self, file: str) -> list[str]:
        """What a file in the results is made from."""
        folder, name, _ = self.locate(file)
        if folder == OVERVIEW:
            return [*self.stored_files, *[self.receipt] * (not self.is_published)]
        start = f"{Path(Path(name).parts[0]).stem}-"
        files = (file for files in self.jobs[folder].values() for file in files)
        return [file for file in files if Path(file).name.startswith(start)]

    def newer_than_outdated(self, file: str) -> list[str]:
        """A plain name has no digest, so Snakemake would trust it unless an input is newer."""
        (folder, name, source), path = self.locate(file), self.results / file
        if not os.path.lexists(path):
            return []
        if path not in self.shelf(folder).ours():  # Snakemake would delete it
            sys.exit(f"glancing: {path}: is not as glancing wrote it; move it away and run again")
        shown = source and self.shelf(folder).shows(name, source)
        if shown and (folder != OVERVIEW or self.is_published):
            # Snakemake would copy it again, since the marker below is no longer among its inputs.
            self.workflow.persistence.cleanup_metadata(IOFile(str(path)))
            return []
        write_text(newer := self.store / "outdated", self.receipt)
        os.utime(path, (0, min(path.stat().st_mtime, newer.stat().st_mtime - 2)))
        return [str(newer)]

    def written(self) -> list[Path]:
        """The copies in the results, and the stored files that are no longer current."""
        shelves = [self.shelf(folder) for folder in (*self.config.entries, OVERVIEW)]
        shelves += self.abandoned
        found = {path for shelf in shelves for path in (*shelf.ours(), *shelf.stored())}
        return sorted(found - set(map(Path, self.stored_files)))
