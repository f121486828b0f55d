"""Piecewise polynomials by brute force: a space is the null space of its conditions on faces.

Nothing here uses the product. Bases are columns of Bernstein coefficients, cell after cell.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
import scipy.special


def rank(singular_values):
    """The number of nonzero ones, on a scale of 1. It must not depend on a threshold."""
    assert not ((singular_values > 1e-10) & (singular_values < 1e-6)).any(), "no clear rank"
    return (singular_values > 1e-8).sum()


def null_space(matrix):
    _, values, rows = np.linalg.svd(matrix)
    return rows[rank(values / values[0]) :].T


def span(columns):
    """An orthonormal basis."""
    basis, values, _ = np.linalg.svd(columns / np.linalg.norm(columns, axis=0), False)
    return basis[:, : rank(values)]


def gauss_rule(dim, degree):
    """Barycentric points and positive weights of sum 1, from a cube collapsed to the simplex."""
    points, weights = np.ones((1, 1)), np.ones(1)
    for level in range(dim):
        roots, factors = scipy.special.roots_sh_jacobi(degree // 2 + 1, level + 1, level + 1)
        points = np.vstack([np.c_[t * points, np.full(len(points), 1 - t)] for t in roots])
        weights = np.kron(factors / factors.sum(), weights)
    return points, weights


def bernstein(degree, barycentric, lowered=()):
    """[q, i] is polynomial i at point q, differentiated by the coordinates `lowered`."""
    count = barycentric.shape[1]
    factors = itertools.combinations_with_replacement(range(count), degree)
    powers = np.array([[chosen.count(i) for i in range(count)] for chosen in factors])
    scale = math.factorial(degree) / scipy.special.factorial(powers).prod(axis=1)
    for i in lowered:
        scale = scale * powers[:, i]
        powers[:, i] = np.maximum(powers[:, i] - 1, 0)
    return scale * (barycentric[:, None] ** powers).prod(axis=2)


def measure(corners):
    edges = corners[1:] - corners[0]
    return math.sqrt(np.linalg.det(edges @ edges.T)) / math.factorial(len(edges))


class Simplices:
    def __init__(self, points, cells):
        self.points, self.cells, self.dim = points, cells, points.shape[1]
        # λ(x) = (x, 1) @ affine[K]
        self.affine = np.linalg.inv(np.c_[points, np.ones(len(points))][cells])
        self.faces = defaultdict(list)
        for K, cell in enumerate(cells):
            for face in itertools.combinations(sorted(cell), self.dim):
                self.faces[face].append(K)

    def split(self):
        """The barycentric split. The pieces of a cell follow each other."""
        centres = self.points[self.cells].mean(axis=1)
        pieces = [
            [*face, len(self.points) + K]
            for K, cell in enumerate(self.cells)
            for face in itertools.combinations(cell, self.dim)
        ]
        return Simplices(np.vstack([self.points, centres]), np.array(pieces))

    def quadrature(self, degree):
        """Points and weights, cell after cell."""
        barycentric, weights = gauss_rule(self.dim, degree)
        corners = self.points[self.cells]
        return np.vstack(barycentric @ corners), np.kron([measure(c) for c in corners], weights)

    def barycentric(self, K, x):
        return np.c_[x, np.ones(len(x))] @ self.affine[K]

    def tabulate(self, K, x, degree, order=0):
        """[q, c, i] is component c of the derivative of polynomial i of cell K at x[q]."""
        barycentric, slopes = self.barycentric(K, x), np.ones((1, 1))
        for _ in range(order):
            slopes = np.kron(slopes, self.affine[K, :-1])
        indices = itertools.product(range(self.dim + 1), repeat=order)
        return slopes @ np.stack([bernstein(degree, barycentric, i) for i in indices], axis=1)

    def sample(self, basis, x, degree, order=0):
        """[q, c, j] for column j of a basis, at points with an equal share in each cell in turn."""
        count = len(self.cells)
        shares = enumerate(zip(np.split(x, count), np.split(basis, count), strict=True))
        return np.concatenate([self.tabulate(K, y, degree, order) @ c for K, (y, c) in shares])

    def size(self, degree):
        return len(self.cells) * math.comb(degree + self.dim, degree)

    def jump(self, face, barycentric, degree, order=0):
        """[q, c, i] is the jump at a point of the face, or on the boundary the trace."""
        x = barycentric @ self.points[list(face)]
        table = np.zeros((len(x), self.dim**order, self.size(degree)))
        parts = np.split(table, len(self.cells), axis=2)
        for sign, K in zip((1, -1), self.faces[face], strict=False):
            parts[K][:] = sign * self.tabulate(K, x, degree, order)
        return table

    def normal(self, face):
        corners = self.points[list(face)]
        return null_space(corners[1:] - corners[0])[:, 0]

    def jump_moments(self, degree, up_to, normal_derivative=False):
        """Rows of the moments of all jumps against the polynomials of degree `up_to`."""
        barycentric, weights = gauss_rule(self.dim - 1, 2 * degree)
        roots = np.sqrt(weights)[:, None]
        tests = (roots * span(roots * bernstein(up_to, barycentric))).T
        rows = []
        for face in self.faces:
            direction = self.normal(face) if normal_derivative else np.ones(1)
            jumps = direction @ self.jump(face, barycentric, degree, int(normal_derivative))
            rows.append(tests @ jumps / np.abs(jumps).max())
        return np.vstack(rows)

    def conforming(self, degree, order):
        """The piecewise polynomials in H¹₀, or for order 2 in H²₀."""
        rows = [self.jump_moments(degree, degree - k, bool(k)) for k in range(order)]
        return null_space(np.vstack(rows))

    def crouzeix_raviart(self, degree):
        return null_space(self.jump_moments(degree, degree - 1))

    def lagrange_and_cell_functions(self, degree):
        """The part of CR_p with a local basis, for even p: Lagrange and (Σ_z φ_z − 1) / d."""
        barycentric, _ = gauss_rule(self.dim, 2 * degree)
        phi = scipy.special.eval_jacobi(degree, 0, self.dim - 2, 1 - 2 * barycentric)
        beta = np.linalg.lstsq(bernstein(degree, barycentric), phi.sum(axis=1) - 1)[0]
        return np.c_[self.conforming(degree, 1), np.kron(np.eye(len(self.cells)), beta).T]

    def morley(self):
        values = [self.jump(face, np.eye(2), 2)[:, 0] for face in self.faces]
        return null_space(np.vstack([*values, self.jump_moments(2, 0, normal_derivative=True)]))

    def jump_penalty(self, degree):
        """Σ_F h_F⁻¹ ∫_F [s][σ] on all piecewise polynomials."""
        barycentric, weights = gauss_rule(self.dim - 1, 2 * degree)
        total = 0
        for face in self.faces:
            corners, jumps = self.points[list(face)], self.jump(face, barycentric, degree)[:, 0]
            diameter = np.linalg.norm(corners[:, None] - corners, axis=2).max()
            total = total + measure(corners) / diameter * (jumps.T * weights) @ jumps
        return total

    def edge_bubble_hessians(self, x):
        """[q, c, F] for (x − m_F)·n_F Π_z (λ_z^K λ_z^K')², at points as in `sample`."""
        owner = np.repeat(range(len(self.cells)), len(x) // len(self.cells))
        hessians = []
        for face, pair in self.faces.items():
            if len(pair) == 2:
                normal = self.normal(face)
                lambdas = [self.affine[K][:, self.cells[K] == z].T for K in pair for z in face]
                factors = np.vstack([np.r_[normal, -normal @ self.points[face[0]]], *2 * lambdas])
                values = np.c_[x, np.ones(len(x))] @ factors.T
                hessian = sum(
                    np.outer(np.delete(values, [i, j], 1).prod(axis=1), np.kron(a, b))
                    for (i, a), (j, b) in itertools.permutations(enumerate(factors[:, :2]), 2)
                )
                hessians.append(hessian * np.isin(owner, pair)[:, None])
        return np.stack(hessians, axis=2)
