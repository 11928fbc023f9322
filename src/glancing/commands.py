"""`glancing fit`, `scatter` and `simulate`. Each returns its exit status."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from glancing import api
from glancing.analysis import analyse
from glancing.errors import GlancingError, InputError
from glancing.experiment import Design
from glancing.experiment import simulate as simulate_shots
from glancing.files.atomic import write_text
from glancing.gases import Gas
from glancing.inference.results import numbers_of, remarks
from glancing.provenance import digest, versions
from glancing.report.record import make_record
from glancing.report.text import Record, has_result, no_result, printable, terminal_text
from glancing.settings import Settings
from glancing.stages.transfer import transfer_table
from glancing.units import parse_quantity, unit_factor
from glancing.validation import validate


def _given(arguments: Namespace, keys: Sequence[str]) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(arguments, key, None)) is not None}


def _each(
    files: Sequence[str],
    as_json: bool,
    compute: Callable[[str], Record],
    show: Callable[[Record], str],
) -> int:
    """Print each file's result as it comes. One that fails does not stop the others."""
    status = 0
    for file in files:
        try:
            record = {"file": file, **compute(file)}
        except GlancingError as error:
            record = {"file": file, "error": str(error)}
        if "error" in record:
            status = 1
            print(printable(f"glancing: {record['error']}"), file=sys.stderr)
        if as_json or "error" not in record:
            print(json.dumps(record) if as_json else show(record), flush=True)
    return status


def fit(arguments: Namespace) -> int:
    """Fit each file."""
    settings = validate(Settings, _given(arguments, list(Settings.model_fields)), "")
    methods = [method.strip() for flag in arguments.method or () for method in flag.split(",")]
    tables: dict[str, xr.Dataset] = {}

    def table(gas: Gas) -> xr.Dataset:
        if (key := digest(gas.content())) not in tables:
            tables[key] = transfer_table(gas, arguments.cache)
        return tables[key]

    def compute(file: str) -> Record:
        dataset = api.dataset_from([file], settings)
        found = analyse(
            dataset,
            methods,
            table=table,
            on_read=lambda measured: print(
                printable(measured.attrs["understood"]), file=sys.stderr
            ),
        )
        record = make_record(dataset.name, settings, found.measured, found.methods, found.pressure)
        record["versions"] = versions()
        return record if has_result(record) else record | {"error": f"{file}: {no_result(record)}"}

    return _each(arguments.files, arguments.json, compute, terminal_text)


def _numbers(text: str, flag: str) -> list[float]:
    """Read ``1,2,5``, or ``0:4:9`` for nine numbers from 0 to 4."""
    try:
        if ":" in text:
            first, last, count = text.split(":")
            return np.linspace(float(first), float(last), int(count)).tolist()
        return [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not like 1,2,5 or first:last:count") from None


def _in_unit(text: str, unit: str, kind: str) -> float:
    """Read a flag whose help states its unit, so that the unit may be left out."""
    return parse_quantity(f"{text} {unit}" if text[-1:].isdigit() else text, kind).value


def _series(text: str, kind: str, flag: str) -> list[float]:
    """Read numbers that share the unit after them."""
    match = re.fullmatch(r"(.*[\d.])\s*([^\d.]+)", text.strip())
    if not match:
        raise InputError(f"{flag}: {text!r} needs a unit after its numbers")
    return [number * unit_factor(match[2], kind) for number in _numbers(match[1], flag)]


def scatter(arguments: Namespace) -> int:
    """Compute ⟨σv⟩ and σ for each potential."""
    speeds = _numbers(arguments.speeds, "--speeds")
    temperature = _in_unit(arguments.temperature, "K", "temperature")

    def compute(potential: str) -> Record:
        result = api.scatter(potential, temperature, speeds, arguments.tolerance)
        sigma = result["cross_section"].values.tolist()
        lists = {
            "speeds_m_per_s": speeds,
            "cross_sections_a0sq": sigma,
            "notes": remarks(result, "notes"),
        }
        return numbers_of(result) | lists

    def show(record: Record) -> str:
        accuracy = record["potential_accuracy"]
        lines = [
            f"⟨σv⟩ = {record['rate_coefficient_m3_per_s']:.5g} m³/s at {temperature:g} K, with a "
            f"numerical error of {record['numerical_error_m3_per_s']:.1g} m³/s"
            + (f"; the potential is good to {accuracy:.0%}" if accuracy else ""),
            *(
                f"σ({v:g} m/s) = {s:.5g} a0²"
                for v, s in zip(speeds, record["cross_sections_a0sq"], strict=True)
            ),
            *record["notes"],
        ]
        return printable("\n  ".join([record["file"], *lines]))

    return _each(arguments.potentials, arguments.json, compute, show)


def simulate(arguments: Namespace) -> int:
    """Write a simulated experiment as a lab's data file."""
    given = {"sensor": "Rb87", "gas": "Ar"} | _given(arguments, list(Settings.model_fields))
    settings = validate(Settings, given, "")
    plan = _given(arguments, list(Design.model_fields))
    if arguments.times:
        plan["times_s"] = _series(arguments.times, "time", "--times")
    if arguments.cuts:
        plan["cuts_mK"] = _series(arguments.cuts, "energy", "--cuts")
    design = validate(Design, plan, "")
    gamma = _in_unit(arguments.gamma, "1/s", "rate")
    if arguments.output and arguments.output.exists():
        raise InputError(f"{arguments.output}: exists already, and is left as it is")

    shots = simulate_shots(settings, gamma, design)
    columns = {"hold_time": "hold_time_s", "cut": "trap_depth_mK"}
    columns |= (
        {"loaded": "loaded", "survived": "survived"}
        if design.loaded
        else {"fraction": "recapture_fraction"}
    )
    about = {
        "gamma": f"{gamma:g} 1/s",
        **given,
        **design.model_dump(exclude={"times_s", "cuts_mK"}, exclude_none=True),
    }
    rows = zip(*(shots[name].values for name in columns), strict=True)
    lines = [
        "# Simulated by glancing, not measured.",
        *(f"# {key} = {value!s:.200}".replace("\n", " ") for key, value in about.items()),
        ",".join(columns.values()),
        *(",".join(f"{value:.9g}" for value in row) for row in rows),
    ]
    if arguments.output:
        write_text(arguments.output, "\n".join(lines) + "\n")
    else:
        print("\n".join(lines))
    return 0
