"""Tiles, spaces, smoothers and forms that users bring, and what is refused."""

from functools import partial

import numpy as np
import pytest
from scipy import sparse

import absqopt
import fem
from absqopt import InputError
from tests.elements.test_own_spaces import ENRICHED, into_refined_p1

SQUARE = 3.7769011164
BOX = fem.read_mesh("square:1")
# Six equilateral triangles around the origin
ANGLES = np.arange(6) * np.pi / 3
HEXAGON = fem.Mesh(
    [*np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]), (0, 0)],
    [(i, (i + 1) % 6, 6) for i in range(6)],
)


def test_a_larger_tile_gives_the_same_limit():
    found = fem.limit(fem.read_mesh("square:2"))
    assert found.c_qopt == pytest.approx(SQUARE, abs=1e-10)


@pytest.mark.filterwarnings("error")
def test_a_large_tile_warns_before_the_work_begins():
    with pytest.raises(UserWarning, match="the tile has 512 cells"):
        fem.limit(fem.read_mesh("square:16"))


def test_a_tile_with_given_periods_and_six_digits():
    tile = fem.Mesh(HEXAGON.points.round(6), HEXAGON.cells)
    found = fem.limit(tile, averaging="mean", periods=[[1.5, 0.866025], [0, 1.732051]])
    expected = fem.limit("equilateral", averaging="mean").c_qopt
    assert found.c_qopt == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "name", ["square:3", "crisscross:3", "cube:3", "obtuse:3:5", "quads:3", "hexes:3"]
)
def test_a_block_has_the_cells_of_its_family_in_their_order(name):
    from fem.periodic.tiles import tile_of

    block, member = tile_of(name).block(3), fem.read_mesh(name)
    np.testing.assert_allclose(block.points[block.cells] / 3, member.points[member.cells])


@pytest.mark.slow
def test_a_coefficient_is_repeated_with_its_tile():
    found = fem.limit("square:2", averaging="mean", coefficient="1 + 99*(x > 0.5)")
    stripes = fem.Poisson(fem.read_mesh("square:48"), lambda x: 1 + 99 * (24 * x[:, 0] % 1 > 0.5))
    on_mesh = fem.CrouzeixRaviart(stripes).method(averaging="mean").constants()
    assert found.c_qopt == pytest.approx(on_mesh.c_qopt, rel=0.03)


@pytest.mark.slow
def test_a_tile_with_a_hole_has_u_fixed_there():
    full = fem.read_mesh("square:3")
    tile = fem.Mesh(full.points, np.delete(full.cells, [8, 9], axis=0))
    found = fem.limit(tile, smoother="bubble")
    on_mesh = fem.CrouzeixRaviart(found.analysis.tile.block(12)).method("bubble").constants()
    assert found.c_qopt == pytest.approx(on_mesh.c_qopt, rel=0.02)


def shuffled(mesh):
    basis, random = fem.CrouzeixRaviart(mesh).coefficients, np.random.default_rng(0)
    scales = sparse.diags_array(random.uniform(1, 5, basis.shape[1]))
    return fem.PolynomialSpace(mesh, 1, (basis @ scales)[:, random.permutation(basis.shape[1])])


def mixed(mesh):
    basis = fem.CrouzeixRaviart(mesh).coefficients
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=[basis.shape[1]] * 2))[0]
    return fem.PolynomialSpace(mesh, 1, basis @ turn)


@pytest.mark.parametrize("space", [shuffled, mixed])
def test_the_basis_plays_no_part(space):
    assert fem.limit("square", space).c_qopt == pytest.approx(SQUARE, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "space",
    [
        partial(fem.CrouzeixRaviart, degree=2, basis="full"),
        partial(fem.PolynomialSpace, degree=2, basis=fem.JumpConditions([fem.Dofs("faces", 1)])),
    ],
)
def test_even_degree_from_a_null_space(space):
    assert fem.limit("square", space, averaging="mean").c_qopt == pytest.approx(5**0.5, rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("space", "smoother"),
    [
        (partial(fem.PolynomialSpace, degree=2, basis=ENRICHED), "paper"),
        (fem.CrouzeixRaviart, into_refined_p1),
    ],
)
def test_own_spaces_and_smoothers_against_meshes(space, smoother):
    meshes = (fem.read_mesh(f"square:{n}") for n in (16, 32))
    coarse, fine = (space(mesh).method(smoother).constants().c_qopt for mesh in meshes)
    expected = pytest.approx((4 * fine - coarse) / 3, rel=3e-4)
    assert fem.limit("square", space, smoother).c_qopt == expected


def test_the_same_smoother_into_a_refined_mesh_with_an_own_form():
    def smoother(space):
        finer = fem.Lagrange(space.problem.refined(), 2)
        return finer.interpolate(space.smoothing_space) @ space.operators().E_p

    found = fem.limit("square", smoother=smoother, form=lambda space: space.gram)
    assert (found.c_qopt, found.delta) == (pytest.approx(SQUARE, abs=1e-10), 0)


def with_global_mean(space):
    E = space.operators().E_p
    return E + absqopt.Operator(np.full(E.shape, 1e-3), space, E.codomain) @ space.identity


def with_mesh_size(space):
    operators = space.operators()
    return operators.E_p + space.mesh.h * (operators.E_p - space.operators("mean").E_p)


def into_partly_refined(space):
    finer = fem.Lagrange(space.mesh.bisected([40]), 2)
    return finer.interpolate(space.smoothing_space) @ space.operators().E_p


def only_on_the_left(mesh):
    lagrange = fem.Lagrange(mesh).coefficients
    bubble = fem.CrouzeixRaviart(mesh).coefficients[:, :60:3]
    return fem.PolynomialSpace(mesh, 1, sparse.hstack([lagrange, bubble]))


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("hexagon", {}, "the patterns are square, crisscross"),
        ("squeezed", {}, "write squeezed:R"),
        ("square:0", {}, "positive integer"),
        ("lshape:2", {"coefficient": "1 + (x > 0)"}, "no tile"),
        (HEXAGON, {}, "periods must be given"),
        (HEXAGON, {"periods": [[1, 0], [0, 1]]}, "do not fit together"),
        (BOX, {"periods": [[2, 0], [0, 1]]}, "do not fit together"),
        (BOX, {"periods": [[1, 0], [2, 0]]}, "2 independent vectors"),
        (BOX, {"periods": [[1, 0], [2]]}, "2 independent vectors"),
        (BOX.bisected([0]).bisected([0]), {}, "do not fit together"),
        ("square", {"space": fem.CrouzeixRaviart(BOX)}, "function of a mesh"),
        ("square", {"space": fem.Lagrange}, "must return a PolynomialSpace"),
        ("square", {"space": lambda _: fem.CrouzeixRaviart(BOX)}, "mesh that it is given"),
        ("square", {"space": only_on_the_left}, "the space is not periodic"),
        (
            "square",
            {
                "space": lambda mesh: fem.CrouzeixRaviart(
                    fem.Poisson(mesh, lambda x: 1 + (x[:, 0] > 3))
                )
            },
            "coefficient differs from tile to tile",
        ),
        ("square", {"smoother": "optimal"}, "not local.*upper bound of C_best"),
        ("square", {"smoother": np.eye(2)}, "a name or a function"),
        ("square", {"averaging": np.arange(4)}, "a name or a function"),
        ("square", {"averaging": lambda z, cell: cell % 3}, "the smoother is not periodic"),
        ("square", {"smoother": into_partly_refined}, "not refined"),
        ("square", {"smoother": with_mesh_size}, "depends on the size of the cells"),
        pytest.param("square", {"smoother": with_global_mean}, "not local", marks=pytest.mark.slow),
        (
            "square",
            {"form": lambda S: S.gram + sparse.diags_array(np.arange(S.dim) / S.dim)},
            "the form is not periodic",
        ),
        ("square", {"smoother": "averaging", "form": "conforming"}, "degenerate"),
        ("square", {"coefficient": 2, "poisson_ratio": 0.3}, "Poisson ratio for plates"),
        ("square", {"problem": fem.Poisson(BOX)}, "must be a function that makes one"),
        ("trapezoids:3", {"coefficient": "1 + (x > 1/3)"}, "do not fit together"),
    ],
)
def test_refusals(pattern, options, message):
    with pytest.raises(InputError, match=message):
        fem.limit(pattern, **options)
