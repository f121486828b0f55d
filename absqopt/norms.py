"""Largest and smallest singular values of operators, and whether an operator has an inverse."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from .arrays import EPSILON, LinearMap, Matrix, random_vector
from .eigenvalues import Eigenpair, Pencil, estimate, largest
from .errors import TRUSTED_ERROR, InputError, warn_of_rounding
from .linalg import solvers

if TYPE_CHECKING:
    from .operators import Operator
    from .spaces import HilbertSpace

SAFETY = 100  # a relative size below this many rounding errors counts as zero
DENSE_INVERSE_LIMIT = 1500


def hilbert_spaces(operator: Operator) -> tuple[HilbertSpace, HilbertSpace]:
    for space in (operator.domain, operator.codomain):
        if not hasattr(space, "inner"):
            raise InputError(f"{space} has no scalar product")
    return cast("tuple[HilbertSpace, HilbertSpace]", (operator.domain, operator.codomain))


def norm_pencil(operator: Operator) -> Pencil:
    """The form ‖Tσ‖² on the domain."""
    domain, codomain = hilbert_spaces(operator)

    def apply(block: np.ndarray) -> np.ndarray:
        return operator._backward(codomain._apply_gram(operator._forward(block)))

    def matrix() -> Matrix:
        return (operator.dual @ (codomain.riesz @ operator)).matrix

    is_sparse = operator._is_sparse and codomain.riesz._is_sparse and domain.riesz._is_sparse
    return Pencil(domain, apply, matrix if is_sparse else None)


def top(operator: Operator) -> Eigenpair:
    """The squared operator norm, with a warning where rounding may have spoilt it."""
    domain, codomain = hilbert_spaces(operator)
    if operator._extremal_hint is None:
        pair = largest(norm_pencil(operator))
    else:
        hint = operator._extremal_hint()
        value = codomain.norm(operator._forward(hint.vector())) ** 2
        pair = Eigenpair(value, hint.residual * value**2, hint.vector)
    worst = domain._rounding + (codomain._rounding if codomain._is_from_user else 0)
    if domain._is_small or worst > TRUSTED_ERROR / 10:
        vector = pair.vector()
        error = domain.rounding_at(vector) + codomain.rounding_at(operator._forward(vector))
        # A very bad basis can also hide the direction in which the norm is attained.
        warn_of_rounding(max(error, 1e-4 * domain._rounding), "the basis is ill-conditioned")
    return pair


@dataclass(frozen=True)
class Inversion:
    """An attempt to invert an operator."""

    forward: LinearMap
    backward: LinearMap
    condition: float  # an estimate from below; infinite if the operator is singular
    weakest: np.ndarray  # a unit vector of the domain that the operator shrinks the most


def inverse_maps(operator: Operator) -> tuple[LinearMap, LinearMap]:
    if operator.shape[0] != operator.shape[1]:
        raise InputError(f"a map from {operator.domain} to {operator.codomain} has no inverse")
    inversion = invert(operator)
    if math.isinf(inversion.condition):
        raise InputError(
            f"the map from {operator.domain} to {operator.codomain} is singular to working "
            "precision, so it has no inverse"
        )
    warn_of_rounding(EPSILON * inversion.condition, "an inverted operator is nearly singular")
    return inversion.forward, inversion.backward


def invert(operator: Operator, size: float | None = None) -> Inversion:
    """Invert a square operator. It is singular if it shrinks a vector to rounding noise.

    Noise is relative to `size`, by default the operator's own norm.
    """
    forward, backward, zero_pivot = _solvers_for(operator)
    if not (hasattr(operator.domain, "inner") and hasattr(operator.codomain, "inner")):
        probe = random_vector(operator.domain.dim)
        lost = np.linalg.norm(forward(operator._forward(probe)) - probe) / np.linalg.norm(probe)
        condition = math.inf if zero_pivot or not lost < 1e-4 else float(lost) / EPSILON
        return Inversion(forward, backward, condition, probe)
    domain, codomain = hilbert_spaces(operator)
    inverse = operator._of_maps(forward, backward, codomain, domain)
    growth = estimate(norm_pencil(inverse))
    weakest = forward(growth.vector())
    weakest = weakest / np.abs(weakest).max()
    size = estimate(norm_pencil(operator)).value ** 0.5 if size is None else size
    condition = size * growth.value**0.5
    noise = (domain.rounding_at(weakest) * max(domain._rounding, codomain._rounding)) ** 0.5
    if zero_pivot or not condition * SAFETY * noise < 1:
        if not zero_pivot and 0 < condition < 1e9:
            warn_of_rounding(1.0, f"a condition number of {condition:.0e} is taken for infinite")
        condition = math.inf
    return Inversion(forward, backward, condition, weakest / domain.norm(weakest))


def least_gain(operator: Operator, size: float | None = None) -> tuple[float, np.ndarray]:
    """inf ‖Tσ‖ / ‖σ‖ for a square operator, 0 if it is singular, and a unit σ that attains it."""
    inversion = invert(operator, size)
    if math.isinf(inversion.condition):
        return 0.0, inversion.weakest
    warn_of_rounding(EPSILON * inversion.condition, "an inverted operator is nearly singular")
    domain, codomain = hilbert_spaces(operator)
    pair = top(operator._of_maps(inversion.forward, inversion.backward, codomain, domain))
    gain = pair.value**-0.5
    return gain, gain * inversion.forward(pair.vector())


def _solvers_for(operator: Operator) -> tuple[LinearMap, LinearMap, bool]:
    domain, codomain = operator.domain, operator.codomain
    if operator.matrix is not None or domain.dim <= DENSE_INVERSE_LIMIT:
        matrix = operator.todense() if operator.matrix is None else operator.matrix
        return solvers.general_solver(matrix, 1 / codomain.basis_norms, domain.basis_norms)
    is_form = codomain is domain.dual and hasattr(domain, "inner")
    precondition = hilbert_spaces(operator)[0]._solve if is_form else np.copy
    sizes = domain.basis_norms if is_form else np.ones(domain.dim)
    tolerance = max(1e-12, getattr(domain, "_rounding", 0.0))
    return (
        solvers.minimal_residual(operator._forward, precondition, sizes, tolerance),
        solvers.minimal_residual(operator._backward, precondition, sizes, tolerance),
        False,
    )
