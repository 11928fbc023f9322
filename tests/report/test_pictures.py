"""The picture of a first look, from `glancing fit --plot` and on a failed dataset's page."""

import json
import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import glancing
from glancing.cli import main
from glancing.errors import InputError
from glancing.report.figures.first_look import first_look
from glancing.report.figures.seal import BLANK, sealed
from glancing.report.figures.style import save, styled
from glancing.report.pages.dataset import write_failure
from glancing.settings.keys import Settings, dataset_from

INPUTS = Path(__file__).parents[1] / "inputs"
SMALL = str(INPUTS / "atom_number.csv")


@pytest.fixture
def steps(tmp_path):
    time = np.arange(400) / 10
    signal = 1 + (time > 13) + np.random.default_rng(0).normal(0, 0.01, 400)
    path = tmp_path / "steps.csv"
    np.savetxt(path, np.c_[time, signal], delimiter=",", header="t_s,signal", comments="")
    return path


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_the_fit_lies_on_the_trace_at_its_own_times_and_sign(tmp_path):
    table = np.loadtxt(INPUTS / "switch_off.csv", delimiter=",", skiprows=1) * [1, -1]
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="t_s,signal", comments="")
    figures = glancing.fit(tmp_path / "a.csv", methods=["decay"]).figures()
    assert figures["residuals"] is figures["lifetime"]
    top, below = figures["lifetime"].axes
    drawn = lines(top)
    assert drawn["not used"] == pytest.approx(table)
    time, curve = drawn["fit: exponential"].T
    assert time[[0, -1]] == pytest.approx([-2.5, 0], abs=0.03)
    assert curve == pytest.approx(-0.45 + 0.2 * np.exp(-4 * (time + 2.5)), abs=0.003)
    assert 0.7 < below.lines[0].get_ydata().std() < 1.3


def test_a_rate_that_is_not_seen_is_labelled_as_a_limit():
    flat = pd.DataFrame({"hold_time_s": range(11), "loaded": 100, "survived": 100})
    found = glancing.fit(flat, methods=["decay"])
    axes = found.figures()["lifetime"].axes[0]
    assert (
        f"< {found.loss_rate_per_s.limit:.4f} 1/s (upper limit"
        in axes.get_title() + axes.get_title("right")
    )


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_only_our_own_picture_is_replaced(tmp_path, capsys, kind):
    path = tmp_path / f"look.{kind}"
    command = ["fit", SMALL, "--method", "decay", "--plot", str(path)]
    assert main(command) == main(command) == 0
    theirs = path.read_bytes().replace(b"drawn by glancing", b"drawn by somebody")
    path.write_bytes(theirs)
    capsys.readouterr()
    assert main(command) == 1 and path.read_bytes() == theirs
    assert capsys.readouterr().err.startswith("glancing: --plot:")


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_a_picture_that_was_edited_stays(tmp_path, kind):
    path = tmp_path / f"look.{kind}"
    command = ["fit", SMALL, "--method", "decay", "--plot", str(path)]
    assert main(command) == 0
    path.write_bytes(edited := path.read_bytes() + b"\n")
    assert main(command) == 1 and path.read_bytes() == edited


def test_a_typo_in_the_datas_name_keeps_the_picture(tmp_path):
    path = tmp_path / "look.png"
    assert main(["fit", SMALL, "--method", "decay", "--plot", str(path)]) == 0
    good = path.read_bytes()
    assert main(["fit", f"{SMALL}x", "--plot", str(path)]) == 1
    assert path.read_bytes() == good


def test_a_notebooks_backend_is_not_needed(tmp_path):
    command = [sys.executable, "-m", "glancing", "fit", SMALL, "--plot", tmp_path / "look.png"]
    environment = os.environ | {"MPLBACKEND": "module://not_installed.backend_inline"}
    subprocess.run(command, env=environment, check=True, capture_output=True)
    assert (tmp_path / "look.png").stat().st_size


@pytest.mark.parametrize(
    ("files", "target"),
    [(1, "look.jpg"), (1, "steps.csv/look.png"), (2, "look.png"), (1, "a" * 300 + ".png")],
)
def test_a_bad_path_is_refused_before_any_work(steps, capsys, files, target):
    assert main(["fit", *[SMALL, str(steps)][:files], "--plot", f"{steps.parent}/{target}"]) == 1
    said = capsys.readouterr()
    assert said.err.startswith("glancing: --plot:") and not said.out
    assert list(steps.parent.iterdir()) == [steps]


def test_a_folder_gets_a_picture_of_each_file_whatever_becomes_of_it(steps, tmp_path):
    (tmp_path / "steps.txt").write_text("no numbers")
    files = [SMALL, steps, tmp_path / "steps.txt"]
    assert main(["fit", *map(str, files), "--plot", str(tmp_path / "new")]) == 1
    names = {path.name for path in (tmp_path / "new").iterdir()}
    assert names == {"atom_number.png", "steps.png", "steps-2.png"}


def test_the_cause_is_on_the_picture(steps):
    assert main(["fit", str(steps), "--plot", str(steps.with_suffix(".svg"))]) == 1
    assert "no loading curve or decay is resolved" in steps.with_suffix(".svg").read_text()


@pytest.mark.parametrize("readable", [True, False])
def test_the_page_of_a_failure(steps, tmp_path, readable):
    if not readable:
        steps.write_text("no numbers")
    outputs = {
        name: tmp_path / name for name in ("figures", "report.html", "result.json", "budget.tex")
    }
    write_failure(
        dataset_from([steps], Settings()), InputError("a <b> cause"), outputs, {"digest": "abc"}
    )
    page = outputs["report.html"].read_text()
    assert "a &lt;b&gt; cause" in page and ("<img" in page) == readable
    assert (outputs["figures"] / "data.pdf").exists() == readable
    record = {"digest": "abc", "dataset": "steps", "error": "a <b> cause"}
    assert json.loads(outputs["result.json"].read_text()).items() >= record.items()


def test_a_picture_does_not_depend_on_those_before_it(tmp_path):
    names = ("switch_off.csv", "late_fall.csv", "atom_number.csv", "two_empty_shots.csv")
    command = [sys.executable, "-m", "glancing", "fit", *(INPUTS / name for name in names)]
    subprocess.run([*command, "--plot", tmp_path / "all"], check=True, capture_output=True)
    for name in names:
        record = glancing.fit(INPUTS / name)._record
        with styled(), matplotlib.rc_context({"savefig.dpi": 140}):
            fresh = first_look(record.measured, record.decay, record.dataset).figure
            content = sealed(save(fresh, "png", BLANK))
        assert (tmp_path / "all" / name).with_suffix(".png").read_bytes() == content
