"""Files to points."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from glancing.errors import InputError
from glancing.inference.measurement import combine_repeats, stated_measurement
from glancing.inference.results.measurement import Measurement, Reading, Shots
from glancing.reading.shots import read_shots
from glancing.reading.sources import GroupOf, InMemory, Source
from glancing.settings.keys import Settings
from glancing.stages.inputs import Inputs
from glancing.stages.used_part import overview, used_part


def ingest_data(inputs: Inputs) -> Measurement:
    """The points of a dataset."""
    return ingest(inputs.files, inputs.settings)


def ingest(files: Sequence[Source], settings: Settings) -> Measurement:
    """Read files and combine their repeats. A stated rate needs no file."""
    if settings.stated_loss_rate:
        if files:
            key = "lifetime" if settings.lifetime else "loss_rate"
            raise InputError(f"{files[0].path}: `{key}` stands in place of a file; give only one")
        if settings.curve:
            raise InputError("`curve` is for data, and a stated rate has none")
        return stated_measurement()
    if files and isinstance(files[0], InMemory) and "noise" in files[0].data.attrs:
        return _already_combined(files[0], settings)
    return _points(_read(files, settings), files, settings)


def as_far_as_read(files: Sequence[Source], settings: Settings) -> Measurement | Reading | None:
    """What can be drawn of data that gave no result: its points, its overview, or nothing."""
    if not files:
        return None
    try:
        shots = _read(files, settings)
    except InputError:
        return None
    with suppress(InputError):
        return _points(shots, files, settings)
    return replace(shots.reading, overview=overview(shots))


def _read(files: Sequence[Source], settings: Settings) -> Shots:
    rate = settings.quantity("sample_rate")
    return read_shots(
        files,
        columns=settings.columns,
        units=settings.units,
        windows=settings.time_windows,
        sample_rate=rate.value if rate else None,
        threshold=settings.threshold,
        m_f=settings.m_f,
        gravity_factor=settings.gravity_factor,
    )


def _points(shots: Shots, files: Sequence[Source], settings: Settings) -> Measurement:
    used = used_part(
        shots, settings.time_windows, settings.curve, is_a_run=isinstance(files[0], GroupOf)
    )
    try:
        measured = combine_repeats(used)
    except InputError as error:
        raise InputError(f"{', '.join(str(file.path) for file in files)}: {error}") from None
    reading = replace(measured.reading, read_with=json.dumps(_choices(settings)))
    return replace(measured, reading=reading)


def _choices(settings: Settings) -> dict[str, object]:
    """The settings that decide which shots there are."""
    window = [time for pair in settings.time_windows for time in pair] or None
    return {"window": window, "threshold": settings.threshold, "curve": settings.curve}


def _already_combined(source: InMemory, settings: Settings) -> Measurement:
    """A stored ``measured.nc`` that is given in place of the data."""
    from glancing.storage.datasets import from_dataset  # a file need not wait for xarray

    measured = from_dataset(source.data.copy(deep=True), Measurement)
    earlier = json.loads(measured.reading.read_with or "{}")
    for key, value in _choices(settings).items():
        if value and value != earlier.get(key):
            raise InputError(
                f"{source.path}: its shots are combined already, so `{key}` cannot act on them; "
                "give the file or the shots"
            )
    return measured
