"""Whether the energy is a norm on the coordinates of a user's space."""

import numpy as np

from absqopt import ConvergenceError, HilbertSpace, InputError
from absqopt.toolkit import EPSILON, random_vector

from ..tolerances import SINGULAR_ROUNDING
from .space import FiniteElementSpace

INVERSE_ITERATIONS = 3


def require_norm(space: FiniteElementSpace) -> None:
    """Refuse a dependent basis, and a space with a function of no energy."""
    if _is_definite(space):
        return
    R = space.coefficients
    try:
        HilbertSpace(R.T @ R)
    except InputError:
        raise InputError(f"the basis of {space.name} is linearly dependent") from None
    remedy = (
        "add conditions between the cells and on the boundary, or penalise the jumps with "
        "fem.InteriorPenaltySpace"
        if space.jump_term is None
        else "the penalty does not see its jumps"
    )
    raise InputError(
        f"the broken seminorm is no norm on {space.name}, or rounding cannot tell that it is: "
        f"a function that is not zero has no energy on any cell; {remedy}"
    )


def _is_definite(space: FiniteElementSpace) -> bool:
    # Against the norms without cancellation, since the energy of a constant is itself only noise.
    sizes, vector = space.uncancelled_norms, random_vector(space.dim)
    if not (SINGULAR_ROUNDING * space.gram.diagonal() > EPSILON * sizes**2).all():
        return False
    try:
        for _ in range(INVERSE_ITERATIONS):
            vector = sizes * (space.riesz.inverse @ (sizes * vector / np.linalg.norm(vector)))
    except (InputError, ConvergenceError):
        return False
    return bool(EPSILON * np.linalg.norm(vector) < SINGULAR_ROUNDING)
