"""Taking the rounding errors out of a computed right inverse."""

from absqopt import Operator, Setting
from absqopt.toolkit import random_vector

from ..tolerances import UNCORRECTED_DEFECT

# A correction is made if it brings the defect down by this factor.
WORTHWHILE = 10


def corrected(E: Operator, accurate: Operator, setting: Setting) -> Operator:
    """E + accurate ∘ (id − ΠE), which is a right inverse to the accuracy of `accurate`.

    The solves behind `optimal` and `relaxed` lose digits on thin cells, while the paper's smoother
    is explicit. E is returned as it is if it needs no correction, or `accurate` is no better.
    """
    defect = _defect(E, setting)
    if defect <= UNCORRECTED_DEFECT or WORTHWHILE * _defect(accurate, setting) > defect:
        return E
    # The terms share one application of E, which is the costly part.
    leftover = setting.V.identity - accurate.matrix_free() @ setting.projection
    return leftover @ E + accurate


def _defect(E: Operator, setting: Setting) -> float:
    """‖ΠEσ − σ‖ / ‖σ‖ after one step of the power method."""
    S = setting.S
    sigma = S.riesz.inverse @ (S.basis_norms * random_vector(S.dim))
    for _ in range(2):
        sigma /= S.norm(sigma) or 1
        sigma = setting.projection @ ((setting.V.identity @ E) @ sigma) - sigma
    return S.norm(sigma)
