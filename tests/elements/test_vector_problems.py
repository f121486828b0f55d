"""Stokes flow and elasticity: their smoothers, invariances, bounds and refusals."""

import math
import pickle

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import fem
from absqopt import InputError
from absqopt.linalg.choice import SolverChoice
from tests.support import named_mesh

slow = pytest.mark.slow
SQUARE = fem.read_mesh("square:2")


def flow(mesh, degree=1, solver="auto", **data):
    return fem.CrouzeixRaviart(fem.Stokes(named_mesh(mesh), **data), degree, solver=solver)


def body(lame, mesh=SQUARE, **options):
    return fem.CrouzeixRaviart(fem.Elasticity(mesh, lame), **options)


@pytest.mark.parametrize("mesh", ["irregular", pytest.param("lshape:6", marks=slow)])
@pytest.mark.parametrize("averaging", ["simplified", "mean"])
def test_stokes_flow_has_the_constants_of_morley(mesh, averaging):
    ours = flow(mesh).method(averaging=averaging).constants()
    morley = fem.Morley(named_mesh(mesh)).method("hct", averaging).constants()
    assert ours.c_qopt == pytest.approx(morley.c_qopt, rel=1e-9)


@slow
def test_bounds_overlap_those_of_morley():
    ours = flow("irregular").method(form="conforming")
    morley = fem.Morley(named_mesh("irregular")).method("hct", form="conforming")
    pairs = [(ours.setting.best_constant(), morley.setting.best_constant())]
    pairs += zip(ours.constants().bounds.values(), morley.constants().bounds.values(), strict=True)
    for first, second in pairs:
        assert max(first.lower, second.lower) <= min(first.upper, second.upper) < 1.1 * first.lower


@pytest.mark.parametrize("mesh, degree", [("frame", 2), pytest.param("cube:1", 1, marks=slow)])
@pytest.mark.parametrize(
    "name",
    ["divergence", *(pytest.param(x, marks=slow) for x in ("relaxed", "projected", "optimal"))],
)
def test_smoothers_keep_the_divergence_at_every_point(mesh, degree, name):
    space, rng = flow(mesh, degree, neumann="x < 0.01"), np.random.default_rng(0)
    E, sigma = space.method(name).smoother, rng.standard_normal(space.dim)
    weights = rng.dirichlet(np.ones(space.mesh.dim + 1), len(space.mesh.cells))
    points = np.einsum("ki,kid->kd", weights, space.mesh.points[space.mesh.cells])
    before, after = fem.Function(space, sigma), fem.Function(E.codomain, E @ sigma)
    assert_allclose(*(np.einsum("kii->k", f(points, 1)) for f in (before, after)), atol=1e-9)


def test_computed_smoothers_descend_to_the_best_constant():
    space = flow("square:2")
    methods = [space.method(name, enrich=3) for name in ("divergence", "relaxed", "optimal")]
    values = [method.constants().c_qopt for method in methods]
    assert values == sorted(values, reverse=True)
    assert values[-1] == pytest.approx(methods[0].setting.best_constant().upper, rel=1e-6)
    assert all(m.smoother_norm() >= value for m, value in zip(methods, values, strict=True))


def test_a_smoother_with_divergence_is_not_pressure_robust():
    method = flow("square:2").method("paper")
    constants = method.constants(certify=True)
    assert (
        constants.c_stab == constants.c_qopt == constants.certificates["c_qopt"].lower == math.inf
    )
    assert "not pressure-robust" in constants.reason
    assert method.check_divergence().fails and method.check_right_inverse()
    with pytest.raises(InputError, match="no worst-case velocity"):
        method.extremals()


def test_smoothers_of_your_own():
    def recombined(space):
        ops = space.operators("mean")
        A = ops.componentwise(ops.scalar.A_p)
        return ops.C_p @ (A + ops.B_p @ (space.identity - A))

    for space in (flow("square:2", 2), body((100, 1))):
        expected = space.method(averaging="mean").constants().c_qopt
        for own in (recombined, recombined(space).todense()):
            assert space.method(own).constants().c_qopt == pytest.approx(expected, rel=1e-9)


def test_a_smoother_into_a_refined_mesh_keeps_its_constants():
    space = body((10, 1))
    E, fine = space.operators().E_p, fem.CrouzeixRaviart(space.problem.refined()).smoothing_space
    moved = space.method(fine.interpolate(E.codomain) @ E).constants()
    same = space.method("paper").constants()
    assert moved.c_stab == pytest.approx(same.c_stab, rel=1e-10)
    assert moved.cond_b_e == pytest.approx(same.cond_b_e, rel=1e-10)
    assert max(moved.c_qopt, same.c_qopt) <= min(x.bounds["c_qopt"].upper for x in (moved, same))
    with pytest.raises(InputError, match="on the same mesh"):
        scalar = fem.Lagrange(space.component.problem.refined())
        space.operators().componentwise(scalar.interpolate(space.component))


def test_fields_on_a_mesh_and_its_refinement_can_be_subtracted():
    rng, spaces = np.random.default_rng(0), [body((3, 1), m) for m in (SQUARE, SQUARE.refined())]
    coarse, fine = (fem.Function(space, rng.standard_normal(space.dim)) for space in spaces)
    points = rng.random((5, 2))
    assert_allclose((coarse - fine)(points), coarse(points) - fine(points), atol=1e-12)


@slow
@pytest.mark.parametrize("degree", [1, 3])
def test_saddle_point_systems_agree_with_dense_kernels(degree):
    """The third solver takes the kernel for a large one, whose norms come from a penalty."""
    found = []
    for solver in ("dense", "sparse", SolverChoice("sparse", tight_bounds_up_to=0)):
        method = flow("frame", degree, solver, viscosity=1e-8).method()
        found.append([method.constants().c_qopt, method.inf_sup(), method.smoother_norm()])
    assert_allclose(found[1:], [found[0]] * 2, rtol=1e-9)


def test_a_spurious_pressure_gives_the_inf_sup_constant_zero():
    space = flow("square:1", 3)
    assert scipy.linalg.null_space(space.divergence.todense().T).shape[1] > 1
    assert space.method().inf_sup() == 0


@slow
def test_certificates_enclose_the_constants():
    methods = flow("square:12").method(), flow("square:2").method(form="conforming")
    for method in (*methods, body((1e3, 1)).method()):
        plain, proved = method.constants(), method.constants(certify=True).certificates
        assert all(certificate.is_proved for certificate in proved.values())
        assert (
            proved["c_stab"].lower <= plain.c_stab <= proved["c_stab"].upper < 1.001 * plain.c_stab
        )
        assert plain.c_qopt <= proved["c_qopt"].upper < 1.1 * plain.c_qopt


@pytest.mark.filterwarnings("ignore:.*large terms cancel")  # in the eighth digit of cond(b_E)
@pytest.mark.parametrize("mesh", ["square:2", pytest.param("square:12", marks=slow)])
def test_bounds_do_not_widen_with_lambda(mesh):
    found = [body((x, 1), named_mesh(mesh)).method().constants().bounds for x in (1e2, 1e6)]
    for name in ("c_qopt", "delta"):
        moderate, stiff = (bounds[name].upper / bounds[name].lower - 1 for bounds in found)
        assert stiff < 1.5 * moderate < 0.03


def test_methods_can_be_pickled():
    for method in (flow("square:2").method(), body((5, 2), penalty=3).method()):
        assert pickle.loads(pickle.dumps(method)).constants() == method.constants()


def test_the_ways_to_give_a_material():
    mesh = fem.Mesh(SQUARE.points, SQUARE.cells, regions={"a": range(4), "b": range(4, 8)})
    expected = np.repeat([[1, 8 / 3], [1, 2 / 3]], 4, axis=1)
    for material in (
        {"lame": {"a": (1, 1), "b": (8 / 3, 2 / 3)}},
        {"lame": expected},
        {"young": {"a": 2.5, "b": 28 / 15}, "poisson_ratio": {"a": 0.25, "b": 0.4}},
        {
            "young": np.repeat([8 / 3, 20 / 9], 4),
            "poisson_ratio": {"a": 1 / 3, "b": 2 / 3},
            "plane_stress": True,
        },
    ):
        problem = fem.Elasticity(mesh, **material)
        assert_allclose(problem.lame, expected)
    assert_allclose(problem.refined().lame, np.repeat(expected, 4, axis=1))
    with pytest.raises(InputError, match="none of the regions named"):
        fem.Elasticity(mesh, {"a": (1, 1)})


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: fem.Stokes(SQUARE, 0), "viscosity must be positive"),
        (lambda: fem.Stokes(SQUARE, neumann="x > -1"), "at least one Dirichlet face"),
        (lambda: fem.Elasticity(SQUARE, neumann="x > -1"), "no support"),
        (lambda: fem.Elasticity(SQUARE, (-1, 1)), "not positive definite"),
        (lambda: fem.Elasticity(SQUARE, (1, 0)), "not positive definite"),
        (lambda: fem.Elasticity(SQUARE, (1e16, 1)), "working precision"),
        (lambda: fem.Elasticity(SQUARE, (1, np.nan)), "μ is not finite"),
        (lambda: fem.Elasticity(SQUARE, (1, 2, 3)), "must be a pair"),
        (lambda: fem.Elasticity(SQUARE, young=1, poisson_ratio=0.5), "between −1 and 0.5"),
        (lambda: fem.Elasticity(SQUARE, young=1), "both young and poisson_ratio"),
        (lambda: fem.Elasticity(SQUARE, (1, 1), plane_stress=True), "either by lame"),
        (lambda: body((1, 1), penalty=0), "Korn"),
        (lambda: flow("cube:1", 2), "Stokes flow in 3D is offered with CR_1"),
        (lambda: fem.DiscontinuousGalerkin(fem.Stokes(SQUARE)), "not fem.Stokes"),
        (lambda: fem.Morley(fem.Elasticity(SQUARE)), "not fem.Elasticity"),
        (
            lambda: fem.PolynomialSpace(
                fem.Stokes(SQUARE), 1, fem.FiniteElement([fem.Dofs("faces")])
            ),
            "Stokes flow is offered with fem.CrouzeixRaviart",
        ),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
