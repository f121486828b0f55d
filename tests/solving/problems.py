"""Exact solutions and meshes that the tests of solving share."""

from functools import cache

import numpy as np

from fem.expressions.data import as_field
from fem.expressions.fields import Columns
from fem.solving.functionals import integrate_against_basis
from fem.solving.sums import SumSpace
from tests.support import named_mesh, named_space

SINES = "sin(pi*x)*sin(pi*y)"
BUBBLE = "x*(1-x)*y*(1-y)"
CORNER = "(x^2+y^2)^(1/3) * sin(2/3*mod(atan2(y,x), 2*pi)) * (1-x^2)*(1-y^2)"
# Kellogg's chequerboard solution for γ = 1/4, cut off at the boundary of (−1, 1)².
KELLOGG = (
    (
        "hypot(x, y)^.25 * (1 - x^2)*(1 - y^2) * ("
        "(T < pi/2) * cos((pi/2 - S)/4) * cos((T - pi/4)/4)"
        " + (pi/2 <= T < pi) * cos(pi/16) * cos((T - pi + S)/4)"
        " + (pi <= T < 3*pi/2) * cos(S/4) * cos((T - 5*pi/4)/4)"
        " + (T >= 3*pi/2) * cos(pi/16) * cos((T - 3*pi/2 - S)/4))"
    )
    .replace("T", "mod(atan2(y, x), 2*pi)")
    .replace("S", "(-7*pi/4)")
)


@cache
def paper_method(mesh, space="cr", degree=None):
    return named_space(mesh, space, degree).method()


def integral(f, mesh="square:4"):
    """The local Lagrange basis adds up to 1."""
    mesh = named_mesh(mesh) if isinstance(mesh, str) else mesh
    space = SumSpace(named_space(mesh), 1, [])
    return integrate_against_basis(space, Columns(as_field(f, "f"), 0, "f"), 0, "f").local.sum()


def graded(mesh, h):
    """Bisect until each cell at distance r from the origin is smaller than h √r."""
    while True:
        distances = np.linalg.norm(mesh.points[mesh.cells].mean(axis=1), axis=1)
        marked = mesh.diameters > h * distances**0.5
        if not marked.any():
            return mesh
        mesh = mesh.bisected(marked)


def bisected_towards(mesh, vertex, steps):
    for _ in range(steps):
        mesh = mesh.bisected((mesh.points[mesh.cells] == vertex).all(axis=2).any(axis=1))
    return mesh


def rotation(angle):
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
