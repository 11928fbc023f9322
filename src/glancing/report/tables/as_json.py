"""Records as JSON and back. docs/outputs.md lists the keys, which are released.

A result's numbers have the names that they have in netCDF. One that is not finite is null.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from glancing.campaign.mean import Combination
from glancing.errors import InputError
from glancing.inference.results.base import Method, NoResult, StepResult, StoredRemarks, plain
from glancing.inference.results.budget import (
    Budget,
    BudgetLine,
    Input,
    InputQuantity,
    Sides,
    StoredBudget,
)
from glancing.inference.results.layout import Flat, flatten, unflatten
from glancing.inference.results.model import Alternative, Parameter, QuotedModel
from glancing.inference.results.pressure import (
    ExpectedLifetime,
    NoPressure,
    OtherPressure,
    PartialPressure,
    Pressure,
)
from glancing.inference.results.rates import GAMMA, BudgetedRate, Rate
from glancing.remarks import Remarks
from glancing.settings.gases import resolve_gases
from glancing.settings.keys import Group, Settings
from glancing.stages.record import RESULT_OF, Failure, Outcome, Record, Sketch

Json = dict[str, Any]
R = TypeVar("R", bound=StepResult)

_REMARK_KEYS = ("warnings", "notes", "remarks")
#: The keys of a `PartialPressure`'s fields.
_GAS_KEYS = ("gas", "partial_pressure_Pa", "rate_coefficient_m3_per_s", "rate_coefficient_source")


def numbers_of(result: StepResult) -> dict[str, float | None]:
    """A result's single numbers, by their stored names."""
    return plain(flatten(result, Flat(rate=getattr(result, "rate_name", GAMMA))).numbers)


def remarks_json(remarks: Remarks) -> Json:
    """The texts of the ``warnings`` and the ``notes``, and the codes of both as ``remarks``."""
    flat = Flat()
    StoredRemarks.flatten(remarks, flat)
    return {key: json.loads(flat.attributes[key]) for key in _REMARK_KEYS}


def result_json(result: StepResult) -> Json:
    """One result."""
    data: Json = {"status": result.status.value}
    if isinstance(result, NoResult):
        data["reason"] = result.reason.text
        data["reason_code"] = result.reason.code.value
        data["reason_values"] = plain(dict(result.reason.values))
    data |= numbers_of(result)
    if isinstance(result, BudgetedRate) and result.model:
        data |= _model_json(result.model, result.rate_name)
    if (
        isinstance(result, BudgetedRate | Pressure | NoPressure | ExpectedLifetime)
        and result.budget
    ):
        data |= budget_json(result.budget)
    return data | remarks_json(result.remarks)


def _alternative_keys(rate_name: str) -> tuple[str, ...]:
    return "model", f"{rate_name}_per_s", "chi_square", "probability"


def _model_json(model: QuotedModel, rate_name: str) -> Json:
    data: Json = {"model": model.name}
    if model.equation:
        data["equation"] = model.equation
    data["parameters"] = {
        x.name: {"value": x.value, "uncertainty": x.uncertainty, "unit": x.unit, "role": x.role}
        for x in model.parameters
    }
    keys = _alternative_keys(rate_name)
    data["alternatives"] = [dict(zip(keys, each, strict=True)) for each in model.alternatives]
    return plain(data)


def _line_json(line: BudgetLine, unit: str) -> Json:
    data = {"line": line.name, "relative_uncertainty": line.relative, "basis": line.basis}
    if unit == "1/s":
        data["uncertainty_per_s"] = line.uncertainty
    return plain(data)


def _input_json(each: Input) -> Json:
    data: Json = {"line": str(each.line), "type": each.evaluation, "shift": each.shift}
    data |= {"source": each.source, "sides": list(each.sides), "first_line": each.first_line}
    return plain(data | (each.quantity._asdict() if each.quantity else {}))


def budget_json(budget: Budget) -> Json:
    """Its lines as ``budget``, the shifts that are ``shared``, and all its ``inputs``."""
    return {
        "budget": [_line_json(line, budget.unit) for line in budget.lines],
        "shared": dict(budget.shared),
        "inputs": [_input_json(each) for each in budget.inputs],
    }


def settings_json(settings: Settings) -> Json:
    """The keys that have a value, with `transfer`, whose default depends on the gas."""
    if not settings.transfer:
        try:
            kinds = {gas.name: gas.kind for gas in resolve_gases(settings)}
        except InputError:
            kinds = {"": "universal"}
        transfer = kinds if len(set(kinds.values())) > 1 else min(kinds.values())
        settings = settings.model_copy(update={"transfer": transfer})
    return {key: value for key, value in settings.model_dump().items() if value not in (None, {})}


def to_json(outcome: Outcome) -> Json:
    """A dataset's ``result.json``."""
    data: Json = {"dataset": outcome.dataset}
    if outcome.group:
        data |= {"group": outcome.group.value, "group_by": outcome.group.label}
    if isinstance(outcome, Failure):
        return data | {"error": outcome.error, "error_kind": outcome.kind}
    data |= {
        "methods": {method.value: result_json(fit) for method, fit in outcome.methods.items()},
        "input_sha256": list(outcome.input_sha256),
        "points_digest": outcome.points_digest,
        "understood": list(outcome.understood),
        **remarks_json(outcome.remarks),
        "settings": settings_json(outcome.settings),
    }
    if against := outcome.against_published:
        for method in against.steps:
            data["methods"][method]["published_difference_per_s"] = against.difference(method)
    if outcome.assessment:
        data["pressure"] = result_json(outcome.assessment) | _gases_json(outcome)
    return data


def combination_json(combination: Combination) -> Json:
    """The keys of one result. χ² is that of the results' agreement."""
    data = to_json(combination.record)
    data.update(datasets=list(combination.datasets), settings={})
    for key, agreement in combination.agreements.items():
        (data if key == "pressure" else data["methods"])[key] |= plain(agreement._asdict())
    return data


def _gases_json(record: Record) -> Json:
    if not (pressure := record.pressure):
        return {}
    data = {"gases": [dict(zip(_GAS_KEYS, gas, strict=True)) for gas in pressure.gases]}
    if pressure.other_gases and not record.settings.gas:
        data["other_gases"] = [other._asdict() for other in pressure.other_gases]
    return plain(data)


def from_json(data: Json) -> Outcome:
    """What `to_json` wrote. Its results have no arrays."""
    group = Group(data["group_by"], data["group"]) if "group" in data else None
    if "error" in data:
        kind = data.get("error_kind") or data["error"]
        return Failure(
            dataset=data["dataset"], error=data["error"], kind=kind, has_page=True, group=group
        )
    methods: dict[Method, Rate | NoResult] = {}
    for name, result in data["methods"].items():
        method = Method(name)
        has_rate = "reason" not in result
        methods[method] = (
            _result(result, RESULT_OF[method]) if has_rate else _result(result, NoResult)
        )
    return Record(
        dataset=data["dataset"],
        methods=methods,
        assessment=_assessment(data["pressure"]) if "pressure" in data else None,
        remarks=StoredRemarks.unflatten(_flat(data)),
        understood=tuple(data["understood"]),
        input_sha256=tuple(data["input_sha256"]),
        points_digest=data.get("points_digest"),
        settings=Settings.model_construct(**data["settings"]),
        group=group,
        sketch=Sketch(**data["sketch"]) if "sketch" in data else None,
    )


def _number(value: float | None) -> float:
    return math.nan if value is None else value


def _flat(data: Mapping[str, Any], rate_name: str = GAMMA) -> Flat:
    flat = Flat(rate=rate_name)
    for key, value in data.items():
        if key in (*_REMARK_KEYS, "reason_values"):
            flat.attributes[key] = json.dumps(value)
        elif isinstance(value, str):
            flat.attributes[key] = value
        elif not isinstance(value, list | dict):
            flat.put_number(key, _number(value))
    return flat


def _budget(data: Json) -> Budget:
    """JSON has the lines of a pressure's budget only in relative terms."""
    lines = []
    for line in data["budget"]:
        relative = _number(line["relative_uncertainty"])
        if "pressure_Pa" in data:
            uncertainty = relative * (data["pressure_Pa"] or data["upper_limit_Pa"])
        else:
            uncertainty = _number(line["uncertainty_per_s"])
        lines.append(BudgetLine(line["line"], uncertainty, relative, line["basis"]))
    bases = {line.name: line.basis for line in lines}
    inputs = tuple(_input(each, bases[each["line"]]) for each in data.get("inputs", ()))
    return Budget("Pa" if "pressure_Pa" in data else "1/s", tuple(lines), inputs)


def _input(data: Json, basis: str) -> Input:
    quantity = None
    if "estimate" in data:
        quantity = InputQuantity(_number(data["estimate"]), data["uncertainty"], data["unit"])
    sides = Sides(*data["sides"])
    return Input(
        data["line"], data["shift"], basis, data["source"], sides, quantity, data["first_line"]
    )


def _result(data: Json, cls: type[R]) -> R:
    flat = _flat(data, getattr(cls, "rate_name", GAMMA))
    budget = _budget(data) if "budget" in data else None
    if budget:
        StoredBudget.flatten(budget, flat)
    result: Any = unflatten(cls, flat)
    if result is None:
        raise ValueError(f"a number of {cls.__name__} is missing")
    if "parameters" in data:
        result = replace(result, model=_model(data, result.model, result.rate_name))
    return replace(result, budget=budget) if budget else result


def _model(data: Json, model: QuotedModel, rate_name: str) -> QuotedModel:
    """The model with its rows."""
    parameters = tuple(
        Parameter(_number(x["value"]), _number(x["uncertainty"]), x["unit"], x["role"], name)
        for name, x in data["parameters"].items()
    )
    keys = _alternative_keys(rate_name)
    others = tuple(Alternative(*(each[key] for key in keys)) for each in data["alternatives"])
    return replace(model, parameters=parameters, alternatives=others)


def _assessment(data: Json) -> Pressure | NoPressure:
    if "reason" in data:
        return _result(data, NoPressure)
    return replace(
        _result(data, Pressure),
        gases=tuple(PartialPressure(*(gas[key] for key in _GAS_KEYS)) for gas in data["gases"]),
        other_gases=tuple(OtherPressure(**other) for other in data.get("other_gases", ())),
    )
