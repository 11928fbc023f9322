"""Analyse one dataset in memory, with the steps and the seeds of the workflow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from glancing.errors import InputError
from glancing.inference.results.base import Method, NoResult
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.paper import SmoothedCurves
from glancing.inference.results.rates import Joint, Rate
from glancing.inference.results.tables import TracedOrbits, TransferTable
from glancing.reading.sources import Source
from glancing.settings.gases import Gas
from glancing.settings.keys import METHODS, Dataset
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

R = TypeVar("R")


@dataclass
class _Run:
    """The `Inputs` of a step, in memory. Each result is computed when a step first asks for it."""

    dataset: Dataset
    cache: Path | None  #: a folder for the tables and the orbits
    with_bootstrap: bool
    on_read: Callable[[Measurement], None] | None
    step: str = "report_dataset"
    results: dict[Callable[..., Any], Any] = field(default_factory=dict)  #: of all the steps

    def __post_init__(self) -> None:
        self.name: str = self.dataset.name
        self.files: Sequence[Source] = self.dataset.files
        self.settings = settings_for(self.step, self.dataset.settings)

    def run(self, step: Callable[..., R], *arguments: Any, **options: Any) -> R:
        """Run a step, whose function has its name, unless that is done already."""
        if step not in self.results:
            self.results[step] = step(replace(self, step=step.__name__), *arguments, **options)
        return self.results[step]

    def measured(self) -> Measurement:
        if ingest_data not in self.results and self.on_read:
            self.on_read(self.run(ingest_data))
        return self.run(ingest_data)

    def smoothed(self) -> SmoothedCurves | NoResult:
        return self.run(smooth_curves)

    def table(self, gas: Gas) -> TransferTable:
        return tabulate_transfer(gas, self.cache)

    def orbits(self) -> TracedOrbits | None:
        return self.run(trace_orbits, self.cache)

    def loss(self) -> LossRate:
        if loss_rate not in self.results:
            settings = settings_for("fit_decay", self.dataset.settings)
            self.results[loss_rate] = loss_rate(self.measured(), settings)
        return self.results[loss_rate]

    def joint(self) -> Joint | NoResult:
        return self.run(fit_joint, self.loss, with_bootstrap=self.with_bootstrap)

    def baseline(self) -> Joint | NoResult | None:
        """Γ of the baseline's file, with the same settings."""
        if not (file := self.dataset.settings.baseline_dataset):
            return None
        if _Run not in self.results:
            not_inherited = dict.fromkeys(("baseline", "lifetime", "loss_rate", "group_by"))
            settings = self.dataset.settings.model_copy(update=not_inherited)
            other = Dataset(Path(file).stem, [Source(Path(file))], settings)
            self.results[_Run] = _Run(other, self.cache, False, self.on_read)
        return self.results[_Run].joint()

    def method(self, method: Method) -> Rate | NoResult:
        if method is Method.JOINT:
            return self.joint()
        if method is Method.DECAY:
            return self.run(fit_decay, self.loss)
        return fit_published(replace(self, step="fit_published"), method)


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
    measured = run.measured()
    results = {method: run.method(method) for method in wanted}

    pressure = smoothed = background = None
    if Method.JOINT in wanted:
        try:
            pressure = run.run(assess_pressure)
        except InputError as error:
            raise InputError(f"{dataset.files[0].path}: {error}") from None
    if {Method.RAW, Method.SMOOTHED} & set(wanted) and not measured.at_one_depth:
        smoothed = run.smoothed()
    if set(wanted) - {Method.DECAY, Method.EXTRAPOLATED}:
        background = known_background(run)
    return Record.of(dataset, measured, results, pressure, smoothed=smoothed, background=background)
