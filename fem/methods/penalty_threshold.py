"""The least penalty for which the symmetric interior penalty form is positive definite."""

from scipy import sparse

from absqopt import HilbertSpace, InputError, Operator
from absqopt.toolkit import Matrix

from ..spaces.face_terms import FaceTerms
from ..spaces.space import Functions
from ..tolerances import ZERO_THRESHOLD


def least_coercive_penalty(functions: Functions, unpenalised: Matrix) -> float:
    """The least η ≥ 0 above which b_η = unpenalised + ηJ is positive definite.

    For any η₀ above it, b_η = b_η₀ − (η₀ − η)J, so it is η₀ − 1 / λ_max(J, b_η₀).
    """
    terms = FaceTerms(functions)
    root, sufficient = terms.penalty_root, _sufficient_penalty(functions, terms)
    try:
        coercive = HilbertSpace(unpenalised + sufficient * terms.penalty, "S with the form sip")
    except InputError:
        raise InputError(
            "no penalty makes the form sip positive definite: the basis is linearly dependent, or "
            "a function has neither energy nor jumps that the penalty sees"
        ) from None
    jumps = HilbertSpace(sparse.eye_array(root.shape[0]), "jumps")
    largest = Operator(root, coercive, jumps).norm() ** 2
    if largest * sufficient * (1 - ZERO_THRESHOLD) <= 1:
        return 0.0
    return sufficient - 1 / largest


def is_definite(form: Matrix) -> bool:
    try:
        HilbertSpace(form)
    except InputError:
        return False
    return True


def _sufficient_penalty(functions: Functions, terms: FaceTerms) -> float:
    """A little more than the trace inequality asks for.

    For q of degree k, ∫_F q² ≤ (k + 1)(k + d) / d · |F| / |K| ∫_K q² (Warburton and Hesthaven).
    """
    problem, faces = functions.problem, terms.faces
    d, k = problem.mesh.dim, functions.element.degree - problem.order
    sides = problem.mesh.face_sides[faces.mask]
    volumes = problem.mesh.volumes[sides.clip(sides[:, :1]) // (d + 1)].min(axis=1)
    steepness = (faces.diameters * faces.measures / volumes).max()
    return float(1.05 * (d + 1) * (k + 1) * (k + d) / d * steepness)
