"""`predict` against the simulator, and an effect that is added as the manual describes."""

import os
import re
import shutil
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from support import ROOT

import glancing

KEYS = {"sensor": "Rb87", "gas": "Ar", "transfer": "universal", "trap": "harmonic"}
KEYS |= {"hold_depth": "2 mK", "atom_temperature": "150 uK"}
TIMES, CUTS = [0.0, 1.0, 3.0], [0.4, 1.0, 2.0]


@pytest.mark.parametrize(
    "keys",
    [
        {"heating": "100 uK/s"},
        {"two_body": "0.5 1/s", "other_loss": "0.1 1/s"},
        {"nonlinearity": "10%", "offset": "0.02"},
        {"cooled": True},
    ],
)
def test_an_effect_is_predicted_as_it_is_simulated(keys):
    quiet = {"relative_noise": 0, "absolute_noise": 0, "recapture": 1, "repeats": 1}
    design = glancing.Design(times_s=TIMES, cuts_mK=CUTS, atoms=100_000, **quiet)
    shots = glancing.simulate(KEYS | keys, 0.5, design).sortby(["hold_time", "cut"])
    predicted = glancing.predict(KEYS | keys, 0.5, TIMES, CUTS).values.ravel()
    assert predicted == pytest.approx(shots.fraction.values, abs=0.005)
    assert np.abs(predicted - glancing.predict(KEYS, 0.5, TIMES, CUTS).values.ravel()).max() > 0.02


@pytest.mark.parametrize(
    "keys",
    [
        {"heating": "fit"},
        {"model": "two_body"},
        {"fast_loss": "10%"},
        {"delay": "1 s"},
        {"knife_time": "0.1 s", "trap": "quadrupole"},
        {"lifetime": "2 s"},
        {"heatin": "0"},
    ],
)
def test_what_cannot_be_honoured_is_refused(keys):
    for call in (glancing.simulate, lambda *given: glancing.predict(*given, TIMES, CUTS)):
        with pytest.raises(glancing.GlancingError):
            call(KEYS | keys, 0.5)


def test_a_measured_curve_goes_on_as_the_cloud_would():
    cuts = np.linspace(0.05, 2, 40)
    whole = glancing.predict(KEYS, 0.5, [1, 3], cuts)
    later = glancing.predict(KEYS, 0.5, [3], cuts, initial=whole.isel(hold_time=0))
    assert later.values[0] == pytest.approx(whole.values[1], abs=2e-4)
    from_pair = glancing.predict(KEYS, 0.5, [2], cuts, initial=(cuts, whole.values[0]))
    assert from_pair.values == pytest.approx(later.values)
    with pytest.raises(glancing.GlancingError):
        glancing.predict(KEYS, 0.5, [2], [2], initial=(cuts[:9], whole.values[0, :9]))


WITH_ADDED_EFFECTS = """
import numpy as np, pytest, glancing
t = np.linspace(0, 8, 14)
bare = np.exp(-0.3 * t)
keys = dict(sensor="Rb87", gas="Ar", transfer="universal", hold_depth="1 nK")
for key, size, truth in (
    ("root_gain", 0.3, lambda t: np.exp(-0.3 * t) * (1 + 0.3 * np.exp(-0.15 * t))),
    ("fade", 0.1, lambda t: np.exp(-0.3 * t - (0.1 * t) ** 2)),
):
    result = glancing.fit(t, truth(t), error=1e-4, model=key)
    assert result.loss_rate_per_s.value == pytest.approx(0.3, rel=1e-4)
    assert result.parameters[key].value == pytest.approx(size, rel=1e-3)
    assert result.curve([0.3, 9.5]) == pytest.approx(truth(np.array([0.3, 9.5])), rel=1e-4)
    predicted = glancing.predict(keys | {key: str(size)}, 0.3, t, [1e-6]).values[:, 0]
    assert predicted == pytest.approx(truth(t), rel=1e-4)

design = glancing.Design(times_s=[0], cuts_mK=[1e-6], atoms=100, relative_noise=0, absolute_noise=0)
shots = glancing.simulate(keys | {"root_gain": "0.3"}, 0.3, design)
assert shots.fraction[0] == pytest.approx(0.8 * 1.3)
with pytest.raises(glancing.GlancingError):
    glancing.simulate(keys | {"fade": "0.1"}, 0.3, design)
loading = (1 - bare) * (1 + 0.3 * np.sqrt((1 - bare) / (1 - bare[-1])))
stated = glancing.fit(t, loading, error=1e-4, model="exponential", root_gain="0.3")
assert stated.loss_rate_per_s.value == pytest.approx(0.3, rel=1e-3)
assert glancing.fit(t, loading, error=1e-4, fade="0.1").loss_rate_per_s is None
"""
FADE = """
FADE = dataclasses.replace(
    ROOT_GAIN,
    name="fade",
    size=dataclasses.replace(ROOT_GAIN.size, name="fade", limits=(0, 2), prior=lambda _: ()),
    forms=lambda _: (Form("fade", "a fade", lambda eq: eq),),
    reading=None,
    survival=lambda number, time, values: np.exp(-((values["fade"] * time) ** 2)),
)
"""


def test_added_effects_reach_the_fit_the_curve_and_predict(tmp_path):
    """One on the detector, in the manual's own words, and one loss."""
    package = shutil.copytree(ROOT / "src" / "glancing", tmp_path / "glancing")
    manual = (ROOT / "docs" / "contributing.md").read_text("utf-8")
    entry = textwrap.dedent(re.findall(r"(?s)```python\n(.*?) *```", manual)[0])
    key = re.findall(r"`(root_gain: str.*)`", manual)[0]

    def insert(file, before, text):
        source = (package / file).read_text("utf-8")
        assert before in source
        (package / file).write_text(source.replace(before, text + before, 1), "utf-8")

    effects = "inference/model/effects.py"
    insert(effects, "#: By key.", f"import dataclasses\n{entry}{FADE}")
    insert(effects, "OFFSET,", "ROOT_GAIN, FADE, ")
    insert(
        "settings/keys.py",
        "condensate: bool",
        f"{key}\n    {key.replace('root_gain', 'fade')}\n    ",
    )
    command = [sys.executable, "-c", WITH_ADDED_EFFECTS]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
