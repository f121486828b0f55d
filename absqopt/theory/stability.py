"""Theorem 2.1 (i): full stability."""

from .. import tolerances
from ..errors import ConvergenceError
from ..linalg.certificates import certify
from ..results import Bounds
from .rounding import warn_of_cancelling_b
from .triple import Triple


def stability_constant(method: Triple) -> float:
    """C_stab = sup ‖Eσ‖ / ‖b(·, σ)‖ (Theorem 2.1 (i))."""
    warn_of_cancelling_b(method)
    return method.smoothed.norm()


def certified_stability(method: Triple) -> Bounds:
    """An enclosure of C_stab: C_stab² = λ_max(K, H) < μ if μH − K is positive definite."""
    c_stab, G = method.smoothed.norm(), method.S.gram
    if c_stab == 0:
        return Bounds(0.0, 0.0)
    if method.form == "conforming" and method.b.matrix is not None:
        bound = certify(G, method.b.matrix, c_stab**2)  # b = K: (K, KG⁻¹K) is like (G, K)
    else:
        bound = certify(method.smoothed.normed.form_matrix(), G, c_stab**2)
    if bound is None:
        raise ConvergenceError(
            f"C_stab = {c_stab:.10g} could not be certified: the eigensolver missed the largest "
            f"eigenvalue, or rounding errors exceed the width {tolerances.CERTIFIED_WIDTH:.0e}"
        )
    # The Krylov value is a lower bound only up to rounding, too.
    return Bounds(c_stab * (1 - tolerances.EIGENVALUE), bound**0.5)
