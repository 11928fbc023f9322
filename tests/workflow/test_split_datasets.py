"""Groups and their combination in the workflow."""

import csv
import json

import numpy as np
import pytest
from support import Project


def rows(value, rate):
    return "".join(f"{value},{t},{np.exp(-rate * t):.5f},0.004\n" for t in range(6))


def test_each_group_is_a_dataset_and_a_new_one_is_computed_alone(tmp_path):
    project, data = Project(tmp_path), tmp_path / "a.csv"
    header = "oven (C),hold_time_s,fraction,uncertainty\n"
    data.write_text(header + rows(400, 0.2) + rows("<b>", 0.201) + "7,0,1,-1\n")
    (tmp_path / "sheet.csv").write_text("dataset,file,group_by\novens,a.csv,oven\n")
    (tmp_path / "config.yaml").write_text("datasets: sheet.csv\ncombine_by: split_from\n")
    project.run(status=1)
    summary = project.summary()
    assert summary["ovens-7", ""]["status"] == "failed"
    assert summary["ovens-400", "decay"]["oven (C)"] == "400"
    assert json.loads((project.results / "ovens-400" / "result.json").read_text())["group"] == "400"

    with data.open("a") as stream:
        stream.write(rows(420, 0.203))
    written = project.rerun(status=1)
    assert {name.partition("/")[0] for name in written} == {"ovens-420", "report.html"}
    assert "figures/groups_1.png" in project.files()
    assert "<b>:" not in (project.results / "report.html").read_text(encoding="utf-8")
    with (project.results / "combined.csv").open(encoding="utf-8") as stream:
        (mean,) = csv.DictReader(stream)
    assert (mean["dataset"], mean["results"]) == ("ovens", "3")
    assert float(mean["loss_rate_per_s"]) == pytest.approx((0.2 + 0.201 + 0.203) / 3, abs=3e-4)
