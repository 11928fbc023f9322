"""A gauge's calibration."""

import csv
import json
import shutil
from dataclasses import replace
from functools import cache

import GTC
import numpy as np
import pytest
from scipy import constants
from support import ROOT, Project, codes, said

import glancing
from glancing.campaign.gauge import calibrations
from glancing.remarks import Code
from glancing.report.tables.gauge import calibration_json

INPUTS = ROOT / "tests" / "inputs"
RATE = 2.8e-15  # m³/s
PER_PASCAL = RATE / (constants.k * 294)
#: So shallow a trap loses every atom that is hit, and the loss rate is Γ.
KEYS = {"sensor": "Rb87", "gas": "Ar", "transfer": "universal", "hold_depth": "1 nK"}
KEYS |= {"rate_coefficient": "2.80(3)e-15 m3/s", "gas_temperature": "294(1) K"}
READINGS = np.linspace(2e-7, 12e-7, 8)
NOISE = np.array([0.6, -1.1, 0.3, 1.2, -0.8, -0.2, 1.0, -0.9])


@cache
def result(rate, **keys):
    return glancing.fit(loss_rate=f"{rate} ± {rate / 500} 1/s", **KEYS | keys)


def campaign(factors=1.08, readings=READINGS):
    """Results with 0.2% of noise, for a gauge that has these factors."""
    rates = factors * PER_PASCAL * readings * (1 + NOISE[: len(readings)] / 500)
    return [(float(x), None) for x in readings], [result(float(rate)) for rate in rates]


def budget(found, key="budget"):
    return {line["line"]: line["relative_uncertainty"] for line in found[key]}


def test_the_value_and_the_budget_are_those_of_gtc():
    """Three days, each with a baseline. GTC propagates through the textbook's estimator."""
    baselines = np.repeat([0.03, 0.018, 0.008], [3, 3, 2])
    rates = (1.08 * PER_PASCAL * READINGS + baselines) * (1 + NOISE / 700)
    results = [
        result(float(rate), baseline=f"{below} ± 0.0006 1/s", gauge_pressure=f"{reading} Pa")
        for rate, below, reading in zip(rates, baselines, READINGS, strict=True)
    ]
    found = glancing.calibrate(results, gauge_uncertainty="2%")

    gammas = [GTC.ureal(rate, rate / 500) for rate in rates]
    days = {below: GTC.ureal(below, 0.0006) for below in baselines}
    net = [gamma - days[below] for gamma, below in zip(gammas, baselines, strict=True)]
    weights = np.linalg.inv([[GTC.get_covariance(a, b) for a in net] for b in net])
    design = np.column_stack([READINGS / 1e-7, np.ones(8)])
    estimator = np.linalg.solve(design.T @ weights @ design, design.T @ weights)[0] / 1e-7
    slope = sum(float(weight) * each for weight, each in zip(estimator, net, strict=True))
    kelvin, known, scale = GTC.ureal(294, 1), GTC.ureal(RATE, 3e-17), GTC.ureal(1, 0.02)
    at_294_K = slope * constants.k * kelvin * (294 / kelvin) ** 0.3  # ⟨σv⟩ goes as T^0.3
    factor, measured = at_294_K / known, at_294_K / scale

    def share(*inputs):
        return np.hypot.reduce([0, *(GTC.component(factor, each) for each in inputs)]) / factor.x

    assert found["calibration_factor"] == pytest.approx(factor.x, rel=1e-4)
    assert found["calibration_factor_uncertainty"] == pytest.approx(factor.u, rel=2e-3)
    assert found["measured_rate_coefficient_uncertainty_m3_per_s"] == pytest.approx(
        measured.u, rel=2e-3, abs=0
    )
    expected = {"statistics": share(*gammas), "baseline": share(*days.values())}
    expected |= {"⟨σv⟩": share(known), "temperature": share(kelvin)}
    assert {line: budget(found)[line] for line in expected} == pytest.approx(expected, rel=0.02)
    assert found["largest_line"] == "⟨σv⟩"
    assert "gauge's scale" not in budget(found)
    assert "⟨σv⟩" not in budget(found, "measured_rate_coefficient_budget")


def test_a_certificate_on_each_reading_is_noticed():
    readings, results = campaign()
    assert glancing.calibrate(readings, results)["remarks"] == []
    found = glancing.calibrate([(x, 0.02 * x) for x, _ in readings], results)
    assert said(found, Code.READINGS_TOO_ALIKE)["key"] == "gauge_uncertainty"


def test_curvature_and_a_bad_dataset_are_told_apart():
    curved = glancing.calibrate(*campaign(1 + 0.05 * READINGS / READINGS.max()))
    assert Code.GAUGE_CURVED in codes(curved)
    assert Code.DATASETS_OFF_LINE not in codes(curved)
    assert curved["curvature"] == pytest.approx(0.05, abs=2 * curved["curvature_uncertainty"])
    bad = glancing.calibrate(*campaign(np.where(np.arange(8) == 5, 1.2, 1.08)))
    assert said(bad, Code.DATASETS_OFF_LINE)["count"] == 1
    assert Code.GAUGE_CURVED not in codes(bad)
    assert np.argmax([point["pull"] for point in bad["points"]]) == 5
    assert abs(bad["calibration_factor"] - 1.08) < 2 * bad["calibration_factor_fit_uncertainty"]


def _record(result, name, info=None, **keys):
    record = result._record
    settings = record.settings.model_copy(update=keys)
    return replace(record, dataset=name, info=info or {}, settings=settings)


def test_a_drift_with_the_date_is_measured():
    days = np.array([3, 20, 9, 27, 1, 14, 24, 6])
    readings, results = campaign(1 + 0.001 * (days - days.mean()))
    records = [
        _record(each, f"d{day}", {"date": f"2026-03-{day:02}"}, gauge_pressure=f"{reading} Pa")
        for each, day, (reading, _) in zip(results, days, readings, strict=True)
    ]
    found = calibration_json(*calibrations(records))
    assert Code.GAUGE_DRIFTS in codes(found)
    assert found["drift_per_day"] == pytest.approx(1e-3, abs=2 * found["drift_uncertainty_per_day"])


def test_a_baselines_reading_comes_off_too():
    """The residual gas differs between the days, and the gauge sees it in its own way."""
    records = []
    for day, (below, zero) in enumerate(((0.03, 9e-8), (0.01, 2e-8))):
        records.append(_record(result(below), f"zero{day}", gauge_pressure=f"{zero} Pa"))
        for reading in READINGS[4 * day : 4 * day + 4]:
            fit = result(float(1.08 * PER_PASCAL * reading + below), baseline=f"{below} 1/s")
            keys = {"gauge_pressure": f"{reading + zero} Pa", "baseline": f"zero{day}"}
            records.append(_record(fit, f"at {reading}", **keys))
    found = calibration_json(*calibrations(records))
    assert (found["datasets"], found["calibration_factor"]) == (8, pytest.approx(1.08, rel=1e-4))


def test_what_allows_no_line_or_no_test_says_so():
    readings, results = campaign()
    assert codes(glancing.calibrate(readings[:2], results[:2])) == [Code.LINE_UNTESTED]
    repeated = glancing.calibrate(readings + readings[:1], results + results[:1])
    assert (repeated["datasets"], said(repeated, Code.RESULTS_LEFT_OUT)["count"]) == (8, 1)
    for arguments in (
        ([readings[0]] * 8, results),
        (readings[::-1], results),
        (readings[:3], results),
        (readings, results, 300.0),
        (results,),
        ([],),
        (readings,),
    ):
        with pytest.raises(glancing.GlancingError):
            glancing.calibrate(*arguments)


@pytest.mark.slow
def test_a_run_takes_off_changing_baselines_and_survives_a_failed_one(tmp_path):
    shutil.copy(INPUTS / "campaign.yaml", tmp_path / "config.yaml")
    sheet = (INPUTS / "campaign.csv").read_text()
    sheet += "zero,2026-03-05,,,1e-8\nlast,2026-03-05,0.5(1),zero,7e-7\n"
    (tmp_path / "campaign.csv").write_text(sheet)
    project = Project(tmp_path)
    project.run(status=1)
    (found,) = json.loads((project.results / "calibration.json").read_text("utf-8"))
    with (project.results / "calibration.csv").open(encoding="utf-8") as stream:
        assert set(next(csv.DictReader(stream))) < set(found)
    assert found["calibration_factor"] == pytest.approx(1.08, abs=0.003)
    left_out = [
        x["values"]["datasets"] for x in found["remarks"] if x["code"] == "results_left_out"
    ]
    assert left_out == [["zero"], ["last"]]
    assert {"calibration.tex", "p2/budget.tex", "figures/gauge_1.pdf"} <= project.files()
    assert not any(b"/Type3" in each.read_bytes() for each in project.results.rglob("*.pdf"))
