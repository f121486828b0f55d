"""A certificate for C_best = 1 / cos α (Remark 2.6)."""

import math

from ..linalg.certificates import Quotient, Squared
from ..linalg.distance import Distance
from ..linalg.multiplying import multiplied_out
from ..results import Bounds, Certificate
from .geometry import Geometry
from .proofs import above_bound, above_value, attempted, blocks_of, less_rounding
from .right_inverses import farthest_in_lower_distance


def certified_best(geometry: Geometry, computed: Bounds) -> Certificate:
    prove = _of_value if geometry.is_exact else _of_bounds
    return attempted("C_best", computed, lambda: prove(geometry, computed))


def _of_value(geometry: Geometry, computed: Bounds) -> Certificate:
    S, V, gain = geometry.S, geometry.V, geometry.angles.least_cosine
    s = gain.vector
    cosine = V.dual.norm(geometry.coupling.dual @ s) / S.norm(s)
    lower = max(less_rounding(1 / (cosine + gain.noise), geometry.distance.rounding), 1.0)
    if math.isinf(computed.upper):
        remark = f"a witness s has the cosine {cosine:.2g} with V"
        return Certificate(lower, math.inf, remark=remark, witness={"s": s})
    C = multiplied_out(geometry.coupling.map, geometry.coupling.shape)
    quotient = Quotient(K=S.gram, below=Squared(C.T, V.gram))
    return Certificate(lower, above_value("C_best", quotient, computed.upper), witness={"s": s})


def _of_bounds(geometry: Geometry, computed: Bounds) -> Certificate:
    lower, upper, witness = 1.0, math.inf, {}
    if computed.lower > 1 and (N := geometry.lower_distance):
        s = witness["s"] = farthest_in_lower_distance(geometry).vector
        sine_squared = min(s @ N.apply(s) / N.S.norm(s) ** 2, 1) - N.rounding
        lower = (1 - max(float(sine_squared), 0.0)) ** -0.5
        N.release()
    if computed.upper < math.inf:
        upper = above_bound(_squared_secant(geometry.upper_distance), computed.upper)
        geometry.upper_distance.release()
    return Certificate(lower, upper, witness=witness)


def _squared_secant(distance: Distance) -> Quotient:
    """sup ‖s‖² / (‖s‖² − N(s))."""
    G, (X, C, A) = distance.S.gram, blocks_of(distance)
    return Quotient(K=G, H=G - X, below=Squared(C.T, A) if A.shape[0] else None)
