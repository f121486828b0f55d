"""sup ‖Fσ‖ / ‖Tσ‖, the norm of FT⁻¹, where each solve with T would be an iteration itself."""

import numpy as np

from .. import tolerances
from ..errors import ConvergenceError
from .backend import Eigenpair, Form
from .norms import NormedMap

MAX_ROUNDS = 50


def largest_quotient(F: NormedMap, T: NormedMap, least_gain: float) -> Eigenpair:
    """Its square, and the σ that attains it. `least_gain` is about inf ‖Tσ‖ / ‖σ‖.

    With the forms K = ‖F·‖² and H = ‖T·‖², this is Newton's method for the λ at which the largest
    eigenvalue of (K − λH, G) vanishes. If that eigenvalue is μ, no quotient exceeds
    λ + μ / `least_gain`².
    """
    space, K, H = F.domain, F.form.apply, T.form.apply
    value, sigma, accuracy = 0.0, None, tolerances.MAGNITUDE

    def shifted(block: np.ndarray) -> np.ndarray:
        return K(block) + value * (space.apply(block) - H(block))

    for _ in range(MAX_ROUNDS):
        is_last = accuracy <= tolerances.TRUSTED_ERROR
        if is_last:  # from a random start, so that no eigenvalue hides
            pair = space.largest(Form(shifted), tolerances.EIGENVALUE * min(least_gain**2, 1))
        else:
            pair = space.from_below(Form(shifted), accuracy * min(least_gain**2, 1), sigma)
        sigma, previous = pair.vector, value
        value = max((F.gain_at(sigma) / T.gain_at(sigma)) ** 2, previous)
        margin = previous + max(pair.value + pair.margin - previous, 0) / least_gain**2 - value
        if is_last and margin <= tolerances.TRUSTED_ERROR * value + pair.noise / least_gain**2:
            return Eigenpair(value, sigma, max(margin, 0), pair.noise / least_gain**2)
        accuracy = min(accuracy, max((1 - previous / value) ** 2, accuracy / 100))
    raise ConvergenceError(f"a largest quotient of norms did not settle in {MAX_ROUNDS} rounds")
