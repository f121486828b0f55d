"""Meshes and reference values that several test modules share."""

import json
from pathlib import Path

import pytest

import fem

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
REFERENCE = json.loads((ROOT / "tests/data/reference.json").read_text())


def shared_file(name):
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


def named_mesh(name):
    """A mesh of reference.json, a file under ../shared, or a member of a built-in family."""
    if name in REFERENCE["meshes"]:
        return fem.Mesh(**REFERENCE["meshes"][name])
    return fem.read_mesh(shared_file(name) if "/" in name else name)


def named_space(mesh, space="cr", degree=None, **options):
    """A space by the names of the command line."""
    mesh = named_mesh(mesh) if isinstance(mesh, str) else mesh
    if space == "morley":
        return fem.Morley(mesh, degree, **options)
    basis = "full" if space == "cr-full" else "local"
    return fem.CrouzeixRaviart(mesh, degree or 1, basis=basis, **options)
