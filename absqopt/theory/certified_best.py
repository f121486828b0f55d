"""A certificate for C_best = 1 / cos α (Remark 2.6)."""

import math

from ..linalg.allowances import of_distance
from ..linalg.certificates import Quotient, Squared, above_bound, above_value, blocks_of
from ..linalg.distance import Distance
from ..linalg.multiplying import multiplied_out
from ..linalg.secants import secant
from ..results import Bounds, Certificate
from .geometry import Geometry
from .right_inverses import largest_secant
from .verdicts import attempted


def certified_best(geometry: Geometry, computed: Bounds) -> Certificate:
    prove = _of_value if geometry.is_exact else _of_bounds
    return attempted("C_best", computed, lambda: prove(geometry, computed))


def _of_value(geometry: Geometry, computed: Bounds) -> Certificate:
    S, V, gain = geometry.S, geometry.V, geometry.angles.least_cosine
    s, error = gain.vector, of_distance(geometry.distance)
    cosine = V.dual.norm(geometry.coupling.dual @ s) / S.norm(s)
    lower = max(1 / (cosine + gain.noise + error), 1.0)
    if math.isinf(computed.upper):
        remark = f"a witness s has the cosine {cosine:.2g} with V"
        return Certificate(lower, math.inf, remark=remark, witness={"s": s})
    C = multiplied_out(geometry.coupling.map, geometry.coupling.shape)
    quotient = Quotient(K=S.gram, below=Squared(C.T, V.gram))
    least = 1 / above_value("C_best", quotient, computed.upper * (1 + error)) - error
    return Certificate(lower, 1 / least if least > 0 else math.inf, witness={"s": s})


def _of_bounds(geometry: Geometry, computed: Bounds) -> Certificate:
    s, N = largest_secant(geometry).s, geometry.lower_distance
    lower, upper, witness = 1.0, math.inf, {} if s is None else {"s": s}
    if math.isinf(computed.lower):
        return Certificate(*computed, remark="a witness s is orthogonal to V", witness=witness)
    if s is not None and N is not None:
        lower = secant(float(s @ N.apply(s)) / geometry.S.norm(s) ** 2 - of_distance(N))
    if computed.upper < math.inf:
        N = geometry.upper_distance
        proved = above_bound(_squared_secant(geometry, N), computed.upper)
        upper = secant(1 - proved**-2 + of_distance(N))
    return Certificate(lower, upper, witness=witness)


def _squared_secant(geometry: Geometry, distance: Distance) -> Quotient:
    """sup ‖s‖² / (‖s‖² − N(s))."""
    G, (X, C, A) = geometry.S.gram, blocks_of(distance)
    return Quotient(K=G, H=G - X, below=Squared(C.T, A) if A.shape[0] else None)
