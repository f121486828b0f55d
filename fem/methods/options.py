"""A method named by plain values, as the command line and stored studies name it."""

from dataclasses import dataclass

from absqopt import Method
from absqopt.toolkit import require_choice

from ..meshes.mesh import Mesh
from .crouzeix_raviart import CrouzeixRaviart
from .morley import Morley
from .polynomial_space import PolynomialSpace

SPACES = ("cr", "cr-full", "morley", "gauss-legendre")


@dataclass(frozen=True)
class MethodOptions:
    """None stands for an option that was not given."""

    space: str = "cr"
    degree: int | None = None
    smoother: str = "paper"
    averaging: str = "simplified"
    form: str = "symmetric"
    enrich: int | None = None
    penalty: float | None = None
    sweeps: int | None = None

    def space_on(self, mesh: Mesh) -> PolynomialSpace:
        require_choice("space", self.space, SPACES)
        if self.space == "morley":
            return Morley(mesh, self.degree)
        degree = 1 if self.degree is None else self.degree
        return CrouzeixRaviart(mesh, degree, basis="full" if self.space == "cr-full" else "local")

    def method_on(self, space: PolynomialSpace) -> Method:
        return space.method(
            self.smoother,
            self.averaging,
            self.form,
            enrich=self.enrich,
            penalty=self.penalty,
            sweeps=self.sweeps,
        )

    @property
    def averaging_used(self) -> str | None:
        if self.smoother in ("optimal", "bubble"):
            return None
        return "mean" if self.smoother == "relaxed" else self.averaging
