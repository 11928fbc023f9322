"""Codes carry the meaning, and sentences are only for people."""

import ast
import inspect
import json
import re
from string import Formatter

import pytest
from support import CASES, RB_AR, ROOT

from glancing.remarks import Code, wording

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
