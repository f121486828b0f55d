"""The functions at which the suprema of Theorem 2.1 and Lemma 2.3 are attained."""

import numpy as np

from .. import tolerances
from ..arrays import random_vector
from ..core.hilbert import HilbertSpace
from ..results import Extremals
from .cases import Case
from .consistency import consistency, overconsistency
from .geometry import Geometry
from .nondegeneracy import continuity_constant, inf_sup_constant
from .quasi_optimality import case, suprema
from .right_inverses import is_right_inverse
from .triple import Triple
from .verdicts import unit


def extremals(method: Triple) -> Extremals:
    S, V, smoother = method.S, method.geometry.V, method.smoother
    sigma = unit(S, method.test_function @ method.smoothed.squared_norm.vector)
    load = V.riesz @ unit(V, method.E @ sigma)
    space, u, s_delta, sigma_delta = _worst_case(method, sigma)
    most = least = sigma
    if is_right_inverse(smoother).fails:
        most, least = continuity_constant(smoother)[1].copy(), inf_sup_constant(smoother).vector
    return Extremals(space, u, load, sigma, s_delta, sigma_delta, most, least)


def _worst_case(
    method: Triple, sigma_stab: np.ndarray
) -> tuple[HilbertSpace, np.ndarray, np.ndarray, np.ndarray]:
    """The u that attains C_qopt with its space, and the s and σ that attain δ."""
    geometry, S = method.geometry, method.S
    if case(method) is Case.INCONSISTENT:
        u, sigma = (consistency(method).witness[name] for name in ("u", "sigma"))
        return geometry.V, geometry.nearest_in_v @ u, u, sigma
    if not overconsistency(method).fails:  # C_stab is C_qopt, or all that is known of it
        return geometry.V, _outside_s(geometry, method.E @ sigma_stab), sigma_stab, sigma_stab
    rich = geometry.enriched
    found = suprema(method, rich.distance)
    # Eσ + (s − its projection onto V) maximises the extension of P to V + S; u is its V-part.
    s, tau = found["c_qopt"].functions()
    u = (rich.V.identity @ method.E) @ (method.test_function @ tau) - rich.nearest_in_v @ s
    s, tau = found["delta"].functions()
    return rich.V, _outside_s(rich, u), unit(S, s), unit(S, method.test_function @ tau)


def _outside_s(geometry: Geometry, u: np.ndarray) -> np.ndarray:
    """u with norm 1. It falls into S only if C_qopt = 1, and then any other function is as bad."""
    V = geometry.V
    u = unit(V, u)
    if V.norm(u) ** 2 - geometry.S.norm(geometry.projection @ u) ** 2 > tolerances.IN_S:
        return u
    return unit(V, random_vector(V.dim) / V.basis_norms)
