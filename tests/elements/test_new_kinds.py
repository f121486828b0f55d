"""A new problem or space is told from the others without a change anywhere else."""

import numpy as np
import pytest

import fem
from absqopt import InputError
from tests.meshes.shapes import fan


class WithReaction(fem.Poisson):
    CELL_DATA = ("material", "reaction")

    def __init__(self, mesh, reaction):
        super().__init__(mesh)
        self.reaction = reaction * (1.0 + np.arange(len(mesh.cells)))


class WithJumps(fem.PolynomialSpace):
    norm_penalty = 7.0


def test_a_new_coefficient_tells_problems_apart(tmp_path):
    mesh = fem.read_mesh("square:1")
    first, again, other = (WithReaction(mesh, c) for c in (1, 1, 2))
    assert first.is_same(again) and not first.is_same(other)
    assert not first.is_same(fem.Poisson(mesh)) and not fem.Poisson(mesh).is_same(first)
    with pytest.raises(InputError, match="different problems"):
        fem.Lagrange(first).interpolate(fem.CrouzeixRaviart(other))
    problems = fem.Poisson(mesh), first, other, again
    reused = [fem.study(x, results=tmp_path / "r.jsonl").reused for x in problems]
    assert reused == [0, 0, 0, 1]
    assert sorted(first.refined().reaction) == [1] * 4 + [2] * 4


def test_the_jump_term_of_any_space_counts_in_its_norm():
    mesh = fem.read_mesh("square:2")
    space = WithJumps(mesh, 1, np.eye(3 * len(mesh.cells)))
    x = np.random.default_rng(0).standard_normal(space.dim)
    expected = x @ fem.DiscontinuousGalerkin(mesh, penalty=7).gram @ x
    assert space.norm(x) ** 2 == pytest.approx(expected)
    assert fem.Function(space, x).energy == pytest.approx(expected)


def test_derivatives_as_degrees_of_freedom_on_a_bare_mesh_give_a_note(recwarn):
    mesh, dofs = fem.read_mesh("square:2"), [fem.Dofs("vertices"), fem.Dofs("cells")]
    hermite = fem.FiniteElement([*dofs, fem.Dofs("vertices", derivative="gradient")])
    fem.PolynomialSpace(fem.Poisson(mesh), 3, hermite)
    assert not recwarn
    with pytest.warns(fem.MeshWarning, match="stands for the Poisson problem"):
        assert "−div(κ∇u) = f" in repr(fem.PolynomialSpace(mesh, 3, hermite).problem)


def test_a_mean_over_very_many_cells_is_not_multiplied_out():
    space = fem.CrouzeixRaviart(fem.Mesh(*fan(400)))
    assert space.method().E.matrix is not None
    method = space.method(averaging="mean")
    assert method.E.matrix is None and method.check_right_inverse()
