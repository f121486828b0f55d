"""A problem, a space and a method named by plain values, as the command line and studies do."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

from absqopt import Certificate, InputError, Method
from absqopt.toolkit import require_choice

from ..meshes.mesh import Mesh
from ..problems.plate import Plate
from ..problems.poisson import Poisson
from ..problems.problem import Problem
from ..spaces.hct import MAX_HCT_DEGREE
from ..spaces.lagrange import MAX_DEGREE
from .crouzeix_raviart import CrouzeixRaviart
from .discretisation import discretisation_of
from .interior_penalty import C0InteriorPenalty, DiscontinuousGalerkin, InteriorPenaltySpace
from .morley import Morley
from .own_code import OwnCode, OwnCodeError
from .polynomial_space import COMPUTED_SMOOTHERS, PolynomialSpace
from .room import Request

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

    space: str | OwnCode = "cr"
    degree: int | None = None
    smoother: str | OwnCode = "paper"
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
        if isinstance(self.space, OwnCode):
            if self._given(POISSON_OPTIONS) and self._given(PLATE_OPTIONS):
                names = " and ".join(map(_flag, self._given(PROBLEM_OPTIONS)))
                raise InputError(f"{names} do not all belong to the same problem")
            if self.degree is not None and not self.space.takes("degree"):
                raise InputError(f"a degree was given, but {self.space} has no parameter `degree`")
            return
        require_choice("space", self.space, SPACES)
        is_plate = self.space in PLATE_SPACES
        for name in self._given(POISSON_OPTIONS if is_plate else PLATE_OPTIONS):
            owner = "the Poisson problem" if is_plate else "plates (--space morley or c0ip)"
            raise InputError(f"{_flag(name)} belongs to {owner}, not to the space {self.space}")

    def _given(self, names: tuple[str, ...]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def problem_on(self, mesh: Mesh | Problem) -> Mesh | Problem:
        """The problem that the options set. If they set none, the space chooses its default."""
        if not (given := self._given(PROBLEM_OPTIONS)):
            return mesh
        if isinstance(mesh, Problem):
            raise InputError(f"give either a problem, or a mesh and {', '.join(given)}")
        return (Plate if self._given(PLATE_OPTIONS) else Poisson)(mesh, **given)

    def require_room(self, mesh: Mesh | Problem, best: bool, refinements: int = 0) -> None:
        """Refuse at once constants that would be refused only when their bounds are reached."""
        dim, order = mesh_of(mesh).dim, 2 if self.space in PLATE_SPACES else 1
        degree = self.degree or order
        if not order <= degree <= (MAX_DEGREE if order == 1 else MAX_HCT_DEGREE - 1):
            return  # the space gives a better reason, as the method does for a bad `enrich`
        if isinstance(problem := self.problem_on(mesh), Mesh):
            problem = (Poisson if order == 1 else Plate)(problem)
        least, default, greatest = (
            discretisation_of(problem).family(degree).enrichments(dim, degree)
        )
        enrich = default if self.enrich is None else self.enrich
        form = self.form or ("sip" if self.space in PENALTY_SPACES else "symmetric")
        is_penalised = self.penalty and not self.penalty_is_in_norm
        has_bounds = best or is_penalised or form not in ("symmetric", "overconsistent")
        is_enriched = (
            has_bounds or self.smoother in COMPUTED_SMOOTHERS
        ) and least <= enrich <= greatest
        # A user's space counts as the least that it can be, until it is made.
        request = Request(problem, len(mesh_of(mesh).cells) * 2 ** (dim * refinements), degree)
        request.require_room(enrich if is_enriched else None)

    def space_on(self, mesh: Mesh | Problem) -> PolynomialSpace:
        problem: Any = self.problem_on(mesh)
        degree = {} if self.degree is None else {"degree": self.degree}
        if isinstance(self.space, OwnCode):
            is_passed = self.penalty_is_in_norm and self.penalty is not None
            penalty = {"penalty": self.penalty} if is_passed else {}
            return _checked(self.space(problem, **degree, **penalty), problem, self.space)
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
            penalty=None if self.penalty_is_in_norm else self.penalty,
            sweeps=self.sweeps,
        )

    @property
    def penalty_is_in_norm(self) -> bool:
        """Whether the penalty goes to the space, and not to the form."""
        if isinstance(self.space, OwnCode):
            return self.space.takes("penalty")
        return self.space in PENALTY_SPACES

    def own_code(self) -> list[OwnCode]:
        return list(_own_code_in(vars(self)))

    def code_hashes(self) -> dict[str, str]:
        """For each option that holds a user's code."""
        digests = {
            name: [code.digest for code in _own_code_in(x)] for name, x in vars(self).items()
        }
        return {name: " ".join(found) for name, found in digests.items() if found}

    def form_on(self, space: PolynomialSpace) -> str:
        return space.default_form(self.smoother) if self.form is None else self.form

    def averaging_on(self, space: PolynomialSpace) -> str | None:
        """The averaging that the smoother really uses, or None if it uses none."""
        weights = space.problem.cell_weights()
        if self.smoother == "relaxed" and (weights != weights[0]).any():
            return "weighted"
        return self.averaging_used

    @property
    def averaging_used(self) -> str | None:
        """As `averaging_on` for a constant coefficient."""
        if self.smoother == "relaxed":
            return "mean"
        is_used = self.smoother not in ("optimal", "bubble") and isinstance(self.smoother, str)
        return self.averaging if is_used else None

    def with_enrich_of(self, space: PolynomialSpace) -> Self:
        return dataclasses.replace(self, enrich=space.enrichment(self.enrich))

    def plain(self) -> dict[str, Any]:
        """For JSON. The options of the problem appear only where they were given."""
        names = [field.name for field in dataclasses.fields(self)]
        method = {name: getattr(self, name) for name in names if name not in PROBLEM_OPTIONS}
        return _plain(method | self._given(PROBLEM_OPTIONS))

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

    def certified_threshold_on(self, space: PolynomialSpace) -> Certificate | None:
        if isinstance(space, InteriorPenaltySpace) and self.threshold_on(space) is not None:
            return space.certify_penalty_threshold()
        return None


def mesh_of(given: Mesh | Problem) -> Mesh:
    return given.mesh if isinstance(given, Problem) else given


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _checked(space: Any, problem: Mesh | Problem, maker: OwnCode) -> PolynomialSpace:
    if not isinstance(space, PolynomialSpace):
        raise OwnCodeError(f"{maker} must return a fem.PolynomialSpace, not {type(space).__name__}")
    if isinstance(problem, Problem) and not problem.on(space.mesh).is_same(space.problem):
        raise OwnCodeError(
            f"{maker} was given a problem, but made a space for another one; pass its argument on "
            "to the space, and not only its mesh"
        )
    return space


def _own_code_in(value: Any) -> Iterator[OwnCode]:
    if isinstance(value, OwnCode):
        yield value
    elif isinstance(value, list | dict):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _own_code_in(entry)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.name if isinstance(value, OwnCode) else value
