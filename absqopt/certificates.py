"""Proving an enclosure of C_stab, which a Krylov method only bounds from below."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .arrays import Matrix, require_dense
from .eigenvalues import CERTIFIED_WIDTH, certify
from .errors import ConvergenceError
from .norms import norm_pencil
from .results import Bounds

if TYPE_CHECKING:
    from .method import Method


def certify_stability(method: Method, c_stab: float) -> Bounds:
    """C_stab² = λ_max(K, H) < μ if μH − K has a Cholesky factorisation, up to rounding."""
    if c_stab == 0:
        return Bounds(0.0, 0.0)
    bound = certify(*_pencil_matrices(method), c_stab**2)
    if bound is None:
        raise ConvergenceError(
            f"C_stab = {c_stab:.10g} could not be certified: the eigensolver missed the largest "
            f"eigenvalue, or rounding errors exceed the width {CERTIFIED_WIDTH:.0e}"
        )
    # The Krylov value is a lower bound only up to rounding, too.
    return Bounds(c_stab * (1 - 1e-9), bound**0.5)


def _pencil_matrices(method: Method) -> tuple[Matrix, Matrix]:
    S, smoother = method.setting.S, method._normalised_smoother
    if method._form == "conforming" and method.b.matrix is not None:
        return S.gram, method.b.matrix  # b = K, and (K, KG⁻¹K) has the spectrum of (G, K)
    if (sparse_form := norm_pencil(smoother).matrix) is not None:
        return sparse_form(), S.gram
    require_dense((smoother.codomain.dim + S.dim, S.dim), copies=4)
    columns = smoother.todense()
    return columns.T @ method.setting.V._apply_gram(columns), S.gram
