import math

import numpy as np
import pytest

import fem
from absqopt import InputError
from absqopt.linalg.multiplying import multiplied_out, ready_for_products
from fem.reference.quadrature import on_faces
from tests.support import named_mesh, named_space

METHODS = [
    *[("irregular", "cr", p, s) for p in (1, 2, 3, 6) for s in ("paper", "bubble")],
    *[("irregular3d", "cr", p, "paper") for p in (1, 2, 3)],
    ("frame", "cr", 4, "paper"),
    ("cube:2", "cr-full", 2, "paper"),
    ("cube4d", "cr", 2, "paper"),
    ("irregular", "cr", 2, "relaxed"),
    *[("irregular", "morley", None, s) for s in ("paper", "rhct", "hct", "averaging", "relaxed")],
]


def traces(function, order):
    """[F, side] are the derivatives at random points of F; zero outside the domain."""
    mesh = function.space.mesh
    points = on_faces(np.random.default_rng(0).dirichlet(np.ones(mesh.dim), 5))
    values = np.stack([function.on_cells(face, order) for face in points], axis=1)
    values = values.reshape(mesh.cell_faces.size, -1)
    return np.vstack([values, 0 * values[:1]])[mesh.face_sides]


@pytest.mark.parametrize(("name", "space", "degree", "smoother"), METHODS)
def test_smoothed_functions_are_conforming(name, space, degree, smoother):
    S = named_space(name, space, degree)
    method = S.method(smoother)
    sigma = np.random.default_rng(1).normal(size=S.dim)
    for order in range(S.order):
        rough = traces(fem.Function(S, sigma), order)
        smooth = traces(fem.Function(method.setting.V, method.E @ sigma), order)
        assert np.ptp(rough, axis=1).max() > 1e-2 * abs(rough).max()
        assert np.ptp(smooth, axis=1).max() < 1e-11 * abs(smooth).max()


@pytest.mark.parametrize("degree", [3, 5])
def test_hct_is_c1_inside_the_cells_too(degree):
    V = fem.HCT(named_mesh("irregular"), degree)
    function = fem.Function(V, np.random.default_rng(0).normal(size=V.dim))
    for shift in range(3):
        either_side = np.roll(
            [[0.6, 0.2 + 1e-12, 0.2 - 1e-12], [0.6, 0.2 - 1e-12, 0.2 + 1e-12]], shift, 1
        )
        jumps = [np.ptp(function.on_cells(either_side, order), axis=1).max() for order in range(3)]
        assert max(jumps[:2]) < 1e-6 and jumps[2] > 1


def test_reduced_hct_has_affine_normal_derivatives():
    S = named_space("irregular", "morley")
    A = S.operators().A_rhct
    function = fem.Function(A.codomain, A @ np.random.default_rng(0).normal(size=S.dim))
    start, end = S.mesh.points[S.mesh.faces.T]
    normals = (end - start)[:, ::-1] * [1, -1]
    slopes = [
        (function(start + t * (end - start), 1) * normals).sum(axis=1) for t in (0.1, 0.4, 0.7)
    ]
    assert abs(slopes[1]).max() > 0.1
    np.testing.assert_allclose(slopes[0] + slopes[2], 2 * slopes[1], atol=1e-11)


def cells_of(space, columns):
    values = abs(space.coefficients @ columns).reshape(len(space.mesh.cells), -1, columns.shape[1])
    return values.max(axis=1) > 1e-11 * values.max(axis=(0, 1))


@pytest.mark.parametrize(
    ("name", "space", "degree", "options", "layers"),
    [
        *[("square:6", "cr", p, {"averaging": "mean"}, 1) for p in (1, 2, 3)],
        ("cube:3", "cr", 1, {}, 1),
        *[("square:6", "morley", None, {"smoother": s}, 1) for s in ("paper", "rhct", "hct")],
        ("square:10", "cr", 1, {"smoother": "relaxed", "sweeps": 1}, 2),
    ],
)
def test_supports_grow_by_so_many_layers_of_cells(name, space, degree, options, layers):
    S = named_space(name, space, degree)
    method = S.method(**options)
    corners = np.eye(len(S.mesh.points))[S.mesh.cells].sum(axis=1)
    allowed = np.linalg.matrix_power(corners @ corners.T, layers) @ cells_of(S, np.eye(S.dim)) > 0
    assert not allowed.all()
    assert not (cells_of(method.setting.V, method.E.todense()) & ~allowed).any()


@pytest.mark.parametrize(
    ("name", "space", "degree"),
    [
        ("irregular", "cr", 1),
        ("irregular", "cr", 3),
        ("cube:2", "cr", 2),
        ("crisscross:4", "morley", None),
    ],
)
@pytest.mark.parametrize("smoother", ["paper", "relaxed", "optimal"])
def test_conforming_functions_are_left_alone(name, space, degree, smoother):
    S = named_space(name, space, degree)
    method = S.method(smoother)
    u = method.setting.conforming_part().sum(axis=1)
    points = np.random.default_rng(0).uniform(0.1, 0.9, (20, S.mesh.dim))
    before = fem.Function(S, u)(points)
    assert abs(before).max() > 1e-3
    np.testing.assert_allclose(
        fem.Function(method.setting.V, method.E @ u)(points), before, atol=1e-10
    )
    assert method.check_right_inverse() and method.check_galerkin()


@pytest.mark.parametrize(("space", "degree"), [("cr", 1), ("cr", 2), ("cr", 3), ("morley", None)])
def test_constants_stay_bounded_under_refinement(space, degree):
    values = [
        named_space(f"square:{n}", space, degree).method().constants().c_qopt for n in (8, 16, 32)
    ]
    # Steps that shrink geometrically have a finite sum; even logarithmic growth has equal ones.
    assert abs(values[2] - values[1]) < 0.75 * abs(values[1] - values[0])


def test_remark_3_5_bubbles_alone_grow_like_one_over_h():
    methods = [named_space(f"square:{n}").method("bubble") for n in (16, 32)]
    assert all(method.check_right_inverse() and not method.check_galerkin() for method in methods)
    coarse, fine = (method.constants().c_qopt for method in methods)
    assert fine / coarse == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("name", ["square:4", "square:16"])
def test_remark_3_6_averaging_alone_is_inconsistent(name):
    S = named_space(name)
    method = S.method("averaging")
    constants = method.constants()
    assert constants.c_qopt == constants.delta == constants.cond_b_e == math.inf
    assert "not fully algebraically consistent" in constants.reason
    u, sigma = constants.witness["u"], constants.witness["sigma"]
    assert np.ptp(traces(fem.Function(S, u), 0), axis=1).max() < 1e-12
    assert abs(S.inner(u, sigma) - method.setting.V.inner(method.E @ u, method.E @ sigma)) > 1


@pytest.mark.parametrize(("name", "degree"), [("irregular", 1), ("irregular", 3), ("cube:2", 2)])
def test_the_smoother_can_be_rebuilt_from_its_parts(name, degree):
    S = named_space(name, "cr", degree)
    parts, identity = S.operators(), S.identity
    B_F = parts.face_bubbles @ parts.Q_F @ identity
    B = B_F + parts.cell_bubbles @ parts.Q_K @ (identity - B_F)
    E = parts.A_p + B @ (identity - parts.A_p)
    np.testing.assert_allclose(E.todense(), parts.E_p.todense(), atol=1e-11)
    for moments in (parts.face_moments, parts.cell_moments):
        np.testing.assert_allclose((moments @ (E - identity)).todense(), 0, atol=1e-13)
    expected = S.method().constants().c_qopt
    for smoother in (E, E.matrix, E.todense(), lambda space: space.operators().E_p):
        assert S.method(smoother).constants().c_qopt == pytest.approx(expected, rel=1e-10)


def test_the_morley_smoother_can_be_rebuilt_from_its_parts():
    S = named_space("irregular", "morley")
    parts = S.operators()
    E = parts.A_hct + parts.B_n @ (S.identity - parts.A_hct)
    assert S.method(E).constants().c_qopt == pytest.approx(14.485935351, rel=1e-9)


@pytest.mark.parametrize(("space", "degree"), [("cr", 1), ("cr", 3), ("morley", None)])
def test_ones_own_k_z(space, degree):
    mesh = named_mesh("irregular")
    S, reordered = (
        named_space(m, space, degree) for m in (mesh, fem.Mesh(mesh.points, mesh.cells[::-1]))
    )
    expected = reordered.method().constants().c_qopt
    assert abs(S.method().constants().c_qopt - expected) > 1e-3
    last = np.zeros(len(S.nodes), dtype=int)
    np.maximum.at(last, S.cell_nodes if degree else mesh.cells, np.arange(len(mesh.cells))[:, None])
    for choice in (last, lambda z, K: -K):
        assert S.method(averaging=choice).constants().c_qopt == pytest.approx(expected, rel=1e-10)
    with pytest.raises(InputError, match="cell 0 does not contain node"):
        S.method(averaging=0 * last)


def test_options_that_would_be_ignored_are_refused():
    S = named_space("square:2")
    with pytest.raises(InputError, match="of your own"):
        S.method(S.operators().E_p, averaging="mean")
    with pytest.raises(InputError, match="no use of a choice"):
        S.method("relaxed", averaging=np.zeros(9, dtype=int))
    with pytest.raises(InputError, match="limit of 100"):
        S.method("relaxed", sweeps=10**8)
    with pytest.raises(ValueError, match="read-only"):
        S.gram *= 2


def test_a_smoother_of_another_space_is_refused():
    first, second = named_space("square:2"), named_space("square:2")
    with pytest.raises(InputError, match="this very space"):
        first.method(second.operators().E_p)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("square:6", [2.077, 1.868, 1.849, 1.847]),
        ("squeezed:6:10", [12.708, 8.507, 8.004, 7.935]),
        ("meshes/annulus.msh", [2.045, 1.801, 1.781, 1.778]),
        ("cube:3", [4.328, 3.159, 3.143, 3.140]),
    ],
)
def test_relaxed_against_an_independent_dense_prototype(name, expected):
    S = named_space(name)
    methods = [S.method("relaxed", enrich=3, sweeps=k) for k in range(3)] + [
        S.method("optimal", enrich=3)
    ]
    np.testing.assert_allclose([m.constants().c_qopt for m in methods], expected, atol=5e-4)
    assert S.method("relaxed").constants().c_qopt < 1.05 * S.method("optimal").constants().c_qopt


@pytest.mark.parametrize(
    ("name", "space", "degree"),
    [("square:4", "cr", 3), ("cube:2", "cr", 2), ("square:4", "morley", None)],
)
def test_relaxed_is_near_optimal_beyond_degree_1(name, space, degree):
    S = named_space(name, space, degree)
    relaxed, optimal = (
        S.method(smoother).constants().c_qopt for smoother in ("relaxed", "optimal")
    )
    assert optimal <= relaxed < 1.05 * optimal


@pytest.mark.parametrize("sweeps", [1, 2])
@pytest.mark.parametrize("name", ["square:14", "irregular", "cube:3"])
def test_relaxed_in_patches_has_the_products_of_its_dense_matrix(name, sweeps, monkeypatch):
    monkeypatch.setattr("absqopt.linalg.patches.PATCH_COLUMNS", 7)
    method = named_space(name).method("relaxed", sweeps=sweeps)
    E, A, G = method.E.todense(), method.setting.V.gram, method.setting.S.gram
    patches = ready_for_products(method.E.map, len(E), G)
    assert len(patches.clusters) > 1
    for found, expected in [
        (patches.matrix, E),
        (patches.after(A[::2]), A[::2] @ E),
        (patches.energy(A), E.T @ (A @ E)),
    ]:
        np.testing.assert_allclose(found.toarray(), expected, atol=1e-12)


def test_patches_over_the_memory_limit_are_refused(monkeypatch):
    E = named_space("square:14").method("relaxed").E
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.001")
    with pytest.raises(InputError, match="multiplying out"):
        multiplied_out(E.map, E.shape)


def layers(x):
    return 1 + 1e-6 * (x[:, 0] > 0.5)


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("square:19", fem.CrouzeixRaviart),
        ("square:12", lambda mesh: fem.CrouzeixRaviart(fem.Poisson(mesh, layers, "y > 0.999"), 2)),
        ("square:7", fem.Morley),
    ],
)
def test_equal_stars_share_a_matrix_without_changing_relaxed(name, make):
    """Once its vertices have moved a little, a mesh has no equal stars."""
    mesh = named_mesh(name)
    noise = np.random.default_rng(0).uniform(-1e-11, 1e-11, mesh.points.shape)
    moved = fem.Mesh(mesh.points + noise * ~mesh.is_boundary_vertex[:, None], mesh.cells)
    shared, single = (make(m).method("relaxed").E for m in (mesh, moved))
    matrix, sigma = multiplied_out(shared.map, shared.shape), np.ones(shared.shape[1])
    assert np.allclose(matrix @ sigma, shared @ sigma, rtol=1e-10, atol=1e-10)
    rng = np.random.default_rng(0)
    for first, second in ((shared, single), (shared.dual, single.dual)):
        block = rng.standard_normal((first.shape[1], 2))
        expected = second @ block
        assert abs(first @ block - expected).max() < 1e-8 * abs(expected).max()
        assert abs(first @ block[:, 0] - expected[:, 0]).max() < 1e-8 * abs(expected).max()
