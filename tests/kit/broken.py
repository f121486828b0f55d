"""Smoothers with the mistakes that people make, built from the public operators."""

import math

import numpy as np

import absqopt


def stabilised(S, A, B):
    return A + B @ (S.identity - A)


def misprinted_face_bubble(S):
    d, operators = S.mesh.dim, S.operators()
    printed = math.factorial(2 * d) / math.factorial(d)
    right = math.factorial(2 * d - 1) / math.factorial(d - 1)
    return stabilised(S, operators.A_p, printed / right * operators.B_p)


def misprinted_edge_bubble(S):
    operators = S.operators()
    return stabilised(S, operators.A_hct, 30 / 630 * operators.B_n)


def missing_cell_bubble(S):
    operators = S.operators()
    return stabilised(S, operators.A_p, operators.face_bubbles @ operators.Q_F)


def weighted_edge_bubbles(S, weights):
    operators = S.operators()
    edges = operators.normal_moments.codomain
    weighting = absqopt.Operator(np.diag(weights), edges, edges)
    bubbles = operators.edge_bubbles @ weighting @ operators.normal_moments
    return stabilised(S, operators.A_hct, bubbles)


def wrong_normal_sign(S):
    """Takes n_F to point right of the way up, which is so if the vertices are numbered by rows."""
    start, end = S.mesh.points[S.mesh.faces[~S.mesh.is_boundary_face].T]
    x, y = (end - start).T
    return weighted_edge_bubbles(S, np.sign(np.where(y == 0, x, y)))


def right_on_uniform_meshes(S):
    """Takes the two cells of a face to be equally large."""
    mesh, operators = S.mesh, S.operators()
    first, second = mesh.volumes[mesh.face_sides[~mesh.is_boundary_face].T // (mesh.dim + 1)]
    faces = operators.Q_F.codomain
    weighting = absqopt.Operator(np.diag(2 * first / (first + second)), faces, faces)
    return stabilised(S, operators.A_p, operators.face_bubbles @ weighting @ operators.Q_F)


def wrong_vertex_values(S):
    operators = S.operators()
    return stabilised(S, 0.5 * operators.A_hct, operators.B_n)


def spoilt_column(S, column, change):
    """The paper's smoother as a matrix, with `change` added to the image of one basis function."""
    E = (S.smoothing_space.identity @ S.method().E).todense()
    E[:, column] += change
    return E
