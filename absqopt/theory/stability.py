"""Theorem 2.1 (i): full stability."""

from ..results import Bounds
from .triple import Triple


def stability_constant(method: Triple) -> Bounds:
    """C_stab = sup ‖Eσ‖ / ‖b(·, σ)‖. The two bounds differ only if rounding hides it."""
    return Bounds(*method.quotients.trusted_root(method.smoothed.squared_norm))
