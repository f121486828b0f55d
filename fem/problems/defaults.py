"""The problem that a bare mesh stands for."""

from typing import TypeVar

from absqopt import InputError

from ..meshes.mesh import Mesh
from .poisson import Poisson
from .problem import Problem, require_mesh

Kind = TypeVar("Kind", bound=Problem)


def any_problem(given: Mesh | Problem) -> Problem:
    """The problem itself, or −Δu = f with u = 0 on the boundary of a mesh."""
    return given if isinstance(given, Problem) else Poisson(require_mesh(given, "a space"))


def problem_of_kind(given: Mesh | Problem, kind: type[Kind], space: str) -> Kind:
    """The problem itself, or the default one of this kind on a mesh."""
    if isinstance(given, kind):
        return given
    if isinstance(given, Problem):
        raise InputError(
            f"{space} belongs to the problem fem.{kind.__name__}, not fem.{type(given).__name__}"
        )
    return kind(require_mesh(given, "a space"))  # type: ignore[call-arg]
