"""A pressure beside other losses, a baseline or a MOT's light, and the lifetime that it allows."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import constants
from support import ARGON, CUTS, RB_AR, ROOT, Given, points, said, warned

import glancing
from glancing.campaign.gauge import calibrations
from glancing.inference.measurement import stated_measurement
from glancing.inference.results.base import Method
from glancing.remarks import Code
from glancing.report.tables.gauge import calibration_row
from glancing.scattering.transfer import Transfer
from glancing.scattering.universal import universal_curve
from glancing.settings.keys import Dataset
from glancing.stages.assess_pressure import assess_pressure
from glancing.stages.fit_joint import fit_joint
from glancing.stages.record import Record
from glancing.trap.atom_by_atom import collide

LIGHT = Transfer(*universal_curve(30.0))  # a gas that ejects far more often than argon
GASES = {
    "Ar": {"gas": "Ar", "u_d": "8.8 mK", "rate_coefficient": "2.8(0)e-15 m3/s"},
    "light": {"gas": "N2", "u_d": "30 mK", "rate_coefficient": "3.5(0)e-15 m3/s"},
}
TRAP = {"sensor": "Rb87", "trap": "harmonic", "hold_depth": "3 mK", "atom_temperature": "100 uK"}
IDEAL = dict.fromkeys(("offset", "two_body", "heating", "nonlinearity"), "0")
TIMES = np.linspace(0, 12, 7)


def analysed(measured, baseline=None, **keys):
    """The joint fit and the pressure, as the workflow makes them."""
    given = Given(measured, glancing.Settings(**TRAP | keys), baseline)
    fit = fit_joint(given, with_bootstrap=False)
    return fit, assess_pressure(replace(given, joint_fit=fit))


def stated(rate, baseline=None, error=1e-3, **keys):
    return analysed(
        stated_measurement(), baseline, loss_rate=f"{rate} ± {error * rate} 1/s", **keys
    )


def held(argon, light, cuts):
    """Atoms that each gas hits on its own, at its own rate."""
    rng = np.random.default_rng(0)
    energy, curves = rng.gamma(3, 0.1, 400_000), []
    for step in np.diff(TIMES, prepend=0):
        for _ in range(4):  # short steps keep the hits in their order
            for rate, transfer in ((argon, ARGON), (light, LIGHT)):
                hits = rng.poisson(rate * step / 4, len(energy))
                for count in range(hits.max(initial=0)):
                    hit = (hits > count) & (energy < 3)
                    energy[hit] = collide(rng, energy[hit], transfer, 1.5)
                energy = energy[energy < 3]
        curves.append(np.searchsorted(np.sort(energy), cuts) / 400_000)
    return points(TIMES, cuts, np.array(curves), np.hypot(0.005 * np.array(curves), 0.001))


def test_another_loss_is_no_baseline(fit_json):
    flags = [f"--{key.replace('_', '-')}={x}" for key, x in (TRAP | {"gas": "Ar"}).items()]
    file = ROOT / "tests" / "inputs" / "other_loss.csv"
    right = fit_json(file, *flags, "--other-loss=0.050 1/s")["pressure"]
    assert abs(right["pressure_Pa"] - 1e-7) < right["pressure_uncertainty_Pa"] / 3 < 1e-9
    wrong = fit_json(file, *flags, "--baseline=0.050 1/s")["pressure"]
    assert said(wrong, Code.BASELINE_MAY_BE_LOSS)["share"] == pytest.approx(0.11, abs=0.005)
    fitted, _ = analysed(stated_measurement(), lifetime="5 s", other_loss="fit")
    assert fitted.status == "not applicable"


def test_another_loss_comes_off_a_stated_lifetime():
    left = held(0.1, 0, [3.0]).fraction * np.exp(-0.05 * TIMES)
    lifetime = np.interp(1, -np.log(left), TIMES)
    fit, _ = stated(1 / lifetime, other_loss="0.050(2) 1/s", **GASES["Ar"])
    assert fit.rate_per_s == pytest.approx(0.1, rel=0.005)
    assert fit.budget.line("other loss").uncertainty == pytest.approx(0.002 / 0.85, rel=0.05)


@pytest.mark.parametrize("cuts", [[3.0], CUTS[1::3]], ids=["one depth", "scan"])
def test_a_baseline_of_another_gas_acts_with_its_own_transfers(cuts):
    baseline, _ = analysed(held(0, 0.1, cuts), **GASES["light"] | IDEAL)
    fit, pressure = analysed(held(0.04, 0.1, cuts), baseline, **GASES["Ar"] | IDEAL)
    true = 0.04 / 2.8e-15 * constants.k * 294
    assert abs(pressure.pressure_Pa - true) < 1.5 * pressure.pressure_uncertainty_Pa < 0.05 * true
    assert fit.status == "ok"


def test_cooled_atoms_over_a_baseline_have_a_closed_form():
    keys, loss = {"cooled": True, "hold_depth": "10(1) mK"}, (0.3, 0.5)
    baseline, _ = stated(loss[0], error=0.01, **GASES["light"] | keys)
    _, pressure = stated(loss[1], baseline, error=0.01, **GASES["Ar"] | keys)
    _, alone = stated(loss[1] - loss[0], error=np.hypot(*loss) / 20, **GASES["Ar"] | keys)
    assert pressure.net_gamma_per_s == pytest.approx(0.2 / (1 - ARGON.cdf(10)), rel=1e-3)
    assert pressure.relative_uncertainty == pytest.approx(alone.relative_uncertainty, rel=0.03)


def test_what_a_baseline_shares_cancels():
    keys = {
        "gas": "Ar",
        "transfer": "universal",
        "hold_depth": "3.0(6) mK",
        "other_loss": "0.02(1) 1/s",
    }
    _, pressure = stated(0.52, stated(0.42, error=1e-5, **keys)[0], error=1e-5, **keys)
    _, alone = stated(0.1, error=1e-5, **keys | {"other_loss": None})
    assert pressure.pressure_Pa == pytest.approx(alone.pressure_Pa, rel=0.01)
    assert pressure.relative_uncertainty == pytest.approx(alone.relative_uncertainty, rel=0.03)
    lines = np.nan_to_num([line.relative for line in pressure.budget.lines])
    assert np.linalg.norm(lines) == pytest.approx(pressure.relative_uncertainty)


def test_a_gauge_does_not_average_a_shared_effect_down():
    """The detector saturates by 10%, and is said to do so by 5(5)%."""
    records, keys = [], GASES["Ar"] | IDEAL | {"hold_depth": "1 uK", "atom_temperature": "0.1 uK"}
    for gamma in np.linspace(0.1, 0.6, 6):
        number = np.exp(-np.linspace(0, 1, 4))[:, None]
        data = points(
            np.linspace(0, 1 / gamma, 4), [1e-3], number * (1 - 0.1 * number), 0.01 * number
        )
        fit, pressure = analysed(data, **keys | {"nonlinearity": "5(5)%"})
        settings = glancing.Settings(gauge_pressure=f"{gamma / 2.8e-15 * constants.k * 294} Pa")
        records.append(Record.of(Dataset("a", [], settings), data, {Method.JOINT: fit}, pressure))
    row = calibration_row(calibrations(records)[0])
    assert 1 - row["calibration_factor"] == pytest.approx(
        row["calibration_factor_uncertainty"], rel=0.2
    )


def test_a_mot_with_light_assisted_loss_is_within_its_total():
    """Its light takes half as many atoms as the gas does, and its excited atoms a tenth more."""
    keys = {"gas": "H2", "cooled": True, "hold_depth": "1.0(3) K"}
    coefficient = glancing.scatter("Rb87+H2", depths=[1000]).loss_coefficient.item()
    loss = 1.1 * 1e-7 / (constants.k * 294) * coefficient
    _, unset = stated(1.5 * loss, **keys)
    assert unset.low_Pa < 1e-7 < unset.high_Pa < 1.1 * unset.pressure_Pa
    assert abs(unset.pressure_Pa - 1e-7) < 1.05 * unset.pressure_uncertainty_Pa
    _, told = stated(1.5 * loss, **keys, other_loss=f"{loss / 2} 1/s")
    assert abs(told.pressure_Pa - 1e-7) < told.pressure_uncertainty_Pa < 0.25e-7


def test_a_cold_gas_is_less_certain_and_may_freeze(cli):
    def pressure(*flags):
        flags += ("--lifetime=6000(60) s", "--sensor=Li7", "--hold-depth=100 uK", "--json")
        return json.loads(cli("pressure", *flags)[1])

    warm, cold = (pressure("--gas=He", f"--gas-temperature={x} K")["pressure"] for x in (294, 4))
    assert warm["relative_uncertainty"] < 0.03 < 0.16 < cold["relative_uncertainty"]
    unnamed = pressure("--gas-temperature=4 K")["pressure"]
    assert [other["gas"] for other in unnamed["other_gases"]] == ["He"]
    frozen = pressure("--gas=N2", "--transfer=universal", "--gas-temperature=10 K")
    assert Code.GAS_FREEZES in warned(frozen["methods"]["joint"])


@pytest.mark.parametrize(
    "flags",
    [
        ("--hold-depth=3.0(3) mK",),
        ("--hold-depth=3 mK", "--other-loss=0.002(1) 1/s", "--baseline=0.001(0) 1/s"),
        ("--hold-depth=5 mK", "--cooled"),
    ],
)
def test_a_pressure_and_its_lifetime_invert_each_other(cli, flags):
    there = json.loads(cli("lifetime", "--pressure=1e-10 mbar", *RB_AR, *flags, "--json")[1])
    lifetime = f"--lifetime={there['lifetime_s']} ± 0 s"
    back = json.loads(cli("pressure", lifetime, *RB_AR, *flags, "--json")[1])["pressure"]
    assert back["pressure_mbar"] == pytest.approx(1e-10, rel=1e-5, abs=0)
    share = there["lifetime_uncertainty_s"] / there["lifetime_s"]
    assert share == pytest.approx(back["relative_uncertainty"], rel=0.4 if len(flags) > 2 else 1e-3)


def test_the_lifetime_in_a_shallow_trap_is_the_time_between_collisions():
    settings = glancing.Settings(sensor="Rb87", hold_depth="1 uK", **GASES["Ar"])
    found = glancing.lifetime("1.0(1)e-8 Pa", settings)
    assert found.lifetime_s == pytest.approx(constants.k * 294 / 1e-8 / 2.8e-15, rel=1e-3)
    assert found.lifetime_uncertainty_s / found.lifetime_s == pytest.approx(0.1, rel=1e-3)
    for pressure, cause in (("1e-8", "has no unit"), ("0 Pa", "above zero")):
        with pytest.raises(glancing.GlancingError, match=cause):
            glancing.lifetime(pressure, settings)
