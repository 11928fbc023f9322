"""`glancing simulate`."""

import re
from argparse import ArgumentParser, Namespace
from pathlib import Path

from glancing.cli.common import add_settings, given_keys, in_unit, read_numbers
from glancing.errors import InputError
from glancing.reading.schema import validate
from glancing.settings.keys import Settings
from glancing.stages.simulate import SIMULATED, Design, simulate
from glancing.storage.atomic import require_new, write_text
from glancing.units import MK_PER_HZ, unit_factor


def _series(text: str, kind: str, flag: str) -> list[float]:
    """Read numbers that share the unit after them."""
    match = re.fullmatch(r"(.*[\d.])\s*([^\d.]+)", text.strip())
    if not match:
        raise InputError(f"{flag}: {text!r} needs a unit after its numbers")
    return [number * unit_factor(match[2], kind) for number in read_numbers(match[1], flag)]


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "output", type=Path, nargs="?", metavar="FILE", help="Default: standard output."
    )
    parser.add_argument(
        "--gamma", default="0.646", metavar="X", help="The true Γ, in 1/s. Default: 0.646."
    )
    parser.add_argument(
        "--times", metavar="X", help="Hold times: '0.5,1,2 s', or '0:4:9 s' for 9 from 0 to 4."
    )
    parser.add_argument(
        "--cuts", metavar="X", help="Cuts, in the same way: '0.1:2:20 mK', or in MHz."
    )
    for key, field in list(Design.model_fields.items())[2:]:  # those after the times and the cuts
        meaning = f"{field.description}" + (f" Default: {field.default}." if field.default else "")
        parser.add_argument(f"--{key.replace('_', '-')}", type=float, metavar="X", help=meaning)
    gas = ("sensor", "gas", "transfer", "u_d", "gas_temperature", "rate_coefficient")
    knife = ["knife_time", "field_gradient", "loading_width", "m_f", "g_f"]
    knife += ["coil_current", "levitation_current"]
    add_settings(
        parser, (*gas, "trap", "hold_depth", "atom_temperature", *SIMULATED, *knife, "seed")
    )


def main(arguments: Namespace) -> int:
    """Write a simulated experiment as a lab's data file."""
    given = {"sensor": "Rb87", "gas": "Ar"} | given_keys(arguments, list(Settings.model_fields))
    settings = validate(Settings, given, "")
    plan = given_keys(arguments, list(Design.model_fields))
    if arguments.times:
        plan["times_s"] = _series(arguments.times, "time", "--times")
    if arguments.cuts:
        rf = arguments.cuts.strip().lower().endswith("hz")
        cuts = _series(arguments.cuts, "frequency" if rf else "energy", "--cuts")
        plan["cuts_mK"] = [cut * (abs(settings.m_f) * MK_PER_HZ if rf else 1) for cut in cuts]
    design = validate(Design, plan, "")
    gamma = in_unit(arguments.gamma, "1/s", "rate")
    if arguments.output:
        require_new(arguments.output)

    shots = simulate(settings, gamma, design)
    columns = {"hold_time": "hold_time_s"}
    columns |= {"cut": "trap_depth_mK"} if "cut" in shots else {"rf_frequency": "rf_frequency_MHz"}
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
