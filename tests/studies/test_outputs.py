"""Tables and plots keep bounds, infinity, warnings and failures apart from values."""

import csv
import dataclasses
import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import fem
from absqopt import AccuracyWarning, Bounds, InputError
from tests.studies.helpers import FROZEN

NAMES = [
    "=1+1",
    " @SUM(A1)",
    "-2",
    '+a,"b";c',
    "[x]*\\input{y}_$^{$%&#~<b>--|",
    "*é网\n\x1b\udcff",
]


@pytest.fixture
def study():
    """Cases that are plain, bounded, infinite, solved, doubtful and failed."""
    with pytest.warns(AccuracyWarning):
        return fem.Study.read(FROZEN)


def renamed(study):
    rows = (row | {"mesh": name} for row, name in zip(study.rows, NAMES, strict=True))
    return dataclasses.replace(study, rows=tuple(rows))


def csv_rows(study):
    study.write_csv("t.csv")
    with open("t.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def latex(study):
    study.write_latex("t.tex")
    return Path("t.tex").read_text(encoding="ascii")


def drawn(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == f"_{label}"]


def test_table(study):
    _, bounded, infinite, _, doubtful, failed = str(study).splitlines()[3:9]
    assert "[1.2385809, 1.2498184]" in bounded
    assert infinite.count("∞") == 3
    for line, kind, text in (
        (doubtful, "warning", "the best error"),
        (failed, "failed", "the bilinear"),
    ):
        number = re.search(rf"{kind} (\(\d\))", line)[1]
        assert f"\n{number} {text}" in str(study)


def test_bounds_are_rounded_outwards_and_may_be_one_sided(study):
    bounds = {"c_qopt": Bounds(1.99999999999, 2.00000000001), "delta": Bounds(1 - 1e-12, math.inf)}
    study = fem.Study((study.rows[1] | {"bounds": bounds},))
    assert "[1.9999999, 2.0000001]  ≥ 0.99999999" in str(study)
    assert r"$[1.9999999, 2.0000001]$ & $\geq 0.99999999$" in latex(study)
    assert csv_rows(study)[0]["delta_upper"] == "inf"


def test_csv(study):
    plain, bounded, infinite, solved, doubtful, failed = csv_rows(study)
    assert (float(plain["c_qopt"]), plain["c_qopt_lower"]) == (study.rows[0]["c_qopt"], "")
    assert bounded["c_qopt"] == bounded["delta"] == bounded["c_best"] == ""
    assert float(bounded["c_qopt_upper"]) == pytest.approx(1.249818, abs=1e-6)
    assert infinite["c_qopt"] == "inf"
    assert float(solved["c_qopt_lower"]) < float(solved["c_qopt"]) < float(solved["c_qopt_upper"])
    assert "rounding" in doubtful["warnings"]
    assert failed["c_stab"] == "" and "degenerate" in failed["failure"]


def test_names_stay_text(study):
    study = renamed(study)
    expected = [*("'" + name for name in NAMES[:4]), NAMES[4], r"*é网\n\x1b\udcff"]
    assert [row["mesh"] for row in csv_rows(study)] == expected
    assert "\x1b" not in str(study) and "<b>" not in study._repr_html_()
    assert r"{[}x{]}{*}\textbackslash{}input\{y\}\_\$" in latex(study)
    fem.Study(study.rows[4:5]).plot("names.svg", against="p")  # $^{$ is not valid mathematics


def test_latex(study):
    text = latex(study)
    assert text.count(r"& $\infty$") == 3 and r"\cdot 10^{-" in text
    assert "warning (2)" in text and "(2) the best error" in text and "failed (3)" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(study):
    latex(renamed(study))
    Path("paper.tex").write_text(r"\documentclass{article}\begin{document}\input{t}\end{document}")
    subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], check=True)


def test_plot_marks_what_is_not_a_value(study):
    figure = study.plot("plot.png")
    c_qopt = figure.axes[1]
    bounds = study.rows[1]["bounds"]["c_qopt"]
    assert drawn(c_qopt, "lower bound")[0][0, 1] == bounds.lower
    assert drawn(c_qopt, "upper bound")[0][0, 1] == bounds.upper
    assert bounds.lower not in np.vstack(drawn(c_qopt, "value"))
    legend = [text.get_text() for text in figure.legends[0].texts]
    for sign in ("infinite", "accuracy warning", "failed"):
        assert len(drawn(c_qopt, sign)) == 1 and sign in legend
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


def test_curves_run_along_the_chosen_axis():
    study = fem.study(["squeezed:2:9", "squeezed:2:3"], refinements=1, degree=[1, 2])
    curves = {"h": [0, 1], "p": [0, 4], "gamma": [2, 0]}
    for axis, places in curves.items():
        rows = [study.rows[i] | {"p": study.rows[i]["options"]["degree"]} for i in places]
        lines = drawn(study.plot(against=axis).axes[0], "value")
        assert len(lines) == 4
        assert lines[0].tolist() == sorted([row[axis], row["c_stab"]] for row in rows)
    with pytest.raises(InputError, match="gamma"):
        study.plot(against="q")


def test_a_study_without_results_still_has_outputs(study):
    bare = {key: study.rows[5][key] for key in ("mesh", "mesh_hash", "refinements", "options")}
    for rows in ((), (bare | {"warnings": [], "failure": "killed"},)):
        empty = fem.Study(rows)
        assert str(empty).count("killed") == len(csv_rows(empty)) == len(rows)
        empty.plot("plot.svg")
