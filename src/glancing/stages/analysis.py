"""Analyse one dataset in memory, with the steps and the seeds of the workflow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from glancing.errors import InputError, LastingError
from glancing.inference.results.base import Method, NoResult
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.paper import SmoothedCurves
from glancing.inference.results.rates import Joint, Rate
from glancing.inference.results.tables import TracedOrbits, TransferTable
from glancing.reading.sources import Source
from glancing.settings.gases import Gas
from glancing.settings.keys import METHODS, Dataset, Settings
from glancing.settings.steps import settings_for
from glancing.stages.assess_pressure import assess_pressure
from glancing.stages.fit_decay import LossRate, fit_decay, loss_rate
from glancing.stages.fit_joint import fit_joint
from glancing.stages.fit_published import fit_published
from glancing.stages.ingest_data import ingest_data
from glancing.stages.record import Record
from glancing.stages.smooth_curves import smooth_curves
from glancing.stages.supply import known_background
from glancing.stages.tabulate_transfer import tabulate_transfer
from glancing.stages.trace_orbits import trace_orbits


@dataclass
class _Run:
    """The results of one dataset. Each is computed when a step first asks for it."""

    dataset: Dataset
    cache: Path | None  #: a folder for the tables and the orbits
    with_bootstrap: bool
    on_read: Callable[[Measurement], None] | None

    def inputs(self, step: str) -> "_Inputs":
        dataset = self.dataset
        return _Inputs(dataset.name, dataset.files, settings_for(step, dataset.settings), self)

    @cached_property
    def measured(self) -> Measurement:
        measured = ingest_data(self.inputs("ingest_data"))
        if self.on_read:
            self.on_read(measured)
        return measured

    @cached_property
    def smoothed(self) -> SmoothedCurves | NoResult:
        return smooth_curves(self.inputs("smooth_curves"))

    @cached_property
    def loss(self) -> LossRate:
        return loss_rate(self.measured, settings_for("fit_decay", self.dataset.settings))

    @cached_property
    def joint(self) -> Joint | NoResult:
        return fit_joint(
            self.inputs("fit_joint"), lambda: self.loss, with_bootstrap=self.with_bootstrap
        )

    @cached_property
    def baseline(self) -> Joint | NoResult | LastingError | None:
        """Γ of the baseline's file, with the same settings, or the error that it gave."""
        settings = self.dataset.settings
        if not (file := settings.baseline_dataset):
            return None
        not_inherited = dict.fromkeys(("baseline", "lifetime", "loss_rate", "group_by"))
        other = Dataset(
            Path(file).stem, [Source(Path(file))], settings.model_copy(update=not_inherited)
        )
        try:
            return _Run(other, self.cache, False, self.on_read).joint
        except LastingError as error:
            return error

    def method(self, method: Method) -> Rate | NoResult:
        if method is Method.JOINT:
            return self.joint
        if method is Method.DECAY:
            return fit_decay(self.inputs("fit_decay"), lambda: self.loss)
        return fit_published(self.inputs("fit_published"), method)


@dataclass
class _Inputs:
    """The `Inputs` of a step of a run in memory."""

    name: str
    files: Sequence[Source]
    settings: Settings
    _run: _Run

    def measured(self) -> Measurement:
        return self._run.measured

    def smoothed(self) -> SmoothedCurves | NoResult:
        return self._run.smoothed

    def table(self, gas: Gas) -> TransferTable:
        return tabulate_transfer(gas, self._run.cache)

    def orbits(self) -> TracedOrbits | None:
        return trace_orbits(self._run.inputs("trace_orbits"), self._run.cache)

    def joint(self) -> Joint | NoResult:
        return self._run.joint

    def baseline(self) -> Joint | NoResult | None:
        if isinstance(outcome := self._run.baseline, LastingError):
            raise outcome
        return outcome


def analyse(
    dataset: Dataset,
    methods: Sequence[str] | None = None,
    *,
    bootstrap_joint: bool = False,
    cache: Path | None = None,
    on_read: Callable[[Measurement], None] | None = None,
) -> Record:
    """Run the given methods, or all. A baseline that is not a number is the path of a file."""
    if unknown := set(methods or ()) - set(METHODS):
        raise InputError(f"unknown method {min(unknown)!r}; use {', '.join(METHODS)}")
    wanted = [method for method in Method if not methods or method in methods]
    run = _Run(dataset, cache, bootstrap_joint, on_read)
    measured = run.measured
    results = {method: run.method(method) for method in wanted}

    pressure = smoothed = background = None
    if Method.JOINT in wanted:
        try:
            pressure = assess_pressure(run.inputs("assess_pressure"))
        except InputError as error:
            raise InputError(f"{dataset.files[0].path}: {error}") from None
    if {Method.RAW, Method.SMOOTHED} & set(wanted) and not measured.at_one_depth:
        smoothed = run.smoothed
    if set(wanted) - {Method.DECAY, Method.EXTRAPOLATED}:
        background = known_background(run.inputs("report_dataset"))
    return Record.of(dataset, measured, results, pressure, smoothed=smoothed, background=background)
