"""The least penalty for which the symmetric interior penalty form is positive definite."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import sparse

from absqopt import AccuracyWarning, Certificate, HilbertSpace, InputError, Operator
from absqopt.toolkit import EPSILON, Matrix

from ..problems.problem import Problem
from ..spaces.face_terms import FaceTerms
from ..tolerances import CERTIFIED_THRESHOLD_WIDTHS, ZERO_THRESHOLD

ENTRY_ROUNDOFFS = 10  # that a certificate allows in each entry of a matrix
SUSPECT_ROUNDING = 1e-3  # an estimate of the rounding level from which it can explain a singularity


class Threshold(NamedTuple):
    value: float
    function: np.ndarray  # the s that needs the largest penalty for b(s, s) > 0


def least_coercive_penalty(terms: FaceTerms, unpenalised: Matrix) -> Threshold:
    """The least η ≥ 0 above which b_η = unpenalised + ηJ is positive definite.

    For any η₀ above it, b_η = b_η₀ − (η₀ − η)J, so it is η₀ − 1 / λ_max(J, b_η₀).
    """
    root, sufficient = terms.penalty_root, _sufficient_penalty(terms)
    try:
        coercive = HilbertSpace(unpenalised + sufficient * terms.penalty, "S with the form sip")
    except InputError:
        raise InputError(_why_singular(terms.faces.problem)) from None
    jumps = HilbertSpace(sparse.eye_array(root.shape[0]), "jumps")
    largest = Operator(root, coercive, jumps).squared_norm
    is_zero = largest.value * sufficient * (1 - ZERO_THRESHOLD) <= 1
    return Threshold(0.0 if is_zero else sufficient - 1 / largest.value, largest.vector)


def certified_penalty(terms: FaceTerms, unpenalised: Matrix, found: Threshold) -> Certificate:
    """b_η has a Cholesky factorisation at the upper end, and b_η(s, s) ≤ 0 at the lower one."""
    (value, s), J, lower = found, terms.penalty, 0.0
    errors_of_b, errors_of_j = _errors(unpenalised), _errors(J)
    if value:
        lower = max(-s @ ((unpenalised + errors_of_b) @ s) / (s @ ((J + errors_of_j) @ s)), 0.0)
    for width in CERTIFIED_THRESHOLD_WIDTHS:
        upper = value + width * (value or 1.0)
        if is_definite(unpenalised - errors_of_b + upper * (J - errors_of_j)):
            return Certificate(min(lower, value), upper, witness={"s": s})
    cause = f"the form sip is not definite to working precision with the penalty {upper:.10g}"
    warnings.warn(f"the penalty threshold is not certified: {cause}", AccuracyWarning, stacklevel=3)
    return Certificate(value, value, is_proved=False, remark=cause)


def is_definite(form: Matrix) -> bool:
    try:
        HilbertSpace(form)
    except InputError:
        return False
    return True


def _errors(form: Matrix) -> Matrix:
    """A diagonal form that bounds what rounding the entries can add to this one."""
    sizes = np.sqrt(abs(form).max(axis=1).toarray().ravel())
    sums = abs(form) @ np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    return sparse.diags_array(ENTRY_ROUNDOFFS * EPSILON * sizes * sums)


def _why_singular(problem: Problem) -> str:
    stiffnesses, mesh = problem.principal_stiffnesses(), problem.mesh
    contrast = stiffnesses.max() / stiffnesses.min()
    if EPSILON * contrast * (len(mesh.cells) * mesh.gamma**2) ** problem.order > SUSPECT_ROUNDING:
        return (
            "the penalty threshold cannot be computed in double precision: with a contrast of "
            f"{contrast:.2g} in the coefficient and {len(mesh.cells)} cells with γ = "
            f"{mesh.gamma:.3g}, rounding makes the form sip singular"
        )
    return (
        "no penalty makes the form sip positive definite: the basis is linearly dependent, or "
        "a function has neither energy nor jumps that the penalty sees"
    )


def _sufficient_penalty(terms: FaceTerms) -> float:
    """A little more than the trace inequality asks for.

    For q of degree k, ∫_F q² ≤ (k + 1)(k + d) / d · |F| / |K| ∫_K q² (Warburton and Hesthaven).
    """
    problem, faces = terms.faces.problem, terms.faces
    d, k = problem.mesh.dim, terms.degree - 1
    sides = problem.mesh.face_sides[faces.mask]
    volumes = problem.mesh.volumes[sides.clip(sides[:, :1]) // (d + 1)].min(axis=1)
    steepness = (faces.diameters * faces.measures / volumes).max()
    return float(1.05 * (d + 1) * (k + 1) * (k + d) / d * steepness)
