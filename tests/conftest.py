import json
import os

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest

from glancing.cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder. Return its status, its output and its messages."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def fit_json(cli):
    """The JSON object of a `glancing fit` that must succeed."""

    def run(*arguments):
        status, out, err = cli("fit", *arguments, "--json")
        assert status == 0, err
        return json.loads(out)

    return run
