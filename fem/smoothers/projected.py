"""Approaching the best range of a smoother, the projection of S onto V, by local corrections.

For any weights W, the v in V that minimises

    ‖v − σ‖² + Σ_i W_i ã(v − σ, s_i)²

is the projection onto V of a function of S, namely of τ = σ − Σ_i W_i ã(v − σ, s_i) s_i. So the
minimisers have the best range. Without the weights they are tiny for a σ that is nearly orthogonal
to V, and what a few sweeps leave of the start would swamp them.
"""

import math

import numpy as np
from scipy import sparse

from absqopt import Operator, Space
from absqopt.toolkit import random_vector

from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace, energy_matrix
from .operators import SmootherOperators
from .relaxed import relax
from .stars import MAX_SWEEPS, sum_over_stars, touching_stars

# Heavy weights keep ΠE near id, but slow the sweeps down unless the start has ΠE = id already.
RIGHT_INVERSE_WEIGHT = 10
MULTIPLIED_OUT_UP_TO = 400  # unknowns; dense eigenproblems apply E to whole bases, many times
SWEEPS_PER_THINNESS = 0.75
ROUGH_DEFECT = 1e-4  # below it, the start counts as a right inverse


def project(start: Operator, coupling: Operator, sweeps: int, *constraints: Operator) -> Operator:
    """Chebyshev's iteration for that minimiser, from v = `start` σ, with one solve on each star.

    The `constraints` vanish on all corrections.
    """
    S, V, C = start.domain, coupling.domain, coupling.matrix
    assert isinstance(S, FiniteElementSpace) and isinstance(V, FiniteElementSpace)
    is_right_inverse = _is_right_inverse(start)
    if is_right_inverse and S.element.degree == S.order:
        # Π is then an interpolation, so infinite weights lose nothing. They spare solves with b.
        return relax(start, coupling, sweeps, *constraints)
    pairs, overlap = Space(V.dim + S.dim, "V × S"), S.mesh.dim + 1
    W = _weights(start) * (RIGHT_INVERSE_WEIGHT if is_right_inverse else 1)

    # A functional counts once for each star that it reaches, so that Σ_z P_z ≤ `overlap`.
    shares = np.sqrt(W * np.bincount(touching_stars(S).indices) / overlap)
    distance = sparse.block_array([[V.gram, -C.T], [-C, S.gram]], format="csr")
    penalty = Operator.of_matrix(sparse.diags_array(shares) @ C, V, S.dual)
    solves = Operator(sum_over_stars(V, distance, [*constraints], penalty), pairs, pairs)
    in_v, in_s, W = V.identity.matrix, S.identity.matrix, sparse.diags_array(W)
    to_tau = sparse.block_array([[in_v, None], [-W @ C, in_s + W @ S.gram]], format="csr")
    step = solves @ Operator.of_matrix(to_tau, pairs, pairs)
    first = Operator.of_matrix(sparse.eye_array(pairs.dim, V.dim), V, pairs)
    second = Operator.of_matrix(sparse.eye_array(pairs.dim, S.dim, k=-V.dim), S, pairs)
    E = first @ start.matrix_free() + second
    for root in _chebyshev_roots(sweeps):
        E = (pairs.identity + step * (-1 / (overlap * root))) @ E
    E = Operator.of_matrix(first.matrix.T, pairs, V) @ E
    return Operator.of_matrix(E.todense(), S, V) if S.dim <= MULTIPLIED_OUT_UP_TO else E


def sweeps_needed(family: type[SmootherOperators], S: NonconformingSpace) -> int:
    """Errors along thin cells fall slowly, above all where ΠE has to be mended too."""
    if _is_right_inverse(family(S, "weighted").smoother(family.RELAXED_FROM)):
        least, thinness = max(family.default_sweeps(S.degree), 3), S.order * S.mesh.gamma
    else:
        least, thinness = 8, S.mesh.gamma**S.order
    return min(max(least, math.ceil(SWEEPS_PER_THINNESS * thinness)), MAX_SWEEPS)


def _weights(start: Operator) -> np.ndarray:
    """The second term then weighs about as much as the energy of the start."""
    S, V, E = start.domain, start.codomain, start.matrix
    assert isinstance(V, FiniteElementSpace)
    energies = E.multiply(V.gram @ E).sum(axis=0)
    return energies / S.basis_norms**4


def _is_right_inverse(start: Operator) -> bool:
    S, V = start.domain, start.codomain
    assert isinstance(S, FiniteElementSpace) and isinstance(V, FiniteElementSpace)
    sigma = random_vector(S.dim) / S.basis_norms
    defect = (energy_matrix(S, V) @ (start @ sigma) - S.gram @ sigma) / S.basis_norms
    return bool(np.abs(defect).max() <= ROUGH_DEFECT)


def _chebyshev_roots(count: int) -> list[float]:
    """On an interval up to 1 that widens with their number, so that slow errors fall too.

    Each root is the farthest from those before it, which keeps the partial products small.
    """
    least = min(0.35, ((1.2 + 0.7 * math.log(count)) / count) ** 2) if count else 0
    left = list(least + (1 - least) * (1 + np.polynomial.chebyshev.chebpts1(count or 1)) / 2)
    roots: list[float] = []
    while len(roots) < count:
        roots.append(max(left, key=lambda x: x * math.prod(abs(x - root) for root in roots)))
        left.remove(roots[-1])
    return roots
