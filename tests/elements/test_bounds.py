import itertools
import math
import warnings

import numpy as np
import pytest
import scipy.linalg
import skfem
from skfem.helpers import jump

import fem
from absqopt import AccuracyWarning, InputError
from tests.support import named_mesh, named_space


def all_bounds(space, enrich, **options):
    method = space.method(enrich=enrich, **(options or {"form": "conforming"}))
    bounds = method.constants().bounds
    return np.array([method.setting.best_constant(), bounds["delta"], bounds["c_qopt"]])


@pytest.mark.parametrize(
    ("name", "enrich", "expected"),
    [
        ("square:2", 4, [1.554514, 1.586329, 1.161443, 1.174466, 1.238581, 1.249818]),
        ("square:2", 8, [1.568917, 1.571368, 1.167391, 1.168395, 1.243697, 1.244563]),
        ("square:4", 4, [1.726928, 1.759661, 1.202436, 1.208095, 1.265969, 1.277589]),
        ("square:4", 8, [1.741711, 1.744273, 1.204829, 1.205254, 1.270368, 1.271341]),
    ],
)
def test_against_an_independent_dense_evaluation(name, enrich, expected):
    np.testing.assert_allclose(all_bounds(named_space(name), enrich).ravel(), expected, atol=6e-7)


@pytest.mark.parametrize(
    ("name", "space", "degree", "degrees", "width"),
    [
        ("frame", "cr", 1, (2, 4, 10), 0.01),
        ("frame", "cr", 2, (3, 5, 9), 0.03),
        ("irregular", "cr", 3, (4, 6, 8), 0.1),
        ("cube:1", "cr", 1, (3, 5, 7), 0.03),
        ("cube:1", "cr", 2, (4, 5, 7), 0.1),
        ("irregular", "morley", None, (3, 5, 7), 0.03),
        ("frame", "morley", None, (3, 5, 7), 0.05),
    ],
)
def test_bounds_are_nested_and_close(name, space, degree, degrees, width):
    S = named_space(name, space, degree)
    levels = [all_bounds(S, enrich) for enrich in degrees]
    for outer, inner in itertools.pairwise(levels):
        assert (np.diff([outer[:, 0], inner[:, 0], inner[:, 1], outer[:, 1]], axis=0) > 0).all()
    assert (levels[-1][:, 1] / levels[-1][:, 0] < 1 + width).all()


@pytest.mark.parametrize(
    ("name", "space", "degree", "options"),
    [
        ("square:4", "cr", 1, {}),
        ("irregular", "cr", 2, {"penalty": 3}),
        ("cube:2", "cr", 1, {}),
        ("crisscross:3", "morley", None, {}),
        ("square:4", "morley", None, {"smoother": "averaging"}),
        ("square:3", "cr", 1, {"smoother": "relaxed", "form": "conforming"}),
    ],
)
def test_sparse_bounds_equal_dense_ones(name, space, degree, options):
    dense, sparse = (
        all_bounds(named_space(name, space, degree, solver=solver), None, **options)
        for solver in ("dense", "sparse")
    )
    assert np.isfinite(dense).all()
    np.testing.assert_allclose(sparse, dense, rtol=1e-5)


@pytest.mark.parametrize(("name", "is_definite"), [("square:4", True), ("crisscross:3", False)])
def test_only_a_definite_distance_is_inverted_without_a_shift(name, is_definite, monkeypatch):
    dense = all_bounds(named_space(name, "morley", solver="dense"), None)
    monkeypatch.setattr("absqopt.tolerances.LEAST_SHIFT", 1e-8)  # as on fine meshes
    space = named_space(name, "morley", solver="sparse")
    np.testing.assert_allclose(all_bounds(space, None), dense, rtol=1e-5)
    distance = space.method().setting.geometry.lower_distance
    assert distance.kernel_projection.forward(np.ones(space.dim)).any() != is_definite


@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_morley_averaging_is_inconsistent_only_with_a_conforming_part(solver):
    def c_qopt(name):
        return named_space(name, "morley", solver=solver).method("averaging").constants().c_qopt

    assert c_qopt("square:3") < c_qopt("crisscross:3") == math.inf


@pytest.mark.parametrize("solver", ["sparse", "multigrid"])
@pytest.mark.parametrize("smoother", ["paper", "relaxed", "optimal", "averaging"])
def test_sparse_constants_equal_dense_ones(smoother, solver):
    dense, other = (
        named_space("irregular3d", solver=name).method(smoother).constants(certify=True)
        for name in ("dense", solver)
    )
    for name in ("c_stab", "c_qopt", "delta", "cond_b_e"):
        assert getattr(other, name) == pytest.approx(getattr(dense, name), rel=1e-9)
    lower, upper = other.bounds["c_stab"]
    assert lower < dense.c_stab < upper < lower * (1 + 1e-6)


@pytest.mark.parametrize(
    ("name", "space", "degree"),
    [
        ("irregular", "cr", 1),
        ("frame", "cr", 2),
        ("cube:2", "cr", 1),
        ("irregular", "morley", None),
    ],
)
def test_no_right_inverse_beats_the_best_constant(name, space, degree):
    S = named_space(name, space, degree)
    optimal = S.method("optimal")
    best = optimal.setting.best_constant()
    assert optimal.constants().c_qopt == pytest.approx(best.upper, rel=1e-8)
    assert best.lower < S.method("optimal", enrich=7).constants().c_qopt < best.upper
    for smoother in set(S.smoothers) - {"averaging"}:
        assert best.lower < S.method(smoother, "mean").constants().c_qopt


def test_the_penalty_is_scikit_fems():
    mesh = named_mesh("irregular")
    S = fem.CrouzeixRaviart(mesh)
    peer, element = skfem.MeshTri(mesh.points.T.copy(), mesh.cells.T.copy()), skfem.ElementTriCR()
    form = skfem.BilinearForm(lambda u, v, w: np.prod(jump(w, u, v), axis=0) / w.h)
    sides = [skfem.InteriorFacetBasis(peer, element, side=side) for side in (0, 1)]
    boundary = skfem.BilinearForm(lambda u, v, w: u * v / w.h).assemble(
        skfem.FacetBasis(peer, element)
    )
    assert (mesh.faces == peer.facets.T).all()
    inner = ~mesh.is_boundary_face
    expected = (skfem.asm(form, sides, sides) + boundary).toarray()[inner][:, inner]
    np.testing.assert_allclose(
        S.method(penalty=2.5).b.todense(), S.gram + 2.5 * expected, atol=1e-12
    )


def test_ones_own_nonsymmetric_form():
    S = named_space("square:3")
    penalty = S.method(penalty=1).b.todense() - S.gram
    b = S.gram + penalty @ np.random.default_rng(0).normal(size=penalty.shape) / 10
    lower, upper = S.method(form=b).constants().bounds["c_qopt"]
    assert lower < upper < 1.02 * lower
    assert S.method(form=b.T).constants().c_qopt == math.inf


@pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_extreme_penalties(solver):
    S = named_space("square:4", solver=solver)

    def bounds(penalty, name):
        return np.array(S.method(penalty=penalty).constants().bounds[name])

    # δ starts linearly, and a large penalty tends to the conforming Galerkin method.
    np.testing.assert_allclose(bounds(1e-7, "delta") * 100, bounds(1e-5, "delta"), rtol=1e-4)
    np.testing.assert_allclose(bounds(1e8, "c_qopt"), bounds(1e5, "c_qopt"), rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "penalty"),
    # On square:11 the estimate for 1e7 is so near the level of a warning that rounding decides.
    [("square:13", 1e7), *((f"square:{n}", x) for n in (11, 13) for x in (1e3, 1e5, 1e6, 1e8))],
)
@pytest.mark.slow
def test_a_large_penalty_is_accurate_or_warned_of(name, penalty):
    # b ≥ ã with equality on S ∩ V, where E = id. From a moderate penalty on, C_stab is 1.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        c_stab = named_space(name).method(penalty=penalty, enrich=2).constants().c_stab
    warned = any("entries of b cancel" in str(warning.message) for warning in caught)
    assert warned or c_stab == pytest.approx(1, abs=1e-9)
    assert warned == (penalty >= 1e7) or penalty == 1e6


def rounded_crisscross(decimals, solver):
    """Rounding moves the one conforming Morley function slightly out of V."""
    mesh = fem.read_mesh("crisscross:3")
    return fem.Morley(fem.Mesh(mesh.points.round(decimals), mesh.cells), solver=solver)


@pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize("decimals", [4, 5, 6, 7, 8])
def test_a_direction_almost_in_v_gives_no_false_bound(decimals, solver):
    S = rounded_crisscross(decimals, solver)
    lower, upper = S.method(form="conforming").constants().bounds["c_qopt"]
    assert 1.7 < lower < 1.8 and upper > 1.756
    # The smoothed spline is missed by far more than its distance to S.
    spline = rounded_crisscross(16, "dense").method().setting.conforming_part()[:, 0]
    method = S.method("averaging")
    u = fem.Function(method.E.codomain, method.E @ spline)
    ratio = fem.solve(method, fem.LoadOf(u)).errors(u).ratio
    assert 100 < ratio < method.constants().bounds.get("c_qopt", [0, math.inf])[1]


@pytest.mark.parametrize("solver", ["dense", "sparse"])
def test_a_gram_matrix_that_rounding_makes_singular_is_named(solver):
    space = named_space("squeezed:4:100000", "morley", solver=solver)
    with pytest.raises(InputError, match=r"Gram matrix of Morley .* singular to working precision"):
        space.method().constants()


@pytest.mark.parametrize("degree", [1, 3])
@pytest.mark.parametrize("aspect", [100, 10_000])
def test_the_lower_distance_vanishes_on_conforming_functions_of_thin_cells(aspect, degree):
    space = named_space(f"squeezed:4:{aspect}", "cr", degree)
    N = space.method().setting.geometry.lower_distance.apply(np.eye(space.dim))
    values = scipy.linalg.eigvalsh(N, space.gram.toarray())
    assert abs(values[: space.conforming_part.dim]).max() < 1e-12


def test_a_large_mesh_of_thin_cells_has_upper_bounds():
    bounds = named_space("squeezed:30:100").method(form="conforming").constants().bounds
    # Release 0.1.0 iterated to more digits, and gave [1.4749883, 26.850981].
    assert 1.47 < bounds["delta"].lower < 1.475 and 26.84 < bounds["delta"].upper < 27.3
