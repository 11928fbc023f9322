"""A calibration as a row of calibration.csv, and as an object of calibration.json."""

from glancing.budget.calibration import Measurand
from glancing.campaign.gauge import Calibration
from glancing.inference.results.base import plain
from glancing.report.tables.as_json import Json, budget_json, remarks_json
from glancing.report.words.gauge_text import methods_paragraph


def calibration_row(calibration: Calibration) -> Json:
    """Programs may count on the order of its columns, so new ones go to the end."""
    row: Json = {"sensor": calibration.sensor, "gas": calibration.gas}
    row["datasets"] = len(calibration.points)
    row["misfits"] = sum(each.misfits for each in calibration.records)
    if calibration.source is not None:
        row["rate_coefficient_source"] = calibration.source
    fit, checks = calibration.fit, calibration.checks
    if not (fit and checks):
        return row | {"reason": calibration.reason and calibration.reason.text}
    _, freedom, p_value = fit.line.solution.as_stated.agreement
    row |= fit.numbers | {"degrees_of_freedom": freedom, "p_value": p_value}
    row["relative_scatter"] = fit.line.solution.scatter
    row["curvature"], row["curvature_uncertainty"] = checks.curvature or (None, None)
    row["drift_per_day"], row["drift_uncertainty_per_day"] = checks.drift_per_day or (None, None)
    largest = (fit.factor or fit.measured).budget.largest
    row["largest_line"] = largest and largest.name
    row["message"] = " ".join(each.text for each in calibration.remarks)
    return plain(row)


def _lines(measurand: Measurand | None) -> list[Json]:
    return budget_json(measurand.budget)["budget"] if measurand else []


def calibration_json(calibration: Calibration) -> Json:
    """The row, with the remarks, the points and both budgets."""
    fit = calibration.fit
    data = calibration_row(calibration) | remarks_json(calibration.remarks)
    if calibration.reason:
        data["reason_code"] = calibration.reason.code.value
    return data | {
        "points": plain([row._asdict() for row in calibration.point_rows]),
        "budget": _lines(fit.factor if fit else None),
        "measured_rate_coefficient_budget": _lines(fit.measured if fit else None),
        "methods_paragraph": methods_paragraph(calibration),
    }
