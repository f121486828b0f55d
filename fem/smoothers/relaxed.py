"""Lowering the norm of a right inverse by local projections."""

import numpy as np
from scipy import sparse

from absqopt import Operator

from ..spaces.space import FiniteElementSpace
from ..tolerances import LOCAL_RIGHT_ANGLE
from .stars import orthonormal_bases, require_sweeps, sum_over_stars

DAMPING = 1.3  # over d + 1, the number of stars that share a cell; below 2 no sweep adds energy


def relax(E: Operator, coupling: Operator, sweeps: int) -> Operator:
    """(id − ω Σ_z P_z)^sweeps E, applied factor by factor.

    P_z is the a-orthogonal projection onto the v in V with Πv = 0 and support in the star of z.
    ΠE is unchanged, and so is Eu = u for u in S ∩ V, which is orthogonal to all these v.
    """
    require_sweeps(sweeps)
    S, V = E.domain, coupling.domain
    assert isinstance(S, FiniteElementSpace) and isinstance(V, FiniteElementSpace)
    C = sparse.diags_array(1 / S.basis_norms) @ coupling.matrix
    projections = Operator(sum_over_stars(S, V, V.gram, C.tocsr(), _constrained_inverse), V, V)
    sweep = V.identity + projections * (-DAMPING / (S.mesh.dim + 1))
    # The inclusion in V is applied by itself, since multiplying it out doubles the entries.
    return sweep**sweeps @ E.matrix_free()


def _constrained_inverse(A: np.ndarray, C: np.ndarray) -> np.ndarray:
    """Y Yᵀ for an A-orthonormal basis Y of the kernel of C, whose rows may be dependent."""
    orthonormal = orthonormal_bases(A)
    # Both bases have unit vectors, so these singular values are of the size of cosines.
    _, cosines, directions = np.linalg.svd(C @ orthonormal)
    directions[:, : cosines.shape[1]][cosines > LOCAL_RIGHT_ANGLE] = 0
    kernel = orthonormal @ directions.transpose(0, 2, 1)
    return kernel @ kernel.transpose(0, 2, 1)
