"""What a rerun says has moved, what it withdraws, and the deposit."""

import hashlib
import json
import re
import shutil
import subprocess
import tarfile

import pytest
import yaml
from support import ROOT, SNAKEMAKE, Project, write_lifetime, write_small

from glancing.workflow.plan import _OF_DATASET, _OF_OVERVIEW

POTENTIAL = "sensor: Li7\ngas: He4\nform: inverse-powers\nterms: {{12: 17360786.3, 6: {}}}\n"


def causes(cli, *folders):
    status, out, err = cli("compare", *folders, "--json")
    assert status == 0, err
    return {(x["dataset"], x["quantity"]): x["causes"] for x in map(json.loads, out.splitlines())}


def visible(project):
    names = (name for name in project.files() if not name.endswith(".log"))
    return {name: (project.results / name).read_bytes() for name in names}


def test_a_key_is_named_before_and_after_the_run(finished, cli):
    before = finished.summary()["a", "joint"]
    finished.configure({"a": {"file": "a.csv", "trap": "box", "gauge_pressure": "1 Pa"}})
    planned = finished.run("-n")
    assert "box" in planned
    assert not re.search("[0-9a-f]{32}", planned)
    assert "not set → box" in finished.run()
    first = json.loads(cli("compare", finished.results, "--json")[1].splitlines()[0])
    old, new = (float(x["gamma_per_s"]) for x in (before, finished.summary()["a", "joint"]))
    assert (first["quantity"], first["old"], first["new"]) == ("gamma_per_s", old, new)
    assert first["shift_in_totals"] == (new - old) / float(before["total_uncertainty_per_s"])
    assert first["causes"] == ["trap"]
    for name in finished.files() - {x for x in finished.files() if "log" in x or "tables" in x}:
        assert re.fullmatch(f"{_OF_OVERVIEW}|a/({_OF_DATASET})", name)


@pytest.mark.slow
def test_data_a_baseline_and_a_potential_are_causes_and_the_results_are_as_fresh(
    project, cli, tmp_path
):
    write_small(project.folder / "empty.csv", 0.02)
    (project.folder / "v.yaml").write_text(POTENTIAL.format(-22.5))
    day = {"info": {"day": "1"}}
    datasets = {
        "a": {"file": "a.csv", "gauge_pressure": "7e-7 Pa", "baseline": "empty", **day},
        "b": {"file": "b.csv", "gauge_pressure": "3e-7 Pa", **day},
        "empty": {"file": "empty.csv"},
        "li": {"file": "a.csv", "sensor": "Li7", "gas": "He", "transfer": "v.yaml"},
    }
    project.configure(datasets)
    with (project.folder / "config.yaml").open("a") as config:
        config.write("combine_by: day\n")
    project.run()
    write_small(project.folder / "empty.csv", 0.05)
    (project.folder / "v.yaml").write_text(POTENTIAL.format(-30))
    assert re.findall(r"(?m)^  (\w+) ", project.run("-n")) == ["a", "empty", "li"]
    project.run()
    found = causes(cli, project.results)
    assert {
        name: each for (name, quantity), each in found.items() if quantity == "pressure_Pa"
    } == {
        "a": ["baseline"],
        "1": ["baseline"],
        "empty": ["data"],
        "li": ["transfer"],
    }
    assert found["Rb87 + Ar near 294 K", "calibration_factor"] == ["baseline"]

    rerun = visible(project)
    shutil.rmtree(project.results)
    project.run()
    assert visible(project).items() <= rerun.items()  # which has the earlier table of P_t too


def test_the_version_is_a_cause(finished, cli, tmp_path):
    old = shutil.copytree(ROOT / "tests" / "reanalysis" / "releases" / "0.4", tmp_path / "old")
    summary = (old / "summary.csv").read_text("utf-8")
    (old / "summary.csv").write_text(summary.replace("a,joint,0.49", "a,joint,0.48"), "utf-8")
    assert causes(cli, old, finished.results)["a", "gamma_per_s"] == ["version"]


@pytest.mark.slow
def test_a_mended_dataset_is_compared_with_its_last_result(finished, cli):
    (finished.folder / "a.csv").write_text("nothing")
    finished.run(status=1)
    assert causes(cli, finished.results) == {("a", "status"): ["data"]}
    write_small(finished.folder / "a.csv", 0.6)
    finished.run()
    assert causes(cli, finished.results)["a", "gamma_per_s"] == ["data"]


@pytest.mark.slow
def test_a_renamed_group_is_withdrawn_and_a_users_files_stay(project):
    header, *rows = write_lifetime(project.folder / "a.csv").read_text().splitlines()

    def write_groups(*labels):
        lines = [f"{row},{label}" for label in labels for row in rows]
        (project.folder / "a.csv").write_text("\n".join([f"{header},site", *lines]))

    write_groups("x", "y", "z")
    project.configure({"a": {"file": "a.csv", "group_by": "site"}})
    project.run()
    (project.results / "a-y" / "notes.txt").write_text("mine")
    write_groups("x", "w")
    project.run()
    assert {name for name in project.files() if name.startswith("a-y")} == {"a-y/notes.txt"}
    assert not (project.results / "a-z").exists()
    assert "Nothing to be done" in project.run()


@pytest.mark.slow
def test_a_deposit_runs_elsewhere_and_has_no_path_of_this_machine(project, cli, tmp_path):
    (outside := tmp_path / "on a share").mkdir()
    for cut in (1, 2):
        write_lifetime(outside / f"cut@{cut}.csv", 0.5 / cut**0.05)
    (outside / "v.yaml").write_text(POTENTIAL.format(-22.5))
    (project.folder / "sheet.csv").write_text(
        "dataset,file,sensor,gas,transfer,note\n"
        f"a,a.csv,Li7,He,{outside / 'v.yaml'},see {outside / 'log.txt'}\n"
        f"b,{outside}/cut@1*.csv @ 1 mK,,,,\n"
        "gone,../on a share/gone.csv,,,,\n"
    )
    project.configure("sheet.csv")
    project.run("--archive", "deposit.tar.gz", status=1)
    assert "exists already" in project.run("--archive", "deposit.tar.gz", status=1)

    elsewhere = Project(tmp_path / "elsewhere")
    with tarfile.open(project.folder / "deposit.tar.gz") as archive:
        names = set(archive.getnames())
    elsewhere.folder.mkdir()
    subprocess.run(
        ["tar", "xf", project.folder / "deposit.tar.gz"], cwd=elsewhere.folder, check=True
    )
    shutil.rmtree(outside)
    assert {"sheet.csv", "deposited/summary.csv", "deposited/report.html", "README.md"} <= names
    assert not any(name.endswith((".nc", ".png", "b.csv", "2.csv")) for name in names)
    sums = (elsewhere.folder / "SHA256SUMS").read_text().splitlines()
    assert len(sums) == len(names) - 1
    for checksum, name in (line.split("  ") for line in sums):
        content = (elsewhere.folder / name).read_bytes()
        assert hashlib.sha256(content).hexdigest() == checksum
        assert tmp_path.name.encode() not in content, name
    assert re.search(r"(?m)^numpy==\d", (elsewhere.folder / "requirements.txt").read_text())
    assert "cache" not in yaml.safe_load((elsewhere.folder / "config.yaml").read_text())

    elsewhere.run(status=1)
    assert causes(cli, elsewhere.folder / "deposited", elsewhere.results) == {}
    gammas = [[row["gamma_per_s"] for row in x.summary().values()] for x in (project, elsewhere)]
    assert gammas[0] == gammas[1]


@pytest.mark.slow
def test_the_manuals_own_rule_follows_its_code_and_the_results(finished):
    manual = (ROOT / "docs" / "workflow.md").read_text("utf-8")
    (text,) = re.findall(r"(?s)```python\n(.*?)```", manual)
    text = text.replace("path/to/glancing", str(ROOT))
    text += "rule mine:\n    output: 'lab/results/a/mine.nc', 'lab/results/figures/mine.png'\n"
    text += "    shell: 'touch {output}'\n"
    folder = finished.folder.parent
    (folder / "Snakefile").write_text(text)
    figure = folder / "lab" / "results" / "figures" / "paper.pdf"

    def is_drawn(*arguments):
        before = figure.exists() and figure.stat().st_mtime_ns
        finished.run(*arguments, command=SNAKEMAKE, cwd=folder)
        return figure.stat().st_mtime_ns != before

    stored = {path: path.stat().st_mtime_ns for path in finished.results.glob(".glancing/a/*")}
    assert is_drawn("--workflow-profile", ROOT / "profiles" / "default")
    (folder / "Snakefile").write_text(text.replace('fmt="o"', 'fmt="s"'))
    assert is_drawn("--workflow-profile", ROOT / "profiles" / "default")
    assert stored == {path: path.stat().st_mtime_ns for path in stored}
    write_small(finished.folder / "a.csv", 0.9)
    assert is_drawn()
    assert not is_drawn("lab/results/a/mine.nc", "lab/results/figures/paper.pdf")
