"""`glancing compare` on stored results, and the steps from a published value."""

import json
import shutil
from pathlib import Path

import pytest
from support import CASES, said, warned, write_lifetime

import glancing
from glancing.remarks import Code
from glancing.report.tables.as_json import to_json

RELEASES = Path(__file__).with_name("releases")


def compare(cli, *folders):
    status, out, err = cli("compare", *folders, "--json")
    assert status == 0, err
    return {(x["dataset"], x["quantity"]): x for x in map(json.loads, out.splitlines())}


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3", "0.4"])
def test_each_release_compares_and_its_causes_are_read(cli, tmp_path, release):
    assert compare(cli, RELEASES / release, RELEASES / "0.4") == {}
    new = shutil.copytree(RELEASES / "0.4", tmp_path / "new")
    edit(new / "summary.csv", "a,joint,0.4977", "a,joint,0.5977")
    edit(new / "summary.csv", "b,joint,0.199", "b,joint,0.198")
    edit(new / "summary.csv", "\nc,", "\n'-c,")
    edit(new / "a" / "result.json", '"294 K"', '"300 K"')
    found = compare(cli, RELEASES / release, new)
    moves = [("a", "gamma_per_s"), ("b", "gamma_per_s")]
    assert list(found) == [*moves, ("c", "status"), ("-c", "status")]
    a, b, went, came = found.values()
    assert a["new"] - a["old"] == pytest.approx(0.1, abs=1e-5)
    assert a["shift_in_totals"] > 0 > b["shift_in_totals"]
    assert a["values"] == {"gas_temperature": ["294 K", "300 K"]}
    assert (a["causes"], b["causes"]) == (["gas_temperature"], [])  # b has no result.json here
    assert [(x["old"], x["new"]) for x in (went, came)] == [("ok", None), (None, "ok")]
    assert "not recorded" in cli("compare", RELEASES / release, new)[1]


@pytest.mark.parametrize(
    ("file", "content", "named"),
    [
        ("summary.csv", None, "summary.csv"),
        ("summary.csv", b"name,value\nx,1\n", "'dataset'"),
        ("summary.csv", b"\xff\xfe\0\0", "summary.csv"),
        ("summary.csv", b"dataset,method,status\n", "summary.csv"),
        ("summary.csv", b"dataset,method,status,gamma_per_s\na,joint\n", "line 2"),
        ("summary.csv", b"dataset,method,status,gamma_per_s\na,joint,ok,much\n", "line 2"),
        ("a/result.json", b'{"digest": "1', "result.json"),
        ("a/result.json", b"[1]", "result.json"),
        ("calibration.csv", b"", "calibration.csv"),
        (".history/before.json", b"{", "before.json"),
    ],
)
def test_a_damaged_or_foreign_folder_is_named(cli, tmp_path, file, content, named):
    folder = shutil.copytree(RELEASES / "0.4", tmp_path / "results")
    (folder / file).parent.mkdir(exist_ok=True)
    (folder / file).unlink() if content is None else (folder / file).write_bytes(content)
    status, out, err = cli("compare", folder)
    assert (status, out) == (1, "")
    assert named in err


def test_the_steps_from_a_published_value():
    keys = {"u_d": "8.8 mK", "trap": "box", "bootstrap_samples": 20}
    file = CASES / "argon_quadrupole.csv"
    found = glancing.fit(file, methods=["joint", "raw"], published_gamma="0.6400(15) 1/s", **keys)
    rows = found.summary().set_index("method")
    assert list(rows.published_difference_per_s) == pytest.approx(list(rows.gamma_per_s - 0.64))
    stored = to_json(found._record)
    assert said(stored, Code.DIFFERS_FROM_PUBLISHED)["reproduced_by"] == ["raw"]


@pytest.mark.parametrize(
    ("published", "differs"), [("0.5 1/s", False), ("0.6(1) 1/s", False), ("500(10) 1/s", True)]
)
def test_a_published_value_beyond_both_errors_is_a_warning(tmp_path, published, differs):
    found = glancing.fit(write_lifetime(tmp_path / "a.csv"), published_gamma=published)
    assert (Code.DIFFERS_FROM_PUBLISHED in warned(to_json(found._record))) == differs
