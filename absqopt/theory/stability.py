"""Theorem 2.1 (i): full stability."""

from .rounding import warn_of_cancelling_b
from .triple import Triple


def stability_constant(method: Triple) -> float:
    """C_stab = sup ‖Eσ‖ / ‖b(·, σ)‖ (Theorem 2.1 (i))."""
    warn_of_cancelling_b(method)
    return method.smoothed.norm()
