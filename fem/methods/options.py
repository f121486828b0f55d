"""From options to a problem, a space and a method, for the command line and for studies."""

import dataclasses
import inspect
import pkgutil
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from absqopt import InputError, Method
from absqopt.toolkit import require_choice

from ..meshes.listing import MeshWarning
from ..meshes.mesh import Mesh
from ..problems.problem import Problem
from ..smoothers.computed import COMPUTED_SMOOTHERS, SWEEPING
from .discretisation import Discretisation, discretisation_of
from .option_table import (
    BOUNDARY_OPTIONS,
    METHOD_OPTIONS,
    PROBLEM_DATA,
    PROBLEM_OPTIONS,
    Options,
    flag,
)
from .own_code import OwnCode, OwnCodeError
from .polynomial_space import PolynomialSpace, own_form
from .room import Request
from .tables import PROBLEMS, SPACES, SYNONYMS, SpaceEntry


@dataclass(frozen=True)
class MethodOptions(Options):
    """Options that fit together, as far as can be seen without a mesh."""

    def __post_init__(self) -> None:
        if not isinstance(self.space, OwnCode):
            require_choice("space", self.space, (*SPACES, *SYNONYMS))
        if self.problem is not None:
            require_choice("problem", self.problem, PROBLEMS)
        if not self.possible_problems:
            raise InputError(self._misfit())
        if self.degree is not None and not self.takes("degree"):
            if isinstance(self.space, OwnCode):
                raise InputError(f"a degree was given, but {self.space} has no parameter `degree`")
            raise InputError(f"the element {self.space} takes no degree")

    @property
    def possible_problems(self) -> list[str]:
        """Those that the space serves and that have the given options. The first is taken."""
        names = [self.problem] if self.problem else list(self._served)
        given = self._given(PROBLEM_DATA)
        if not isinstance(self.space, OwnCode):  # only an option of its own implies another
            names = names[:1] + [x for x in names[1:] if [x] in map(_problems_with, given)]
        return [x for x in names if x in self._served and set(given) <= set(PROBLEMS[x].options)]

    @property
    def _served(self) -> Iterable[str]:
        return PROBLEMS if isinstance(self.space, OwnCode) else self._entry.makers

    @property
    def _entry(self) -> SpaceEntry:
        return SPACES[SYNONYMS.get(str(self.space), str(self.space))]

    def _misfit(self) -> str:
        if self.problem is not None and self.problem not in self._served:
            offered = [name for name, entry in SPACES.items() if self.problem in entry.makers]
            return (
                f"the space {self.space} is not offered for {_title(self.problem)}; "
                f"use {' or '.join(offered)}"
            )
        given = self._given(PROBLEM_DATA)
        if not any(set(given) <= set(entry.options) for entry in PROBLEMS.values()):
            return f"{' and '.join(map(flag, given))} do not all belong to the same problem"
        problem = self.problem or next(iter(self._served))
        name = next(name for name in given if name not in PROBLEMS[problem].options)
        owners = " and ".join(map(_title, _problems_with(name)))
        implied = "" if self.problem else f", which the space {self.space} implies"
        return f"{flag(name)} belongs to {owners}, not to {_title(problem)}{implied}"

    def _given(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    @property
    def discretisation(self) -> Discretisation:
        return discretisation_of(problem_class(self.possible_problems[0]))

    @property
    def maker(self) -> Any:
        """The class of the space, or a user's function that makes it."""
        if isinstance(self.space, OwnCode):
            return self.space
        return pkgutil.resolve_name(self._entry.makers[self.possible_problems[0]])

    @property
    def _defaults(self) -> dict[str, Any]:
        """Of the parameters of a built-in space."""
        if isinstance(self.space, OwnCode):
            return {}
        return {k: x.default for k, x in inspect.signature(self.maker.__init__).parameters.items()}

    @property
    def default_degree(self) -> int | None:
        return self._defaults.get("degree")

    def takes(self, parameter: str) -> bool:
        """Whether the space is given this option when it is made."""
        if isinstance(self.space, OwnCode):
            return self.space.takes(parameter)
        return bool(self.default_degree) if parameter == "degree" else parameter in self._defaults

    @property
    def penalty_is_in_norm(self) -> bool:
        """Whether the penalty goes to the space, and not to the form."""
        return self.takes("penalty")

    @property
    def expected_form(self) -> str | None:
        """None for a user's space, which chooses its default when it is made."""
        return self.form or own_form(self.smoother) or getattr(self.maker, "forms", [None])[0]

    def interior(self) -> Self:
        """Without the boundary conditions, but still for the problem that they imply."""
        if not self._given(BOUNDARY_OPTIONS):
            return self
        changes: dict[str, Any] = dict.fromkeys(BOUNDARY_OPTIONS)
        return dataclasses.replace(self, problem=self.possible_problems[0], **changes)

    def problem_on(self, mesh: Mesh | Problem) -> Mesh | Problem:
        """The problem that the options set. If they set none, the space chooses its default."""
        data = self._given(PROBLEM_DATA)
        if isinstance(mesh, Mesh):
            return self._new_problem(mesh) if self._given(PROBLEM_OPTIONS) else mesh
        if data:
            raise InputError(f"give either a problem, or a mesh and {', '.join(data)}")
        if self.problem not in (None, mesh.name):
            raise InputError(f"the problem {self.problem} is asked for, but {mesh.name} is given")
        return mesh

    def _new_problem(self, mesh: Mesh) -> Problem:
        return problem_class(self.possible_problems[0])(mesh, **self._given(PROBLEM_DATA))

    def require_room(self, mesh: Mesh | Problem, best: bool, refinements: int = 0) -> None:
        """Refuse at once constants that would be refused only when their bounds are reached."""
        try:
            with warnings.catch_warnings(action="ignore", category=MeshWarning):
                problem = mesh if isinstance(mesh, Problem) else self._new_problem(mesh)
        except InputError:
            return  # it is refused again when the space is made, as a bad degree or `enrich` is
        parts, dim = discretisation_of(problem), problem.mesh.dim
        # A space without a degree counts as the least that it can be, until it is made.
        if (degree := self.degree or parts.degrees[0]) not in parts.degrees:
            return
        least, default, greatest = parts.family(degree).enrichments(dim, degree)
        enrich = default if self.enrich is None else self.enrich
        is_overconsistent = self.expected_form in (None, "symmetric", "overconsistent")
        has_bounds = best or self.method_arguments()["penalty"] or not is_overconsistent
        is_enriched = has_bounds or self.smoother in COMPUTED_SMOOTHERS
        request = Request(problem, len(problem.mesh.cells) * 2 ** (dim * refinements), degree)
        request.require_room(enrich if is_enriched and least <= enrich <= greatest else None)

    def space_on(self, mesh: Mesh | Problem) -> PolynomialSpace:
        problem = self.problem_on(mesh)
        given = self._given(name for name in ("degree", "penalty") if self.takes(name))
        if isinstance(self.space, OwnCode):
            return _checked(self.space(problem, **given), problem, self.space)
        return self.maker(problem, **given, **self._entry.arguments)

    def method_arguments(self) -> dict[str, Any]:
        """Those of `PolynomialSpace.method`."""
        given = {name: getattr(self, name) for name in METHOD_OPTIONS}
        del given["space"], given["degree"]
        return given | ({"penalty": None} if self.penalty_is_in_norm else {})

    def method_on(self, space: PolynomialSpace) -> Method:
        return space.method(**self.method_arguments())

    def own_code(self) -> list[OwnCode]:
        return list(_own_code_in(vars(self)))

    def code_hashes(self) -> dict[str, str]:
        """For each option that holds a user's code."""
        digests = {
            name: [code.digest for code in _own_code_in(x)] for name, x in vars(self).items()
        }
        return {name: " ".join(found) for name, found in digests.items() if found}

    def form_on(self, space: PolynomialSpace) -> str:
        return self.form or space.default_form(self.smoother)

    def averaging_on(self, space: PolynomialSpace) -> str | None:
        """The averaging that the smoother really uses, or None if it uses none."""
        weights = space.problem.cell_weights()
        if self.smoother in SWEEPING and (weights != weights[0]).any():
            return "weighted"
        return averaging_used(self.smoother, self.averaging)

    def with_enrich_of(self, space: PolynomialSpace) -> Self:
        return dataclasses.replace(self, enrich=space.enrichment(self.enrich))

    def plain(self) -> dict[str, Any]:
        """For JSON. The options of the problem appear only where they were given."""
        method = {name: getattr(self, name) for name in METHOD_OPTIONS}
        return _plain(method | self._given(PROBLEM_OPTIONS))

    def used_on(self, space: PolynomialSpace) -> dict[str, Any]:
        """`plain`, with the smoother, averaging, form and penalty that come about on this space."""
        return self.plain() | {
            "smoother": str(self.smoother or space.discretisation.default_smoother),
            "averaging": self.averaging_on(space),
            "form": self.form_on(space),
            "penalty": self.penalty if space.penalty is None else space.penalty,
        }

    def threshold_on(self, space: Any) -> float | None:
        """The penalty threshold, for the form that has one."""
        has_one = self.form_on(space) == "sip" and "sip" in space.forms
        return space.penalty_threshold if has_one else None


def averaging_used(smoother: str | OwnCode | None, averaging: str) -> str | None:
    """As `MethodOptions.averaging_on` for a constant coefficient."""
    if smoother in SWEEPING:
        return "mean"
    is_unused = smoother in (*COMPUTED_SMOOTHERS, "bubble") or isinstance(smoother, OwnCode)
    return None if is_unused else averaging


def mesh_of(given: Mesh | Problem) -> Mesh:
    return given.mesh if isinstance(given, Problem) else given


def problem_class(name: str) -> Any:
    return pkgutil.resolve_name(PROBLEMS[name].problem)


def _problems_with(option: str) -> list[str]:
    return [name for name, entry in PROBLEMS.items() if option in entry.options]


def _title(problem: str) -> str:
    return problem_class(problem).title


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
