"""The parts of the model averaging, each against something independent."""

import math
from itertools import product

import numpy as np
import pytest
from fitting import fit_decay
from scipy.special import ndtr
from support import ROOT

import glancing
from glancing.inference.estimate import evidence, selection
from glancing.inference.estimate.candidates import Candidates
from glancing.inference.estimate.priors import Prior, prior_of
from glancing.inference.model.effects import EFFECTS, OFFSET, TWO_BODY
from glancing.reading.sources import Source
from glancing.stages.ingest_data import ingest

INPUTS = ROOT / "tests" / "inputs"


def decay_of(name):
    return fit_decay(ingest([Source(INPUTS / f"{name}.csv")], glancing.Settings()))


@pytest.fixture
def batch_of(monkeypatch):
    """The batch from which a file's models are averaged."""

    def run(name):
        seen = []

        def spy(batch, alone):
            seen.append(batch)
            return evidence.average_models(batch, alone)

        monkeypatch.setattr(selection, "average_models", spy)
        decay_of(name)
        return seen[0]

    return run


def test_each_effect_has_the_prior_probability_that_its_entry_gives(batch_of):
    seen = set()
    for name in ("atom_number", "summed_atoms", "delayed_loading", "lifetime_loading_falls"):
        batch = batch_of(name)
        for effect in batch.known.unset:
            components, probability = prior_of(effect, batch)
            assert probability.sum() == pytest.approx(1)
            assert probability @ [bool(x.sizes) for x in components] == pytest.approx(
                effect.presence
            )
            seen.add(effect.key)
    assert seen == set(EFFECTS) - {"other_loss", "loading_drift"}  # that file has it fitted


def test_a_prior_is_flat_in_the_logarithm_and_has_its_forms_and_signs(batch_of):
    batch = batch_of("atom_number")
    components, probability = prior_of(TWO_BODY, batch)
    centre, spread = np.array([x.sizes["two_body"][:3:2] for x in components[1:]]).T
    below = [probability[1:] @ ndtr(np.log(x / centre) / spread) for x in (0.05, 0.3, 1.8, 10.8)]
    assert np.diff(below) == pytest.approx(0.5 * 0.95 * np.log(6) / np.log(3000), rel=0.03)
    is_two_body = [x.form.word == "two_body" for x in components[1:]]
    assert probability[1:] @ is_two_body == pytest.approx(0.25)

    components, probability = prior_of(OFFSET, batch)
    is_negative = [x.sizes["offset"].centre < 0 for x in components[1:]]
    assert probability[1:] @ is_negative == pytest.approx(0.21)


def test_the_sampled_candidates_give_the_sum_over_all_of_them():
    """The likelihood favours two effects that cancel, which draws from the prior seldom find."""
    sizes = (12, 15, 6, 9, 8)
    priors = [Prior([], np.append(0.5, [0.5 / (n - 1)] * (n - 1))) for n in sizes]

    def likelihood(rows):
        return np.exp(-((rows[:, 0] - rows[:, 1]) ** 2) / 2 - rows[:, 2] / 2 + rows[:, 0] / 4)

    every = np.array(list(product(*map(range, sizes))))
    exact = likelihood(every) * math.prod(
        prior.probability[index] for prior, index in zip(priors, every.T, strict=True)
    )
    candidates, importance = Candidates(priors), None
    for count in evidence.DRAWS[:4]:
        candidates.draw(count, importance)
        sampled = likelihood(candidates.chosen) * candidates.prior_weight
        importance = sampled / sampled.sum()
    assert len(candidates.chosen) < len(every) / 50
    assert sampled.sum() == pytest.approx(exact.sum(), rel=0.05)
    mean = exact @ every[:, 0] / exact.sum()
    assert importance @ candidates.chosen[:, 0] == pytest.approx(mean, rel=0.1)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("atom_number", {"two_body": 0.3}),
        ("atom_number", {"two_body": 0.3, "power": 2.0}),
        ("atom_number", {"heating": 0.02}),
        ("atom_number", {"heating": 0.02, "parametric": 1.0}),
        ("atom_number", {"nonlinearity": 0.2, "offset": 1e4}),
        ("atom_number", {"fast_loss": 0.3, "fast_excess": 1.0}),
        ("loading_curve", {"two_body": 0.5, "nonlinearity": 0.1}),
    ],
)
def test_the_quick_model_has_the_chi_square_of_the_exact_one(batch_of, name, changes):
    batch = batch_of(name)
    exact = batch.fit.moved(**changes).reshaped().reshaped().fixing(offset=0.0)
    exact = exact.moved(offset=changes.get("offset", batch.fit.values["offset"])).reshaped()
    values = {key: np.array([[x]]) for key, x in exact.values.items()}
    quick = (batch.quick.residual(values) ** 2).sum() + batch.quick.rest
    assert exact.chi_square > batch.fit.chi_square + 10
    assert quick == pytest.approx(exact.chi_square, rel=0.03)


@pytest.mark.parametrize(
    "name",
    [
        "atom_number",
        "summed_atoms",
        "offset",
        "late_fall",
        "lossy_sites",
        "delayed_loading",
        "two_body",
    ],
)
def test_four_times_finer_sampling_hardly_moves_the_total(monkeypatch, name):
    usual = decay_of(name)
    monkeypatch.setattr(evidence, "DRAWS", tuple(4 * count for count in evidence.DRAWS))
    finer = decay_of(name)
    assert finer.rate_per_s == usual.rate_per_s
    assert finer.total_uncertainty_per_s == pytest.approx(usual.total_uncertainty_per_s, rel=0.1)
