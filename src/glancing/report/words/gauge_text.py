"""A calibration in words: its result, and a paragraph for the methods of a paper."""

from collections.abc import Iterator

from glancing.budget.calibration import GaugeFit
from glancing.campaign.gauge import Calibration
from glancing.inference.results.budget import Line
from glancing.remarks import Code
from glancing.report.words import text
from glancing.report.words.paragraph import PAPER, budget_sentences
from glancing.storage.digests import versions
from glancing.units import Quantity, concise

_SCATTER = "Paule and Mandel, J. Res. Natl. Bur. Stand. 87, 377 (1982)"


def _measured(fit: GaugeFit) -> str:
    caveat = ", without the uncertainty of its scale" if fit.scale is None else ""
    rate = concise(fit.measured.value, fit.measured.uncertainty)
    return f"If the gauge is right, ⟨σv⟩ = {rate} m³/s{caveat}."


def _factor(fit: GaugeFit) -> list[str]:
    if not (fit.factor and fit.known):
        return []
    caveat = ", without the uncertainty of ⟨σv⟩" if fit.known.shift is None else ""
    factor = concise(fit.factor.value, fit.factor.uncertainty)
    return [f"If ⟨σv⟩ is right, the true pressure is {factor} times the reading{caveat}."]


def result_text(calibration: Calibration) -> str:
    """Both results, and the largest line of the factor's budget."""
    heading = f"Gauge, {calibration.name}, {len(calibration.points)} datasets"
    if not (fit := calibration.fit):
        return f"{heading}: {calibration.reason and calibration.reason.text}."
    sentences = [_measured(fit), *_factor(fit)]
    if largest := (fit.factor or fit.measured).budget.largest:
        share = text.percent(largest.relative)
        sentences.append(f"The largest line of its budget is {largest.name}, at {share}.")
    return f"{heading}. {' '.join(sentences)}"


def _fit(calibration: Calibration, fit: GaugeFit) -> Iterator[str]:
    line, points = fit.line, calibration.points
    readings = [point.reading.value for point in points]
    yield (
        f"We measured the collision rate Γ [{PAPER}] for {calibration.name} in {len(points)} "
        f"datasets, at gauge readings from {min(readings):.3g} to {max(readings):.3g} Pa."
    )
    if any(point.baseline_per_s for point in points):
        reading = any(point.baseline_name for point in points)
        yield (
            "We subtracted each dataset's baseline from Γ"
            f"{', and the reading at the baseline from its own' if reading else ''}."
        )
    chi_square, freedom, _ = line.solution.as_stated.agreement
    offset = "through zero"
    if error := line.offset.uncertainty:
        offset = f"with an offset of {concise(line.offset.value, error)} 1/s"
    yield (
        f"We fitted a straight line {offset} by generalised least squares, with the covariance "
        f"of the inputs that the datasets share (χ² = {chi_square:.1f} for {freedom} degrees of "
        "freedom)."
    )
    if fit.measured.budget.line(Line.SCATTER):
        share = text.percent(line.solution.scatter)
        yield f"We added a scatter of {share} to each Γ, so that χ² equals these [{_SCATTER}]."


def _percent(share: Quantity) -> str:
    return f"{concise(100 * share.value, 100 * (share.uncertainty or 0.0))}%"


def _checks(calibration: Calibration) -> Iterator[str]:
    assert calibration.checks
    curvature, drift, *_ = calibration.checks
    codes = {each.code for each in calibration.remarks}
    if curvature:
        verdict = "is not linear" if Code.GAUGE_CURVED in codes else "shows no curvature"
        yield f"The gauge {verdict}: its factor changes by {_percent(curvature)} over the range."
    if drift:
        verdict = "drifts" if Code.GAUGE_DRIFTS in codes else "shows no drift"
        yield f"It {verdict} with the date: its factor changes by {_percent(drift)} a day."
    for each in calibration.remarks:
        if each.code in (Code.DATASETS_OFF_LINE, Code.MISFITS_COMBINED):
            fault = "off the line" if each.code is Code.DATASETS_OFF_LINE else "badly fitted"
            yield f"We kept the datasets that are {fault}: {each.values['names']}."


def methods_paragraph(calibration: Calibration) -> str:
    """It is empty if there is no fit."""
    if not (fit := calibration.fit):
        return ""
    sentences = [*_fit(calibration, fit), *_checks(calibration), _measured(fit)]
    if fit.known and fit.known.quantity:
        rate = f"{fit.known.quantity.estimate:.3g} m³/s"
        sentences.append(f"The known ⟨σv⟩ at {fit.kelvin:.4g} K is {rate} ({calibration.source}).")
    sentences += [*_factor(fit), "Uncertainties are standard totals."]
    sentences += budget_sentences((fit.factor or fit.measured).budget.lines)
    return " ".join([*sentences, f"The analysis used glancing {versions()['glancing']}."])
