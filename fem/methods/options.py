"""A problem, a space and a method named by plain values, as the command line and studies do."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

from absqopt import InputError, Method
from absqopt.toolkit import require_choice

from ..meshes.mesh import Mesh
from ..problems.plate import Plate
from ..problems.poisson import Poisson
from ..problems.problem import Problem
from .crouzeix_raviart import CrouzeixRaviart
from .interior_penalty import C0InteriorPenalty, DiscontinuousGalerkin, InteriorPenaltySpace
from .morley import Morley
from .polynomial_space import PolynomialSpace

SPACES = ("cr", "cr-full", "morley", "gauss-legendre", "dg", "c0ip")
PLATE_SPACES = ("morley", "c0ip")
PENALTY_SPACES = ("dg", "c0ip")
POISSON_OPTIONS = ("coefficient", "neumann")
PLATE_OPTIONS = ("poisson_ratio", "simply_supported", "free")
PROBLEM_OPTIONS = (*POISSON_OPTIONS, *PLATE_OPTIONS)


@dataclass(frozen=True)
class MethodOptions:
    """None stands for an option that was not given.

    The options from `coefficient` on are the arguments of `Poisson` and `Plate`.
    """

    space: str = "cr"
    degree: int | None = None
    smoother: str = "paper"
    averaging: str = "simplified"
    form: str | None = None
    enrich: int | None = None
    penalty: float | None = None
    sweeps: int | None = None
    coefficient: Any = None
    neumann: Any = None
    poisson_ratio: float | None = None
    simply_supported: Any = None
    free: Any = None

    def __post_init__(self) -> None:
        require_choice("space", self.space, SPACES)
        is_plate = self.space in PLATE_SPACES
        for name in self._given(POISSON_OPTIONS if is_plate else PLATE_OPTIONS):
            owner = "the Poisson problem" if is_plate else "plates (--space morley or c0ip)"
            raise InputError(
                f"--{name.replace('_', '-')} belongs to {owner}, not to the space {self.space}"
            )

    def _given(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def problem_on(self, mesh: Mesh | Problem) -> Mesh | Problem:
        """The problem that the options set. If they set none, the space chooses its default."""
        if not (given := self._given(PROBLEM_OPTIONS)):
            return mesh
        if isinstance(mesh, Problem):
            raise InputError(f"give either a problem, or a mesh and {', '.join(given)}")
        return (Plate if self._given(PLATE_OPTIONS) else Poisson)(mesh, **given)

    def space_on(self, mesh: Mesh | Problem) -> PolynomialSpace:
        problem: Any = self.problem_on(mesh)
        degree = {} if self.degree is None else {"degree": self.degree}
        if self.space in PENALTY_SPACES:
            kind: Any = C0InteriorPenalty if self.space == "c0ip" else DiscontinuousGalerkin
            return kind(problem, **degree, penalty=self.penalty)
        if self.space == "morley":
            return Morley(problem, self.degree)
        basis = "full" if self.space == "cr-full" else "local"
        return CrouzeixRaviart(problem, basis=basis, solver="auto", **degree)

    def method_on(self, space: PolynomialSpace) -> Method:
        return space.method(
            self.smoother,
            self.averaging,
            self.form_on(space),
            enrich=self.enrich,
            penalty=None if self.space in PENALTY_SPACES else self.penalty,
            sweeps=self.sweeps,
        )

    def form_on(self, space: PolynomialSpace) -> str:
        return space.forms[0] if self.form is None else self.form

    def averaging_on(self, space: PolynomialSpace) -> str | None:
        """The averaging that the smoother really uses, or None if it uses none."""
        weights = space.problem.cell_weights()
        if self.smoother == "relaxed" and (weights != weights[0]).any():
            return "weighted"
        return self.averaging_used

    @property
    def averaging_used(self) -> str | None:
        """As `averaging_on` for a constant coefficient."""
        if self.smoother in ("optimal", "bubble"):
            return None
        return "mean" if self.smoother == "relaxed" else self.averaging

    def with_enrich_of(self, space: PolynomialSpace) -> Self:
        return dataclasses.replace(self, enrich=space.enrichment(self.enrich))

    def plain(self) -> dict[str, Any]:
        """For JSON. The options of the problem appear only where they were given."""
        names = [field.name for field in dataclasses.fields(self)]
        method = {name: getattr(self, name) for name in names if name not in PROBLEM_OPTIONS}
        return method | self._given(PROBLEM_OPTIONS)

    def used_on(self, space: PolynomialSpace) -> dict[str, Any]:
        """`plain`, with the form, averaging and penalty that come about on this space."""
        used = self.plain() | {"form": self.form_on(space), "averaging": self.averaging_on(space)}
        if isinstance(space, InteriorPenaltySpace):
            used["penalty"] = space.penalty
        return used

    def threshold_on(self, space: PolynomialSpace) -> float | None:
        """The penalty threshold, for the form that has one."""
        if isinstance(space, InteriorPenaltySpace) and self.form_on(space) == "sip":
            return space.penalty_threshold
        return None
