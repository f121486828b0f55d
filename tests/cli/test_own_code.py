"""--space FILE.py:NAME and --smoother FILE.py:NAME."""

import json
import sys
from pathlib import Path

import pytest

OWN = """
import fem
from settings import AVERAGING


def enriched(mesh):
    dofs = [fem.Dofs("faces"), fem.Dofs("cells")]
    element = fem.FiniteElement(dofs, lambda x, lam: [*lam.T, (x**2).sum(axis=1)])
    return fem.PolynomialSpace(mesh, 2, element, name="ECR")


def broken(problem, degree=1, penalty=None):
    return fem.DiscontinuousGalerkin(problem, degree, penalty=penalty)


def forgetful(problem):
    return fem.CrouzeixRaviart(problem.mesh)


def Smooth(space):
    return space.operators(AVERAGING).smoother("paper")


def faulty(space):
    return helper(space)


def helper(space):
    return space.no_such_thing


def nothing(mesh):
    print("made nothing")
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("code").mkdir()
    Path("code/Own.py").write_text(OWN)
    Path("code/settings.py").write_text("AVERAGING = 'mean'")


def test_the_enriched_element_with_an_own_smoother(record, run):
    own = "--space", "code/Own.py:enriched", "--smoother", "code/Own.py:Smooth"
    result = record("square:4", *own)
    assert (result["dim"], result["c_qopt"]) == (72, pytest.approx(2.2519806336))
    assert (result["options"]["smoother"], result["options"]["averaging"]) == (
        "Own.py:Smooth",
        None,
    )
    assert "ECR" in run("solve", "square:2", "--load", "1", *own)[1]
    assert "settings" not in sys.modules


def test_an_own_space_gets_the_problem_the_degree_and_the_penalty(record):
    options = "square:2", "--neumann", "top", "--degree", 2, "--penalty", 30
    own, built_in = (record(*options, "--space", name) for name in ("code/Own.py:broken", "dg"))
    assert own["bounds"] == built_in["bounds"] and own["options"]["form"] == "sip"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--smoother code/Own.py:faulty", "Own.py, line 29: AttributeError"),
        ("--smoother code/Own.py:faulty", "\n    return space.no_such_thing"),
        ("--smoother code/Own.py:absent", "defines no function 'absent'"),
        ("--smoother code/Own.py", "FILE.py:NAME"),
        ("--smoother absent.py:f", "cannot read absent.py"),
        ("--space code/Own.py:nothing", "must return a fem.PolynomialSpace"),
        ("--space code/Own.py:forgetful --neumann top", "made a space for another one"),
        ("--space code/Own.py:enriched --degree 2", "no parameter `degree`"),
        ("--space code/Own.py:enriched --neumann top --free left", "same problem"),
    ],
)
def test_refusals(options, cause, run):
    status, _, err = run("constants", "square:2", *options.split())
    assert status == 2 and cause in err and "Traceback" not in err


@pytest.mark.parametrize("line", ["def f(:", "1 / 0", "import absent", "raise SystemExit(0)"])
@pytest.mark.parametrize("command", ["constants", "study"])
def test_a_file_that_does_not_load(command, line, run):
    Path("code/settings.py").write_text(f"\n{line}\n")
    status, _, err = run(command, "square:2", "--smoother", "code/Own.py:Smooth")
    assert status == 2 and "settings.py, line 2: " in err and line in err


def test_a_study_in_a_worker_follows_edits_and_shows_the_users_line(run):
    def study(smoothers):
        status, out, err = run("study", "square:4", "--smoother", smoothers, "--json")
        return status, json.loads(out)["cases"][0]["c_qopt"], err

    status, mean, err = study("code/Own.py:Smooth,code/Own.py:faulty")
    assert (status, mean) == (2, pytest.approx(2.0345, abs=0.1)) and "Own.py, line 29" in err
    assert "1 of 1 cases are from" in study("code/Own.py:Smooth")[2]
    Path("code/settings.py").write_text("AVERAGING = 'simplified'")
    assert study("code/Own.py:Smooth")[1] > mean + 1
