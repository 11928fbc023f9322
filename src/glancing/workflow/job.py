"""What a script needs: the `Inputs` of its step, from files, and a place for its outputs."""

import json
import os
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import xarray as xr

from glancing.errors import GlancingError, InputError, LastingError, PassingError
from glancing.inference.results.base import NoResult, StepResult
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.paper import SmoothedCurves
from glancing.inference.results.rates import Joint
from glancing.inference.results.tables import TracedOrbits, TransferTable
from glancing.reading.sources import Source
from glancing.settings.gases import Gas
from glancing.settings.steps import settings_for
from glancing.stages.work import Work, table_name
from glancing.storage import netcdf
from glancing.storage.atomic import remove
from glancing.storage.datasets import from_dataset, result_or_reason, to_dataset
from glancing.storage.digests import modules
from glancing.storage.memory import lacked_memory
from glancing.storage.shelf import FAILED, failure, list_contents, plain_name, write_failure
from glancing.workflow.project import CHANGED, Project, origin_of, script_code

R = TypeVar("R", bound=StepResult)
N = TypeVar("N", bound=NoResult)

_project = cache(Project)


def prepare(step: str, config: str, results: str, again: bool) -> None:
    """Do what the jobs of a rule would repeat. The helper calls this before it forks.

    What a job may never need, such as torch, is loaded only when the rule comes ``again``.
    """
    project = _project(Path(config), Path(results))
    names = script_code(step)[1]
    for name in ("storage.netcdf", *(m for m in modules(*names) if again or m in names)):
        getattr(import_module(f"glancing.{name}"), "warm_up", lambda: None)()
    project.fresh_work(next(iter(project.config.entries)))  # it loads the pairs


def arguments() -> tuple[Project, str, list[Path], dict[str, Path]]:
    """The project, the dataset's folder, the inputs, and the outputs by their plain names."""
    config, results, folder, *files = sys.argv[1:]
    paths, arrow = [Path(file) for file in files], files.index("--to")
    for path in paths[:arrow]:
        if path.stat().st_mtime > time.time():  # Snakemake deletes an output that seems older
            os.utime(path)
    outputs = {plain_name(path): path for path in paths[arrow + 1 :]}
    return _project(Path(config), Path(results)), folder, paths[:arrow], outputs


def _load(path: Path) -> xr.Dataset:
    """Read an earlier step's result, or raise its error."""
    if error := failure(path):
        raise error
    try:
        return netcdf.load(path)
    except InputError as damage:
        remove(path)
        raise PassingError(f"{damage}; it is removed, so run again") from None


class Job:
    """One step of one dataset, or a table that is made on behalf of one."""

    def __init__(self) -> None:
        self.step = Path(sys.argv[0]).stem
        self._project, self._folder, self._inputs, self.outputs = arguments()
        self._stem = next(iter(self.outputs.values())).stem
        self.digest = self._stem.rpartition("-")[2]
        self._work = self.require_unchanged()
        self._measured: Measurement | None = None
        self.cache = self._project.config.cache
        self.name = self._work.dataset.name
        self.files: Sequence[Source] = self._work.dataset.files
        self.settings = settings_for(self.step, self._work.dataset.settings)

    @property
    def stored_settings(self) -> dict[str, Any]:
        """The step's settings as they count in its digest."""
        return self._work.seen_by(self.step)

    @property
    def provenance(self) -> dict[str, Any]:
        """The keys of ``result.json`` by which a later run can say what has changed."""
        return {"digest": self.digest, "made_from": origin_of(self._work)}

    def require_unchanged(self) -> Work:
        """Stop a job that would store what is there now under the name of what was planned."""
        try:
            work = self._project.fresh_work(self._folder)
            digest = self._project.digest(self.step, self._folder, self._inputs, work)
            if digest == self.digest or self._stem in work.shared:
                return work
        except GlancingError as error:
            self._give_up(str(error))
        self._give_up(CHANGED)

    def require_same_files(self) -> None:
        """Stop a later step that has read the raw files, unless they are those of ``measured``."""
        try:
            work = self._project.fresh_work(self._folder)
            digest = self._project.digest("ingest_data", self._folder, [], work)
        except GlancingError as error:
            self._give_up(str(error))
        if digest not in self._input("measured", self._folder).name:
            self._give_up(CHANGED)

    def _give_up(self, cause: str) -> NoReturn:
        for path in self.outputs.values():
            remove(path)
        raise PassingError(cause)

    def _input(self, name: str, folder: str) -> Path:
        here = (path for path in self._inputs if path.parent.name == folder)
        return next(path for path in here if path.name.startswith(f"{name}-"))

    def read(self, name: str, cls: type[R], without: type[N]) -> R | N:
        """Read an earlier result of this dataset, or the reason why there is none."""
        return result_or_reason(_load(self._input(name, self._folder)), cls, without)

    def measured(self) -> Measurement:
        """Read the points."""
        if not self._measured:
            stored = _load(self._input("measured", self._folder))
            self._measured = from_dataset(stored, Measurement)
        return self._measured

    def smoothed(self) -> SmoothedCurves | NoResult:
        """Read the monotone curves."""
        return self.read("smoothed", SmoothedCurves, NoResult)

    def joint(self) -> Joint | NoResult:
        """Read Γ."""
        return self.read("fit_joint", Joint, NoResult)

    def gas(self) -> Gas:
        """The gas whose table this job is to make."""
        return self._work.tables[self._stem]

    def table(self, gas: Gas) -> TransferTable:
        """Read a gas's table of P_t."""
        for path in self._inputs:
            if path.stem == table_name(gas):
                return from_dataset(_load(path), TransferTable)
        self._give_up(CHANGED)

    def orbits(self) -> TracedOrbits | None:
        """Read the orbits under an RF knife, if the settings describe one."""
        if self._work.lacks:
            raise InputError(self._work.lacks)
        if not self._work.orbits:
            return None
        return from_dataset(_load(self._input("orbits", "tables")), TracedOrbits)

    def baseline(self) -> Joint | NoResult | None:
        """Read the joint fit of the baseline's dataset, if there is one."""
        other, cause = self._project.baseline(self._folder)
        if cause:
            raise InputError(cause)
        if not other:
            return None
        try:
            return result_or_reason(_load(self._input("fit_joint", other)), Joint, NoResult)
        except InputError as error:
            raise InputError(f"its baseline failed: {error}") from None

    def save(self, name: str, result: StepResult) -> None:
        """Store a result of the dataset with what it was made from."""
        measured = result if isinstance(result, Measurement) else self.measured()
        provenance = {
            "dataset": self.name,
            "input_sha256": json.dumps(measured.reading.input_sha256),
            "settings": json.dumps(self.stored_settings),
        }
        self._save(self.outputs[f"{name}.nc"], result, provenance)

    def save_shared(self, result: StepResult, made_from: Mapping[str, object]) -> None:
        """Store a table, which belongs to no dataset."""
        (path,) = self.outputs.values()
        self._save(path, result, {"settings": json.dumps(made_from)})

    def _save(self, path: Path, result: StepResult, provenance: dict[str, str]) -> None:
        self.require_unchanged()
        if tables := [
            each.name
            for each in self._inputs
            if each.parent.name == "tables" and each.stem in self._work.shared
        ]:
            provenance["tables"] = json.dumps(tables)
        netcdf.save(to_dataset(result), path, provenance | {"digest": self.digest})


@contextmanager
def running() -> Iterator[Job]:
    """Yield the job that the command line describes.

    A failure that follows from the inputs is stored as the outcome, and the job succeeds: Snakemake
    would otherwise give up the whole submission, and the summary. Any other may pass, so it is not.
    """
    job = Job()
    try:
        yield job
        print(f"{job.step} is done")
    except LastingError as error:
        if lacked_memory(error):
            raise
        job.require_unchanged()
        print(f"{FAILED}{error}")
        for path in job.outputs.values():
            if not path.suffix:
                list_contents(path)
            elif not path.exists():
                write_failure(path, error)
