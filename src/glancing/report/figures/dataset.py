"""The figures of one dataset."""

from collections.abc import Iterator

import numpy as np

from glancing.inference.results.base import Method
from glancing.inference.results.paper import Extrapolated, Published, SmoothedCurves
from glancing.inference.results.rates import Rate
from glancing.report.figures.clock import clock_plate, shot_pulls_of
from glancing.report.figures.first_look import first_look, fit_to_show
from glancing.report.figures.fits import budget_plate, knife_plate, measured_transfer_plate
from glancing.report.figures.histogram import histogram_plate
from glancing.report.figures.paper import (
    loss_rates_plate,
    methods_plate,
    model_plate,
    orders_plate,
    smoothing_plate,
    transfer_plate,
)
from glancing.report.figures.parts import pulls_of
from glancing.report.figures.style import Plate
from glancing.scattering.transfer import Transfer
from glancing.settings.background import Background
from glancing.stages.record import Record

_MOST_TRANSFER = 50.0  #: mK; over the depth of a MOT, P_t would be a spike at zero


def _transfers(background: Background | None) -> dict[str, Transfer]:
    """The P_t in use, and then the universal one, by their labels."""
    if not background:
        return {}
    kinds = " and ".join(dict.fromkeys(gas.kind for gas in background.gases))
    transfers = {kinds: background.transfer}
    if universal := background.universal:
        transfers["universal"] = universal
    return transfers


def dataset_plates(record: Record) -> Iterator[Plate]:
    """Every figure that the results allow. Draw and save them within ``styled()``."""
    measured, joint, rates = record.measured, record.joint, record.rates
    assert measured
    paper = rates.get(Method.SMOOTHED, rates.get(Method.RAW))
    shown = fit_to_show(measured, rates)

    if pulls_of(measured, shown) is not None:
        yield first_look(measured, shown)
    if (pulls := shot_pulls_of(shown)) is not None:
        yield clock_plate(measured, pulls)
    if measured.reading.histogram:
        yield histogram_plate(measured.reading.histogram)
    if best := joint or record.decay:
        yield budget_plate(best, record.pressure)
    gammas: dict[Method, Rate] = {
        method: fit for method, fit in rates.items() if method is not Method.DECAY
    }
    if len(gammas) > 1 or any(pulls_of(measured, fit) is not None for fit in gammas.values()):
        yield methods_plate(gammas)
    if isinstance(paper, Published):
        yield orders_plate(paper)

    transfers = _transfers(record.background)
    depth = joint.hold_depth_mK if joint else measured.cut.max()
    if transfers and np.isfinite(depth):
        yield transfer_plate(transfers, min(depth, _MOST_TRANSFER))
    if joint and joint.free_transfer and joint.free_transfer.measured:
        yield measured_transfer_plate(joint.free_transfer.measured, transfers)
    if joint and joint.knife:
        yield knife_plate(joint.knife)

    if isinstance(record.smoothed, SmoothedCurves):
        yield smoothing_plate(measured, record.smoothed)
    if isinstance(paper, Published):
        yield model_plate(measured, paper)
    if isinstance(extrapolated := rates.get(Method.EXTRAPOLATED), Extrapolated):
        yield loss_rates_plate(extrapolated)
