import functools
import pickle

import numpy as np
import pytest

import fem
from absqopt import InputError
from tests.solving.problems import BUBBLE, SINES, paper_method
from tests.support import named_mesh

POISSON, PLATE = ("square:4", "cr", 2), ("square:4", "morley")


def assert_same(problem, first, second, tolerance=1e-10):
    method = paper_method(*problem)
    U, W = (fem.solve(method, load).coefficients for load in (first, second))
    S = method.setting.S
    assert S.norm(U - W) <= tolerance * S.norm(U) != 0


def test_forms_of_one_poisson_load():
    f = fem.Density(f"2*pi^2*{SINES}")
    gradient = ["pi*cos(pi*x)*sin(pi*y)", "pi*sin(pi*x)*cos(pi*y)"]

    def u(points):
        return np.sin(np.pi * points).prod(axis=1)

    def du(points):
        return np.pi * np.cos(np.pi * points) * np.sin(np.pi * points[:, ::-1])

    for load in (fem.LoadOf(SINES), fem.LoadOf((u, du)), *map(fem.Divergence, (gradient, du))):
        assert_same(POISSON, f, load)
    assert_same(POISSON, f, 2 * np.pi**2 * fem.Density(u))


def test_forms_of_one_plate_load():
    f = fem.Density("6*x + 4")
    assert_same(PLATE, f, fem.Divergence([["x^3", "4*x*y"], [0, 0]]))
    assert_same(PLATE, f, fem.Divergence(["-3*x^2", "-4*y"]))


def test_loads_are_a_vector_space():
    x, y = fem.Density("x"), fem.Density("y")
    combined = np.float64(3) * x - y / 2 + sum([-x, y * 4])
    assert_same(POISSON, combined, fem.Density("2*x + 3.5*y"))


@pytest.mark.parametrize("problem", [POISSON, PLATE])
@pytest.mark.parametrize(
    ("start", "end", "g"),
    [
        ((0.5, 0), (0.5, 1), ["-sign(x - .5)/2", 0]),
        ((1, 1), (0, 0), ["-sign(x - y)/sqrt(8)", "sign(x - y)/sqrt(8)"]),
    ],
)
def test_a_line_load_along_edges_counts_once(problem, start, end, g):
    assert_same(problem, fem.LineLoad(start, end), fem.Divergence(g))


@pytest.mark.parametrize("problem", [POISSON, PLATE])
@pytest.mark.parametrize(
    "ends", [[(0.1, 0.23), (0.93, 0.71)], [(0, 1), (1, 0)], [(0.3, 0.3), (0.4, 0.4)]]
)
def test_a_line_load_equals_a_fine_sum_over_its_points(problem, ends):
    # ‖U‖² = ⟨ℓ, EU⟩
    U = fem.solve(paper_method(*problem), fem.LineLoad(*ends, density="1 + x"))
    points = np.linspace(*ends, 8001)
    length = np.linalg.norm(np.subtract(*ends))
    expected = np.trapezoid((1 + points[:, 0]) * U.smoothed()(points), dx=length / 8000)
    assert U.energy == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("problem", [POISSON, PLATE])
def test_line_loads_are_exact_however_the_segment_is_split(problem):
    a, b, c = (0.1, 0.2), (0.31, 0.34), (0.94, 0.76)
    assert_same(problem, fem.LineLoad(a, c), fem.LineLoad(b, a) + fem.LineLoad(b, c), 1e-12)


@pytest.mark.parametrize("point", [(0.5, 0.5), (0.375, 0.5), (0.3, 0.6)])
def test_point_load(point):
    U = fem.solve(paper_method(*PLATE), fem.PointLoad(point))
    assert U.energy == pytest.approx(U.smoothed()(point), rel=1e-11)


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (100, 5e6)])
def test_units_and_origin_do_not_matter(scale, shift):
    def results(scale, shift):
        mesh = named_mesh("square:3")
        method = fem.Morley(fem.Mesh(scale * mesh.points + shift, mesh.cells)).method()
        a, b = scale * np.array([[0, 0], [2 / 3, 2 / 3]]) + shift
        U = fem.solve(method, fem.LineLoad(a, b) / scale + fem.PointLoad(b))
        u = f"(sin(pi*(x - {shift})/{scale}) * sin(pi*(y - {shift})/{scale}))^2"
        errors = fem.solve(method, fem.LoadOf(u)).errors(u)
        return U.energy / scale**2, U(b) / scale**2, errors.error * scale, errors.ratio

    assert results(scale, shift) == pytest.approx(results(1, 0), rel=1e-9)


@pytest.mark.parametrize(
    ("problem", "load", "cause"),
    [
        (POISSON, lambda: fem.PointLoad((0.5, 0.5)), "not in H⁻¹"),
        (("cube:2",), lambda: fem.LineLoad((0, 0, 0), (1, 1, 1)), "not in H⁻¹"),
        (POISSON, lambda: fem.Divergence([[1, 0], [0, 1]]), "not in H⁻¹"),
        (POISSON, lambda: fem.Divergence(["1/hypot(x, y)", 0]), "square of the field g"),
        (POISSON, lambda: fem.Divergence([1, 2, 3]), "shape"),
        (POISSON, lambda: fem.Divergence([[1, 2], 3]), "rectangular"),
        (PLATE, lambda: fem.PointLoad((2, 0.5)), "outside"),
        (POISSON, lambda: fem.LineLoad((0.5, 0.5), (1.5, 0.5)), r"outside .* after \(1"),
        (POISSON, lambda: fem.LineLoad((2, 2), (3, 2)), "outside"),
        (("lshape:2",), lambda: fem.LineLoad((-0.5, -0.9), (0.9, 0.5)), "outside"),
        (POISSON, lambda: fem.LineLoad((0.5, 0.5), (0.5, 0.5)), "starts and ends"),
        (POISSON, lambda: fem.Density(np.nan), "finite"),
        (POISSON, lambda: fem.Density(1e300), "too large"),
        (POISSON, lambda: fem.Density(lambda x, y: x), "one array"),
        (POISSON, lambda: fem.Density(lambda x: x[0]), "one array"),
        (POISSON, lambda: fem.Density(1) * fem.Density(1), "factor"),
        (POISSON, lambda: "1", "fem.Density"),
    ],
)
def test_refusals(problem, load, cause):
    with pytest.raises(InputError, match=cause):
        fem.solve(paper_method(*problem), load())


@pytest.mark.parametrize(
    ("problem", "load"),
    [
        (PLATE, lambda: fem.Density(1) + fem.PointLoad((0.5, 0.5))),
        (POISSON, lambda: fem.LineLoad((0, 0), (1, 1))),
        (POISSON, lambda: fem.Divergence(["x", 0])),
        (POISSON, lambda: fem.LoadOf(f"{BUBBLE} * (1 + abs(x - .5)/1000)")),
        (PLATE, lambda: fem.LoadOf(f"({BUBBLE})^2 * abs(x - .5)^3")),
        (POISSON, lambda: fem.LoadOf(fem.worst_case(paper_method(*POISSON)))),
    ],
)
def test_the_classical_method_takes_densities_only(problem, load):
    with pytest.raises(InputError, match="densities only"):
        fem.solve_classical(paper_method(*problem).setting.S, load())


def test_loads_can_be_pickled():
    load = fem.Density("abs(x - .3) * (y < .4)") - 2 * fem.Divergence(["max(x, y)", 1])
    load += fem.LineLoad((0, 0), (1, 1), "x") + fem.LoadOf(BUBBLE)
    load += fem.Density(functools.partial(np.sum, axis=1))
    assert_same(POISSON, load, pickle.loads(pickle.dumps(load)))
