"""What is computed again, and what is not."""

import os
import shutil
import subprocess
import sys
import time
import zipfile

import pytest
import yaml
from support import CASES, ROOT, write_small

import glancing
from glancing.settings.config import read_config

POTENTIAL = "sensor: Li7\ngas: He4\nform: inverse-powers\nterms: {{12: 17360786.3, 6: {}}}\n"
FITS = {f"a/fit_{method}.nc" for method in ("raw", "smoothed", "extrapolated", "joint")}
AFTER_FITS = {"a/pressure.nc", "a/report.html", "report.html"}
ALL = {"a/measured.nc", "a/smoothed.nc", "a/fit_decay.nc"} | FITS | AFTER_FITS
STEPS = {"ingest_data", "smooth_curves", "fit_decay", "fit_published", "fit_joint"}
STEPS |= {"assess_pressure", "report_dataset"}


def test_the_example_runs_and_matches_a_direct_fit(cli, project):
    cli("init", project.folder)
    out = project.run()
    assert out.index("588") < out.index("Jobs ━") < out.index("Γ = 0.64")
    assert not any(word in out for word in ("rule", "jobid", "DAG", "profile", "Complete log"))

    dataset = read_config(project.folder / "config.yaml").entries["argon"].dataset()
    direct = glancing.fit(dataset.files[0].path, dataset.settings, name="argon")
    summary = project.summary()
    assert {method for _, method in summary} == {"joint", "raw", "smoothed", "extrapolated"}
    for (_, method), row in summary.items():
        stored = glancing.load(project.results / "argon" / f"fit_{method}.nc")
        for key in ("gamma_per_s", "uncertainty_per_s"):
            expected = pytest.approx(direct.methods[method][key].item(), rel=1e-9)
            assert float(row[key]) == stored[key].item() == expected
        provenance = {"seed", "settings", "versions", "input_sha256", "tables", "digest"}
        assert provenance <= set(stored.attrs)
        assert method == "extrapolated" or stored.sizes["sample"] == 200
    joint = summary["argon", "joint"]
    assert abs(float(joint["gamma_per_s"]) - 0.646) < 3 * float(joint["uncertainty_per_s"])
    pressure = direct.pressure.pressure_Pa.item()
    assert float(joint["pressure_Pa"]) == pytest.approx(pressure, rel=1e-9, abs=0)

    figures = {path.name for path in (project.results / "argon" / "figures").iterdir()}
    names = "collision_orders transfer smoothing model loss_rates residuals methods joint"
    assert figures >= {f"{name}.{kind}" for name in names.split() for kind in ("png", "pdf")}
    page = (project.results / "argon" / "report.html").read_text()
    assert page.count("data:image/png") == len(figures) / 2 - 1  # joint has its residuals
    assert {f"argon/logs/{step}.log" for step in STEPS} <= project.files()


@pytest.mark.slow
def test_dates_and_snakemakes_records_do_not_count(finished):
    shutil.rmtree(finished.folder / ".snakemake")
    for age, path in enumerate(sorted(finished.folder.rglob("*"), key=lambda p: "fit_" in p.name)):
        os.utime(path, (0, time.time() + 9999 - 9 * age))  # in the future, and inputs newest
    assert finished.rerun() == set()
    assert "Nothing to be done" in finished.said
    assert "Γ = 0.498(" in finished.said

    finished.configure({"a": {"file": "a.csv", "bootstrap_samples": 30}})
    assert {name for name in finished.rerun() if "tables" not in name} == FITS | AFTER_FITS


@pytest.mark.slow
def test_new_content_with_an_old_date_reruns_its_dataset_only(finished):
    write_small(finished.folder / "b.csv", 0.2)
    finished.configure({"a": {"file": "a.csv"}, "b": {"file": "b.csv", "baseline": "0.01 1/s"}})
    assert not any(name.startswith(("a/", "tables")) for name in finished.rerun())
    before = finished.summary()
    os.utime(write_small(finished.folder / "a.csv", 0.9), (1e9, 1e9))
    assert finished.rerun() == ALL
    assert float(finished.summary()["a", "joint"]["gamma_per_s"]) == pytest.approx(0.9, rel=0.03)
    assert finished.summary()["b", "joint"] == before["b", "joint"]
    assert len(list((finished.results / ".glancing" / "a").glob("fit_joint-*.nc"))) == 1


@pytest.mark.parametrize(
    ("key", "value", "kept"),
    [
        ("trap", "box", {"ingest_data", "smooth_curves", "fit_published"}),
        ("gas", "Xe", {"ingest_data", "smooth_curves", "fit_decay"}),
        ("published_gamma", "0.5 1/s", STEPS - {"report_dataset"}),
    ],
)
def test_a_setting_reruns_the_steps_that_use_it(finished, key, value, kept):
    finished.configure({"a": {"file": "a.csv", key: value}})
    before = finished.files()
    out = finished.run("--dry-run")
    assert {step for step in STEPS if step not in out} == kept
    assert finished.files() == before


@pytest.mark.slow
def test_deleted_results_come_back(finished):
    files, summary = finished.files(), finished.summary()
    shutil.rmtree(finished.results / "a")
    (finished.results / "summary.csv").unlink()
    finished.run()
    assert (finished.files(), finished.summary()) == (files, summary)

    (finished.results / "a" / "fit_joint.nc").unlink()
    for stored in (".glancing/a/smoothed-*.nc", ".glancing/_overview/summary-*"):
        next(finished.results.glob(stored)).unlink()
    for figure in finished.results.rglob("*.p[nd][gf]"):
        figure.unlink()
    finished.run()
    assert (finished.files(), finished.summary()) == (files, summary)


@pytest.mark.slow
def test_a_changed_potential_redoes_its_table_and_fits(project):
    (project.folder / "v.yaml").write_text(POTENTIAL.format(-22.5))
    project.configure({"a": {"file": "a.csv", "transfer": "v.yaml"}}, sensor="Li7", gas="He")
    project.run()
    (project.folder / "v.yaml").write_text(POTENTIAL.format(-30))
    written = project.rerun("--set-threads", "tabulate_transfer=2")
    tables = {name for name in written if name.startswith("tables/Li7-He-scattering")}
    assert len(tables) == 1
    assert written - tables == FITS | AFTER_FITS


@pytest.mark.slow
def test_forcing_redoes_a_cached_table_and_what_follows(finished):
    config = finished.folder / "config.yaml"
    config.write_text(yaml.safe_dump(yaml.safe_load(config.read_text()) | {"cache": "shared"}))
    (table,) = (finished.results / "tables").iterdir()
    right = glancing.load(table)
    (finished.folder / "shared").mkdir()
    entry = finished.folder / "shared" / f"{right.attrs['digest']}.nc"
    right.assign(density=2 * right.density).to_netcdf(entry)
    assert finished.rerun("--forceall") == ALL | {f"tables/{table.name}"}
    assert glancing.load(table).equals(right)
    assert glancing.load(entry).equals(right)
    assert finished.rerun("--forcerun", "fit_joint") == {"a/fit_joint.nc"} | AFTER_FITS


@pytest.mark.slow
def test_an_installed_wheel_reruns_on_changed_code_and_not_on_reinstalling(finished, tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as archive:
        archive.extractall(site := tmp_path / "site one")
    finished.environment["PYTHONPATH"] = str(site)
    (tmp_path / "a venv").symlink_to(sys.prefix)  # an interpreter with a space in its path
    finished.command[0] = str(tmp_path / "a venv" / "bin" / "python")
    with (site / "glancing" / "stages" / "fit_joint.py").open("a") as source:
        source.write("_CHANGED = True\n")
    assert finished.rerun() == {"a/fit_joint.nc"} | AFTER_FITS


@pytest.mark.slow
def test_datasets_share_their_orbits_and_get_the_numbers_of_a_direct_fit(project):
    shutil.copy(CASES / "knife_272.csv", project.folder / "a.csv")
    knife = {"trap": "quadrupole", "hold_depth": "6 mK", "field_gradient": "272 G/cm"}
    knife |= {"knife_time": "100 ms", "loading_width": "0.45 mm", "atom_temperature": "50 uK"}
    unnamed = {"sensor": None, "u_d": "8.8 mK", "file": "b.csv"}
    project.configure({"a": {}, "b": {"file": "b.csv"}, "unnamed": unnamed}, file="a.csv", **knife)
    project.run(status=1)
    (traced,) = (project.results / "tables").glob("orbits-*.nc")
    for name in "ab":
        assert traced.name in glancing.load(project.results / name / "fit_joint.nc").attrs["tables"]
    summary = project.summary()
    assert "sensor" in summary["unnamed", ""]["message"]
    gamma = float(summary["a", "joint"]["gamma_per_s"])
    assert gamma == pytest.approx(0.646, rel=2e-3)
    dataset = read_config(project.folder / "config.yaml").entries["a"].dataset()
    direct = glancing.fit(project.folder / "a.csv", dataset.settings, "joint")
    assert gamma == pytest.approx(direct.methods["joint"].gamma_per_s.item(), rel=1e-9)
