"""Codes carry the meaning, and sentences are only for people."""

import ast
import inspect
import json
import re
from string import Formatter

import numpy as np
import pandas as pd
import pytest
from support import CASES, RB_AR, ROOT

import glancing
from glancing.remarks import Code, remark, wording
from glancing.report.words.advice import next_step
from glancing.report.words.messages import main_warnings, ranked
from glancing.settings.keys import Settings

INPUTS = ROOT / "tests" / "inputs"


def calls():
    """Each ``remark(Code.X, a=1)`` of the source, as its code and its keywords."""
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "remark":
                code = re.fullmatch(r"Code\.(\w+)", ast.unparse(node.args[0]))
                names = {keyword.arg for keyword in node.keywords}
                if code and None not in names:
                    yield Code[code[1]], names


def test_each_call_gives_the_values_of_its_sentence():
    assert all(code.value == code.name.lower() for code in Code)
    checked = list(calls())
    assert len(checked) > 60
    for code, names in checked:
        template = code.sentence
        if isinstance(template, str):
            fields = (field for _, field, _, _ in Formatter().parse(template) if field)
            assert {re.match(r"\w+", field)[0] for field in fields} <= names, code
        else:
            inspect.signature(template).bind(**dict.fromkeys(names))


def without_sentences(data):
    if isinstance(data, dict):
        texts = ("warnings", "notes", "reason")
        return {key: without_sentences(x) for key, x in data.items() if key not in texts}
    return data


@pytest.mark.parametrize(
    "arguments",
    [
        (INPUTS / "late_fall.csv", *RB_AR, "--hold-depth", "1 mK"),
        (INPUTS / "step.csv",),
        (INPUTS / "other_loss.csv", *RB_AR),
        (CASES / "xenon_harmonic.csv", *RB_AR, "--method", "joint"),
    ],
)
def test_rewording_changes_no_status_number_or_order(cli, monkeypatch, arguments):
    def answer():
        labels = re.findall(r"(?m)^  (\S.{11}) ", cli("fit", *arguments, "--verbose")[1])
        return without_sentences(json.loads(cli("fit", *arguments, "--json")[1])), labels

    before = answer()
    monkeypatch.setattr("glancing.remarks.sentence", lambda *x: wording.sentence(*x)[::-1].upper())
    assert answer() == before


def test_all_advice_can_be_typed():
    """Each word in backticks is a key or a value of one, also where the fit supplies the names."""
    values = {"fit", "none", "error", "pressure", "joint", "raw", "smoothed"}
    for code in Code:
        if isinstance(code.sentence, str):
            words = set(re.findall(r"`(\w+)(?:: [^`]+)?`", code.sentence))
            assert words <= {*Settings.model_fields, *values}, code
    time = np.linspace(0, 4, 12)
    for seed in range(4):
        noise = np.random.default_rng(seed).normal(1, 0.01, time.size)
        atoms = (0.3 * np.exp(-0.1 * time) + 0.7 * np.exp(-0.8 * time)) * noise
        record = glancing.fit(time, atoms, error=0.01 * atoms, model="fast_loss")._record
        named = {key for each in record.decay.remarks for key in each.values.get("keys", ())}
        named |= set(re.findall(r"`(\w+)`", next_step(record)))
        assert "fast_loss" in named
        assert named <= set(Settings.model_fields)


def test_a_shifted_hold_time_is_no_effect_and_is_named_first():
    table = pd.read_csv(CASES / "argon_quadrupole.csv", comment="#")
    table.loc[table.hold_time_s == 0.7, "recapture_fraction"] *= 1.03
    keys = {"u_d": "8.8 mK", "trap": "quadrupole", "hold_depth": "6 mK"}
    found = glancing.fit(table, methods="joint", **keys)
    assert found.model == "exponential"
    assert main_warnings(found._record)[0].code is Code.HOLD_TIME_SHIFTED
    of_model, of_data = remark(Code.EFFECT_INCLUDED), remark(Code.CLIPPED_AT_TOP, "a.csv")
    assert ranked([of_model, of_data]) == [of_data, of_model]
