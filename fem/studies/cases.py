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
class Requests:
    """What is wanted of every case beside its constants."""

    best: bool
    certify: bool
    exact: str | None
    boundary_values: str | None
    pressure: str | None

    def plain(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if v is not None or k in OPTIONS}


@dataclass(frozen=True)
class Case:
    """`mesh` is not yet refined: whoever computes the case does that, and may fail at it."""

    name: str
    mesh: Mesh | Problem
    mesh_hash: str
    problem_hash: str | None
    description: dict[str, Any]
    refinements: int
    method: MethodOptions
    requests: Requests

    def names(self) -> Record:
        """What a stored record takes from the study that uses it."""
        return {"mesh": self.name, **self.description}

    def record(self) -> Record:
        """The part of the record that is known beforehand."""
        options = self.method.plain() | self.requests.plain()
        if self.problem_hash is not None:
            options["problem_hash"] = self.problem_hash
        if hashes := self.method.code_hashes():
            options["code_hashes"] = hashes
        return {
            "package_version": version("absqopt"),
            **self.names(),
            "mesh_hash": self.mesh_hash,
            "refinements": self.refinements,
            "options": options,
            "warnings": [],
            "failure": None,
        }

    def failed(self, cause: str) -> Record:
        return self.record() | {"failure": cause}


def cases_of(
    meshes: Mapping[str, Mesh | Problem],
    refinements: int,
    methods: Iterable[tuple[MethodOptions, str]],
    requests: Requests,
) -> Iterator[Case]:
    hashes = {name: mesh_hash(mesh_of(mesh)) for name, mesh in meshes.items()}
    described = {name: description_of(mesh) for name, mesh in meshes.items()}
    for method, name in methods:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MeshWarning)  # each case records its own
            problem = method.problem_on(meshes[name])
        # A user's code may look at the labels, too.
        is_plain = isinstance(problem, Mesh) and not method.own_code()
        known = hashes[name], None if is_plain else problem_hash(problem), described[name]
        for level in range(refinements + 1):
            yield Case(name, meshes[name], *known, level, method, requests)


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


def require_expressions(requests: Requests, meshes: Collection[Mesh | Problem]) -> None:
    if requests.boundary_values is not None and (
        requests.exact is None or requests.boundary_values != "exact"
    ):
        raise InputError(
            "a study takes its boundary values from the exact solution: give --exact EXPR with "
            "--boundary-values exact"
        )
    if requests.pressure is not None and requests.exact is None:
        raise InputError("--pressure belongs to an exact solution: give --exact too")
    for text in (x for x in (requests.exact, requests.pressure) if x is not None):
        if not isinstance(text, str):
            raise InputError(
                "the exact solution of a study must be an expression, so it can be stored"
            )

        from ..expressions.parsing import parse

        parse(text).require_dimension(min(mesh_of(mesh).dim for mesh in meshes))
