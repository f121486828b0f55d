"""Bounds on large spaces stop early. They must still hold, and be little wider than they could."""

import math
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import fem
from absqopt import Method, Setting
from absqopt.linalg.choice import SolverChoice
from absqopt.toolkit import SchurDistance, StandInSetting
from tests.theory.large import at_angles, skew_basis
from tests.theory.test_missed_eigenvalues import SIZE, one_raised

ROUGH = SolverChoice("sparse", tight_bounds_up_to=0)


def numbers(method):
    constants, best = method.constants(), method.setting.best_constant()
    return constants.bounds | {"c_best": best}, constants.c_stab, method.check_overconsistency()


@pytest.mark.parametrize(
    ("space", "mesh", "options"),
    [
        (fem.CrouzeixRaviart, "square:10", {"form": "conforming"}),
        (fem.CrouzeixRaviart, "cube:3", {"penalty": 10}),
        (fem.Morley, "square:6", {"form": "conforming"}),
    ],
)
def test_against_dense_eigenvalues(space, mesh, options):
    (tight, c_stab, check), (rough, rough_c_stab, rough_check) = (
        numbers(space(fem.read_mesh(mesh), solver=solver).method(**options))
        for solver in ("dense", ROUGH)
    )
    for name, (lower, upper) in tight.items():
        assert rough[name].lower <= lower * (1 + 1e-9) and upper <= rough[name].upper * (1 + 1e-9)
        assert rough[name].upper - rough[name].lower < 1.25 * (upper - lower)
    assert rough_c_stab == approx(c_stab, rel=1e-9)
    assert rough_check.defect == approx(check.defect, rel=1e-3)


@pytest.mark.parametrize("excess", [3e-3, 3e-2])
@pytest.mark.parametrize("seed", range(3))
def test_an_upper_bound_covers_a_value_beyond_a_large_eigenspace(seed, excess):
    rng = np.random.default_rng(seed)
    X, cosines = skew_basis(SIZE, rng), 0.6 / one_raised(rng, excess, 0.7)
    exact, N = at_angles(cosines, X), 0.98 * X.T @ sparse.diags_array(1 - cosines**2) @ X
    setting = Setting(exact.V, exact.S, exact.coupling, distances=(N, None))
    bounds = Method(setting, "symmetric", X).constants().bounds
    delta = ((1 - cosines) / np.sqrt(0.98 * (1 - cosines**2))).max()
    assert delta <= bounds["delta"].upper < 1.002 * delta
    assert math.hypot(1, delta) <= bounds["c_qopt"].upper
    assert 1 / cosines.min() <= setting.best_constant().upper


@pytest.mark.parametrize("excess", [1e-8, 1e-7, 1e-3])
def test_c_stab_of_the_conforming_form_beyond_a_large_eigenspace(excess):
    rng = np.random.default_rng(0)
    X, gains = skew_basis(SIZE, rng), 1 / one_raised(rng, excess, 0.5)
    method = Method(at_angles(np.full(SIZE, 0.5), X), "conforming", sparse.diags_array(gains) @ X)
    assert method.constants().c_stab == approx(1 + excess, abs=1e-9)


def test_a_gap_far_below_its_estimate_gives_a_narrow_interval():
    tight, rough = (
        fem.CrouzeixRaviart(fem.read_mesh("square:16"), solver=solver)
        .method(penalty=10)
        .constants()
        .bounds["delta"]
        for solver in ("dense", ROUGH)
    )
    assert rough.lower <= tight.lower and tight.upper <= rough.upper
    assert tight.lower - rough.lower < 5e-5


def test_a_lower_bound_finds_a_worst_case_that_the_upper_one_does_not_share():
    problem = fem.Poisson(fem.read_mesh("square:8"), lambda x: 1e4 ** (abs(x - 0.5).max(1) < 0.25))
    tight, rough = (
        fem.CrouzeixRaviart(problem, solver=solver).method(form="conforming").constants().bounds
        for solver in ("dense", ROUGH)
    )
    lower, upper = tight["c_qopt"]
    assert lower - 0.04 * (upper - lower) < rough["c_qopt"].lower <= lower * (1 + 1e-9)


@pytest.mark.slow
def test_thin_cells_lose_little_of_a_lower_bound():
    tight, rough = (
        fem.Morley(fem.read_mesh("squeezed:16:10"), solver=solver).method(form="conforming")
        for solver in ("dense", ROUGH)
    )
    for name, bounds in tight.constants().bounds.items():
        assert 0.995 * bounds.lower < rough.constants().bounds[name].lower <= bounds.lower


@pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
def test_a_definite_distance_with_a_high_rounding_level_is_inverted_without_a_shift():
    rng, size = np.random.default_rng(0), 420
    line = sparse.diags_array([-1.0, 1.0], offsets=[-1, 0], shape=(size, size))
    X, squared_sines = line @ line, np.r_[0.01, rng.uniform(0.3, 0.6, size - 1)]  # ρ is near 1e-5
    exact = at_angles(np.sqrt(1 - squared_sines), X)
    lower = partial(SchurDistance, exact.S.riesz, exact.coupling)
    setting = StandInSetting(exact.V, exact.S, lambda _: exact.coupling, lambda: exact.V, lower)
    bounds = Method(setting, "symmetric", X / 2).constants().bounds["delta"]
    assert setting.geometry.lower_distance._shift == 0
    assert bounds.lower <= (1 - 0.99**0.5 / 2) / 0.1 <= bounds.upper < 1.01 * bounds.lower
