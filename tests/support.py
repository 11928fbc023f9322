"""Data and projects that several test modules use."""

import csv
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
import yaml

import glancing
from glancing.inference.measurement import combine_repeats
from glancing.inference.results.measurement import Measurement, Shots
from glancing.inference.results.rates import Joint
from glancing.remarks import Code, Severity
from glancing.scattering.transfer import Transfer
from glancing.scattering.universal import universal_curve
from glancing.settings.config import read_config
from glancing.settings.keys import Settings
from glancing.stages.tabulate_transfer import tabulate_transfer
from glancing.trap.evolution import Evolution, poisson_weights

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
REFERENCE = ROOT / "tests" / "reference"
ARGON = Transfer(*universal_curve(8.8))
RB_AR = ("--sensor", "Rb87", "--gas", "Ar", "--transfer", "universal")
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
TIMES = np.array([0.7, 1.2, 1.8, 2.3, 2.8, 3.4, 3.9])
CUTS = np.arange(1, 29) / 14


def points(times, cuts, curves, error=None):
    """A measurement of curves with one row per hold time."""
    time, cut = np.meshgrid(times, cuts, indexing="ij")
    error = np.hypot(0.002 * curves, 2e-4) if error is None else error
    columns = {"hold_time": time, "cut": cut, "fraction": curves, "uncertainty": error}
    return combine_repeats(Shots(**{name: grid.ravel() for name, grid in columns.items()}))


def evolve(model, initial, gamma, times, cuts):
    """The Poisson series, with a row for each time and a column for each cut."""
    terms = Evolution.converged(model, cuts, initial).terms(initial)
    return poisson_weights(gamma * np.asarray(times), len(terms)) @ terms


def shots(**columns):
    return Shots(**{name: np.asarray(x) for name, x in columns.items()})


@dataclass
class Given:
    """The `Inputs` of a step, for points that a test has made."""

    points: Measurement
    settings: Settings
    baseline_fit: Joint | None = None
    joint_fit: Joint | None = None
    name = "test"
    files = ()

    def measured(self):
        return self.points

    def table(self, gas):
        return tabulate_transfer(gas)

    def orbits(self):
        return None

    def baseline(self):
        return self.baseline_fit

    def joint(self):
        return self.joint_fit


def _remarks(result):
    """The codes and the values of a result, whether that is typed, JSON or xarray."""
    if isinstance(result, xr.Dataset):
        result = {"remarks": json.loads(result.attrs["remarks"])}
    if isinstance(result, dict):
        return [(Code[each["code"].upper()], each["values"]) for each in result["remarks"]]
    return [(each.code, each.values) for each in result.remarks]


def codes(result):
    """Those of its warnings and its notes."""
    return [code for code, _ in _remarks(result)]


def warned(result):
    """The codes of its warnings."""
    return [code for code in codes(result) if code.severity is not Severity.NOTE]


def said(result, code):
    """The values of its first remark with this code, which it must have."""
    assert code in codes(result)
    return next(values for each, values in _remarks(result) if each is code)


def write_lifetime(path, rate=0.5):
    """A file at one depth."""
    rows = [f"{time},{0.8 * np.exp(-rate * time):.6f},0.004" for time in range(6)]
    path.write_text("\n".join(["hold_time_s,recapture_fraction,uncertainty", *rows]))
    return path


def write_small(path, rate=0.5):
    """A file with three cuts, which is quick because nothing is smoothed."""
    rows = [
        f"{time},{cut},{level * np.exp(-rate * (1 - 0.07 * (cut - 0.2)) * time):.6f},0.004"
        for time in (0, 1, 2, 3)
        for cut, level in ((0.3, 0.4), (0.6, 0.7), (1.0, 0.75))
    ]
    path.write_text("\n".join(["hold_time_s,trap_depth_mK,recapture_fraction,uncertainty", *rows]))
    return path


class Project:
    """A folder with a config, run as a user would run it."""

    def __init__(self, folder, environment=None):
        self.folder, self.results = folder, folder / "results"
        self.environment = os.environ | (environment or {})
        self.command = [sys.executable, "-m", "glancing", "run"]

    def configure(self, datasets, **defaults):
        usual = {"sensor": "Rb87", "gas": "Ar", "transfer": "universal"}
        defaults = usual | {"bootstrap_samples": 20} | defaults
        config = yaml.safe_dump({"datasets": datasets, "defaults": defaults})
        (self.folder / "config.yaml").write_text(config)

    def run(self, *arguments, status=0, command=None, cores=("--cores", "2"), cwd=None):
        done = subprocess.run(
            [*(command or self.command), *arguments, *cores],
            cwd=cwd or self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=300,
        )
        assert status in (None, done.returncode), done.stdout
        assert "Traceback" not in done.stdout
        return done.stdout

    def files(self):
        """The files in the results that users see."""
        found = (p.relative_to(self.results) for p in self.results.rglob("*") if p.is_file())
        return {p.as_posix() for p in found if not p.parts[0].startswith(".")}

    def _stamps(self):
        names = (name for name in self.files() if name.endswith((".nc", ".html")))
        return {name: (self.results / name).stat().st_mtime_ns for name in names}

    def rerun(self, *arguments, **options):
        """Run, and return the files that were written."""
        before = self._stamps()
        self.said = self.run(*arguments, **options)
        return {name for name, stamp in self._stamps().items() if stamp != before.get(name)}

    def assert_same_in_memory(self, name, **keys):
        """The stored results are those of `glancing.fit`."""
        dataset = read_config(self.folder / "config.yaml").entries[name].dataset()
        settings = dataset.settings.model_copy(update=keys)
        found = glancing.fit(dataset.files[0].path, settings, name=name)
        direct = {f"fit_{method}": fit for method, fit in found.methods.items()}
        direct |= {"measured": found.measured, "pressure": found.pressure}
        for file, result in direct.items():
            stored = glancing.load(self.results / name / f"{file}.nc")
            xr.testing.assert_allclose(stored, result, rtol=1e-9, atol=0)
            for key in ("status", "reason", "seed", "warnings", "remarks"):
                assert stored.attrs.get(key) == result.attrs.get(key), (file, key)

    def summary(self):
        with (self.results / "summary.csv").open(encoding="utf-8", newline="") as stream:
            return {(row["dataset"], row["method"]): row for row in csv.DictReader(stream)}


def tamper(project, tmp_path, code):
    """Run some code at the start of every Python process of the project's runs."""
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(code)
    paths = [str(tmp_path / "site"), *project.environment.get("PYTHONPATH", "").split(os.pathsep)]
    project.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


#: Does something when the job `fit_joint` of the dataset `a` starts.
IN_THE_JOB = """
import os, sys, time
def hook(event, arguments):
    if event == "exec" and sys.argv[0].endswith("fit_joint.py") and sys.argv[3] == "a":
        {}
sys.addaudithook(hook)
"""
