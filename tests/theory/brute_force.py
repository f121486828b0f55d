"""The definitions of section 2 in plain NumPy, on V and S as subspaces of a Euclidean space.

Nothing here uses absqopt's eigenproblems, only the matrices that define a method.
"""

import math

import numpy as np
from numpy.linalg import inv, norm, svd

ZERO = 1e-7  # the strategies keep every true sine, cosine and defect far above this


def dense(matrix):
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def kernel(matrix):
    _, values, directions = svd(matrix)
    return directions[np.count_nonzero(values > ZERO) :].T


def pseudo_inverse(matrix):
    left, values, right = svd(matrix, full_matrices=False)
    kept = values > ZERO
    return (right[kept].T / values[kept]) @ left[:, kept].T


def orthonormal(basis):
    return np.linalg.qr(basis)[0]


def operator_norm(matrix):
    return float(svd(matrix, compute_uv=False).max(initial=0))


class Subspaces:
    """The columns of `V` and `S` are the setting's bases, and ã is the dot product."""

    def __init__(self, setting):
        C = setting.coupling.todense()
        gram = np.block([[dense(setting.V.gram), C.T], [C, dense(setting.S.gram)]])
        values, vectors = np.linalg.eigh(gram)
        kept = values > 1e-12 * values[-1]
        columns = (vectors[:, kept] * np.sqrt(values[kept])).T
        self.V, self.S = np.split(columns, [setting.V.dim], axis=1)
        self.unit_v, self.unit_s = orthonormal(self.V), orthonormal(self.S)
        self.Pi = self.unit_s @ self.unit_s.T
        self.off_v = np.eye(len(columns)) - self.unit_v @ self.unit_v.T
        self.conforming = self.unit_s @ kernel(self.off_v @ self.unit_s)

    def coordinates_in_s(self, vectors):
        return np.linalg.pinv(self.S) @ vectors


class Definitions(Subspaces):
    """`E`, `b` and `P` act on vectors of the Euclidean space, and vanish off S or V."""

    def __init__(self, method):
        super().__init__(method.setting)
        coordinates = np.linalg.pinv(self.S)
        self.E = self.V @ method.E.todense() @ coordinates
        self.b = coordinates.T @ method.b.todense() @ coordinates
        # b(Pu, σ) = a(u, Eσ) for all σ
        Q = self.unit_s
        self.P = Q @ np.linalg.solve((Q.T @ self.b @ Q).T, (self.E @ Q).T)
        # the σ whose b(·, σ) are orthonormal in S'
        self.unit_tests = Q @ inv(Q.T @ self.b @ Q)

    def size_of_b(self, sigma):
        """sup b(s, σ) over ‖s‖ = 1."""
        return norm(self.b @ sigma)

    def error_ratio(self, u):
        return norm(u - self.P @ u) / norm(u - self.Pi @ u)

    def consistency_ratio(self, s, sigma):
        defect = abs(s @ self.b @ sigma - s @ self.E @ sigma)
        return defect / (self.size_of_b(sigma) * norm(self.off_v @ s))

    @property
    def c_stab(self):
        """‖M‖, as the Riesz map is an isometry."""
        return operator_norm(self.P @ self.unit_v)

    @property
    def c_qopt(self):
        """The least C ≥ 1 with ‖u − Pu‖ ≤ C ‖u − Πu‖."""
        error, best = self.unit_v - self.P @ self.unit_v, self.unit_v - self.Pi @ self.unit_v
        return max(least_factor(error, best), 1.0)

    @property
    def delta(self):
        defect = self.unit_tests.T @ (self.b - self.E).T @ self.unit_s
        return least_factor(defect, self.off_v @ self.unit_s)

    @property
    def cond_b_e(self):
        values = svd(self.unit_s.T @ self.E @ self.unit_s, compute_uv=False)
        return values[0] / values[-1] if values[-1] > 1e-12 * operator_norm(self.E) else math.inf


def least_factor(left, right):
    """The least C with ‖left x‖ ≤ C ‖right x‖ for all x."""
    if operator_norm(left @ kernel(right)) > ZERO:
        return math.inf
    return operator_norm(left @ pseudo_inverse(right))
