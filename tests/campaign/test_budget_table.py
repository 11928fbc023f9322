"""A budget in the GUM's terms, and as LaTeX."""

import io
import os
import shutil
import subprocess

import pytest

import glancing
from glancing.report.tables.gum import record_tables
from glancing.report.tables.latex import budgets_tex

KEYS = {"sensor": "Rb87", "gas": "Ar", "transfer": "universal", "hold_depth": "1.0(1) mK"}
KEYS |= {"rate_coefficient": "2.80(3)e-15 m3/s", "gas_temperature": "294(2) K"}


@pytest.fixture(scope="module")
def tables():
    result = glancing.fit(loss_rate="0.500(5) 1/s", baseline="0.020(1) 1/s", **KEYS)
    return record_tables(result._record)


def test_a_table_has_the_inputs_as_they_were_stated(tables):
    rows = {row.source: row[1:4] for row in tables[0].rows}
    assert rows["statistics"] == ("0.5000 1/s", "0.0050 1/s", "A")
    assert rows["temperature"] == ("294.0 K", "2.0 K", "B")
    assert rows["baseline"] == ("0.0200 1/s", "0.0010 1/s", "B")
    assert rows["⟨σv⟩"] == ("2.800e-15 m³/s", "3.0e-17 m³/s", "B")
    combined, expanded = (float(row.contribution.split()[0]) for row in tables[0].totals)
    parts = [float(row.contribution.split()[0]) for row in tables[0].rows if row.contribution]
    assert sum(part**2 for part in parts) ** 0.5 == pytest.approx(combined, rel=0.05, abs=0)
    assert expanded == pytest.approx(2 * combined, rel=0.05, abs=0)


@pytest.mark.parametrize("main", ["budget.tex", "paper.tex"])
def test_latex_compiles_alone_and_as_input_whatever_the_names(tables, tmp_path, main):
    if not (shutil.which("pdflatex") or os.environ.get("GLANCING_REQUIRE_LATEX")):
        pytest.skip("pdflatex is not installed")
    names = [
        r"\input{gone} 5% a_b #1 $x^2$ & ~ } {",
        '[*] <Γ|µ> "Jörg" 真空 \n\n\0 ^^5c',
        "x" * 900,
    ]
    long = tables[0]._replace(rows=tables[0].rows * 12)
    text = budgets_tex((name, [*tables, long]) for name in names * 4)
    (tmp_path / "budget.tex").write_text(text, "ascii")
    paper = r"\documentclass{article}\begin{document}\input{budget}\typeout{AFTER}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", main]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout[-2000:]
    assert ("AFTER" in done.stdout) == (main == "paper.tex")


def test_a_figure_that_a_user_saves_has_no_type_3_font():
    stream = io.BytesIO()
    glancing.fit([0, 2, 4, 8], [1000, 607, 368, 135], error=9).plot().savefig(stream, format="pdf")
    assert b"/FontFile2" in stream.getvalue()
    assert b"/Type3" not in stream.getvalue()
