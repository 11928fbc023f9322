"""Which warnings and reasons are shown, and in which order. All of it follows from their codes."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from glancing.errors import InputError
from glancing.inference.results.base import Method, NoResult, StepResult
from glancing.remarks import Code, Remark, Severity, notes_among, warnings_among
from glancing.remarks.wording import brief_sentence
from glancing.stages.record import Failure, Outcome, Record

#: Reasons which only say that a method is made for another kind of data.
_FOR_OTHER_DATA = (Code.NEEDS_SEVERAL_CUTS, Code.NEEDS_ONE_DEPTH)
#: A first look shows these in its results, and not as warnings.
_IN_THE_RESULTS = (Code.NO_PRESSURE, Code.UPPER_LIMIT, Code.COLUMN_SPLITS_CURVES)
#: These name a place in the data. They come first, as a flaw there may pass for an effect.
_AT_A_PLACE = (
    Code.HOLD_TIME_SHIFTED,
    Code.STRETCH_IS_OFF,
    Code.TRACE_JUMPS,
    Code.OUTLIERS_KEPT,
    Code.OUTLIERS_TOO_MANY,
)
_OF_REPEATS = (Code.REPEATS_LEFT_OUT, Code.REPEATS_DIFFER)
_MOST_THAT_MUST_SHOW = 3
#: Without these, and the first misfit, the results would mislead. They are in their order.
_ABOUT_THE_MODEL = (
    *_OF_REPEATS,
    Code.RIVAL_MODEL,
    Code.EFFECT_MAY_BE_MISSTATED,
    Code.EFFECT_INCLUDED,
    Code.DRIFT_LIKE_RATE,
)


class Said(NamedTuple):
    """A kind of message, in the words of the first dataset that has it."""

    text: str
    datasets: list[Outcome]


def no_result(record: Record) -> str:
    """Why no method gave a number: the reason of the one that is made for this kind of data."""
    reasons = {
        method: fit.reason for method, fit in record.methods.items() if isinstance(fit, NoResult)
    }
    suited = [method for method, reason in reasons.items() if reason.code not in _FOR_OTHER_DATA]
    for method in (Method.DECAY, Method.JOINT):
        if method in suited:
            return reasons[method].text
    method = min(suited or reasons, key=lambda each: each is not Method.DECAY)
    return f"{method}: {reasons[method].text}"


def require_result(record: Record) -> None:
    """Raise the reason if no method gave a number."""
    if not record.rates:
        error = InputError(no_result(record))
        error.subject = str(error)  # so that other reasons are other kinds of failure
        raise error


def _results(record: Record) -> dict[str, StepResult]:
    results: dict[str, StepResult] = {method.value: fit for method, fit in record.methods.items()}
    if record.assessment:
        results["checks"] = record.assessment
    return results


def _attributed(of_data: list[Remark], by_result: dict[str, list[Remark]]) -> list[str]:
    """Each remark once, after the names of the results that have it."""
    sources: dict[str, list[str]] = {}
    for name, remarks in by_result.items():
        for each in remarks:
            sources.setdefault(each.text, []).append(name)
    attributed = (f"{', '.join(names)}: {text}" for text, names in sources.items())
    return [*(each.text for each in of_data), *attributed]


def all_warnings(record: Record) -> list[str]:
    """The warnings of the data, of each method and of the pressure."""
    by_result = {name: result.warnings for name, result in _results(record).items()}
    return _attributed(warnings_among(record.remarks), by_result)


def all_notes(record: Record) -> list[str]:
    """Their notes."""
    by_result = {name: result.notes for name, result in _results(record).items()}
    return _attributed(notes_among(record.remarks), by_result)


def main_warnings(record: Record) -> list[Remark]:
    """The warnings about the quoted numbers, each kind once, and the most important first."""
    results = record.quoted or record.methods.values()
    warnings = [each for result in results for each in result.warnings]
    by_kind: dict[Hashable, Remark] = {}
    for each in (*warnings, *warnings_among(record.remarks)):
        # Γ and the loss rate may have different models, and one warning of a kind is enough.
        by_kind.setdefault(each.code if each.code in _ABOUT_THE_MODEL else each.kind, each)
    return ranked(by_kind.values())


def _points_at_data(warning: Remark) -> bool:
    return warning.severity is not Severity.MINOR and (
        warning.code in _AT_A_PLACE or warning.code in _OF_REPEATS or warning.file is not None
    )


def ranked(warnings: Iterable[Remark]) -> list[Remark]:
    """One misfit leads. Then comes what points at the data, and then the choice of the model."""
    shown = [each for each in warnings if each.code not in _IN_THE_RESULTS]
    misfits = [each for each in shown if each.severity is Severity.MISFIT]
    leader = min(misfits, key=lambda each: not _points_at_data(each), default=None)

    def rank(each: Remark) -> tuple[bool, bool, int, int]:
        place = [*_ABOUT_THE_MODEL, each.code].index(each.code)
        severity = list(Severity).index(each.severity)
        return each is not leader, not _points_at_data(each), place, severity

    return sorted(shown, key=rank)


def must_show(warnings: Sequence[Remark]) -> int:
    """How many of the ranked warnings come before all else that may be left out."""
    of_model = (n for n, each in enumerate(warnings, 1) if each.code in _ABOUT_THE_MODEL)
    return min(next(of_model, 1), len(warnings), _MOST_THAT_MUST_SHOW)


def grouped_failures(failures: Iterable[Failure]) -> list[Said]:
    """Each kind of failure once, with its datasets. The commonest lead."""
    groups: dict[str, Said] = {}
    for failure in failures:
        groups.setdefault(failure.kind, Said(failure.error, [])).datasets.append(failure)
    return sorted(groups.values(), key=lambda group: -len(group.datasets))


def grouped_main_warnings(records: Iterable[Record]) -> list[Said]:
    """Each kind of `main_warnings` once, in brief, with its datasets. The gravest lead."""
    first: dict[Hashable, Remark] = {}
    datasets: dict[Hashable, list[Outcome]] = {}
    for record in records:
        kinds: dict[Hashable, Remark] = {}
        for each in main_warnings(record):
            if each.code is not Code.EFFECT_INCLUDED:  # a table names the model
                kinds.setdefault(
                    Severity.MISFIT if each.severity is Severity.MISFIT else each.code, each
                )
        for kind, each in kinds.items():
            first.setdefault(kind, each)
            datasets.setdefault(first[kind].code, []).append(record)
    return [
        Said(brief_sentence(x.code, x.values) or x.text, datasets[x.code])
        for x in ranked(first.values())
    ]


def grouped_warnings(records: Iterable[Record]) -> list[Said]:
    """Each kind of warning once, with its datasets. Misfits lead, and then the commonest."""
    groups: dict[tuple[bool, Hashable], Said] = {}
    for record in records:
        warnings = [each for result in _results(record).values() for each in result.warnings]
        by_kind = {each.kind: each for each in (*warnings, *warnings_among(record.remarks))}
        for kind, each in by_kind.items():
            key = each.severity is not Severity.MISFIT, kind
            groups.setdefault(key, Said(each.text, [])).datasets.append(record)
    return [groups[key] for key in sorted(groups, key=lambda x: (x[0], -len(groups[x].datasets)))]
