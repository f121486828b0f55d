"""The elements of the catalogue against reference values, patch tests and orders of convergence."""

import ast
import json
import math

import numpy as np
import pytest

import fem
from absqopt import InputError
from tests.support import ROOT

REFERENCE = json.loads((ROOT / "tests/data/reference-quads.json").read_text())
SHEAR = np.array([[1, 0.2, 0.1], [0.5, 0.8, 0], [0, 0.3, 1.2]])
PLATES = (fem.Adini, fem.NilssenTaiWinther, fem.Zienkiewicz, fem.Specht)


def distorted(name, shake=0.0):
    """Sheared, with the inner vertices moved, and all numbered at random."""
    mesh, rng = fem.read_mesh(name), np.random.default_rng(1)
    points, cells = mesh.uncut.points, mesh.uncut.cells
    is_inner = ~mesh.is_boundary_vertex[: len(points), None]
    points = points + shake * mesh.h * is_inner * rng.uniform(-1, 1, points.shape)
    order = rng.permutation(len(points))
    return fem.Mesh(points[order] @ SHEAR[: mesh.dim, : mesh.dim], np.argsort(order)[cells])


def patch_error(element, mesh):
    u = "x**2 + 3*x*y - 2*y**2 + x" if element in PLATES else "1 + x - 2*y"
    U = fem.solve_classical(element(mesh), fem.Density(0), boundary_values=u)
    return U.errors(u).error


def errors(element, family, sizes, smoother=None):
    axes = "xyz" if family in ("hexes", "cube") else "xy"
    u = "*".join(f"({x}*(1 - {x}))**{2 if element in PLATES else 1}" for x in axes)
    found = []
    for n in sizes:
        space, load = element(fem.read_mesh(f"{family}:{n}")), fem.LoadOf(u)
        U = (
            fem.solve(space.method(smoother), load)
            if smoother
            else fem.solve_classical(space, load)
        )
        found.append(U.errors(u).error)
    return found


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=range(5))
def test_rannacher_turek_has_the_reference_values(case):
    options, expected = dict(case["options"]), dict(case["expect"])
    mesh = fem.Mesh(**REFERENCE["meshes"][case["mesh"]])
    space = fem.RannacherTurek(fem.Poisson(mesh, neumann=options.pop("neumann", None)))
    del options["space"]
    has_best, method = options.pop("best", False), space.method(**options)
    constants = method.constants()
    bounds = dict(constants.bounds, c_best=has_best and method.setting.best_constant())
    assert space.dim == expected.pop("dim")
    for name, ends in expected.pop("bounds", {}).items():
        assert tuple(bounds[name]) == pytest.approx(ends, rel=1e-7)
    assert {name: getattr(constants, name) for name in expected} == pytest.approx(
        expected, rel=1e-9
    )


def test_rannacher_turek_is_crouzeix_raviart_on_simplices():
    mesh = distorted("square:3", 0.1)
    ours, theirs = fem.RannacherTurek(mesh), fem.CrouzeixRaviart(mesh)
    assert ours.method().constants().c_qopt == pytest.approx(theirs.method().constants().c_qopt)


@pytest.mark.parametrize(
    ("element", "name", "shake"),
    [
        (fem.RannacherTurek, "quads:3", 0.15),
        (fem.RannacherTurek, "hexes:2", 0),
        (fem.Wilson, "quads:3", 0),
        (fem.Wilson, "hexes:2", 0),
        (fem.EnrichedCrouzeixRaviart, "square:3", 0.15),
        (fem.EnrichedGalerkin, "square:3", 0.15),
        (fem.Adini, "quads:3", 0),
        (fem.NilssenTaiWinther, "square:3", 0.15),
        (fem.Specht, "square:3", 0.15),
        (fem.Specht, "crisscross:2", 0.1),
        (fem.Zienkiewicz, "square:3", 0),
    ],
)
def test_the_patch_test_is_passed(element, name, shake):
    assert patch_error(element, distorted(name, shake)) < 1e-9


def test_zienkiewicz_fails_the_patch_test_with_four_directions():
    assert patch_error(fem.Zienkiewicz, fem.read_mesh("crisscross:2")) > 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("element", "family", "n", "order"),
    [
        (fem.RannacherTurek, "trapezoids", 8, 1),
        (fem.RannacherTurek, "hexes", 3, 1),
        (fem.Wilson, "quads", 8, 1),
        (fem.EnrichedCrouzeixRaviart, "square", 8, 1),
        (fem.EnrichedGalerkin, "square", 8, 1),
        (fem.Adini, "quads", 8, 2),  # on equal rectangles
        (fem.NilssenTaiWinther, "crisscross", 8, 1),
        (fem.Specht, "crisscross", 8, 1),
        (fem.Zienkiewicz, "square", 8, 1),
    ],
)
def test_the_classical_methods_have_their_orders(element, family, n, order):
    coarse, fine = errors(element, family, (n, 2 * n))
    assert math.log2(coarse / fine) == pytest.approx(order, abs=0.15)


@pytest.mark.slow
def test_projected_repairs_zienkiewicz_on_crisscross():
    classical = errors(fem.Zienkiewicz, "crisscross", (8, 16))
    assert math.log2(classical[0] / classical[1]) < 0.3
    repaired = errors(fem.Zienkiewicz, "crisscross", (4, 8), "projected")
    assert math.log2(repaired[0] / repaired[1]) > 0.8 and repaired[1] < classical[1]


@pytest.mark.parametrize(
    ("element", "mesh", "message"),
    [
        (fem.Wilson, "square:2", "parallelograms.* 8 triangles"),
        (fem.Wilson, "cube:1", "parallelepipeds"),
        (fem.Adini, "trapezoids:2", r"parallelograms.* cell 0 \(centre \(0.25, 0.25\)\)"),
        (fem.Adini, "hexes:1", "3D"),
    ],
)
def test_other_cells_are_refused(element, mesh, message):
    with pytest.raises(InputError, match=message):
        element(fem.read_mesh(mesh))


def test_other_equations_are_refused():
    with pytest.raises(InputError, match=r"Specht element needs .* fem\.Plate, not Poisson"):
        fem.Specht(fem.Poisson(fem.read_mesh("square:2")))


def test_the_catalogue_uses_public_names_alone():
    for path in (ROOT / "fem/catalogue").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert node.level < 2 and not node.module.startswith(("fem.", "absqopt."))
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "fem":
                assert node.attr in fem.__all__


@pytest.mark.slow
@pytest.mark.parametrize(
    ("element", "name", "shake"),
    [
        (fem.RannacherTurek, "hexes:2", 0.1),
        (fem.Wilson, "quads:3", 0),
        (fem.Adini, "quads:3", 0),
        (fem.Specht, "square:3", 0.1),
    ],
)
def test_constants_do_not_depend_on_place_size_or_numbering(element, name, shake):
    uncut, rng = distorted(name, shake).uncut, np.random.default_rng(2)
    rotation = np.linalg.qr(rng.normal(size=(uncut.dim, uncut.dim)))[0]
    order = rng.permutation(len(uncut.points))
    turn = [1, 2, 3, 0, 5, 6, 7, 4] if uncut.dim == 3 else slice(None, None, -1)
    moved = 1e-7 * (uncut.points[order] @ rotation + 1e5), np.argsort(order)[uncut.cells[:, turn]]
    first, second = (
        element(fem.Mesh(*arrays)).method(averaging="mean").E.norm()
        for arrays in ((uncut.points, uncut.cells), moved)
    )
    assert second == pytest.approx(first, rel=1e-7)
