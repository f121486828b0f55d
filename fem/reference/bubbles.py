"""The moments, weighted projections and bubble extensions of section 3.3, as reference matrices."""

from functools import cache

import numpy as np

from .element import Element, without_noise
from .lagrange import lagrange_element
from .polynomials import orthonormal_polynomials
from .quadrature import composite_rule, on_faces, simplex_rule


@cache
def cell_means(element: Element, degree: int) -> np.ndarray:
    """[r, j] is the mean of function j times the r-th orthonormal polynomial of P_degree."""
    points, weights = composite_rule(element.pieces, element.degree + max(degree, 0))
    tests = orthonormal_polynomials(points, degree).T * weights
    return without_noise(tests @ element.tabulate(points)[..., 0])


@cache
def face_means(element: Element, degree: int, order: int = 0) -> np.ndarray:
    """[i, q, j, c] is the same for derivative c of that order, on the face opposite to vertex i."""
    points, weights = simplex_rule(element.dim - 1, element.degree + max(degree, 0))
    tests = orthonormal_polynomials(points, degree).T * weights
    traces = np.stack([element.tabulate(face, order) for face in on_faces(points)])
    means = tests @ traces.reshape(*traces.shape[:2], -1)
    return without_noise(means).reshape(len(traces), len(tests), *traces.shape[2:])


@cache
def weighted_projection(dim: int, degree: int) -> np.ndarray:
    """From the means of v·q to the nodal values of Qv in P_degree, where ∫ (Qv) q Φ = ∫ v q."""
    if degree < 0:
        return np.zeros((0, 0))
    points, weights = simplex_rule(dim, 2 * degree + dim + 1)
    basis = orthonormal_polynomials(points, degree)
    gram = (basis.T * weights * points.prod(axis=1)) @ basis
    at_nodes = orthonormal_polynomials(lagrange_element(dim, degree).nodes, degree)
    return np.linalg.solve(gram, at_nodes.T).T


@cache
def face_bubble_values(dim: int, degree: int, target_degree: int) -> np.ndarray:
    """[n, i, z] is Φ_z Φ_F at node n of the target, for the nodes z of `degree` on face i."""
    nodes = lagrange_element(dim, target_degree).nodes
    cell, face = lagrange_element(dim, degree), lagrange_element(dim - 1, degree)
    values = cell.tabulate(nodes)[..., 0]
    faces = []
    for i, indices in enumerate(on_faces(face.indices)):
        on_face = (indices[:, None] == cell.indices).all(axis=2).argmax(axis=1)
        faces.append(values[:, on_face] * np.delete(nodes, i, axis=1).prod(axis=1, keepdims=True))
    return np.stack(faces, axis=1)


@cache
def cell_bubble_values(dim: int, degree: int, target_degree: int) -> np.ndarray:
    """[n, z] is Φ_z Φ_K at node n of the target, for the nodes z of `degree`."""
    nodes = lagrange_element(dim, target_degree).nodes
    if degree < 0:
        return np.zeros((len(nodes), 0))
    return lagrange_element(dim, degree).tabulate(nodes)[..., 0] * nodes.prod(axis=1, keepdims=True)
