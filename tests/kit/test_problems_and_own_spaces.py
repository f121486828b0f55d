"""The kit on problems, interior penalty methods, own spaces and refined meshes."""

import re
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fem
from fem import testing
from fem.testing import random_meshes, random_problems
from fem.testing.rebuilding import rebuilding_code
from tests.elements.test_own_spaces import ENRICHED, into_refined_p1

SMALL, SQUARE = random_meshes(max_cells=8), fem.read_mesh("square:3")
KINDS = [fem.Poisson, fem.Plate, fem.Stokes, fem.Elasticity]


def rebuilt(code):
    names = {}
    exec(code, names)
    return names["problem"]


def failure(assertion, *arguments):
    with pytest.raises(AssertionError) as caught:
        assertion(*arguments)
    return str(caught.value)


@given(st.data(), st.sampled_from([1, 50, 1e6]))
def test_coefficients_and_parts_are_as_promised(data, contrast):
    values = data.draw(testing.random_coefficients(SQUARE, max_contrast=contrast))
    spectrum = values if values.ndim == 1 else np.linalg.eigvalsh(values)
    assert spectrum.min() >= 1 - 1e-9 and spectrum.max() <= contrast * (1 + 1e-9)
    part = data.draw(testing.random_boundary_parts(SQUARE))
    assert 0 < part.sum() == (part & SQUARE.is_boundary_face).sum() < 12


@given(st.sampled_from(KINDS).flatmap(partial(random_problems, meshes=SMALL)))
def test_the_code_rebuilds_the_problem(problem):
    assert rebuilt(rebuilding_code(problem)).is_same(problem)


def test_a_smoother_that_forgets_neumann_faces_is_found_with_one_such_face():
    def forgetful(S):
        parts, mesh = S.operators(), S.mesh
        is_free = ~mesh.is_boundary_face | S.problem.is_neumann_face
        bubbles = parts.B_p.todense() * ~mesh.is_boundary_face[is_free]
        A = (S.smoothing_space.identity @ parts.A_p).todense()
        return A + bubbles @ (S.identity - parts.A_p).todense()

    testing.assert_right_inverse(forgetful, fem.CrouzeixRaviart, SMALL)
    problems = random_problems(fem.Poisson, SMALL)
    message = failure(testing.assert_right_inverse, forgetful, fem.CrouzeixRaviart, problems)
    problem = rebuilt(message[message.index("import numpy") :])
    assert problem.is_neumann_face.sum() == 1 and problem.contrast == 1
    assert re.search(rf"wrong moment +face {problem.is_neumann_face.argmax()} ", message)


@pytest.mark.parametrize(
    ("space", "kind"),
    [(fem.DiscontinuousGalerkin, fem.Poisson), (fem.C0InteriorPenalty, fem.Plate)],
)
def test_interior_penalty_methods(space, kind):
    problem = kind(fem.read_mesh("crisscross:3"))
    testing.assert_consistent(
        "paper", space, random_problems(kind, problem.mesh) if kind is fem.Poisson else problem
    )
    testing.assert_invariant("paper", space, problem)
    testing.assert_local("paper", space, fem.read_mesh("square:6"), layers=problem.order)
    assert "wrong moment" in failure(testing.assert_consistent, "averaging", space, problem)
    assert "assert_consistent" in failure(testing.assert_right_inverse, "paper", space, problem)


def test_an_own_space():
    space = partial(fem.PolynomialSpace, degree=2, basis=ENRICHED)
    for assertion in (testing.assert_right_inverse, testing.assert_invariant):
        assertion("paper", space, SMALL)
    testing.assert_local("paper", space, SQUARE)
    testing.assert_bounded("paper", space, fem.Poisson(SQUARE, neumann="top"), min_cells=200)
    assert "grows" in failure(testing.assert_bounded, "bubble", space, fem.read_mesh("square:1"))


def test_a_smoother_into_a_refined_mesh():
    for assertion in (testing.assert_right_inverse, testing.assert_invariant, testing.assert_local):
        assertion(into_refined_p1, fem.CrouzeixRaviart, SQUARE)
    no_layer = partial(testing.assert_local, layers=0)
    assert "not local" in failure(no_layer, into_refined_p1, fem.CrouzeixRaviart, SQUARE)
