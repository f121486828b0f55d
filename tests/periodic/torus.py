"""Methods of degree 1 on a torus, by dense brute force and without any code of the package."""

import itertools

import numpy as np
import scipy.linalg

# The nodes of a quadratic, in barycentric coordinates: the vertices, then the opposite midpoints.
NODES = np.vstack([np.eye(3), (1 - np.eye(3)) / 2])
BOX = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (0, 1), (1, 1)]])


def slopes_of(corners):
    return np.linalg.inv(np.column_stack([np.ones(3), corners]))[1:].T


def quadratic_stiffness(corners):
    slopes = slopes_of(corners)
    area, matrix = abs(np.linalg.det(corners[1:] - corners[0])) / 2, np.zeros((6, 6))
    for lam in NODES[3:]:
        at_vertices = [(4 * lam[i] - 1) * slopes[i] for i in range(3)]
        pairs = ((1, 2), (0, 2), (0, 1))
        gradients = np.array(
            at_vertices + [4 * (lam[i] * slopes[j] + lam[j] * slopes[i]) for i, j in pairs]
        )
        matrix += area / 3 * gradients @ gradients.T
    return matrix


def without_constant_wave(functions, kinds):
    """A basis of the combinations whose shifts add up to 0. Shifted functions are of one kind."""
    return functions @ scipy.linalg.null_space(1.0 * (kinds == np.unique(kinds)[:, None]))


class Torus:
    """n × n boxes with the edges `periods`, each cut into two triangles with the given κ.

    Functions are vectors of the six nodal values on every cell.
    """

    def __init__(self, n, periods, kappa=(1, 1)):
        self.n, self.kappa = n, np.tile(kappa, n * n)
        boxes = np.array(list(itertools.product(range(n), repeat=2)))
        self.cells = (boxes[:, None, None] + BOX).reshape(-1, 3, 2)
        local = [quadratic_stiffness(cell @ np.array(periods, float)) for cell in self.cells]
        self.corners = self.cells @ np.array(periods, float)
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
        functions = [self.mask(key)[:, 3:] @ (1 - 2 * NODES.T) for key in self.edges]
        kinds = np.array(self.edges) % 2 @ [1, 2]
        return without_constant_wave(np.reshape(functions, (len(functions), -1)).T, kinds)

    def discontinuous(self):
        functions = np.kron(np.eye(len(self.cells)), NODES)
        return without_constant_wave(functions, np.arange(functions.shape[1]) % 6)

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
        for key in self.edges:
            cells, places = np.transpose(self.nodes[key])
            mean = self.kappa[cells] @ values[cells, places] / self.kappa[cells].sum()
            result[cells, places] = (6 * mean - ends[cells, places - 3]) / 4  # Simpson's rule
        return result.reshape(functions.shape)

    def face_terms(self, functions):
        """Σ_F h_F⁻¹ k_F ∫_F [s][σ] and Σ_F ∫_F {κ∇s · n}[σ], with the harmonic mean k_F of κ."""
        values, penalty, consistency = functions.reshape(len(self.cells), 6, -1), 0, 0
        for key in self.edges:
            (first, i), (second, _) = self.nodes[key]
            ends = [self.mask(self.keys[first, (i + step) % 3]) for step in (1, 2)]
            jumps = np.vstack([values[first][e[first]] - values[second][e[second]] for e in ends])
            harmonic = 2 / (1 / self.kappa[[first, second]]).sum()
            penalty += harmonic * jumps.T @ np.array([[2, 1], [1, 2]]) @ jumps / 6
            area = abs(np.linalg.det(self.corners[first, 1:] - self.corners[first, 0])) / 2
            normal = -2 * area * slopes_of(self.corners[first])[i - 3]  # of the edge's length
            gradient = sum(slopes_of(self.corners[k]).T @ values[k, :3] for k in (first, second))
            consistency += harmonic * np.outer(normal @ gradient / 2, jumps.mean(axis=0))
        return penalty, consistency

    def constant(self, averaging, form="symmetric", penalty=0):
        """C_qopt, with V replaced by the continuous quadratics."""
        theta = {"sip": -1, "iip": 0, "nip": 1}.get(form)
        s = self.crouzeix_raviart() if theta is None else self.discontinuous()
        e, v = self.smoothed(s, averaging), self.quadratics[:, 1:]
        G, K, C = s.T @ self.energy @ s, e.T @ self.energy @ e, s.T @ self.energy @ v
        J, F = self.face_terms(s)
        b = K if form == "conforming" else G + penalty * J
        if theta is not None:
            G, b = b, b - F + theta * F.T
        N, D = G - C @ np.linalg.solve(v.T @ self.energy @ v, C.T), b - s.T @ self.energy @ e
        top = K + D.T @ scipy.linalg.pinvh(N, rtol=1e-10) @ D
        return scipy.linalg.eigvalsh(top, b.T @ np.linalg.solve(G, b))[-1] ** 0.5

    def waves(self):
        return 2 * np.pi / self.n * np.array(list(itertools.product(range(self.n), repeat=2))[1:])
