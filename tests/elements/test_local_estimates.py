"""The auxiliary lemmas of section 3."""

import numpy as np
import pytest

import fem
from tests.support import named_space


@pytest.mark.parametrize(
    ("space", "degree", "order"), [("cr", 1, 0), ("cr", 3, 0), ("morley", None, 1)]
)
def test_lemmas_3_1_and_3_14_averaging_moves_a_node_by_at_most_the_jumps_there(
    space, degree, order
):
    S = named_space("irregular", space, degree)
    mesh, parts = S.mesh, S.operators()
    A = parts.A_p if degree else parts.A_hct
    sigma = np.random.default_rng(0).normal(size=S.dim)
    local = S.element.nodes if degree else np.eye(3)
    numbers = S.cell_nodes if degree else mesh.sorted_cells
    before = fem.Function(S, sigma).on_cells(local, order)
    moved = np.linalg.norm(
        fem.Function(A.codomain, A @ sigma).on_cells(local, order) - before, axis=2
    )
    jumps = np.zeros(len(S.nodes))
    for sides in mesh.face_sides:
        traces = {}
        for cell, opposite in zip(*np.divmod(sides[sides >= 0], 3), strict=True):
            for i in np.flatnonzero(local[:, opposite] == 0):
                traces[numbers[cell, i]] = before[cell, i] - traces.get(numbers[cell, i], 0)
        jumps[list(traces)] += np.linalg.norm(list(traces.values()), axis=1)
    assert moved.max() > 0.1 and (moved <= jumps[numbers] + 1e-12).all()


def test_lemmas_3_13_and_3_15_scalings_of_the_hct_basis_and_the_bubbles():
    def ratios(name, scale):
        """The norms of a gradient function and of a bubble, over the lemmas' bounds."""
        base = fem.read_mesh(name)
        mesh = fem.Mesh(scale * base.points, base.cells)
        norms = np.sqrt(fem.Morley(mesh).smoothing_space.gram.diagonal())
        lengths = mesh.face_measures[~mesh.is_boundary_face]
        size = mesh.volumes[0] ** 0.5 * mesh.gamma / mesh.h
        return [
            norms[1:3].max() / (mesh.gamma * size),
            (norms[-len(lengths) :] * lengths).max() / (mesh.gamma**5 * size),
        ]

    regular = ratios("square:2", 1)
    np.testing.assert_allclose(ratios("square:2", 1e-3), regular, rtol=1e-10)
    # One more power of γ would show as a factor 4.
    thin, thinner = (np.array(ratios(f"squeezed:2:{r}", 1)) for r in (16, 64))
    assert (thinner < 1.25 * thin).all()
