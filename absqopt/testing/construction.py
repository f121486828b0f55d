"""Subspaces at given angles, and smoothers and forms that have a property by construction."""

import math
from collections.abc import Sequence

import numpy as np

from ..theory.setting import Setting
from ..tolerances import RIGHT_ANGLE

SMOOTHER_KINDS = (
    "any",
    "right_inverse",
    "invariant",
    "nondegenerate",
    "degenerate",
    "noninjective",
)
METHOD_KINDS = ("right_inverse", "overconsistent", "consistent", "inconsistent")


class RandomMatrices:
    """Well-conditioned ones. The seed 0, to which Hypothesis shrinks, gives plain ones."""

    def __init__(self, seed: int) -> None:
        self._generator, self._amplitude = np.random.default_rng(seed), float(seed != 0)

    def any(self, rows: int, columns: int) -> np.ndarray:
        return self._amplitude * self._generator.uniform(-1, 1, (rows, columns))

    def orthogonal(self, size: int) -> np.ndarray:
        return np.linalg.qr(np.eye(size) + 8 * self.any(size, size))[0]

    def invertible(self, size: int) -> np.ndarray:
        """Its singular values lie between 1/2 and 2."""
        return (self.orthogonal(size) * 2 ** self.any(1, size)) @ self.orthogonal(size)


def subspaces(
    conforming: int, angles: Sequence[float], surplus: int, random: RandomMatrices
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Skew bases of V and S, and the Gram matrix of the space around them."""
    alpha = np.concatenate([np.zeros(conforming), angles])
    # A direction of S has a part in V unless its angle is right, and one outside unless it is 0.
    inside = np.diag(np.cos(alpha))[alpha < math.pi / 2]
    outside = np.diag(np.sin(alpha))[conforming:]
    S = np.vstack([inside, np.zeros((surplus, len(alpha))), outside])
    V = np.eye(len(S), len(inside) + surplus)
    frame = random.invertible(len(S))
    V, S = (np.linalg.solve(frame, span @ random.invertible(span.shape[1])) for span in (V, S))
    return V, S, frame.T @ frame


class Construction:
    """Works in orthonormal coordinates on V and S, and returns matrices in the setting's."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._v_basis, s_basis = (
            setting.V.backend.orthonormal_basis,
            setting.S.backend.orthonormal_basis,
        )
        self._to_orthonormal = s_basis.T @ setting.S.gram
        self._projection = s_basis.T @ (setting.coupling @ self._v_basis)
        self._conforming = self._to_orthonormal @ setting.conforming_part()
        self._rank = int(np.count_nonzero(setting.angles() < math.pi / 2 - RIGHT_ANGLE))
        # V ∩ S^⊥, which Π does not see
        self._unseen = np.linalg.svd(self._projection)[2][self._rank :].T

    def obstacle(self, kind: str) -> str | None:
        """Why the setting has no smoother or method of this kind."""
        dim_s, dim_v = self._projection.shape
        needs_inverse = ("right_inverse", "invariant", "nondegenerate", "overconsistent")
        if kind in needs_inverse and self._rank < dim_s:
            return "S ∩ V^⊥ ≠ {0} (Lemma 2.4)"
        if kind == "degenerate" and dim_v < dim_s:
            return "no smoother is injective, since dim V < dim S"
        if kind == "degenerate" and self._rank == dim_v:
            return "Π is injective on V"
        if kind == "consistent" and self._conforming.shape[1] == dim_s:
            return "S ⊂ V, so every consistent method is overconsistent"
        if kind == "inconsistent" and self._conforming.shape[1] == 0:
            return "S ∩ V = {0}, so every method is consistent"
        return None

    def smoother(self, kind: str, random: RandomMatrices) -> np.ndarray:
        return self._v_basis @ self._smoother(kind, random) @ self._to_orthonormal

    def _smoother(self, kind: str, random: RandomMatrices) -> np.ndarray:
        dim_s, dim_v = self._projection.shape
        if kind == "any":
            return random.any(dim_v, dim_s)
        if kind == "noninjective":
            return random.any(dim_v, dim_s - 1) @ random.orthogonal(dim_s)[1:]
        if kind == "degenerate":
            columns = np.hstack([self._unseen[:, :1], random.any(dim_v, dim_s - 1)])
            return np.linalg.qr(columns)[0] @ random.invertible(dim_s)
        free = self._unseen @ random.any(dim_v - dim_s, dim_s)
        if kind == "invariant":
            free -= free @ self._conforming @ self._conforming.T
        E = np.linalg.pinv(self._projection) + free
        return E @ random.invertible(dim_s) if kind == "nondegenerate" else E

    def method(self, kind: str, random: RandomMatrices) -> tuple[np.ndarray, np.ndarray]:
        """The matrices b and E."""
        if kind == "right_inverse":
            return self._setting.S.riesz.todense(), self.smoother(kind, random)
        if kind == "overconsistent":
            E = self.smoother("nondegenerate", random)
            return self._setting.coupling @ E, E
        Pi, Z = self._projection, self._conforming
        b, E = random.invertible(len(Pi)), self._smoother("any", random)
        E += Pi.T @ Z @ Z.T @ (b - Pi @ E)  # now b(u, σ) = a(u, Eσ) for u in S ∩ V
        if kind == "inconsistent":
            E += Pi.T @ Z @ random.invertible(len(Pi))[: Z.shape[1]]
        elif np.linalg.norm(b - Pi @ E, 2) < 0.1:
            b += b - Z @ Z.T @ b  # keeps δ away from 0
        back = self._to_orthonormal
        return back.T @ b @ back, self._v_basis @ E @ back
