"""Thin layers, narrow peaks and thin strips, against closed forms and rules in one variable."""

import math
import re
import warnings

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.special import roots_laguerre, roots_legendre

import fem
from absqopt import AccuracyWarning, InputError
from fem.expressions.parsing import parse
from fem.expressions.symbolic import FUNCTIONS, enclose
from tests.solving.problems import BUBBLE, integral, paper_method
from tests.support import named_mesh, named_space

SIDES = {"x": (0, 0), "1 - x": (0, 1), "y": (1, 0), "1 - y": (1, 1)}


def unit_square(kind, rng):
    """A random Delaunay, graded or Shishkin mesh with more than 400 interior edges."""
    t = np.linspace(0, 1, 9)
    if kind == "delaunay":
        rim = np.r_[np.c_[t, 0 * t], np.c_[t, 0 * t + 1], np.c_[0 * t, t], np.c_[0 * t + 1, t]]
        points = np.r_[np.unique(rim, axis=0), rng.uniform(0.03, 0.97, (150, 2))]
        return fem.Mesh(points, Delaunay(points).simplices)
    mesh = named_mesh("square:14")
    if kind == "graded":
        return fem.Mesh(mesh.points**3, mesh.cells)
    return fem.Mesh(np.interp(mesh.points, [0, 0.5, 1], [0, 1e-4, 1]), mesh.cells)


def stated_accuracy(compute):
    """The result, and the accuracy that a warning or its absence claims."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = compute()
    stated = [float(re.search(r"about (\S+?)[:,]", str(w.message))[1]) for w in caught]
    return result, max(stated, default=3e-9)


def norm_of(u, space):
    return fem.solve_classical(space, fem.Density(0)).errors(u).error


@pytest.mark.parametrize(("n", "energy"), [(4, 37.0613799), (8, 100.683622)])
@pytest.mark.parametrize(
    "f", ["1 + exp(-x/1e-5)/1e-5^2", lambda p: 1 + 1e10 * np.exp(-1e5 * p[:, 0])]
)
def test_energies_from_gauss_laguerre(n, energy, f):
    assert fem.solve(paper_method(f"square:{n}"), fem.Density(f)).energy == pytest.approx(
        energy, rel=5e-9
    )


@pytest.mark.parametrize("space", ["cr", "morley"])
@pytest.mark.parametrize("distance", SIDES)
def test_a_layer_at_each_side(space, distance):
    # ‖U‖² = ⟨ℓ, EU⟩, by Gauss-Laguerre across the layer, and by a composite rule along it.
    axis, side = SIDES[distance]
    width = 1e-4
    U = fem.solve(paper_method("square:2", space), fem.Density(f"exp(-({distance})/{width})"))
    (across, weights), (nodes, shares) = roots_laguerre(8), roots_legendre(4)
    expected = 0
    for depth, weight in zip(width * across, width * weights, strict=True):
        # The line meets the edges of the cells and of their Clough-Tocher pieces here.
        kinks = np.outer([1, -1], [0, 0.5, 1, 2]).reshape(-1, 1) * depth + [0, 0.5, 1]
        cuts = np.unique(kinks.clip(0, 1))
        along = (cuts[:-1, None] + np.outer(np.diff(cuts), nodes + 1) / 2).ravel()
        points = np.insert(along[:, None], axis, abs(side - depth), axis=1)
        expected += weight * np.outer(np.diff(cuts), shares / 2).ravel() @ U.smoothed()(points)
    assert U.energy == pytest.approx(expected, rel=3e-9, abs=0)


def random_features(rng):
    """Expressions with their integrals over the unit square."""
    w, (a, b), slope = 10 ** rng.uniform(-6, -2.5), rng.uniform(0.4, 0.6, 2), rng.uniform(-0.3, 0.3)
    line = f"(x - {a} + {slope}*(y - .5))/{w}"
    return [
        (f"exp(-({rng.choice(list(SIDES))})/{w})/{w}", 1),
        (f"exp(-x*(1 + y)/{w})/{w}", math.log(2)),
        (f"exp(-({line})^2)/{w}", math.pi**0.5),
        (f"tanh({line})", 1 - 2 * a),
        (f"(abs({line}) < 1)/{w}", 2),
        (f"exp(-((x - {a})^2 + (y - {b})^2)/{w}^2)/{w}^2", math.pi),
        (f"max(0, 1 - abs(y - {b})/{w})/{w}", 1),
    ]


@pytest.mark.parametrize("kind", ["delaunay", "graded", "shishkin"])
def test_random_features_on_irregular_meshes(kind):
    rng = np.random.default_rng(len(kind))
    mesh = unit_square(kind, rng)
    assert named_space(mesh).dim > 400
    for f, expected in random_features(rng):
        assert integral(f"2 + {f}", mesh) == pytest.approx(2 + expected, rel=1e-9), f


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        ("exp((z - 1)/1e-5)/1e-5", 1),
        ("exp(-((x + y/5 - z/7 - .4)/1e-5)^2)/1e-5", math.pi**0.5),
        ("(abs(y - .3) < 1e-5)/1e-5", 2),
        (lambda p: 1 + 1e6 * np.exp(-1e6 * p[:, 1]), 2),
    ],
)
def test_flat_features_in_3d(f, expected):
    assert integral(f, "cube:2") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        ("1 + exp(-((hypot(x - .5, y - .5) - .3)/1e-6)^2)/1e-6", 1 + 0.6 * math.pi**1.5),
        ("1 + (hypot(x - .31, y - .47) < 1e-5)/1e-10", 1 + math.pi),
        ("1 + exp((x - 1)/1e-11)/1e-11", 2),
        ("1 + exp(-x/1e-20)/1e-20", 2),
    ],
)
def test_what_is_not_resolved_is_bounded(f, expected):
    found, stated = stated_accuracy(lambda: integral(f))
    assert abs(found / expected - 1) <= stated


def test_no_bound_is_no_silence():
    with pytest.warns(AccuracyWarning, match="no bound"):
        integral("sin(hypot(x, y) - .7)/(hypot(x, y) - .7)")


def test_a_peak_on_a_line_is_a_point_load():
    method, ends = paper_method("square:4", "morley"), ((0.1, 0.2), (0.9, 0.8))
    peak = fem.LineLoad(*ends, "exp(-((x - .42)/1e-6)^2) * .8/1e-6/sqrt(pi)")
    expected = fem.solve(method, fem.PointLoad((0.42, 0.44))).energy
    assert fem.solve(method, peak).energy == pytest.approx(expected, rel=1e-8)


def test_a_strip_in_a_divergence_is_two_line_loads():
    method, (a, b) = paper_method("square:4", "cr", 2), (0.3, 0.30001)
    lines = fem.LineLoad((b, 0), (b, 1)) - fem.LineLoad((a, 0), (a, 1))
    U, W = (fem.solve(method, load) for load in (fem.Divergence([f"{a} < x < {b}", 0]), lines))
    assert (U - W).energy < 1e-14 * U.energy


@pytest.mark.parametrize("distance", SIDES)
def test_exact_solutions_with_a_layer(distance):
    w, other = 1e-5, "yx"[SIDES[distance][0]]
    u = f"(1 - ({distance}) - exp(-({distance})/{w})) * sin(pi*{other})"
    expected = (1 / (2 * w) - 1) / 2 + np.pi**2 / 2 * (1 / 3 - 1.5 * w + 2 * w**2)
    assert norm_of(u, named_space("square:3")) ** 2 == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("space", "energy"), [("cr", np.pi), ("morley", 4 * np.pi / 1e-8)])
def test_exact_solutions_with_a_peak(space, energy):
    u = "exp(-((x - .31)^2 + (y - .47)^2)/1e-8)"
    assert norm_of(u, named_space("square:2", space)) ** 2 == pytest.approx(energy, rel=1e-9)


@pytest.mark.parametrize("where", ["hypot(x - .31, y - .47) < 1e-7", "abs(x - .31) < 1e-10"])
def test_a_jump_around_a_tiny_set_is_refused(where):
    with pytest.raises(InputError, match="jumps"):
        norm_of(f"{BUBBLE} * (1 + ({where}))", named_space("square:2"))


@pytest.mark.parametrize("name", [*FUNCTIONS, "x^3", "x^-1", "x^-2", "x^1.5", "x < y"])
def test_intervals_hold_all_values(name):
    if name in FUNCTIONS:
        name += "(2*x - y + x*y/9)" if FUNCTIONS[name][0] == 1 else "(2*x - y, x + 1)"
    rng, u = np.random.default_rng(0), parse(name)
    corners = rng.normal(size=(300, 1, 2)) + rng.normal(size=(300, 3, 2)) * rng.random((300, 1, 1))
    [interval] = enclose(u.trees(2), corners.T[:, :, None])
    values = u((rng.dirichlet(np.ones(3), 50) @ corners).reshape(-1, 2)).reshape(300, 50).T
    assert np.isfinite(values).sum() > 1000
    assert not ((values < interval.low - 1e-12) | (values > interval.high + 1e-12)).any()
