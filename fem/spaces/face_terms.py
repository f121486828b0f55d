"""The terms that interior penalty methods add on faces."""

from functools import cached_property

import numpy as np

from absqopt.toolkit import Matrix

from .space import Functions
from .traces import Faces, scale_blocks

# θ, the factor of the term Σ_F ∫_F {∇σ · n}[s] in an interior penalty form
SYMMETRY_FACTORS = {"sip": -1, "iip": 0, "nip": 1}


class FaceTerms:
    """Sums over the interior and Dirichlet faces, of [s] and {κ∇s · n}.

    For plates they go over the interior and clamped edges, and are of [∂_n s] and {M_nn(s)}.
    """

    def __init__(self, functions: Functions) -> None:
        self._functions, problem = functions, functions.problem
        self.faces = Faces(problem, problem.jump_faces)
        self.degree = functions.element.degree - problem.order + 1  # of the jumps

    @cached_property
    def jumps(self) -> Matrix:
        normal_order = self._functions.problem.order - 1
        return self.faces.jump_moments(self._functions, self.degree, normal_order)

    @property
    def fluxes(self) -> Matrix:
        return self.faces.flux_moments(self._functions, self.degree)

    @property
    def penalty_root(self) -> Matrix:
        """R with RᵀR = J."""
        return scale_blocks(np.sqrt(self.faces.penalty_weights), self.jumps)

    @property
    def penalty(self) -> Matrix:
        """The matrix of J(s, σ) = Σ_F h_F⁻¹ k_F ∫_F [s][σ]."""
        root = self.penalty_root
        return root.T.tocsr() @ root

    @property
    def consistency(self) -> Matrix:
        """The matrix of Σ_F ∫_F {κ∇s · n}[σ], with a row for each s."""
        return self.fluxes.T.tocsr() @ scale_blocks(self.faces.measures, self.jumps)
