"""A certificate holds the value of an assembly in many digits, or says that it is none."""

import contextlib
import math

import numpy as np
import pytest

import fem
from absqopt import ConvergenceError, InputError, Method, Setting
from tests.theory.many_digits import Assembly

pytestmark = pytest.mark.filterwarnings("ignore::absqopt.AccuracyWarning")
METHODS = [("symmetric", 1), ("conforming", 1), ("given", 1), ("overconsistent", 0.5)]


def island(n, contrast):
    mesh = fem.read_mesh(f"square:{n}")
    is_inside = abs(mesh.points[mesh.cells].mean(axis=1) - 0.5).max(axis=1) < 0.25
    return mesh, np.where(is_inside, contrast, 1.0)


def proved(mesh, coefficient, averaging, form, damping, solver="auto"):
    """The names that are proved, each checked. P2 is all of V, and then it stands for H¹₀."""
    weights = coefficient if averaging == "weighted" else np.ones(len(coefficient))
    true = Assembly(mesh.points, mesh.cells, coefficient, weights).constants(form, damping)
    space = fem.CrouzeixRaviart(fem.Poisson(mesh, coefficient), solver=solver)
    parts = space.operators(averaging)
    E = parts.A_p + damping * parts.B_p @ (space.identity - parts.A_p)
    stand_in = space.method(E, enrich=2).setting
    whole, names = Setting(stand_in.V, space, stand_in.coupling), set()
    for setting in (whole, stand_in):
        forms = [setting.form(name, E) for name in ("conforming", "overconsistent")]
        method = Method(setting, 2 * forms[0] - forms[1] if form == "given" else form, E)
        found = dict(method.constants(certify=True).certificates)
        found["c_best"] = setting.best_constant(certify=True)
        for name, certificate in found.items():
            if certificate.is_proved and not (name == "delta" and certificate.defect is not None):
                names.add(name)
                assert certificate.lower <= true[name] * (1 + 1e-14), name
                assert certificate.upper >= true[name] * (1 - 1e-14), name
    return names


@pytest.mark.slow
def test_the_assembly_has_the_constant_of_another_one_in_60_digits():
    mesh, coefficient = island(4, 1e12)
    paper = Assembly(mesh.points, mesh.cells, coefficient, coefficient)
    assert paper.constants("symmetric")["c_stab"] == pytest.approx(2.184576966, abs=1e-9)


def test_a_certificate_at_a_contrast_of_1e12_holds_that_constant():
    mesh, coefficient = island(4, 1e12)
    method = fem.CrouzeixRaviart(fem.Poisson(mesh, coefficient)).method(averaging="weighted")
    lower, upper = certificate = method.constants(certify=True).certificates["c_stab"]
    assert certificate.is_proved and 2 < lower <= 2.184576966 <= upper < 2.3


@pytest.mark.parametrize(("form", "damping"), METHODS[1::2])
def test_a_moderate_contrast_is_certified(form, damping):
    assert proved(*island(3, 1e6), "weighted", form, damping) >= {"c_stab", "c_qopt", "cond_b_e"}


def hard_case(random):
    """An island of high contrast, thin cells in any direction, or both."""
    digits, share = random.uniform(5, 14), random.choice([0, 1, random.uniform()])
    mesh, coefficient = island(3, 10 ** (share * digits))
    points = mesh.points + random.uniform(-0.07, 0.07, mesh.points.shape)
    c, s = math.cos(angle := random.uniform(0, math.pi)), math.sin(angle)
    thin = fem.Mesh(points * [1, 10 ** ((share - 1) * digits / 2)] @ [[c, s], [-s, c]], mesh.cells)
    return thin, coefficient * random.uniform(1, 2, len(coefficient))


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["dense", "sparse"])
@pytest.mark.parametrize(("form", "damping"), METHODS)
def test_high_contrasts_and_thin_cells(form, damping, solver):
    random, names = np.random.default_rng([len(form), len(solver)]), []
    for averaging in ["mean", "weighted"] * 3:
        with contextlib.suppress(InputError, ConvergenceError):  # a refusal is no false proof
            names += proved(*hard_case(random), averaging, form, damping, solver)
    assert names.count("c_stab") >= 3
