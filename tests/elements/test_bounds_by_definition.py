"""Both ends of every bound against a brute-force evaluation.

S, V_h, W and the forms b are built from their definitions. Only the smoother is the product's,
sampled as a map between functions.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import fem
from tests.elements.dense_distances import Distances
from tests.elements.dense_polynomials import Simplices
from tests.support import named_mesh, named_space

pytestmark = pytest.mark.filterwarnings("ignore:a hole has the shape of one cell")

PENALTY = 2.5
ROUNDING = 1e-9
LANCZOS_RESIDUAL = 1e-7


class Case(NamedTuple):
    mesh: str
    space: str
    degree: int | None
    enrich: int
    smoother: str = "paper"

    def __str__(self):
        return "-".join(str(field) for field in self if field is not None)


CASES = [
    Case("square:2", "cr", 1, 2),
    Case("square:2", "cr", 2, 5),
    Case("square:2", "cr", 3, 6),
    Case("ring", "cr", 1, 4),
    Case("ring", "cr", 2, 3),
    Case("ring", "cr", 2, 5),
    Case("ring", "cr", 3, 4),
    Case("frame", "cr", 2, 4, "relaxed"),
    Case("cube:1", "cr", 1, 4),
    Case("cube:1", "cr", 2, 4),
    Case("cube:1", "cr-full", 2, 4),
    Case("octahedron", "cr", 1, 3),
    Case("octahedron", "cr", 2, 4),
    Case("cavity", "cr", 1, 3),
    Case("square:2", "morley", None, 3),
    Case("square:2", "morley", None, 5),
    Case("square:2", "morley", None, 4, "hct"),
    Case("ring", "morley", None, 3, "hct"),
    Case("ring", "morley", None, 4, "relaxed"),
]


def shell(corners, radii):
    """The prisms between scaled copies of the boundary of a simplex, cut into simplices."""
    count = len(corners)
    cells = [
        count * layer + np.r_[face[: cut + 1], count + face[cut:]]
        for layer in range(len(radii) - 1)
        for face in np.array(list(itertools.combinations(range(count), count - 1)))
        for cut in range(count - 1)
    ]
    return np.vstack([radius * np.array(corners) for radius in radii]), cells


def regular_mesh(name):
    if name == "ring":
        return shell([[1, 0], [-0.5, 0.9], [-0.5, -0.9]], [0.5, 1.2, 2.4])
    if name == "cavity":
        return shell([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], [0.5, 1.5])
    if name == "octahedron":
        cells = list(itertools.product((0, 3), (1, 4), (2, 5), [6]))
        return np.vstack([np.eye(3), -np.eye(3), np.zeros(3)]), cells
    mesh = named_mesh(name)
    return mesh.points, mesh.cells


@cache
def perturbed_mesh(name):
    points, cells = regular_mesh(name)
    return points + np.random.default_rng(1).uniform(-0.1, 0.1, points.shape), np.array(cells)


def product_space(case, solver="dense"):
    return named_space(fem.Mesh(*perturbed_mesh(case.mesh)), case.space, case.degree, solver=solver)


@cache
def distances(case):
    mesh = Simplices(*perturbed_mesh(case.mesh))
    if case.space == "morley":
        return Distances(mesh, mesh.morley(), 2, 2, case.enrich, bubbles=case.smoother == "paper")
    is_whole = case.space == "cr-full" or mesh.dim == 2 or case.degree == 1
    basis = (mesh.crouzeix_raviart if is_whole else mesh.lagrange_and_cell_functions)(case.degree)
    return Distances(mesh, basis, case.degree, 1, case.enrich)


@cache
def smoother(case):
    """The images of the columns of `distances(case).S` under the product's smoother."""
    dense, E = distances(case), product_space(case).method(case.smoother, enrich=case.enrich).E

    def sampled(space, columns):
        tables = [fem.Function(space, c)(dense.points, dense.order) for c in columns.T]
        return dense.vectors(np.stack(tables, axis=-1).reshape(len(dense.points), -1, len(tables)))

    basis = sampled(E.domain, np.eye(E.domain.dim))
    coordinates = np.linalg.inv(dense.S.T @ basis)
    np.testing.assert_allclose(basis @ coordinates, dense.S, rtol=0, atol=1e-10)
    return sampled(E.codomain, E @ coordinates)


def expected_bounds(case, penalty=None):
    dense, E = distances(case), smoother(case)
    b = E.T @ E if penalty is None else dense.penalised(penalty)
    return np.array([dense.c_best(), *dense.delta_and_c_qopt(b, E)])


def product_bounds(case, penalty=None, solver="dense"):
    options = {"form": "conforming"} if penalty is None else {"penalty": penalty}
    method = product_space(case, solver).method(case.smoother, enrich=case.enrich, **options)
    bounds = method.constants().bounds
    return np.array([method.setting.best_constant(), bounds["delta"], bounds["c_qopt"]])


def widening(bounds, expected):
    """How far each end lies outside the expected one, relative to the eigenvalue behind it.

    These are δ², C_qopt², and for C_best = 1 / cos α the 1 + sin² α of the form N + G.
    """
    found, exact = (np.vstack([2 - ends[0] ** -2, ends[1:] ** 2]) for ends in (bounds, expected))
    return (found / exact - 1) * [-1, 1]


def penalties(case):
    return [None] if case.space == "morley" else [None, PENALTY]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_dense_bounds_are_those_of_the_definitions(case):
    for penalty in penalties(case):
        found, expected = product_bounds(case, penalty), expected_bounds(case, penalty)
        np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.slow
def test_sparse_bounds_are_wider_by_no_more_than_the_residual(case):
    for penalty in penalties(case):
        outwards = widening(product_bounds(case, penalty, "sparse"), expected_bounds(case, penalty))
        assert outwards.min() > -ROUNDING and outwards.max() < LANCZOS_RESIDUAL + ROUNDING


@pytest.mark.parametrize(
    "case",
    [Case("ring", "cr", 2, 5), Case("cube:1", "cr", 1, 4), Case("square:2", "morley", None, 5)],
    ids=str,
)
@pytest.mark.parametrize("step", [-1, 1])
def test_a_wrong_degree_would_be_noticed_at_every_end(case, step):
    wrong = product_bounds(case._replace(enrich=case.enrich + step))
    assert (-step * widening(wrong, expected_bounds(case)) > 1000 * LANCZOS_RESIDUAL).all()


def test_a_wrong_penalty_would_be_noticed_at_every_end():
    case = Case("cube:1", "cr", 1, 4)
    wrong = widening(product_bounds(case, 1.01 * PENALTY), expected_bounds(case, PENALTY))
    assert (abs(wrong[1:]) > 1000 * LANCZOS_RESIDUAL).all()


@pytest.mark.parametrize("case", [c for c in CASES if c.mesh in ("square:2", "ring")], ids=str)
def test_w_has_the_dimension_of_the_curls_and_the_fields_of_holes(case):
    dense, Q = distances(case), case.enrich
    vertices, edges, cells = map(len, (dense.mesh.points, dense.mesh.faces, dense.mesh.cells))
    lagrange = vertices + (Q - 1) * edges + (Q - 1) * (Q - 2) // 2 * cells
    holes = 1 - (vertices - edges + cells)
    potentials, kernel = (2 * lagrange, 3) if case.space == "morley" else (lagrange, 1)
    assert dense.W.shape[1] == potentials - kernel + kernel * holes
