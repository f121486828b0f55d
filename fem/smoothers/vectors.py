"""The smoothers for vector fields: those of the components, and `divergence`."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

from absqopt import DirectSum, InputError, Operator, block_operator

from ..spaces.divergence import least_correction
from ..spaces.lagrange import Lagrange
from ..spaces.nodes import Averaging
from ..spaces.nonconforming import NonconformingSpace
from ..spaces.vectors import VectorLagrange
from .operators import Enrichments, SmootherOperators
from .poisson import PoissonOperators


class VectorOperators(SmootherOperators):
    """The ingredients of E_div = C_p E_p, to recombine. `scalar` has those of one component."""

    SMOOTHERS: ClassVar[Mapping[str, str]] = {"divergence": "E_div", **PoissonOperators.SMOOTHERS}
    RELAXED_FROM = "divergence"
    INGREDIENTS = "A_p B_p E_p C_p E_div componentwise scalar"
    EXTRA_DEGREES = 1  # of the default enrichment in 2D, which gives elasticity three digits

    def __init__(self, S: NonconformingSpace, averaging: Averaging) -> None:
        super().__init__(S, averaging)
        assert isinstance(S.component, NonconformingSpace)
        assert isinstance(S.averaging_space, VectorLagrange)
        self.scalar, self._lagrange = PoissonOperators(S.component, averaging), S.averaging_space

    @classmethod
    def enrichments(cls, dim: int, degree: int) -> Enrichments:
        least, _, greatest = PoissonOperators.enrichments(dim, degree)
        return Enrichments(least, degree + cls.EXTRA_DEGREES if dim == 2 else least, greatest)

    default_sweeps: Any = staticmethod(PoissonOperators.default_sweeps)

    def componentwise(self, E: Operator) -> Operator:
        """An operator from `space.component` into a Lagrange space, applied to each component."""
        S, count = self._S, self._S.problem.components
        target = getattr(E, "codomain", None)
        if not isinstance(target, Lagrange) or E.domain is not S.component:
            raise InputError("this needs an operator from `space.component` into a fem.Lagrange")
        if not target.problem.is_same(S.component.problem):
            raise InputError(
                "this needs a fem.Lagrange for `space.component.problem`, and so on the same mesh"
            )
        rows = [[E if i == j else None for j in range(count)] for i in range(count)]
        whole = block_operator(rows, DirectSum(*[E.domain] * count), DirectSum(*[target] * count))
        return Operator(whole.map, S, self._lagrange.relative(target.degree, is_split=False))

    @cached_property
    def A_p(self) -> Operator:
        """Nodal averaging of each component."""
        return self.componentwise(self.scalar.A_p)

    @cached_property
    def B_p(self) -> Operator:
        """The bubble smoother on each component."""
        return self.componentwise(self.scalar.B_p)

    @cached_property
    def E_p(self) -> Operator:
        """The paper's smoother on each component."""
        return self.componentwise(self.scalar.E_p)

    @cached_property
    def C_p(self) -> Operator:
        """v ↦ v + w, for Lagrange fields of degree p + d − 1, into those on the barycentric split.

        On each cell K, div(v + w) is the projection of div v onto P_{p−1}. Among the w that achieve
        this, vanish on ∂K and are orthogonal to P_{p−2}, it takes the one with the least ‖∇w‖.
        """
        source = self._lagrange.relative(self._S.smoothing_space.degree, is_split=False)
        return source.identity + least_correction(source, self._S.degree - 1)

    @cached_property
    def E_div(self) -> Operator:
        """The smoother with div Eσ = div_h σ."""
        return self.C_p @ self.E_p


class StokesOperators(VectorOperators):
    EXTRA_DEGREES = 3  # divergence-free fields are few; for p = 1 these are the curls of HCT_5
