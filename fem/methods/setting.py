"""The abstract setting of a finite element space, assembled as far as it is needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from absqopt.distance import Distance
from absqopt.operators import Operator
from absqopt.setting import Setting

from ..spaces.duality import lower_distance
from ..spaces.space import FiniteElementSpace, energy_matrix


class MeshSetting(Setting):
    """V is a conforming finite element space that stands for H¹₀ or H²₀.

    The bounds use the richer space that `enriched` makes, and fields of the same `degree`.
    `conforming_part` is S ∩ V where that is a space with a known basis.
    """

    V: FiniteElementSpace
    S: FiniteElementSpace

    def __init__(
        self,
        V: FiniteElementSpace,
        S: FiniteElementSpace,
        enriched: Callable[[], FiniteElementSpace],
        degree: int,
        conforming_part: FiniteElementSpace | None,
    ) -> None:
        self.V, self.S, self._is_exact = V, S, False
        self._enriched, self._degree, self._conforming_part = enriched, degree, conforming_part

    @cached_property
    def coupling(self) -> Operator:
        """C: V → S', v ↦ ã(·, v)."""
        return Operator._of_matrix(energy_matrix(self.S, self.V), self.V, self.S.dual)

    @cached_property
    def _richest(self) -> MeshSetting:
        V = self._enriched()
        if V is self.V:
            return self
        return MeshSetting(V, self.S, self._enriched, self._degree, self._conforming_part)

    @cached_property
    def _distances(self) -> tuple[Distance, Distance]:
        return lower_distance(self.S, self._degree), self._richest._distance

    @cached_property
    def _known_conforming_projection(self) -> Operator | None:
        part, S = self._conforming_part, self.S
        if part is None:
            return None
        if part.dim == 0:
            return S.identity._times(0)
        inclusion = S.identity @ part.identity
        return inclusion @ inclusion.hilbert_adjoint
