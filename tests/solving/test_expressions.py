import subprocess
import sys

import numpy as np
import pytest

from absqopt import InputError
from fem.expressions.parsing import parse
from fem.expressions.symbolic import FUNCTIONS

POINTS = np.random.default_rng(0).uniform(0.1, 0.9, (20, 3))
x, y, z = POINTS.T


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*x^2 - y/3", 1 + 2 * x**2 - y / 3),
        (" -x^2 + 2**-z", -(x**2) + 2**-z),
        ("2^3^2 * e^x", 512 * np.exp(x)),
        ("mod(atan2(-y, x), 2*pi)", 2 * np.pi - np.arctan(y / x)),
        ("max(x, y, z) - min(x, y, z)", np.ptp(POINTS, axis=1)),
        ("sign(x - y) * abs(x - y)", x - y),
        ("(x - 1)^3", (x - 1) ** 3),
        ("(x < y) + 2*(x >= .5) - (y > z)", 1.0 * (x < y) + 2 * (x >= 0.5) - (y > z)),
        (".3 < x <= y < .8", 1.0 * ((x > 0.3) & (x <= y) & (y < 0.8))),
        ("x < .3 or not y < .5 and z > .4", 1.0 * ((x < 0.3) | ((y >= 0.5) & (z > 0.4)))),
        ("(2 and x) + (0 or -3*y) + (not x) + (x <= x) + (x < x) + (1 < 2)", 4 + 0 * x),
        ("(x > .5) * sqrt(x - .5)", np.sqrt((x - 0.5).clip(0))),
        ("(x > 1) * exp(1e5*x) + (x < 1 or sqrt(x - 1) > 2)", 1 + 0 * x),
        ("−π·x² × Ln(y) ÷ z⁻¹", -np.pi * x**2 * np.log(y) * z),
        ("Abs(-X) + POW(y, 2) + √(z) + arctan(1E0) - Pi/4", x + y**2 + z**0.5),
        ("x ≤ y AND y ≥ z", 1.0 * ((x <= y) & (y >= z))),
    ],
)
def test_values(text, expected):
    assert parse(text)(POINTS) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_derivatives_equal_difference_quotients(name):
    first = "1 + x*y" if name == "acosh" else "x*y - z/20"
    u = parse(f"{name}({first}{'' if FUNCTIONS[name][0] == 1 else ', z^2 - y/3'}) * x")
    for order in (0, 1):
        quotients = [
            (u.derivative(order)(POINTS + step) - u.derivative(order)(POINTS - step)) / 2e-7
            for step in 1e-7 * np.eye(3)
        ]
        found = u.derivative(order + 1)(POINTS)
        assert found == pytest.approx(np.hstack(quotients), rel=1e-5, abs=1e-6)


def test_lists_are_differentiated_entry_by_entry():
    u, points = parse("[x*y^2, -y]"), POINTS[:, :2]
    assert u(points) == pytest.approx(np.c_[x * y**2, -y])
    assert u.derivative(1)(points) == pytest.approx(np.c_[y**2, 2 * x * y, 0 * x, 0 * x - 1])
    assert parse("[[1, x], [y, 0]]")(points)[:, 1, 0] == pytest.approx(y)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("open('f')", "unknown function"),
        ("t + 1", "unknown name"),
        *[(text, "not arithmetic") for text in ("x.real", "[x][0]", "'x'", "1j")],
        *[(text, "write arithmetic") for text in ("", "x +", "x = 1")],
        *[
            (text, r"a \* is missing")
            for text in ("2x", "2(x+1)", "x y", "xy", "x(1-x)", "(x)(y)", "2π", "xsin(y)", "1e-3x")
        ],
        *[(text, "in parentheses") for text in ("sin x", "sin²(x)", "√x")],
        ("x == 1", "equality"),
        ("(x, y)", "square brackets"),
        ("2*[x, y]", "not arithmetic"),
        *[(text, "rectangular") for text in ("[]", "[x, [1, 2]]")],
        ("True", "unknown name"),
        *[(text, "finite real") for text in ("9**9**9**9", "1/0", "x/0", "sqrt(-1)", "1e999")],
        ("(x-x+9)^(x-x+9)^(x-x+9)^9", "finite real"),
        ("((((x+x)^999)^999)^999)^999", "finite real"),
        ("atan2(x)", "takes 2"),
        ("x # + 1", "not allowed"),
        pytest.param("-" * 3000 + "x", "nested", id="deep"),
        pytest.param("x+" * 3000 + "x", "longer", id="long"),
        ("x + 0*z", "mesh is 2D"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)(POINTS[:, :2])


def test_sympy_loads_with_the_first_expression():
    code = (
        "import sys, fem.expressions.data as d; d.as_field(1, 'f'); print('sympy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
