"""A group's label is text as it is written, and no cell ends in a traceback."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import write_lifetime

import glancing
from glancing.report.figures.groups import groups_plate
from glancing.settings import config
from glancing.settings.groups import groups_of
from glancing.settings.keys import Settings, dataset_from
from glancing.stages.ingest_data import ingest
from glancing.workflow.project import Project

INPUTS = Path(__file__).parents[1] / "inputs"
ODD = ["Na", "none", "-", "NaN", "#1", "%a", "//b", "1.1", "1.10", "007", "1,000", "1,500.25"]
ODD += ["01.03.2024", "50%", "12345678901234567", "12345678901234568", "inf", "1e400", "=1+1"]


def write_groups(path, labels, points=4, odd_cell=None):
    rows = [
        [label, time, f"{1000 * np.exp(-0.1 * (1 + index) * time):.3f}", 5]
        for index, label in enumerate(labels)
        for time in np.linspace(0, 3, points).round(6)
    ]
    if odd_cell:
        row, column, text = odd_cell
        rows[row % len(rows)][column] = text
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([["run", "time_s", "signal", "error"], *rows])
    return path


def groups_in(path):
    return groups_of(dataset_from([path], Settings(group_by="run")))


@pytest.mark.parametrize(
    ("name", "column", "rates"),
    [
        ("groups_by_date", "date", {"01.03.2024": 0.1, "02.03.2024": 0.2}),
        ("groups_with_sodium", "species", {"Na": 0.1, "K": 0.2, "Rb": 0.3}),
        ("groups_with_hash", "run", {"#1": 0.1, "A": 0.2}),
    ],
)
def test_the_files_of_labs(name, column, rates):
    found = glancing.fit(INPUTS / f"{name}.csv", group_by=column, methods="decay")
    assert {key: x.loss_rate_per_s.value for key, x in found.groups.items()} == pytest.approx(
        rates, rel=0.03
    )


@pytest.mark.parametrize(
    ("labels", "points"), [(ODD, 4), (["1.1", "1.10", "007"], 2000), (["A", "NA", "nan"], 2000)]
)
def test_each_label_is_a_group_in_a_short_file_and_a_long_one(tmp_path, labels, points):
    groups = groups_in(write_groups(tmp_path / "a.csv", labels, points))
    assert [each.group.value for each in groups] == labels
    assert {len(each.files[0].table) for each in groups} == {points}


def test_a_row_that_is_commented_out_stays_out_and_is_named(tmp_path):
    path = write_groups(tmp_path / "a.csv", ["A", "B"], 6)
    path.write_text(path.read_text().replace("A,0.0", "#A,0.0"))
    first, second = (ingest(each.files, each.settings) for each in groups_in(path))
    assert (len(first.fraction), len(first.warnings), len(second.warnings)) == (5, 1, 0)


def test_long_ids_in_memory_and_the_access_by_value(tmp_path):
    frame = pd.read_csv(write_groups(tmp_path / "a.csv", [2**60, 2**60 + 1, 1]))
    found = glancing.fit(frame, group_by="run", methods="decay", model="exponential")
    assert sorted(found.groups) == ["1", str(2**60), str(2**60 + 1)]
    assert found[1] is list(found)[1] and found["1"] is found[1.0] is found[0]
    assert 1 in found and "1" in found and found[0] in found
    assert 2 not in found and "x" not in found
    with pytest.raises(IndexError):
        found[2**60]


def test_odd_labels_can_be_drawn(tmp_path):
    labels = ["01.03.2024", "50%", "1,500.25", "inf", "31.02.2024"]
    path = write_groups(tmp_path / "a.csv", labels)
    found = glancing.fit(path, group_by="run", methods="decay", model="exponential")
    outcomes = found._outcomes
    for chosen in (outcomes, outcomes[:1], outcomes[3:4], outcomes[3:]):
        groups_plate(chosen, "a").figure.canvas.draw()


TEXTS = st.sampled_from(ODD) | st.text("0123456789.,:-+e%#/ aN\"'", max_size=8)


@settings(
    max_examples=150,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(TEXTS, max_size=3, unique_by=str.strip),
    st.none() | st.tuples(st.integers(0, 11), st.integers(0, 3), TEXTS),
)
def test_any_labels_and_cells_give_groups_or_our_own_error(tmp_path, labels, odd_cell):
    path = write_groups(tmp_path / "a.csv", labels, odd_cell=odd_cell if labels else None)
    try:
        groups = groups_in(path)
        for each in groups:
            ingest(each.files, each.settings)
    except glancing.GlancingError:
        assert odd_cell or not labels or any(x.strip().startswith(("#", "%", "//")) for x in labels)
    else:
        if not odd_cell and all(x.strip()[:1].isalnum() for x in labels):
            assert {each.group.value for each in groups} == {x.strip() for x in labels}


def test_whatever_a_dataset_raises_it_fails_alone(cli, tmp_path, monkeypatch):
    write_groups(tmp_path / "a.csv", ["x", "y"])
    write_lifetime(tmp_path / "b.csv")
    (tmp_path / "c.csv").write_text("run,time_s,signal\n")
    (tmp_path / "config.yaml").write_text(
        "datasets: {a: {file: a.csv, group_by: run}, b: {file: b.csv}}"
    )
    status, out, _ = cli("fit", "c.csv", "a.csv", "--group-by", "run", "--json")
    assert status == 1
    assert ["error" in json.loads(line) for line in out.splitlines()] == [True, False, False]
    for name in ("groups_of", "parts_by_group"):
        monkeypatch.setattr(config, name, lambda _: 1 / 0)
    project = Project(tmp_path / "config.yaml", tmp_path / "results")
    assert [bool(project.refusal(folder)) for folder in "ab"] == [True, False]
