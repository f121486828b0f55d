"""The kit as a user meets it: under pytest, without Hypothesis, and used wrongly."""

import subprocess
import sys

import pytest
from hypothesis import strategies as st

import fem
from absqopt import InputError
from fem.testing import (
    assert_bounded,
    assert_invariant,
    assert_local,
    assert_right_inverse,
    random_meshes,
)

CR = fem.CrouzeixRaviart
MESH = fem.read_mesh("square:2")

USERS_TEST = """\
import fem
from fem.testing import assert_right_inverse
def test_my_smoother():
    mine = lambda S: S.operators().A_p + 2 * S.operators().B_p @ (S.identity - S.operators().A_p)
    assert_right_inverse(mine, fem.CrouzeixRaviart)
"""

WITHOUT_HYPOTHESIS = """\
import sys
sys.modules["hypothesis"] = None
import absqopt, fem, absqopt.testing, fem.testing
mesh = fem.read_mesh("square:2")
fem.testing.assert_right_inverse("paper", fem.Morley, mesh)
absqopt.testing.assert_galerkin(fem.CrouzeixRaviart(mesh).method())
for request in (
    lambda: absqopt.testing.random_settings,
    lambda: fem.testing.random_meshes,
    lambda: fem.testing.assert_right_inverse("paper", fem.Morley),
):
    try:
        request()
    except ImportError as error:
        print(error)
"""


def python(*arguments, folder):
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, encoding="utf-8"
    )


@pytest.mark.slow
def test_five_lines_of_pytest_give_the_smallest_mesh_and_the_face(tmp_path):
    (tmp_path / "test_mine.py").write_text(USERS_TEST)
    run = python("-X", "utf8", "-m", "pytest", "-q", folder=tmp_path)
    assert run.returncode == 1
    for text in ("wrong moment  face 2", "2 triangles", "mesh = fem.Mesh("):
        assert text in run.stdout
    assert "search.py" not in run.stdout


def test_without_hypothesis_only_the_strategies_are_missing(tmp_path):
    run = python("-c", WITHOUT_HYPOTHESIS, folder=tmp_path)
    assert run.returncode == 0, run.stderr
    assert run.stdout.count("absqopt[testing]") == 3


def test_a_search_that_could_not_have_failed_does_not_pass():
    with pytest.raises(InputError, match=r"nothing was tested.*S ∩ V"):
        assert_invariant("averaging", fem.Morley, random_meshes(max_cells=4))
    with pytest.raises(InputError, match=r"nothing was tested.*layers"):
        assert_local("optimal", CR, random_meshes(max_cells=2))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: assert_right_inverse("paper", CR(MESH), MESH), "space must be a function"),
        (lambda: assert_right_inverse("paper", lambda mesh: CR(MESH)), "the mesh it is given"),
        (lambda: assert_right_inverse("paper", CR, "square:2"), "fem.Mesh or a strategy"),
        (lambda: assert_right_inverse("paper", CR, st.just(2)), "must give meshes"),
        (lambda: assert_right_inverse(lambda S: [[1]], CR, MESH), "has shape"),
        (lambda: assert_local("paper", CR, MESH, layers=-1), "layers"),
        (lambda: assert_bounded("paper", CR, MESH, max_growth=0.5), "max_growth"),
    ],
)
def test_wrong_use_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
