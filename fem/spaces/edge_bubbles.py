"""The bubbles of degree 9 that correct the normal derivative on an edge (section 3.4)."""

import numpy as np

from absqopt.toolkit import Matrix

from ..problems.problem import Problem
from ..reference.plate_dofs import EDGE_ENDS
from .assembly import from_rows, number_kept
from .plate_numbering import EdgeFrames

NORMALISATION = 630  # 1 / mean of (λ_a λ_b)⁴ on the edge; the paper misprints it as 30


def edge_bubbles(problem: Problem) -> Matrix:
    """The coefficients in `edge_bubble_terms` of ζ_F Π_z (λ_z λ'_z)², which has ∫_F ∂_n = 1.

    The neighbour's λ'_z = λ_z + shift_z λ_opposite is multiplied out. On the boundary λ'_z = λ_z.
    """
    mesh, is_free = problem.mesh, ~problem.is_fixed[1]
    frames = EdgeFrames(mesh)
    places = np.arange(mesh.cell_faces.size).reshape(-1, 3)
    cells, edges = np.divmod(mesh.face_sides[mesh.cell_faces].sum(axis=2) - places, 3)
    gradients = mesh.barycentric_gradients[cells[..., None], EDGE_ENDS[edges]]
    shifts = np.einsum("kizd,kid->kiz", gradients, frames.rise) + np.array([1, 0])
    shifts[mesh.is_boundary_face[mesh.cell_faces]] = 0
    powers = np.array([1, 2, 1]) * shifts[..., None] ** np.arange(3)
    factors = NORMALISATION * frames.height / frames.lengths[mesh.cell_faces]
    values = np.einsum("ki,kia,kib->kiab", factors, powers[:, :, 0], powers[:, :, 1])
    columns = np.repeat(number_kept(is_free)[mesh.cell_faces], 9)
    return from_rows(values.reshape(-1, 1), columns[:, None], int(is_free.sum()))
