"""A config with its results folder, and the digests that name the stored files.

A digest covers all that a job's outputs depend on. So a stored file is never outdated, only
missing, and that is all that Snakemake has to look at.
"""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from glancing.errors import GlancingError, InputError, PassingError, failing_alone
from glancing.reading.schema import suggest
from glancing.report.tables.as_json import from_json
from glancing.settings.config import Entry, read_config
from glancing.settings.steps import KEYS_OF
from glancing.stages.record import Failure, Outcome
from glancing.stages.work import Work
from glancing.storage.digests import code_digest, digest, file_digest, imported_by, versions
from glancing.storage.memory import NO_MEMORY
from glancing.storage.shelf import OVERVIEW, Shelf, failure, folders_with_ledgers
from glancing.workflow import ROOT

CHANGED = "the input, the config or the code changed during the run; run again"
DATASET_STEPS = (*KEYS_OF, "report_dataset")
#: These serve every step. Their imports do not count, or each step would depend on all the code.
_GLUE = ("workflow/job.py", "settings/steps.py", "storage/datasets.py")
_MADE_BY_RULES = re.compile(r"\.glancing/.*|tables/.*-[0-9a-f]{32}\.nc")


@cache
def script_code(step: str) -> tuple[str, list[str]]:
    """The digest of a rule's code, and the modules that its script imports."""
    text = (ROOT / "scripts" / f"{step}.py").read_text("utf-8")
    names = [name for name in imported_by(text) if not name.startswith("workflow")]
    glue = [file_digest(Path(__file__).parents[1] / file) for file in _GLUE]
    return digest(text, code_digest(*names), glue), names


def origin_of(work: Work) -> dict[str, Any]:
    """What tells why a dataset's results have changed, beside its settings."""
    return {
        "data": digest([(content, *fixed) for content, _, *fixed in work.sources]),
        "potentials": work.potentials,
        "code": digest([script_code(step)[0] for step in DATASET_STEPS]),
        "versions": versions(),
    }


def read_outcome(name: str, stored: Path) -> Outcome:
    """A dataset's stored record, or the failure that stands in its place."""
    if error := failure(stored):
        return Failure.of(name, error)
    return from_json(json.loads(stored.read_text("utf-8")))


class Project:
    """A config's datasets, by the names of their folders. Each is looked at only when asked for."""

    def __init__(self, config_path: Path, results: Path) -> None:
        self.config_path, self.config = config_path, read_config(config_path)
        self.results, self.store = results, results / ".glancing"
        self.work, self.refusal = cache(self.fresh_work), cache(self._refusal)
        self._folders = {entry.name: folder for folder, entry in self.config.entries.items()}

    def fresh_work(self, folder: str) -> Work:
        """One dataset as it is now."""
        dataset = self.config.entries[folder].dataset()
        if dataset.settings.baseline_dataset == dataset.name:  # a default, and not for itself
            settings = dataset.settings.model_copy(update={"baseline": None})
            dataset = replace(dataset, settings=settings)
        return Work(dataset)

    def _refusal(self, folder: str) -> GlancingError | None:
        """Why a dataset is left out of this run, if it is."""
        try:
            with failing_alone(self.config.entries[folder].place):
                _ = self.work(folder).sources  # it opens the files
        except GlancingError as error:
            return error
        except MemoryError:
            return PassingError(NO_MEMORY)
        return None

    def baseline(self, folder: str) -> tuple[str | None, str | None]:
        """The folder of the dataset's baseline if it has one, or else why that cannot be used."""
        if (name := self.work(folder).dataset.settings.baseline_dataset) is None:
            return None, None
        if (other := self._folders.get(name)) is None:
            hint = suggest(name, self._folders)
            return None, f"baseline: {name!r} is neither a rate with a unit nor a dataset{hint}"
        cause: GlancingError | str | None = self.refusal(other)
        if not cause and self.work(other).dataset.settings.baseline_dataset:
            cause = "it has a baseline dataset of its own"
        return (None, f"its baseline {name!r} cannot be used: {cause}") if cause else (other, None)

    def shelf(self, folder: str) -> Shelf:
        """A dataset's files, or those of the overview."""
        return Shelf(self.results / ("" if folder == OVERVIEW else folder), self.store / folder)

    @cached_property
    def _inputs_in_results(self) -> dict[Path, Entry]:
        results = self.results.resolve()
        return {
            path: entry
            for entry in self.config.entries.values()
            for path in map(Path.resolve, entry.named_files())
            if path.is_relative_to(results)
        }

    @cached_property
    def abandoned(self) -> list[Shelf]:
        """The shelves of datasets and groups that the config no longer has.

        One with a file that the config names as an input is not among them.
        """
        current = {folder.lower(): self.shelf(folder) for folder in self.config.entries}
        shelves = []
        for folder in sorted(folders_with_ledgers(self.store) - {*self.config.entries, OVERVIEW}):
            shelf, namesake = self.shelf(folder), current.get(folder.lower())
            with suppress(OSError):  # some file systems ignore the letter case
                if namesake and shelf.folder.samefile(namesake.folder):
                    continue
            if not any(x.is_relative_to(shelf.folder.resolve()) for x in self._inputs_in_results):
                shelves.append(shelf)
        return shelves

    def require_inputs_apart(self) -> None:
        """Refuse an input that a run may delete or replace, even one of a broken dataset."""
        for path, entry in self._inputs_in_results.items():
            if self._is_managed(path, self.results.resolve()):
                raise InputError(
                    f"{entry.place}: {path} is among the results, which a run replaces. "
                    "Name the raw file, or a copy of this one outside the results."
                )

    def _is_managed(self, path: Path, results: Path) -> bool:
        folder, name = self.split(file := path.relative_to(results).as_posix())
        return bool(_MADE_BY_RULES.fullmatch(file)) or name in self.shelf(folder).listed()

    def split(self, file: str) -> tuple[str, str]:
        """The shelf's folder for a file in the results, and its name there."""
        folder, _, name = file.partition("/")
        return (folder, name) if folder in self.config.entries else (OVERVIEW, file)

    def digest(self, step: str, folder: str, inputs: Iterable[str | Path], work: Work) -> str:
        """The digest of one job. The names of its inputs hold the digests before it."""
        names, seen = sorted(Path(path).stem for path in inputs), work.seen_by(step)
        parts: list[object] = [work.dataset.name, script_code(step)[0], seen, names]
        if step == "ingest_data":
            parts.append(work.sources)
        if "gas" in seen:  # files that these keys name, such as a potential
            parts += [[gas.context() for gas in work.tables.values()], work.lacks]
        if "baseline" in seen:
            parts.append(self.baseline(folder))
        return digest(*parts)

    def fingerprint(self, folder: str) -> str:
        """A digest of all that the config and the user's files say of one dataset."""
        entry = self.config.entries[folder]
        if error := self.refusal(folder):
            return str(error)
        work = self.work(folder)
        gases = [gas.context() for gas in work.tables.values()]
        settings = work.seen_by("report_dataset")
        return digest(entry.name, [*entry.info.items()], settings, work.sources, work.shared, gases)

    def summary_digest(self, records: Iterable[str | Path]) -> str:
        """The digest of the summary and the overview."""
        names = {Path(path).parent.name: Path(path).name for path in records}
        entries = [
            (entry.name, [*entry.info.items()], names.get(folder) or str(self.refusal(folder)))
            for folder, entry in self.config.entries.items()
        ]
        code = script_code("summarise_datasets")[0]
        return digest(code, entries, self.config.across, self.config.warnings)

    def outcomes(self, files: Iterable[Path], lost: Mapping[str, GlancingError]) -> list[Outcome]:
        """For each dataset, its stored record from among ``files``, or why it has none."""
        stored, outcomes = {path.parent.name: path for path in files}, []
        for folder, entry in self.config.entries.items():
            if folder in stored:
                outcome = read_outcome(entry.name, stored[folder])
            else:
                error = lost.get(folder) or self.refusal(folder) or PassingError(CHANGED)
                outcome = Failure.of(entry.name, error)
            outcomes.append(replace(outcome, folder=folder, info=entry.info, group=entry.group))
        return outcomes
