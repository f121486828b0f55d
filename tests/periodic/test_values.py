"""Limits against closed forms, an independent prototype, a torus, and large meshes."""

import lzma
import math
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import fem
from absqopt import AccuracyWarning
from tests.periodic.torus import Torus

CR2 = partial(fem.CrouzeixRaviart, degree=2)
slow = partial(pytest.param, marks=pytest.mark.slow)


def rows(found):
    return dict(found.table_rows())


@pytest.mark.parametrize(
    ("arguments", "expected", "tolerance", "is_long"),
    [
        (("square",), 3.7769011164, 1e-10, False),
        (("square", fem.CrouzeixRaviart, "paper", "mean"), 3 / math.sqrt(2), 1e-12, False),
        (("square", CR2), 2.91719, 1e-5, True),
        (("square", CR2, "paper", "mean"), math.sqrt(5), 1e-12, True),
        (("square", fem.Morley), 12.6435876, 1e-7, False),
        slow(("square", fem.Morley, "rhct"), 24.9673634, 1e-7, False),
        (("squeezed:8:4",), 6.2040115, 1e-7, False),
        slow(("cube",), 21.4536, 1e-4, True),
    ],
)
def test_known_values(arguments, expected, tolerance, is_long):
    found = fem.limit(*arguments)
    assert found.c_qopt == found.c_stab == pytest.approx(expected, abs=tolerance)
    assert (found.delta, found.cond_b_e, found.bounds) == (0, 1, {})
    assert (found.direction is not None) == is_long
    # The reported wave attains the value, or approaches it like |θ|².
    wave = 1e-4 * np.array(found.direction) if is_long else found.wave_vector
    assert found.at(wave) == pytest.approx(found.c_qopt, rel=1e-7)
    assert "boundary can add" in repr(found)


@pytest.mark.parametrize(
    ("periods", "kappa", "averaging", "form", "penalty"),
    [
        ([[1, 0], [0, 1]], (1, 1), "simplified", "symmetric", None),
        ([[1, 0], [0.3, 0.6]], (1, 7), "weighted", "symmetric", None),
        slow([[1, 0], [0.3, 0.6]], (1, 7), "simplified", "symmetric", 5),
        slow([[1, 0], [0, 0.5]], (1, 1), "mean", "conforming", None),
        slow([[1, 0], [0, 1]], (1, 1), "simplified", "sip", 10),
        slow([[1, 0], [0.3, 0.6]], (1, 7), "weighted", "nip", 3),
    ],
)
def test_against_brute_force_on_a_torus(periods, kappa, averaging, form, penalty):
    box, options = fem.read_mesh("square:1"), {"penalty": penalty}
    if form.endswith("ip"):
        options = {"space": partial(fem.DiscontinuousGalerkin, **options)}
    tile = fem.Mesh(box.points @ periods, box.cells)
    found = fem.limit(tile, averaging=averaging, form=form, coefficient=kappa, enrich=2, **options)
    np.testing.assert_allclose(found.periods, periods, atol=1e-14)
    for n in (3, 4, 5):
        torus = Torus(n, periods, kappa)
        expected = torus.constant(averaging, form, penalty or 0)
        assert found.at(torus.waves()).max() == pytest.approx(expected, rel=1e-9)
        assert expected <= found.c_qopt * (1 + 1e-9)


@pytest.mark.parametrize(
    ("family", "space", "tolerance"),
    [
        ("square", fem.CrouzeixRaviart, 2e-4),
        slow("crisscross", fem.CrouzeixRaviart, 2e-4),
        slow("square", fem.Morley, 2e-4),
        slow("square", CR2, 2e-2),
    ],
)
def test_large_meshes_approach_it(family, space, tolerance):
    meshes = (fem.read_mesh(f"{family}:{n}") for n in (16, 32))
    coarse, fine = (space(mesh).method().constants().c_qopt for mesh in meshes)
    expected = fem.limit(f"{family}:32", space).c_qopt
    assert abs(fine - expected) < abs(coarse - expected)
    assert (4 * fine - coarse) / 3 == pytest.approx(expected, rel=tolerance)


@pytest.mark.slow
def test_the_boundary_can_add_to_it():
    on_mesh = fem.CrouzeixRaviart(fem.read_mesh("squeezed:32:4")).method().constants()
    assert on_mesh.c_qopt > 1.01 * fem.limit("squeezed:4").c_qopt


def test_no_wave_exceeds_the_supremum():
    found = fem.limit("obtuse:3", coefficient=[[2, 1], [1, 30]])
    random = np.random.default_rng(0)
    waves = random.uniform(-np.pi, np.pi, (800, 2))
    waves[400:] *= 10 ** random.uniform(-3, 0, (400, 1))
    assert 0.99 * found.c_qopt < found.at(waves).max() <= found.c_qopt * (1 + 1e-11)
    assert np.isnan(found.at([0, 0]))


def test_the_best_constant_lies_below_relaxed():
    found = fem.limit("square", smoother="relaxed", best=True)
    on_mesh = fem.CrouzeixRaviart(fem.read_mesh("square:16")).method("relaxed")
    assert found.best.lower < found.best.upper < found.c_qopt < 1.002 * found.best.upper
    assert found.c_qopt == pytest.approx(on_mesh.constants().c_qopt, rel=0.01)
    assert found.best == pytest.approx(on_mesh.setting.best_constant(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("space", "options"),
    [
        (fem.CrouzeixRaviart, {"form": "conforming"}),
        (partial(fem.C0InteriorPenalty, penalty=10), {"form": "iip"}),
    ],
)
def test_bounds_against_a_mesh(space, options):
    found = fem.limit("square", space, **options)
    on_mesh = space(fem.read_mesh("square:12")).method(**options).constants()
    for name in ("c_qopt", "delta"):
        lower, upper = found.bounds[name]
        assert getattr(found, name) == lower <= upper < 1.02 * lower
        assert (lower, upper) == pytest.approx(on_mesh.bounds[name], rel=0.08)


@pytest.mark.slow
def test_functions_away_from_the_boundary_approach_it_from_below():
    # On the whole mesh, functions at the clamped edges are worse: square:16 has C_stab = 3.73.
    space = partial(fem.C0InteriorPenalty, penalty=10)
    method = space(fem.read_mesh("square:18")).method()
    S, V = method.setting.S, method.setting.V
    is_inner = (np.abs(fem.Lagrange(S.mesh, 2).nodes - 0.5) < 0.34).all(axis=1)
    inner = np.eye(S.dim)[:, is_inner]
    E, b = method.E @ inner, method.b @ inner
    squares = scipy.linalg.eigvalsh(E.T @ (V.gram @ E), b.T @ (S.riesz.inverse @ b))
    assert 0.98 < squares[-1] ** 0.5 / fem.limit("square", space, enrich=3).c_stab < 1


def test_a_smoother_that_grows_like_one_over_h():
    found = fem.limit("square", smoother="bubble")
    assert (found.c_stab, found.c_qopt, found.delta) == (math.inf, math.inf, 0)
    assert "1/h" in found.reason and rows(found)["C_qopt"] == "∞"
    assert found.wave_vector is found.direction is None and "worst wave" not in rows(found)
    near, nearer = found.at([[1e-3, 0], [1e-4, 0]])
    assert nearer / near == pytest.approx(10, rel=1e-4)


def test_an_inconsistent_method():
    found = fem.limit("square", smoother="averaging")
    assert found.c_stab == pytest.approx(math.sqrt(6), rel=1e-12)
    assert (found.c_qopt, found.delta, found.cond_b_e) == (math.inf,) * 3
    assert not found.checks["consistent"] and not found.checks["right_inverse"]


@pytest.mark.slow
def test_an_inconsistency_that_only_some_wave_vectors_show():
    # The C¹ quadratics on square:N are constant along a line of the mesh, so none is clamped.
    found = fem.limit("square", fem.Morley, "averaging")
    meshes = (fem.read_mesh(f"square:{n}") for n in (4, 8))
    coarse, fine = (fem.Morley(mesh).method("averaging").constants().delta for mesh in meshes)
    assert found.checks["consistent"] and found.delta == math.inf and math.inf > fine > 1.5 * coarse


@pytest.mark.slow
def test_the_condition_number_against_a_mesh():
    def blend(space):
        return 0.5 * (space.operators().E_p + space.operators().A_p)

    found = fem.limit("square", smoother=blend, form="overconsistent")
    on_mesh = fem.CrouzeixRaviart(fem.read_mesh("square:24")).method(blend, form="overconsistent")
    assert found.cond_b_e == pytest.approx(on_mesh.constants().cond_b_e, rel=0.01)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:on a block of .* not coercive")
def test_sip_has_a_pole_below_its_threshold():
    def limit(penalty):
        return fem.limit("square", partial(fem.DiscontinuousGalerkin, penalty=penalty), enrich=2)

    with pytest.warns(UserWarning, match="default penalty is 6.0"):
        threshold = limit(None).penalty_threshold
    below, above = limit(0.98 * threshold), limit(1.02 * threshold)
    assert below.penalty_threshold == pytest.approx(threshold, rel=1e-10)
    assert below.wave_vector is None and "poles" in below.reason
    # Further below, the form is indefinite but singular at no wave vector.
    assert limit(1.2).c_stab == pytest.approx(18.4, abs=0.05)
    assert below.c_stab == math.inf and 10 < above.c_stab < math.inf
    assert threshold < fem.DiscontinuousGalerkin(fem.read_mesh("square:8")).penalty_threshold


@pytest.mark.parametrize(
    ("pattern", "space"),
    [
        ("obtuse:1:3000", fem.CrouzeixRaviart),
        slow("obtuse:1:30", fem.Morley),
        slow("square:1", CR2),
    ],
)
@pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
def test_printed_digits_survive_a_rotation(pattern, space):
    tile, turn = fem.read_mesh(pattern), 0.37 * np.array([[0.96, 0.28], [-0.28, 0.96]])
    plain = fem.limit(tile, space)
    turned = fem.limit(fem.Mesh(tile.points @ turn + 3.3, tile.cells), space)
    assert (
        abs(plain.c_qopt - turned.c_qopt)
        <= plain.error_estimates["c_qopt"] + turned.error_estimates["c_qopt"]
    )
    printed = rows(turned)["C_qopt"]
    assert abs(float(printed) - plain.c_qopt) < 10.0 ** -len(printed.partition(".")[2])


def test_lost_digits_are_not_printed():
    with pytest.warns(AccuracyWarning, match="rounding may cause"):
        found = fem.limit("obtuse:5000", fem.Morley)
    assert len(rows(found)["C_stab"].partition("e")[0]) < 9
    # The defects are above 1e-5, which proves nothing either way.
    assert {check.outcome for check in found.checks.values()} == {"undecided"}
    assert found.bounds["delta"] == (0, math.inf) and found.bounds["cond_b_e"] == (1, math.inf)
    assert found.bounds["c_qopt"] == (pytest.approx(found.c_stab, rel=1e-4), math.inf)


def test_the_worst_mode_has_the_constant_as_its_ratio():
    found = pickle.loads(pickle.dumps(fem.limit("square", lambda mesh: fem.CrouzeixRaviart(mesh))))
    sigma, smoothed = found.worst_mode()
    # θ = (0, π), so the tiles that are shown hold whole periods of the wave.
    assert math.sqrt(smoothed.energy / sigma.energy) == pytest.approx(found.c_qopt, rel=1e-9)
    left, right = (smoothed([2 + step, 2.3]) for step in (-1e-9, 1e-9))
    assert left == pytest.approx(right, abs=1e-6)


def test_a_limit_that_the_second_release_stored():
    stored = Path(__file__).with_name("limit-of-morley.pickle.xz").read_bytes()
    found = pickle.loads(lzma.decompress(stored))
    assert rows(found)["C_qopt"] == "9.5598216250" and found.checks["overconsistent"]
    sigma, smoothed = found.worst_mode()
    assert math.sqrt(smoothed.energy / sigma.energy) == pytest.approx(found.c_qopt, rel=1e-9)


@pytest.mark.slow
def test_no_direction_is_named_if_all_attain_the_limit():
    laminate = fem.limit("square:2", averaging="weighted", coefficient="1 + 99*(x > 0.5)")
    assert laminate.at(1e-4 * np.eye(2)) == pytest.approx([laminate.c_qopt] * 2, rel=1e-6)
    assert rows(laminate)["worst wave"] == "θ → 0 in every direction"
    assert rows(fem.limit("square", CR2))["worst wave"] == "θ → 0 along (-0.481, 0.877)"
