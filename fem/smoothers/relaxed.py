"""Lowering the norm of a right inverse by local projections."""

from absqopt import Operator

from ..spaces.space import FiniteElementSpace
from .stars import sum_over_stars

DAMPING = 1.3  # over d + 1, the number of stars that share a cell; below 2 no sweep adds energy


def relax(E: Operator, coupling: Operator, sweeps: int, *constraints: Operator) -> Operator:
    """(id − ω Σ_z P_z)^sweeps E, applied factor by factor.

    P_z is the a-orthogonal projection onto the v in V with Πv = 0 and support in the star of z,
    on which the `constraints` vanish. ΠE is unchanged, and so is Eu = u for u in S ∩ V, which is
    orthogonal to all these v.
    """
    V = coupling.domain
    assert isinstance(V, FiniteElementSpace)
    projections = Operator(sum_over_stars(V, V.gram, [coupling, *constraints]), V, V)
    sweep = V.identity + projections * (-DAMPING / (V.mesh.dim + 1))
    # The inclusion in V is applied by itself, since multiplying it out doubles the entries.
    return sweep**sweeps @ E.matrix_free()
