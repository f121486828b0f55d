import re

import numpy as np
import pytest
from scipy.integrate import quad

import fem
from absqopt import AccuracyWarning, InputError
from tests.solving.problems import integral
from tests.support import named_space


def radial(power):
    """∫ r^power over the unit square, in polar coordinates."""
    return 2 / (power + 2) * quad(lambda t: np.cos(t) ** -(power + 2), 0, np.pi / 4)[0]


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        ("hypot(x, y)^(-2/3)", radial(-2 / 3)),
        ("hypot(x, y)^(-3/2)", radial(-3 / 2)),
        ("1/hypot(x - 1, y - 1)", radial(-1)),
        ("1/hypot(x - .5, y - .5)", 2 * radial(-1)),
        ("sin(60*x)^2", 0.5 - np.sin(120) / 240),
        ("1 + 1e4*exp(-1e5*((x - .31)^2 + (y - .47)^2))", 1 + np.pi / 10),
        ("1 + sign(x - .25)", 1.5),
        ("1 + sign(x - .31)", 1.38),
        ("1 + sign(x - .50001)", 0.99998),
        (lambda points: points[:, 0] > 0.50001, 0.49999),  # closer to edges than the rules' points
        ("abs(x - .5) + abs(y - .4) < .21", 2 * 0.21**2),
        ("x * log(x)", -0.25),
        ("abs(x - .501)", (0.501**2 + 0.499**2) / 2),
        ("sin(x - y)/(x - y)", 2 * quad(lambda t: (1 - t) * np.sin(t) / t, 0, 1)[0]),
    ],
)
def test_rough_data(f, expected):
    assert integral(f) == pytest.approx(expected, rel=1e-9)


def test_corner_singularity_in_3d():
    on_face = quad(lambda s: quad(lambda t: (1 + s * s + t * t) ** -0.5, 0, 1)[0], 0, 1)[0]
    assert integral("1/sqrt(x^2 + y^2 + z^2)", "cube:2") == pytest.approx(1.5 * on_face, rel=1e-9)


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (lambda points: points[:, 0] > 0.31, 0.69),
        ("abs(x - .31)^-.5", 2 * (0.31**0.5 + 0.69**0.5)),
        ("hypot(x, y)^-1.9", radial(-1.9)),
    ],
)
def test_the_warning_tells_the_accuracy(f, expected):
    with pytest.warns(AccuracyWarning) as caught:
        error = abs(integral(f) / expected - 1)
    assert error <= float(re.search(r"about (\S+?)[:,]", str(caught[0].message))[1]) < 1e-3


@pytest.mark.parametrize(
    ("f", "cause"),
    [
        ("1/(x^2 + y^2)", r"not integrable near \(0, 0\)"),
        ("1 + 1e-6/((x - .5)^2 + (y - .5)^2)", "not integrable"),
        ("1/(x - .5)", "not integrable"),
        ("sqrt(x - .5)", "not a finite real number at"),
        (lambda points: np.full(len(points), np.inf), "not a finite real number"),
    ],
)
def test_refusals(f, cause):
    with pytest.raises(InputError, match=cause):
        integral(f)


def test_the_work_is_linear_in_the_number_of_cells():
    def evaluations(n):
        counts = []

        def f(points):
            counts.append(len(points))
            return np.hypot(*points.T) ** (-2 / 3)

        fem.solve_classical(named_space(f"square:{n}"), fem.Density(f))
        return sum(counts)

    assert evaluations(95) <= 10 * evaluations(30)
