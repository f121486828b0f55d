import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT, shared_file

INPUTS = ROOT / "tests/data/inputs"
EXPECTED = json.loads((INPUTS / "expected.json").read_text())


def test_the_table_for_a_real_mesh(run):
    status, out, err = run("constants", shared_file("meshes/annulus.msh"))
    assert (status, err) == (0, "")
    assert "C_qopt     3.2126334672" in out and "right inverse                   yes" in out


def test_a_large_mesh_runs_sparse(record):
    result = record("square:128", "--certify")
    assert (result["dim"], result["delta"], result["cond_b_e"]) == (48896, 0, 1)
    assert result["c_qopt"] == pytest.approx(3.7764057975, rel=1e-10)
    lower, upper = result["bounds"]["c_qopt"]
    assert lower < 3.7764057975 < upper < lower * (1 + 1e-6)


def test_infinity_is_null(record):
    result = record("square:4", "--smoother", "averaging")
    assert [result[name] for name in ("c_qopt", "delta", "cond_b_e")] == [None] * 3
    assert result["bounds"] == {} and not result["checks"]["consistent"]["holds"]


def test_bounds_are_shown_as_bounds(run, record):
    arguments = ("square:2", "--form", "conforming", "--best", "--enrich", 8, "--certify")
    result = record(*arguments)
    assert set(result["bounds"]) == {"c_stab", "c_qopt", "delta", "c_best"}
    assert result["bounds"]["delta"] == pytest.approx([1.167391, 1.168395], abs=1e-6)
    assert result["delta"] == result["bounds"]["delta"][0]
    assert run("constants", *arguments)[1].count("lower and upper bound") == 4


def test_gauss_legendre_is_another_name(record):
    result = record("square:4", "--space", "gauss-legendre", "--degree", 3)
    assert result["c_qopt"] == pytest.approx(2.8379956657, rel=1e-9)


def test_doubtful_digits_are_announced(run):
    _, out, err = run("constants", "squeezed:4:1e6", "--json")
    assert json.loads(out)["warnings"][0] in err


@pytest.mark.parametrize("name", EXPECTED)
def test_files_as_people_save_them(name, run):
    status, out, err = run("constants", INPUTS / name, "--averaging", "mean", "--json")
    if "refused" in EXPECTED[name]:
        assert (status, out, err.count("\n")) == (2, "", 1) and name in err
    else:
        assert json.loads(out)["c_qopt"] == pytest.approx(EXPECTED[name]["c_qopt"], rel=1e-8)


def test_both_ways_out_of_coincident_points(run, record):
    path = INPUTS / "unmerged-halves.msh"
    message = run("constants", path)[2]
    assert "--merge-points" in message and "--keep-slits" in message
    assert record(path, "--merge-points")["dim"] == 40


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("square:2 --space morly", "cr, cr-full, morley"),
        ("square:2 --smoother hct", "paper, bubble, averaging, relaxed, optimal"),
        ("square:2 --averaging means", "simplified, mean"),
        ("square:2 --form galerkin", "symmetric, overconsistent, conforming"),
        ("square:2 --degree 0", "at least 1"),
        ("square:2 --degree 1.5", "--degree"),
        ("square:2 --degree 500", "limit of 12"),
        ("square:2 --enrich 1", "at least 2"),
        ("square:2 --enrich 500", "limit of 15"),
        ("square:2 --penalty -1", "at least 0"),
        ("square:2 --penalty nan", "finite"),
        ("square:2 --penalty 1 --form conforming", "symmetric"),
        ("square:2 --penalty 1 --space morley", "Crouzeix-Raviart"),
        ("square:2 --sweeps 3", "relaxed"),
        ("square:2 --space morley --degree 2", "no degree"),
        ("cube:1 --space morley", "3D"),
        ("square:4 --smoother averaging --form overconsistent", "degenerate"),
        ("square:16 --smoother averaging --form conforming", "degenerate"),
        ("square:1000000", "--max-memory"),
        ("square:64 --degree 6 --max-memory 0.1", "limit of 0.1 GB"),
        ("square:2 --max-memory lots", "positive number"),
        ("cube:8 --space cr-full --degree 2", "ABSQOPT_MAX_NULL_SPACE"),
        ("missing.msh", "missing.msh"),
    ],
)
def test_refusals(arguments, cause, run):
    status, out, err = run("constants", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_the_mesh_command(run):
    assert json.loads(run("mesh", "lshape:2", "--json")[1])["cells"] == 24


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | environment
    )


def test_help_imports_no_numerics():
    result = python("-X", "importtime", "-m", "fem.cli", "--help")
    assert "constants" in result.stdout and "argparse" in result.stderr
    assert "scipy" not in result.stderr and "pylops" not in result.stderr


def test_an_ascii_terminal():
    assert (
        "2.5765077021"
        in python("-m", "fem.cli", "constants", "square:2", PYTHONIOENCODING="ascii").stdout
    )
