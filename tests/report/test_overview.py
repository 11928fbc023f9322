"""The overview: its figures, its remarks and its table."""

import csv
import re
from dataclasses import replace
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
import records
from matplotlib.dates import date2num

from glancing.inference.results.base import Status
from glancing.remarks import Code, remark
from glancing.report.figures.overview import overview_plates
from glancing.report.figures.style import styled
from glancing.report.pages.overview import write_summary
from glancing.report.tables.summary import summary_rows
from glancing.stages.record import Failure


def record(name, date, pascal=1e-7, status=Status.OK):
    return records.record(
        name,
        joint=records.joint(total=0.03, status=status),
        pressure=records.pressure(pascal, 1e-8, status=status),
        info={"Run date": date} if date else {},
    )


def lifetime(name, date, **keys):
    return records.record(name, records.decay(**{"rate": 0.5} | keys), info={"Run date": date})


def plates(*outcomes):
    with styled():
        return {plate.name: plate for plate in overview_plates(outcomes, [], "date")}


def points(plate, which=0):
    marks, _, (bars,) = plate.figure.axes[0].containers[which]
    return marks.get_xydata().T.tolist(), [(b[1, 1] - b[0, 1]) / 2 for b in bars.get_segments()]


def test_pressure_and_gamma_go_by_the_calendar():
    failed = Failure(dataset="x", error="no file", kind="", info={"Run date": "01/31/2024"})
    found = plates(
        record("a", "01/02/2024", 3e-7), record("b", "03/02/2023"), record("c", None), failed
    )
    days = date2num([datetime(2024, 1, 2), datetime(2023, 3, 2)]).tolist()
    assert points(found["pressure"]) == ([days, [3e-7, 1e-7]], pytest.approx([1e-8, 1e-8]))
    assert points(found["gamma"]) == ([days, [0.5, 0.5]], pytest.approx([0.03, 0.03]))
    assert "no date: 1 of 3" in found["pressure"].caption


def test_ambiguous_dates_stay_text_and_a_misfit_stands_out():
    found = plates(record("a", "01/02/2024"), record("b", "03/02/2023", 1e-5, Status.DOES_NOT_FIT))
    (axes,) = found["pressure"].figure.axes
    assert [label.get_text() for label in axes.get_xticklabels()] == ["01/02/2024", "03/02/2023"]
    assert points(found["pressure"], 1)[0] == [[1], [1e-5]]
    assert axes.get_yscale() == "log"


def test_loss_rates_get_a_trend_with_their_own_errors_and_their_limits():
    shared = {"total": 0.05, "lines": {"statistics": 0.06, "heating": (0.08,)}}
    none = {"rate": 0.0, "total": 0.03}
    found = plates(
        lifetime("a", "2024-01-02", **shared),
        lifetime("b", "2024-01-03", **shared),
        lifetime("c", "2024-01-04", **none),
    )
    assert list(found) == ["loss_rate"]
    assert points(found["loss_rate"])[1] == pytest.approx([0.03, 0.03])
    (axes,) = found["loss_rate"].figure.axes
    assert [np.ptp(bar[:, 1]) for bar in axes.collections[-1].get_segments()] == pytest.approx(
        [0.1, 0.1]
    )
    assert [[*line.get_ydata()] for line in axes.lines if line.get_marker() == "v"] == [[0.06]]


def test_the_page_says_each_thing_once_and_leads_with_failures(tmp_path, monkeypatch):
    monkeypatch.setattr("glancing.report.pages.overview.overview_plates", lambda *_: [])
    outcomes = [
        lifetime(name, "2024-01-02", remarks=(remark(Code.TRACE_JUMPS, time_s=time),))
        for name, time in (("a", 1.25), ("b", 7.75))
    ]
    info = {"Run date": "2024-01-02", "power": "1e3", "note": "<b>", "blank": ""}
    outcomes[0] = replace(outcomes[0], info=info)
    outcomes += [
        Failure(dataset=name, folder=name, error=f"{name} is bad", kind=name, has_page=page)
        for name, page in (("drawn", True), ("gone", False))
    ]
    names = "summary.csv calibration.csv calibration.json calibration.tex combined.csv combined.tex"
    outputs = {name: tmp_path / name for name in (*names.split(), "report.html", "figures")}
    write_summary(
        outcomes, SimpleNamespace(overview_by="date", combine_by=None, warnings=[]), outputs
    )
    page = outputs["report.html"].read_text("utf-8")
    assert (page.count("1.25 s"), page.count("7.75 s")) == (1, 0)
    assert page.index("gone is bad") < page.index("1.25 s")
    table = page.partition("<table")[2]
    headers = ["Dataset", "Status", "Lifetime (s)", "Loss rate (1/s)", "Run date", "power", "note"]
    assert re.findall("<button>(.*?)<", table) == headers
    assert re.findall(r'href="(\w+)/report', table) == ["drawn", "a", "b"]
    assert 'data-number="1000.0">1e3' in table
    assert "&lt;b&gt;" in table


def test_a_labs_own_column_named_model_keeps_its_name_in_the_summary():
    text = summary_rows(
        [records.record(decay=records.decay(), info={"model": "Mark II"})]
    ).csv_text()
    row = next(csv.DictReader(text.splitlines()))
    assert (row["model"], row["fit model"]) == ("Mark II", "")
