"""The background gas for a step that needs it."""

from collections.abc import Sequence

from glancing.errors import InputError, LastingError
from glancing.inference.results.measurement import Measurement
from glancing.reading.sources import Source
from glancing.settings.background import Background, highest_cut
from glancing.settings.gases import Gas, resolve_gases
from glancing.settings.keys import Settings
from glancing.stages.inputs import Inputs
from glancing.stages.tabulate_transfer import tabulate_transfer


def checked_gases(measured: Measurement, files: Sequence[Source], settings: Settings) -> list[Gas]:
    """The gases, after the checks that take no time."""
    if measured.at_one_depth:
        return resolve_gases(settings)
    try:
        gases = resolve_gases(settings)
        highest_cut(measured.cut, settings, gases)
    except InputError as error:  # it ends the analysis of a scan, so it names the file
        raise InputError(f"{files[0].path}: {error}") from None
    return gases


def background_of(inputs: Inputs) -> Background:
    """The gases with their tables of P_t."""
    gases = checked_gases(inputs.measured(), inputs.files, inputs.settings)
    return Background(gases, [inputs.table(gas) for gas in gases])


def background_for(settings: Settings) -> Background:
    """The same for settings alone."""
    gases = resolve_gases(settings)
    return Background(gases, [tabulate_transfer(gas) for gas in gases])


def known_background(inputs: Inputs) -> Background | None:
    """The same for a report, or None if there is none. The joint fit then has the cause."""
    try:
        return background_of(inputs)
    except LastingError:
        return None
