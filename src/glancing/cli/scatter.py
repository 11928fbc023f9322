"""`glancing scatter`."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from glancing.cli.common import Answer, in_unit, print_each, read_numbers
from glancing.errors import InputError
from glancing.inference.results.tables import Scattering
from glancing.inference.results.values import known
from glancing.report.tables.as_json import numbers_of, remarks_json
from glancing.report.words.text import printable
from glancing.scattering.freezing import freeze_out
from glancing.scattering.pairs import TEMPERATURES, all_pairs
from glancing.scattering.species import gas_species
from glancing.stages.scatter import scattering_of
from glancing.units import parse_quantity


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument(
        "potentials", nargs="*", metavar="POTENTIAL", help="A file, or a pair such as Rb87+Ar."
    )
    parser.add_argument(
        "--temperature", default="294", metavar="K", help="Of the gas, in K. Default: 294."
    )
    parser.add_argument("--speeds", default="", metavar="V,V", help="Relative speeds in m/s.")
    parser.add_argument(
        "--depth",
        action="append",
        default=[],
        metavar="E",
        help="A trap depth, such as '1 mK' or '2 K', for the loss coefficient. It may be repeated.",
    )
    parser.add_argument(
        "--list", action="store_true", help="Show the built-in pairs, with ⟨σv⟩ and its accuracy."
    )
    parser.add_argument("--tolerance", type=float, default=1e-4, help="Relative. Default: 1e-4.")
    parser.add_argument(
        "--json", action="store_true", help="Print one object per potential and line."
    )


def _list(temperature: float, as_json: bool) -> int:
    """Print the stored ⟨σv⟩ of every pair."""
    if temperature not in TEMPERATURES:
        stored = ", ".join(f"{kelvin:g}" for kelvin in TEMPERATURES)
        raise InputError(f"--list has ⟨σv⟩ at {stored} K; for {temperature:g} K, name a pair")
    lines = [f"{'Pair':<12}{'⟨σv⟩ (m³/s)':>12}{'Accuracy':>10}  Potential"]
    for pair in all_pairs().values():
        name, rate = f"{pair.sensor}+{pair.gas}", pair.rates[TEMPERATURES.index(temperature)]
        accuracy = pair.accuracy(temperature)
        frozen = freeze_out(gas_species(pair.gas), temperature)
        if as_json:
            record = {
                "pair": name,
                "rate_coefficient_m3_per_s": rate,
                "temperature_K": temperature,
                "potential_accuracy": accuracy,
                "origin": pair.origin,
                "notes": [pair.source, *pair.doubts],
                "warnings": [frozen.text] if frozen else [],
            }
            print(json.dumps(record))
        doubt = "; one channel is doubtful" if pair.doubts else ""
        remark = "; the gas freezes out" if frozen else doubt
        lines.append(f"{name:<12}{rate:>12.2e}{accuracy:>10.1%}  {pair.origin}{remark}")
    if not as_json:
        lines.append(f"The gas is at {temperature:g} K. Any other isotope may be named.")
        print(printable("\n".join(lines)))
    return 0


def main(arguments: Namespace) -> int:
    """Compute ⟨σv⟩ and σ for each potential."""
    speeds = read_numbers(arguments.speeds, "--speeds")
    temperature = in_unit(arguments.temperature, "K", "temperature")
    depths = [
        parse_quantity(text, "energy").value
        for given in arguments.depth
        for text in given.split(",")
    ]
    if arguments.list == bool(arguments.potentials):
        raise InputError("give either --list, or a potential file or a pair such as Rb87+H2")
    if arguments.list:
        if speeds or depths:
            raise InputError(
                "--speeds and --depth need a pair, such as Rb87+H2, in place of --list"
            )
        return _list(temperature, arguments.json)

    def answer_for(potential: str) -> Answer:
        result = scattering_of(potential, temperature, speeds, arguments.tolerance, depths)
        lists = {
            "speeds_m_per_s": speeds,
            "cross_sections_a0sq": result.cross_section.tolist(),
            "depths_mK": depths,
            "loss_coefficients_m3_per_s": result.loss_coefficient.tolist(),
        }
        data = {**numbers_of(result), **lists, **remarks_json(result.remarks)}
        return Answer([data], printable("\n  ".join([potential, *_lines(result)])))

    return print_each(arguments.potentials, arguments.json, answer_for)


def _lines(result: Scattering) -> Iterator[str]:
    accuracy = known(result.potential_accuracy)
    yield (
        f"⟨σv⟩ = {result.rate_coefficient_m3_per_s:.5g} m³/s at {result.temperature_K:g} K, with a "
        f"numerical error of {result.numerical_error_m3_per_s:.1g} m³/s"
        + (f"; the potential is good to {100 * accuracy:.3g}%" if accuracy else "")
    )
    for speed, sigma in zip(result.speed, result.cross_section, strict=True):
        yield f"σ({speed:g} m/s) = {sigma:.5g} a0²"
    for depth, loss in zip(result.depth, result.loss_coefficient, strict=True):
        yield f"The loss coefficient at a depth of {depth:g} mK is {loss:.4g} m³/s"
    yield from (note.text for note in result.notes)
    yield from (f"Warning: {warning.text}" for warning in result.warnings)
