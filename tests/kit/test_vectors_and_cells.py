"""The kit for Stokes flow and elasticity, on uncut cells, and with `projected`."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fem
from absqopt import InputError, Operator
from fem import testing
from fem.testing import assert_divergence_preserving, random_meshes, random_problems
from tests.kit.test_problems_and_own_spaces import failure, rebuilt

CR = fem.CrouzeixRaviart
SMALL, SQUARE = random_meshes(max_cells=8), fem.read_mesh("square:3")
KINDS = [fem.Stokes, fem.Elasticity]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_smoother_divergence_has_all_properties(kind):
    problems = random_problems(kind, SMALL)
    assert_divergence_preserving("divergence", CR, problems)
    testing.assert_consistent("divergence", CR, kind(fem.read_mesh("crisscross:3")))
    testing.assert_invariant("divergence", CR, kind(fem.read_mesh("crisscross:3")))
    testing.assert_local("divergence", CR, kind(fem.read_mesh("square:5")))
    testing.assert_bounded("divergence", CR, kind(SQUARE), min_cells=200)


@pytest.mark.parametrize("kind", KINDS)
def test_paper_changes_the_divergence_on_two_cells(kind):
    message = failure(assert_divergence_preserving, "paper", CR, random_problems(kind, SMALL))
    problem = rebuilt(message[message.index("import numpy") :])
    assert len(problem.mesh.cells) == 2 and problem.is_same(kind(problem.mesh))


def test_a_bare_mesh_stands_for_stokes_flow():
    assert_divergence_preserving("divergence", CR, SQUARE)
    assert "div Eσ ≠" in failure(assert_divergence_preserving, "paper", CR, SQUARE)
    with pytest.raises(InputError, match="needs vector fields"):
        assert_divergence_preserving("paper", CR, fem.Poisson(SQUARE))


@pytest.mark.parametrize("kind", KINDS)
def test_the_cell_with_the_wrong_divergence_is_named(kind):
    def spoilt(S):
        E = S.operators().E_div
        matrix = E.todense()
        matrix[-12, 4] += 1e-4  # the second component at the centre of the cell 12th from the end
        return Operator(matrix, S, E.codomain)

    # The inner nodes of a cell are its centre and three midpoints, so that is cell 15 of 18.
    message = failure(assert_divergence_preserving, spoilt, CR, kind(SQUARE))
    assert "basis function 4 " in message and re.search("most changed +cell 15 ", message)


def test_a_wrong_moment_of_a_flow_names_its_component():
    def stretched(S):
        E = S.operators().E_div
        factors = np.repeat([1, 2], E.shape[0] // 2)[:, None]
        return Operator(factors * E.todense(), S, E.codomain)

    message = failure(testing.assert_right_inverse, stretched, CR, fem.Stokes(SQUARE))
    assert "Eσ · e_2" in message and "e_1" not in message
    problem = fem.Stokes(fem.read_mesh("crisscross:3"))
    assert "most changed" in failure(testing.assert_invariant, stretched, CR, problem)


def test_a_method_that_is_not_pressure_robust_is_not_consistent():
    problem = fem.Stokes(fem.read_mesh("crisscross:3"))
    assert CR(problem).method("paper").constants().c_qopt == np.inf
    assert "divergence-free  no" in failure(testing.assert_consistent, "paper", CR, problem)


@pytest.mark.parametrize(
    ("space", "case"),
    [
        (fem.Zienkiewicz, SQUARE),
        (fem.Wilson, fem.read_mesh("quads:2")),
        (CR, fem.Elasticity(SQUARE)),
    ],
)
def test_rounding_is_not_blamed_as_a_wrong_moment(space, case):
    message = failure(testing.assert_right_inverse, "paper", space, case)
    assert "wrong moment" not in message and "not enough" in message


@given(st.data())
def test_random_data_keep_to_the_uncut_cells_and_faces(data):
    mesh = fem.read_mesh("hexes:2")
    values = data.draw(testing.random_coefficients(mesh)).reshape(8, 24, -1)
    assert (values == values[:, :1]).all()
    part = data.draw(testing.random_boundary_parts(mesh))
    # The four triangles of a square share its centre, and no other face does.
    assert set(np.unique(mesh.faces[part].max(axis=1), return_counts=True)[1]) == {4}


def test_uncut_cells_are_rebuilt():
    testing.assert_right_inverse("paper", fem.RannacherTurek, fem.read_mesh("quads:3"))
    problem = fem.Poisson(fem.read_mesh("trapezoids:2"))
    message = failure(testing.assert_right_inverse, "paper", fem.RannacherTurek, problem)
    again = rebuilt(message[message.index("import numpy") :])
    assert again.is_same(problem) and again.mesh.is_cut
    quads = fem.read_mesh("quads:1")
    assert "like 1/h" in failure(testing.assert_bounded, "bubble", fem.RannacherTurek, quads)


@pytest.mark.slow
def test_projected():
    def two_sweeps(S):
        return S.method("projected", sweeps=2).E

    mesh = fem.read_mesh("square:8")
    testing.assert_local(two_sweeps, fem.RannacherTurek, fem.read_mesh("trapezoids:8"), layers=5)
    assert "not local" in failure(testing.assert_local, "projected", CR, mesh)
    testing.assert_consistent("projected", fem.Zienkiewicz, fem.read_mesh("crisscross:2"))
    testing.assert_invariant("projected", CR, mesh)
    testing.assert_bounded("projected", CR, SQUARE, min_cells=200)
