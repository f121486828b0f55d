"""The cases of a study, checked before any is computed."""

import os
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from absqopt import InputError

from ..meshes.listing import MeshWarning
from ..meshes.mesh import Mesh
from ..meshes.reading import read_mesh
from ..methods.options import MethodOptions, mesh_of
from ..problems.problem import Problem
from .combinations import listed
from .description import description_of
from .hashes import mesh_hash, problem_hash
from .records import OPTIONS, Record


@dataclass(frozen=True)
class Case:
    """`mesh` is not yet refined: whoever computes the case does that, and may fail at it.

    `record` is the part of its record that is known beforehand.
    """

    mesh: Mesh | Problem
    method: MethodOptions
    record: Record

    def names(self) -> Record:
        """What a stored record takes from the study that uses it."""
        return {k: x for k, x in self.record.items() if k in ("mesh", "likeness", "description")}

    def failed(self, cause: str) -> Record:
        return self.record | {"failure": cause}


def cases_of(
    meshes: Mapping[str, Mesh | Problem],
    refinements: int,
    methods: Iterable[tuple[MethodOptions, str]],
    requests: Mapping[str, Any],
) -> Iterator[Case]:
    """`requests` are the options that say what is wanted of every case beside its constants."""
    release = {"package_version": version("absqopt")}
    heads = {
        name: release | {"mesh": name, **description_of(x), "mesh_hash": mesh_hash(mesh_of(x))}
        for name, x in meshes.items()
    }
    for method, name in methods:
        with warnings.catch_warnings(action="ignore", category=MeshWarning):
            problem = method.problem_on(meshes[name])  # each case records its own notes
        options = method.plain() | {
            k: x for k, x in requests.items() if x is not None or k in OPTIONS
        }
        if isinstance(problem, Problem) or method.own_code():  # that may look at the labels, too
            options["problem_hash"] = problem_hash(problem)
        if hashes := method.code_hashes():
            options["code_hashes"] = hashes
        for level in range(refinements + 1):
            rest = {"refinements": level, "options": options, "warnings": [], "failure": None}
            yield Case(meshes[name], method, heads[name] | rest)


def named_meshes(meshes: Any, labels: Any, **options: bool) -> dict[str, Mesh | Problem]:
    if isinstance(meshes, Mapping):
        sources = {str(name): source for name, source in meshes.items()}
    else:
        sources = {
            os.fspath(source) if isinstance(source, str | os.PathLike) else f"mesh {place}": source
            for place, source in enumerate(listed("mesh", meshes), start=1)
        }
    if not sources:
        raise InputError("a study needs at least one mesh")
    files = [x for x in sources.values() if isinstance(x, str | os.PathLike) and os.path.exists(x)]
    if labels is not None and not files:
        raise InputError("labels name arrays in a mesh file, but the study has no such file")
    return {
        name: source
        if isinstance(source, Mesh | Problem)
        else read_mesh(source, labels=labels if source in files else None, **options)
        for name, source in sources.items()
    }


def require_expressions(
    exact: Any, pressure: Any, boundary_values: Any, meshes: Collection[Mesh | Problem]
) -> None:
    if boundary_values is not None and (exact is None or boundary_values != "exact"):
        raise InputError(
            "a study takes its boundary values from the exact solution: give --exact EXPR with "
            "--boundary-values exact"
        )
    if pressure is not None and exact is None:
        raise InputError("--pressure belongs to an exact solution: give --exact too")
    for text in (x for x in (exact, pressure) if x is not None):
        if not isinstance(text, str):
            raise InputError(
                "the exact solution of a study must be an expression, so it can be stored"
            )

        from ..expressions.parsing import parse

        parse(text).require_dimension(min(mesh_of(mesh).dim for mesh in meshes))
