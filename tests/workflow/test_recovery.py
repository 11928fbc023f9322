"""No failure outlives its cause: a power cut, a late change, a full disk."""

import os
import shutil
import subprocess
import sys

import pytest
from support import IN_THE_JOB, tamper, write_small

from glancing.cli import main


def numbers(project):
    return project.files(), project.summary()


@pytest.mark.slow
def test_files_that_a_power_cut_left_empty_are_made_again(finished):
    before = numbers(finished)
    stored = [".glancing/a/result-*.json", ".glancing/a/fit_joint-*.nc", "tables/*.nc"]
    for patterns in (stored, [".written/*.txt"], ["a/pressure.nc", "summary.csv"]):
        for path in (path for pattern in patterns for path in finished.results.glob(pattern)):
            path.write_bytes(b"")
        finished.run()
        assert {name for name in finished.files() if ".edited-" not in name} == before[0]
        assert finished.summary() == before[1]
        assert all((finished.results / name).stat().st_size for name in before[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    ["open('a.csv', 'a').write('\\n4,1.0,0.1,0.004')", "open('config.yaml', 'a').write('[')"],
    ids=["data", "config"],
)
def test_a_change_late_in_a_run_is_a_failure(finished, tmp_path, change):
    finished.configure({"a": {"file": "a.csv", "published_gamma": "0.5 1/s"}})
    in_the_summary = IN_THE_JOB.replace("fit_joint.py", "summarise_datasets.py")
    tamper(finished, tmp_path, in_the_summary.replace(' and sys.argv[3] == "a"', "").format(change))
    out = finished.run(status=1)
    assert "config.yaml" in out or "changed during the run" in out


@pytest.mark.slow
def test_a_run_opens_its_raw_file_a_few_times(finished, tmp_path):
    write_small(finished.folder / "a.csv", 0.9)
    count = (
        "import os, sys\n"
        "def hook(event, arguments):\n"
        "    if event == 'open' and str(arguments[0]).endswith('/a.csv'):\n"
        f"        open({str(tmp_path / 'opened')!r}, 'a').write('.')\n"
        "sys.addaudithook(hook)"
    )
    tamper(finished, tmp_path, count)
    finished.run()
    assert len((tmp_path / "opened").read_text()) <= 10


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 3 MB, which only root can make."""
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("no file system can be mounted")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def complaints(out):
    return [line for line in out.splitlines() if not line.startswith(("'a.csv'", "Jobs"))]


@pytest.mark.slow
def test_a_disk_that_fills_up_gets_one_line_and_the_next_run_is_whole(
    project, small_disk, tmp_path
):
    project.configure({"a": {"file": "a.csv"}})
    sound, filler = dict(project.environment), small_disk / "filler"
    fill = f"os.system('head -c 3000000 /dev/zero > {filler} 2> /dev/null')"
    tamper(project, tmp_path, IN_THE_JOB.format(fill))
    for _ in ("during the run", "before it"):
        (line,) = complaints(project.run("--results", small_disk / "out", status=1))
        assert str(small_disk) in line and os.strerror(28) in line
    filler.unlink()
    subprocess.run(["mount", "-o", "remount,size=30m", small_disk], check=True)
    project.environment, project.results = sound, small_disk / "out"
    project.run("--results", project.results)
    assert project.summary()["a", "joint"]["status"] == "ok"


def test_a_folder_that_cannot_be_written_gets_one_line(project, capsys, monkeypatch):
    def read_only(*_, **__):
        raise OSError(30, "Read-only file system")

    project.configure({"a": {"file": "a.csv"}})
    monkeypatch.setattr("pathlib.Path.mkdir", read_only)
    assert main(["run", str(project.folder)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert str(project.folder) in line and "Read-only" in line


def test_an_empty_numba_index_is_made_again(tmp_path):
    (tmp_path / "twice.py").write_text(
        "from glancing.compiled import compiled\n"
        "@compiled()\ndef twice(x):\n    return 2 * x\n"
        "assert twice(21) == 42"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for _ in range(2):
        subprocess.run([sys.executable, tmp_path / "twice.py"], env=environment, check=True)
        (index,) = tmp_path.rglob("*.nbi")
        assert index.stat().st_size
        index.write_bytes(b"")
