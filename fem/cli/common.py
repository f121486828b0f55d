"""Options and output that several commands share."""

from __future__ import annotations

import argparse
import dataclasses
import json
from typing import TYPE_CHECKING, Any

import fem

if TYPE_CHECKING:
    from ..methods.options import MethodOptions

MESH_HELP = "a mesh file, or a family such as square:8, crisscross:8, lshape:8 or cube:4"

# name: (type, placeholder, help). The library checks the values and lists the valid ones.
METHOD_OPTIONS: dict[str, tuple[type, str, str]] = {
    "space": (str, "NAME", "cr (default; also gauss-legendre), cr-full or morley"),
    "degree": (int, "P", "polynomial degree of cr and cr-full (default 1)"),
    "smoother": (
        str,
        "NAME",
        "paper (default), averaging, relaxed, optimal; for cr also bubble; for morley rhct, hct",
    ),
    "averaging": (str, "NAME", "simplified (default) or mean"),
    "form": (str, "NAME", "symmetric (default), overconsistent or conforming"),
    "enrich": (int, "Q", "degree of the spaces behind the bounds, relaxed and optimal"),
    "penalty": (float, "ETA", "add ETA times the jump penalty to the symmetric form of cr"),
    "sweeps": (int, "N", "number of sweeps of relaxed (default 2 for degree 1, else 4; morley 6)"),
}


def add_mesh_options(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--merge-points", action="store_true", help="coincident points are a seam")
    choice.add_argument("--keep-slits", action="store_true", help="coincident points are a slit")


def add_mesh_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mesh", metavar="MESH", help=MESH_HELP)
    add_mesh_options(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("method")
    for name, (kind, placeholder, text) in METHOD_OPTIONS.items():
        group.add_argument(f"--{name}", type=kind, metavar=placeholder, help=text)


def mesh_of(arguments: argparse.Namespace) -> fem.Mesh:
    return fem.read_mesh(
        arguments.mesh, merge_points=arguments.merge_points, keep_slits=arguments.keep_slits
    )


def options_of(arguments: argparse.Namespace) -> MethodOptions:
    from ..methods.options import MethodOptions

    values = {name: getattr(arguments, name) for name in METHOD_OPTIONS}
    return MethodOptions(**{name: value for name, value in values.items() if value is not None})


def describe_mesh(name: str, mesh: fem.Mesh) -> str:
    return f"{name}: {len(mesh.cells)} cells in {mesh.dim}D, h = {mesh.h:.4g}"


def describe_method(options: MethodOptions) -> str:
    shown = dataclasses.asdict(options) | {"averaging": options.averaging_used}
    del shown["space"], shown["degree"]
    return ", ".join(f"{name} {value}" for name, value in shown.items() if value is not None)


def print_json(record: dict[str, Any], arguments: argparse.Namespace) -> None:
    print(json.dumps(record | {"warnings": arguments.warnings}, allow_nan=False))
