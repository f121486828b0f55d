"""What the smoothers for plates have in common."""

from functools import cached_property

import numpy as np

from absqopt import Operator, Space

from ..spaces import traces
from ..spaces.broken import Broken
from ..spaces.hct import HCT, MAX_HCT_DEGREE, vertex_values
from ..spaces.nodes import Averaging
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.space import FiniteElementSpace
from .operators import Enrichments, SmootherOperators


class PlateOperators(SmootherOperators):
    def __init__(self, S: NonconformingSpace, averaging: Averaging) -> None:
        if np.shape(averaging) == (S.numbering.count,):  # type: ignore[arg-type]
            averaging = np.asarray(averaging)[: len(S.mesh.points)]  # only the vertices need K_z
        super().__init__(S, averaging)
        assert isinstance(S.averaging_space, HCT)
        self._hct, self._edges = S.averaging_space, traces.free_faces(S.problem, 1)
        self._on_edges = Space(self._edges.count * (self._hct.degree - 2), "normal moments")

    @staticmethod
    def enrichments(dim: int, degree: int) -> Enrichments:
        return Enrichments(max(degree + 1, 3), min(degree + 3, MAX_HCT_DEGREE), MAX_HCT_DEGREE)

    @staticmethod
    def default_sweeps(degree: int) -> int:
        return 6

    @cached_property
    def vertex_values(self) -> Operator:
        """v ↦ v(z)."""
        matrix = vertex_values(self._S.broken, self._averaging)
        return Operator.of_matrix(matrix, self._S.broken, Space(matrix.shape[0], "vertex values"))

    @cached_property
    def normal_moments(self) -> Operator:
        """v ↦ ∫_F (∇v · n_F) q for q in P_{p−2}(F), with the mean of the two sides."""
        return self._normal_moments(self._S.broken)

    def _normal_moments(self, domain: FiniteElementSpace | Broken) -> Operator:
        means = self._edges.mean_moments(domain, self._hct.degree - 3, 1)
        matrix = traces.scale_blocks(self._edges.measures, means)
        return Operator.of_matrix(matrix, domain, self._on_edges)
