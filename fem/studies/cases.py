"""The cases of a study, checked before any is computed."""

import dataclasses
import hashlib
import itertools
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from absqopt import InputError
from absqopt.toolkit import FORMS, require_choice, require_integer

from ..meshes.mesh import Mesh
from ..meshes.reading import read_mesh
from ..methods.options import SPACES, MethodOptions
from ..smoothers.families import family_of
from ..spaces.nodes import AVERAGINGS
from .records import Record


@dataclass(frozen=True)
class Case:
    """`mesh` is not yet refined: whoever computes the case does that, and may fail at it."""

    name: str
    mesh: Mesh
    mesh_hash: str
    refinements: int
    method: MethodOptions
    best: bool
    certify: bool
    exact: str | None

    def record(self) -> Record:
        """The part of the record that is known beforehand."""
        requests = {"best": self.best, "certify": self.certify, "exact": self.exact}
        return {
            "package_version": version("absqopt"),
            "mesh": self.name,
            "mesh_hash": self.mesh_hash,
            "refinements": self.refinements,
            "options": self.method.plain() | requests,
            "warnings": [],
            "failure": None,
        }

    def failed(self, cause: str) -> Record:
        return self.record() | {"failure": cause}


def mesh_hash(mesh: Mesh) -> str:
    """Of all that a result depends on. It is part of the stored format and must never change."""
    # Refinement treats a mesh that comes from refinement differently.
    shape = f"{mesh.dim} {len(mesh.points)} {len(mesh.cells)} {mesh.has_refinement_order:d}\n"
    digest = hashlib.sha256(shape.encode())
    digest.update(mesh.points.astype("<f8").tobytes())
    digest.update(mesh.cells.astype("<i8").tobytes())
    return digest.hexdigest()


def named_meshes(meshes: Any, merge_points: bool, keep_slits: bool) -> dict[str, Mesh]:
    if isinstance(meshes, Mapping):
        sources = {str(name): source for name, source in meshes.items()}
    else:
        sources = {
            os.fspath(source) if isinstance(source, str | os.PathLike) else f"mesh {place}": source
            for place, source in enumerate(_listed("mesh", meshes), start=1)
        }
    if not sources:
        raise InputError("a study needs at least one mesh")
    return {
        name: source
        if isinstance(source, Mesh)
        else read_mesh(source, merge_points=merge_points, keep_slits=keep_slits)
        for name, source in sources.items()
    }


def require_expression(exact: Any, meshes: Iterable[Mesh]) -> None:
    from ..expressions.parsing import parse

    if not isinstance(exact, str):
        raise InputError("the exact solution of a study must be an expression, so it can be stored")
    parse(exact).require_dimension(min(mesh.dim for mesh in meshes))


def method_combinations(
    space: str,
    degree: Any,
    smoother: Any,
    averaging: Any,
    form: Any,
    enrich: int | None,
    penalty: float | None,
    sweeps: int | None,
) -> list[MethodOptions]:
    """Each distinct method once, in one spelling, so that stored results are recognised."""
    require_choice("space", space, SPACES)
    space = "cr" if space == "gauss-legendre" else space
    own_smoothers = family_of(2 if space == "morley" else 1, 2).SMOOTHERS
    smoothers = _choices(f"{space} smoother", smoother, (*own_smoothers, "relaxed", "optimal"))
    averagings, forms = _choices("averaging", averaging, AVERAGINGS), _choices("form", form, FORMS)
    if enrich is not None:
        enrich = require_integer("enrich", enrich, 1)
    if sweeps is not None:
        sweeps = require_integer("sweeps", sweeps, 0)
        if "relaxed" not in smoothers:
            raise InputError("sweeps belong to the smoother 'relaxed' alone")
    if penalty is not None:
        penalty = _penalty(penalty, space, forms)
    methods = (
        MethodOptions(
            space,
            p,
            name,
            mean,
            b,
            enrich,
            penalty if b == "symmetric" else None,
            sweeps if name == "relaxed" else None,
        )
        for p, name, mean, b in itertools.product(
            _degrees(degree, space), smoothers, averagings, forms
        )
    )
    return list(dict.fromkeys(map(_without_idle_averaging, methods)))


def _without_idle_averaging(method: MethodOptions) -> MethodOptions:
    return dataclasses.replace(method, averaging=method.averaging_used or MethodOptions.averaging)


def _degrees(degree: Any, space: str) -> list[int | None]:
    if degree is None:
        return [None if space == "morley" else 1]
    if space == "morley":
        raise InputError("the Morley element takes no degree: it is always quadratic")
    return [require_integer("the degree", p, 1) for p in _listed("degree", degree)]


def _penalty(penalty: Any, space: str, forms: list[str]) -> float:
    if not isinstance(penalty, numbers.Real) or not 0 <= float(penalty) < math.inf:
        raise InputError(f"the penalty must be a finite number, at least 0, not {penalty!r}")
    if space == "morley" or "symmetric" not in forms:
        raise InputError("a penalty is added to the form 'symmetric' of cr and cr-full alone")
    return float(penalty)


def _choices(what: str, given: Any, valid: tuple[str, ...]) -> list[str]:
    values = _listed(what, given)
    for value in values:
        require_choice(what, value, valid)
    return values


def _listed(what: str, given: Any) -> list[Any]:
    is_single = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    values = [given] if is_single else list(given)
    if not values:
        raise InputError(f"a study needs at least one {what}")
    return values
