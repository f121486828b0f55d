"""Methods of degree 1 on a torus, by dense brute force and without any code of the package."""

import itertools

import numpy as np
import scipy.linalg

# The nodes of a quadratic, in barycentric coordinates: the vertices, then the opposite midpoints.
NODES = np.vstack([np.eye(3), (1 - np.eye(3)) / 2])
BOX = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (0, 1), (1, 1)]])


def quadratic_stiffness(corners):
    slopes = np.linalg.inv(np.column_stack([np.ones(3), corners]))[1:].T
    area, matrix = abs(np.linalg.det(corners[1:] - corners[0])) / 2, np.zeros((6, 6))
    for lam in NODES[3:]:
        at_vertices = [(4 * lam[i] - 1) * slopes[i] for i in range(3)]
        pairs = ((1, 2), (0, 2), (0, 1))
        gradients = np.array(
            at_vertices + [4 * (lam[i] * slopes[j] + lam[j] * slopes[i]) for i, j in pairs]
        )
        matrix += area / 3 * gradients @ gradients.T
    return matrix


class Torus:
    """n × n boxes with the edges `periods`, each cut into two triangles with the given κ.

    Functions are vectors of the six nodal values on every cell.
    """

    def __init__(self, n, periods, kappa=(1, 1)):
        self.n, self.kappa = n, np.tile(kappa, n * n)
        boxes = np.array(list(itertools.product(range(n), repeat=2)))
        self.cells = (boxes[:, None, None] + BOX).reshape(-1, 3, 2)
        local = [quadratic_stiffness(cell @ np.array(periods, float)) for cell in self.cells]
        self.energy = scipy.linalg.block_diag(*(self.kappa[:, None, None] * local))
        self.keys = np.rint(2 * NODES @ self.cells).astype(int) % (2 * n)
        self.nodes = {}
        for cell, i in np.ndindex(self.keys.shape[:2]):
            self.nodes.setdefault(tuple(self.keys[cell, i]), []).append((cell, i))
        self.edges = [key for key in self.nodes if key[0] % 2 or key[1] % 2]
        self.quadratics = np.array([self.mask(key).ravel() for key in self.nodes], float).T

    def mask(self, key):
        return (self.keys == key).all(axis=2)

    def crouzeix_raviart(self):
        """A basis of the functions whose shifts add up to 0, that is without the wave θ = 0."""
        functions = [self.mask(key)[:, 3:] @ (1 - 2 * NODES.T) for key in self.edges]
        kinds = np.array(self.edges) % 2 @ [1, 2]
        balanced = scipy.linalg.null_space(np.array([kinds == k for k in (1, 2, 3)], float))
        return np.reshape(functions, (len(functions), -1)).T @ balanced

    def smoothed(self, functions, averaging):
        """The quadratics with the averaged vertex values, and the same means on the edges."""
        values = functions.reshape(len(self.cells), 6, -1)
        result = np.empty_like(values)
        for key, places in self.nodes.items():
            if key not in self.edges:
                cells, corners = np.transpose(places)
                # K_z is the lower cell of the box to the lower left of z.
                weights = {
                    "simplified": (corners == 2) & (cells % 2 == 0),
                    "mean": np.ones(6),
                    "weighted": self.kappa[cells],
                }[averaging]
                result[cells, corners] = weights @ values[cells, corners] / weights.sum()
        ends = result[:, :3].sum(axis=1, keepdims=True) - result[:, :3]
        result[:, 3:] = (6 * values[:, 3:] - ends) / 4  # Simpson's rule
        return result.reshape(functions.shape)

    def penalty(self, functions):
        values, total = functions.reshape(len(self.cells), 6, -1), 0
        for key in self.edges:
            (first, i), (second, _) = self.nodes[key]
            end = self.mask(self.keys[first, (i + 1) % 3])
            jump = values[first][end[first]] - values[second][end[second]]
            # The jump is linear with the mean 0, and κ enters by its harmonic mean.
            total += 2 / (1 / self.kappa[[first, second]]).sum() * jump.T @ jump / 3
        return total

    def constant(self, averaging, form):
        """C_qopt with V replaced by the continuous quadratics. `form` is a name or a penalty."""
        s = self.crouzeix_raviart()
        e, v = self.smoothed(s, averaging), self.quadratics[:, 1:]
        G, K, C = s.T @ self.energy @ s, e.T @ self.energy @ e, s.T @ self.energy @ v
        b = K if form == "conforming" else G + form * self.penalty(s)
        N, D = G - C @ np.linalg.solve(v.T @ self.energy @ v, C.T), b - s.T @ self.energy @ e
        top = K + D.T @ scipy.linalg.pinvh(N, rtol=1e-10) @ D
        return scipy.linalg.eigvalsh(top, b.T @ np.linalg.solve(G, b))[-1] ** 0.5

    def waves(self):
        return 2 * np.pi / self.n * np.array(list(itertools.product(range(self.n), repeat=2))[1:])
