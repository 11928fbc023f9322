"""After any key has changed, a run equals a fresh one, also if the first value had failed."""

import json
import shutil

import numpy as np
import pytest
from support import Project, write_small

from glancing.settings.keys import Settings

CLOUD = {
    "atom_number": 1e6,
    "cloud_widths": "1 mm, 1 mm, 1 mm",
    "elastic_cross_section": "5e-16 m2",
}
COILS = {"coil_current": "30 A", "levitation_current": "3 A"}
SCAN = {"file": "scan.csv"}
#: For each key: a first value, a second, and the other keys that it needs. Many first values fail.
#: The data is at one depth, which is quicker, unless the key matters most to a scan.
CHANGES = {
    "columns": ("hold_time: 9", "uncertainty: none", {}),
    "units": ("hold_time: ms", "hold_time: s", {}),
    "group_by": ("oven", None, {}),
    "window": ("50 s, 60 s", "0 s, 2 s", {}),
    "curve": ("loading", "decay", {}),
    "sample_rate": ("1 Hz", "2 Hz", {"file": "samples.csv"}),
    "threshold": ("5", None, {}),
    "lifetime": ("2.0(1) s", "3.0(1) s", {"file": None}),
    "loss_rate": ("0.5(1) 1/s", "0.6(1) 1/s", {"file": None}),
    "sensor": (None, "Rb87", {}),
    "gas": ("SF6", "Xe", {}),
    "transfer": ("short.csv", "universal", SCAN),
    "u_d": ("0.1 mK", "9 mK", SCAN),
    "rate_coefficient": ("2e-15 m3/s", "3e-15 m3/s", {}),
    "gas_temperature": ("294 K", "350(3) K", {}),
    "scattering_tolerance": (1e-2, 3e-3, {"sensor": "Li7", "gas": "He", "transfer": "scattering"}),
    "fit_u_d": (True, False, SCAN),
    "trap": ("box", "harmonic", {}),
    "trap_uncertainty": (0.1, 0.3, {"trap": "harmonic"}),
    "hold_depth": ("0.6 mK", "6 mK", SCAN),
    "cut_uncertainty": ("1%", "9%", SCAN),
    "atom_temperature": ("50 uK", "100 uK", {}),
    "cooled": (True, False, SCAN),
    "model": ("delay", "offset", {}),
    "fast_loss": ("0", "10%", {}),
    "delay": ("1 s", "0", {}),
    "offset": ("2 mV", "0.01(1)", {}),
    "two_body": ("0", "0.02 1/s", {}),
    "heating": ("0", "3 uK/s", {}),
    "nonlinearity": ("0", "3%", {}),
    "other_loss": ("fit", "0.05 1/s", {}),
    "drift": ("fit", "0", {}),
    "loading_drift": ("5%", "0", {}),
    "condensate": (False, True, {"two_body": "0.1 1/s"}),
    "same_atoms": (True, False, {}),
    "outliers": ("keep", "drop", {}),
    "m_f": (2, 1, {"file": "rf.csv", "hold_depth": "1.2 mK"}),
    "g_f": (0.01, 0.5, {"field_gradient": "200 G/cm"}),
    "field_gradient": ("40 G/cm", "200 G/cm", {}),
    "coil_current": ("20 A", "30 A", COILS | {"file": "rf.csv"}),
    "levitation_current": ("1 A", "3 A", COILS | {"file": "rf.csv"}),
    "knife_time": ("100 ms", None, SCAN | {"trap": "quadrupole"}),
    "loading_width": ("1 mm", "2 mm", {}),
    "baseline": ("5 1/s", "0.1 1/s", {}),
    "atom_number": (1e6, 1e9, CLOUD),
    "cloud_widths": ("2 mm, 2 mm, 2 mm", "1 mm, 1 mm, 1 mm", CLOUD),
    "elastic_cross_section": ("1e-16 m2", "5e-16 m2", CLOUD),
    "gauge_pressure": ("1e-7 Pa", "2e-7 Pa", {}),
    "gauge_uncertainty": ("1%", "2%", {"gauge_pressure": "1e-7 Pa"}),
    "published_gamma": ("0.4 1/s", "0.5 1/s", {}),
    "bootstrap_samples": (5, 10, SCAN),
    "seed": (1, 2, SCAN),
}


def test_every_key_has_a_change():
    assert set(CHANGES) == set(Settings.model_fields)


def write_files(folder):
    scan = write_small(folder / "scan.csv").read_text()
    (folder / "rf.csv").write_text(
        scan.replace("trap_depth_mK", "rf_MHz")
        .replace(",0.3,", ",6,")
        .replace(",0.6,", ",12,")
        .replace(",1.0,", ",20,")
    )
    time = np.arange(20) / 4
    level = np.random.default_rng(0).normal(0.8 * np.exp(-0.5 * time), 0.004) * (time != 1)
    np.savetxt(folder / "one.csv", np.c_[time, level], "%.4f", ",", header="t_s,fraction")
    np.savetxt(folder / "samples.csv", level[5:], "%.4f", header="signal", comments="")
    (folder / "short.csv").write_text("energy_mK,density_per_mK\n0,0.1\n0.1,0.1\n")


def run(project, which):
    """Each key has a dataset of its own, so that one run tries them all."""
    datasets = {}
    for key, change in CHANGES.items():
        keys = {"file": "one.csv", "hold_depth": "1 mK", "sensor": "Rb87"} | change[2]
        keys[key] = change[which]
        datasets[key] = {name: value for name, value in keys.items() if value is not None}
    project.configure(datasets, sensor=None, bootstrap_samples=5)
    project.run(status=None)
    files = {key: project.results / key / "result.json" for key in CHANGES}
    return {key: json.loads(file.read_text()) for key, file in files.items() if file.exists()}


@pytest.mark.slow
def test_a_run_after_a_change_equals_a_fresh_run(tmp_path):
    project = Project(tmp_path)
    write_files(tmp_path)
    first, rerun = run(project, 0), run(project, 1)
    shutil.rmtree(project.results)
    fresh = run(project, 1)
    assert sum("error" in first.get(key, ["error"]) for key in CHANGES) >= 8
    assert [key for key in CHANGES if "error" in fresh[key]] == []
    assert rerun == fresh
