"""Paths, the files of users, and the arguments that go on to Snakemake."""

import json
import re
import shutil

import pytest
from support import ROOT, SNAKEMAKE, Project, write_small

from glancing.cli import run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_any_path_works_and_a_neighbour_is_left_alone(finished, tmp_path):
    other = Project(tmp_path / "lab #2: ü 'x' \"$y\" {z} <w> \\u00e4")
    other.folder.mkdir()
    write_small(other.folder / "a.csv", 0.9)
    other.configure({"a": {"file": "a.csv"}})
    before = contents(finished.folder)
    other.run(other.folder.name, cwd=tmp_path)
    assert float(other.summary()["a", "joint"]["gamma_per_s"]) == pytest.approx(0.9, rel=0.03)
    assert contents(finished.folder) == before
    assert set(tmp_path.iterdir()) == {finished.folder, other.folder}


def test_a_users_files_among_the_results_are_never_touched(finished):
    shutil.copytree(finished.results / "tables", finished.folder / "tables")
    finished.results = finished.folder
    names = ["figures/mine.png", "a/figures/mine.pdf", "calibration.csv", "logs/x.log", ".lock"]
    names += ["summary.csv", "a/report.html"]
    for name in names:
        (finished.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (finished.folder / name).write_text("mine")
    out = finished.run("--results", ".", status=1)
    assert out.count("was not written by glancing") == 2
    assert "Γ = 0.49" in out
    assert "not as glancing wrote it" in finished.run("--results", ".", "summary.csv", status=1)
    finished.run("--results", ".", "--delete-all-output")
    assert all((finished.folder / name).read_text() == "mine" for name in names)
    left = {name for name in finished.files() if not name.startswith("results/")}
    assert {name for name in left if not name.endswith(".log")} - set(names) == {
        "a.csv",
        "config.yaml",
    }
    assert not [
        p for p in (finished.folder / ".glancing").rglob("*") if p.suffix in (".nc", ".png")
    ]


def test_touch_deletes_nothing_and_makes_nothing_pass_for_current(finished):
    files = finished.files()
    finished.configure({"a": {"file": "a.csv", "trap": "box"}})
    finished.run("--touch")
    assert finished.files() == files
    assert "fit_joint" in finished.run("-n", finished.folder, cwd=finished.folder.parent)


@pytest.mark.slow
def test_a_file_as_target_is_brought_up_to_date(finished):
    write_small(finished.folder / "a.csv", 0.9)
    written = finished.rerun("lab", "lab/results/a/fit_joint.nc", cwd=finished.folder.parent)
    assert written == {"a/measured.nc", "a/fit_joint.nc"}
    assert "summary.csv" not in finished.files()
    finished.run("results/summary.csv", "results/a/figures/joint.pdf")
    assert float(finished.summary()["a", "joint"]["gamma_per_s"]) == pytest.approx(0.9, rel=0.03)


def test_a_result_as_input_is_refused_before_anything_is_deleted(finished, cli):
    before = contents(finished.results)
    (finished.folder / "link.nc").symlink_to(next(finished.results.glob(".glancing/a/measured-*")))
    for datasets in (
        {"b": {"file": ["gone.csv", "link.nc"]}},
        {"a": {"file": "a.csv"}, "b": {"file": "results/a/me*.nc", "gas": "Air"}},
        {"a": {"file": "results/a/measured.nc"}},
    ):
        finished.configure(datasets)
        status, _, err = cli("check", finished.folder)
        assert status == 1
        assert "a copy of this one outside the results" in err
    assert err in finished.run(status=1)
    assert contents(finished.results) == before


@pytest.fixture
def handed_on(cli, tmp_path, monkeypatch):
    """What `glancing run` asks of Snakemake, beside a project `lab`."""
    cli("init", "lab")
    calls = []
    monkeypatch.setattr("sys.argv", ["glancing"])
    monkeypatch.setattr(run.snakemake, "args_to_api", lambda given, _: not calls.append(given))

    def call(words):
        status, _, err = cli("run", *words.split())
        assert status == 0, err
        assert calls[-1].config[0].endswith("%2Flab%2Fconfig.yaml")
        return calls[-1]

    return call


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("-n lab", {"dryrun": True, "targets": []}),
        ("lab -j 1", {"cores": 1}),
        ("-j1 lab --cores 2", {"cores": 1}),
        ("--forcerun fit_joint lab", {"forcerun": {"fit_joint"}, "targets": []}),
        ("--configfile lab/config.yaml -n", {"configfile": []}),
        ("lab -n results/argon/pressure.nc", {"targets": ["results/argon/pressure.nc"]}),
        ("lab --results out out/summary.csv all", {"targets": ["summary.csv", "all"]}),
        ("--profile quick lab", {"retries": 7}),
        ("lab --profile=quick", {"retries": 7}),
    ],
)
def test_arguments_reach_snakemake_as_they_were_meant(handed_on, tmp_path, words, expected):
    (tmp_path / "lab" / "quick").mkdir()
    (tmp_path / "lab" / "quick" / "config.yaml").write_text("retries: 7")
    given = handed_on(words)
    assert {key: getattr(given, key) for key in expected} == expected


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("lab --config results=x", "--config cannot be passed on"),
        ("lab -d x", "--directory cannot be passed on"),
        ("lba", "lba: no config here"),
        ("lab --no-such-flag", "--no-such-flag"),
        ("lab --profile nowhere", "nowhere"),
    ],
)
def test_arguments_that_cannot_work_are_refused(cli, tmp_path, words, cause):
    cli("init", "lab")
    status, _, err = cli("run", *words.split())
    assert status == 1
    assert cause in err
    assert not (tmp_path / "lab" / "results").exists()


@pytest.mark.slow
def test_plain_snakemake_on_a_sheet_keeps_text_as_text(project):
    name, note = "../<b>$(touch x) $\\frac{", '=HYPERLINK("x")'
    cells = note.replace('"', '""')
    (project.folder / "sheet.csv").write_text(
        "dataset,file,date,gauge (Pa),published (1/s),note\n"
        f'{name},a.csv,2020-01-02,6e-7,0.52(1),"{cells}"\n'
        "b,b.csv,2021-05-06,2.4e-7,,<script>\n"
    )
    project.configure("sheet.csv")
    command = [*SNAKEMAKE, "-s", ROOT / "Snakefile", "--configfile", "config.yaml"]
    assert "the true pressure is" in project.run(command=command)
    summary = project.summary()
    assert {dataset for dataset, _ in summary} == {name, "b"}
    assert summary[name, "joint"]["note"] == f"'{note}"
    assert summary[name, "joint"]["published_gamma_per_s"] == "0.52"
    for page in project.results.rglob("*.html"):
        assert "<script>" not in page.read_text()
        assert "<b>$" not in page.read_text()
    own = {"a.csv", "b.csv", "sheet.csv", "config.yaml", "results", ".snakemake"}
    assert {path.name for path in project.folder.iterdir()} == own
    assert "calibration.csv" in project.files()
    assert json.loads((project.results / "b" / "result.json").read_text())["dataset"] == "b"


def test_the_picture_in_the_manual_has_every_rule_with_a_script():
    rules = "".join(path.read_text("utf-8") for path in (ROOT / "rules").iterdir())
    scripts = {path.stem for path in (ROOT / "scripts").glob("*.py")}
    assert set(re.findall(r'(?m)^rule (\w+):\n    """', rules)) >= scripts
    picture = (ROOT / "docs" / "dag.svg").read_text("utf-8")
    assert set(re.findall(r">(\w+)</text>", picture)) == scripts | {"publish_results"}
