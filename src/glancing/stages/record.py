"""All the results of one dataset. Every output is made from this, as is `glancing.Result`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self
from uuid import UUID, uuid4

import numpy as np

from glancing.errors import kind_of
from glancing.inference.results.base import PAPER_METHODS, Method, NoResult, Status
from glancing.inference.results.measurement import Measurement
from glancing.inference.results.paper import Extrapolated, Published, SmoothedCurves
from glancing.inference.results.pressure import NoPressure, Pressure
from glancing.inference.results.rates import Decay, Joint, Rate
from glancing.remarks import Code, Remark, Remarks
from glancing.settings.background import Background
from glancing.settings.keys import Dataset, Group, Settings
from glancing.stages.published import AgainstPublished
from glancing.storage.digests import digest

#: The class of each method's result, unless that is a `NoResult`.
RESULT_OF: dict[Method, type[Rate]] = {
    Method.JOINT: Joint,
    Method.RAW: Published,
    Method.SMOOTHED: Published,
    Method.EXTRAPOLATED: Extrapolated,
    Method.DECAY: Decay,
}
_COINCIDENCE = 1e-4  #: a chance that two runs count the same atoms which is negligible; a judgement
#: The results that have a budget, and so can be quoted.
Quoted = Decay | Joint | Pressure


class Sketch(NamedTuple):
    """A group's points and curve in few numbers. Times are in s, from the curve's own start."""

    time: list[float]
    value: list[float]
    curve_time: list[float]
    curve: list[float]
    signal_unit: str | None  #: None for fractions


@dataclass(frozen=True, kw_only=True)
class Record:
    """A dataset that was analysed. One that is read from JSON has no arrays."""

    dataset: str
    methods: Mapping[Method, Rate | NoResult]
    assessment: Pressure | NoPressure | None  #: None unless ``joint`` was asked for
    remarks: Remarks  #: on the data itself
    understood: tuple[str, ...]  #: how the files were read
    input_sha256: tuple[str, ...]
    settings: Settings
    points_digest: str | None = None  #: it is equal for copies of the data, in whatever form
    token: UUID = field(default_factory=uuid4)  #: tells it apart if nothing else does
    info: Mapping[str, Any] = field(default_factory=dict)  #: the sheet's free columns
    folder: str = ""  #: in the results
    group: Group | None = None
    sketch: Sketch | None = None  #: stands in for the arrays of a group that is read from JSON
    measured: Measurement | None = None
    smoothed: SmoothedCurves | NoResult | None = None  #: if ``raw`` or ``smoothed`` needed them
    background: Background | None = None  #: if the methods need a P_t, and the settings give one

    @classmethod
    def of(
        cls,
        dataset: Dataset,
        measured: Measurement,
        methods: Mapping[Method, Rate | NoResult],
        assessment: Pressure | NoPressure | None,
        **further: Any,
    ) -> Self:
        """From the results of the steps."""
        methods = dict(methods)
        if len(methods) == len(Method) and not measured.at_one_depth:
            del methods[Method.DECAY]  # nobody asked for it by name, and it is not for a scan
        record = cls(
            dataset=dataset.name,
            methods=methods,
            assessment=assessment,
            remarks=measured.remarks,
            understood=tuple(measured.reading.understood.splitlines()),
            input_sha256=measured.reading.input_sha256,
            points_digest=_points_digest(measured),
            settings=dataset.settings,
            info=dict([dataset.group]) if dataset.group else {},
            group=dataset.group,
            measured=measured,
            **further,
        )
        against = record.against_published
        return record.with_remarks(against.remarks if against else ())

    def with_remarks(self, remarks: Remarks) -> Self:
        """With further ones on the data."""
        return replace(self, remarks=(*self.remarks, *remarks))

    @property
    def against_published(self) -> AgainstPublished | None:
        """The steps from `published_gamma`, if that is set."""
        published = self.settings.quantity("published_gamma")
        return AgainstPublished.of(published, self.rates) if published and self.rates else None

    @property
    def rates(self) -> dict[Method, Rate]:
        """The methods that gave a number."""
        return {method: fit for method, fit in self.methods.items() if isinstance(fit, Rate)}

    @property
    def paper_rates(self) -> dict[Method, Rate]:
        """Those of the paper's methods."""
        return {method: fit for method, fit in self.rates.items() if method in PAPER_METHODS}

    @property
    def decay(self) -> Decay | None:
        """The loss rate, if there is one."""
        result = self.methods.get(Method.DECAY)
        return result if isinstance(result, Decay) else None

    @property
    def joint(self) -> Joint | None:
        """Γ, if there is one."""
        result = self.methods.get(Method.JOINT)
        return result if isinstance(result, Joint) else None

    @property
    def pressure(self) -> Pressure | None:
        """The pressure, if there is one."""
        return self.assessment if isinstance(self.assessment, Pressure) else None

    @property
    def quoted(self) -> list[Quoted]:
        """Those of the three that there are. Each follows from the one before it."""
        return [result for result in (self.decay, self.joint, self.pressure) if result]

    @property
    def modelled(self) -> Decay | Joint | None:
        """The first of these that is the fit of a named model."""
        return next((each for each in (self.decay, self.joint) if each and each.model), None)

    def warning(self, code: Code) -> Remark | None:
        """The first warning with this code about the data, or about a number that is quoted."""
        warnings = (each for result in self.quoted for each in result.warnings)
        return next((each for each in (*warnings, *self.remarks) if each.code is code), None)

    @property
    def misfits(self) -> bool:
        """Whether the model does not fit, for any number that is quoted."""
        return any(result.status is not Status.OK for result in self.quoted)

    @property
    def is_stated(self) -> bool:
        """Whether a known lifetime stands in place of data."""
        return bool(self.settings.lifetime or self.settings.loss_rate)


@dataclass(frozen=True, kw_only=True)
class Failure:
    """A dataset with no result."""

    dataset: str
    error: str
    kind: str  #: it is equal for failures of one cause; see `errors.kind_of`
    has_page: bool = False
    info: Mapping[str, Any] = field(default_factory=dict)
    folder: str = ""
    group: Group | None = None

    @classmethod
    def of(cls, dataset: str, error: Exception, group: Group | None = None) -> "Failure":
        """The failure that an error stands for."""
        return cls(dataset=dataset, error=str(error), kind=kind_of(error), group=group)


Outcome = Record | Failure


def finished(outcomes: Iterable[Outcome]) -> list[Record]:
    """The datasets that have results."""
    return [outcome for outcome in outcomes if isinstance(outcome, Record)]


def failed(outcomes: Iterable[Outcome]) -> list[Failure]:
    """The datasets that have none."""
    return [outcome for outcome in outcomes if isinstance(outcome, Failure)]


def _points_digest(measured: Measurement) -> str | None:
    """A digest of the points' numbers, unless other data could have the same by chance."""
    if measured.is_stated:
        return None
    if measured.loaded is not None:
        variances = measured.loaded * measured.fraction * (1 - measured.fraction)
        if np.prod(1 / np.sqrt(1 + 4 * np.pi * variances)) > _COINCIDENCE:
            return None
    numbers = np.concatenate([measured.hold_time, measured.cut, measured.fraction])
    return digest([f"{number:.9g}" for number in numbers])
