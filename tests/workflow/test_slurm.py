import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import pytest
import yaml
from support import CASES, ROOT

SCRIPTS = ROOT / "tests" / "slurm"
MISSING = [
    name for name in ("slurmctld", "slurmd", "sbatch", "munged", "ip") if not shutil.which(name)
]
MISSING += ["the slurm extra"] * (not find_spec("snakemake_executor_plugin_slurm"))
MISSING += ["root"] * (os.geteuid() != 0)

# CI sets the variable, so that it cannot pass by skipping.
_needs = pytest.mark.skipif(
    bool(MISSING) and not os.environ.get("GLANCING_REQUIRE_SLURM"),
    reason=f"SLURM is not tested, for lack of: {', '.join(MISSING)}",
)
pytestmark = [pytest.mark.slurm, _needs]


@pytest.fixture(scope="module")
def enter():
    """A command prefix that runs inside a one-node cluster on loopback."""
    folder = f"/tmp/glancing-slurm-{os.getpid()}"  # munge needs a path that all can traverse
    subprocess.run(["bash", SCRIPTS / "slurm-up.sh", folder], check=True)
    yield f"{folder}/run"
    subprocess.run(["bash", SCRIPTS / "slurm-down.sh", folder], check=True)
    shutil.rmtree(folder)


def on_cluster(project, enter, account="test", **more):
    """Give a project the shipped profile with an account, and return the command that uses it."""
    profile = yaml.safe_load((ROOT / "config" / "slurm" / "config.yaml").read_text())
    if account:
        profile["default-resources"]["slurm_account"] = account
    profile["default-resources"] |= more
    profile |= {"slurm-init-seconds-before-status-checks": 2, "seconds-between-status-checks": 2}
    (project.folder / "slurm").mkdir(exist_ok=True)
    (project.folder / "slurm" / "config.yaml").write_text(yaml.safe_dump(profile))
    return [enter, *project.command, project.folder, "--profile", "slurm"]


def queue(enter, project, fields):
    """One line for each job that a project has submitted."""
    text = subprocess.check_output(
        [enter, "squeue", "-h", "-t", "all", "-o", f"{fields}|%Z"], text=True
    )
    lines = (line.split("|", 1) for line in text.splitlines())
    return sorted(line for line, folder in lines if folder == str(project.folder))


def test_slurm_gives_the_local_numbers_and_keeps_the_fits_of_a_late_failure(enter, project):
    shutil.copy(CASES / "argon_quadrupole_shots.csv", project.folder / "a.csv")
    project.configure(
        {
            "a": {"file": "a.csv", "trap": "quadrupole", "baseline": "b"},
            "b": {"file": "b.csv", "baseline": "5 1/s"},
        }
    )
    project.run(status=1)
    local, files = project.summary(), project.files()
    shutil.rmtree(project.results)
    project.run(command=on_cluster(project, enter), status=1, cores=(), cwd=project.folder.parent)
    assert "subtracting the baseline" in local["b", ""]["message"]
    assert local["a", "joint"]["pressure_Pa"]
    assert (project.summary(), project.files()) == (local, files)
    assert queue(enter, project, "%T") == 3 * ["COMPLETED"]  # the table and two datasets


@pytest.mark.parametrize(
    ("resources", "cause"),
    [
        ({"account": None}, "CHANGE_ME"),
        ({"account": "stranger", "slurm_partition": "members"}, "allows members"),
        ({"slurm_partition": "nowhere"}, "invalid partition"),
        ({"slurm_partition": "brief"}, "PartitionTimeLimit"),
    ],
)
def test_a_refusal_ends_the_run_with_its_cause(enter, finished, resources, cause):
    finished.configure({"a": {"file": "a.csv", "trap": "box"}})
    files = finished.files()
    assert cause in finished.run(
        command=on_cluster(finished, enter, **resources), status=1, cores=()
    )
    assert finished.files() == files
    assert set(queue(enter, finished, "%T")) <= {"CANCELLED"}


def test_an_account_that_the_accounting_does_not_know(enter, finished, tmp_path):
    (tmp_path / "sacctmgr").write_text("#!/bin/sh\necho physics")  # this cluster has no accounting
    (tmp_path / "sacctmgr").chmod(0o755)
    finished.environment["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    finished.configure({"a": {"file": "a.csv", "trap": "box"}})
    out = finished.run(command=on_cluster(finished, enter), status=1, cores=())
    assert "account test appears to be invalid" in out
    assert "physics" in out


def test_a_time_out_is_retried_with_more_and_then_named(enter, finished):
    finished.configure({"a": {"file": "a.csv", "published_gamma": "0.5 1/s"}})
    command = [*on_cluster(finished, enter), "--precommand", "sleep 600"]
    with ThreadPoolExecutor() as pool:
        run = pool.submit(finished.run, command=command, status=1, cores=())
        asked = {}
        while not run.done():
            for line in queue(enter, finished, "%T %i %l %m"):
                state, job, *size = line.split()
                if state == "RUNNING" and job not in asked:  # spare the minutes that it may take
                    asked[job] = size
                    update = ["scontrol", "update", f"JobId={job}", "EndTime=now+2"]
                    subprocess.run([enter, *update], check=True)
            time.sleep(1)
    assert "TIME LIMIT" in run.result()
    assert "TIME LIMIT" in finished.summary()["a", ""]["message"]
    assert list(asked.values()) == [["3:00", "1000M"], ["6:00", "2000M"]]
    assert queue(enter, finished, "%T") == 2 * ["TIMEOUT"]
    assert "a/fit_joint.nc" in finished.files()


def test_every_question_goes_to_the_profiles_cluster(enter, finished, tmp_path):
    """A second cluster needs accounting, so stand-ins note the option, and ask this one."""
    for name in ("sbatch", "scontrol", "squeue", "scancel"):
        (tmp_path / name).write_text(
            "#!/bin/bash\nwords=()\nwhile (($#)); do\n"
            f'  if [[ $1 == --clusters ]]; then echo "{name} $2" >> {tmp_path}/asked; shift\n'
            '  else words+=("$1"); fi; shift\ndone\n'
            f'exec {shutil.which(name)} "${{words[@]}}"\n'
        )
        (tmp_path / name).chmod(0o755)
    finished.environment["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    finished.configure({"a": {"file": "a.csv", "trap": "box"}})
    command = on_cluster(finished, enter, slurm_partition="brief", clusters="far")
    assert "PartitionTimeLimit" in finished.run(command=command, status=1, cores=())
    asked = set((tmp_path / "asked").read_text().splitlines())
    assert asked == {"sbatch far", "scontrol far", "squeue far", "scancel far"}
