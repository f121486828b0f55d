"""Every command gives the same numbers for a mesh that is moved, turned and scaled.

The mesh is graded towards a vertex at the origin, where rounding is harmless. Its copy has the tiny
cells elsewhere.
"""

import contextlib
import io
import json
import math
import shlex
from dataclasses import dataclass

import meshio
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import fem
from fem.cli import main
from tests.solving.problems import bisected_towards, rotation


@dataclass(frozen=True)
class Motion:
    angle: float = 0.0
    scale: float = 1.0
    distance: float = 0.0  # in units of the mesh

    def __call__(self, points):
        return self.scale * (np.array(points) @ rotation(self.angle) + self.distance)

    def pulled_back(self, text):
        """An expression in X and Y, which are the coordinates before the motion."""
        x, y = (f"(({k} - {self.scale * self.distance!r}) / {self.scale!r})" for k in "xy")
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        # The field (Y³, exp X), which is divergence-free and turns with the mesh
        turned = f"[{cos!r}*Y^3 - {sin!r}*exp(X), {sin!r}*Y^3 + {cos!r}*exp(X)]"
        text = text.replace("VECTOR", turned)
        text = text.replace("X", f"({cos!r}*{x} + {sin!r}*{y})")
        return text.replace("Y", f"({cos!r}*{y} - {sin!r}*{x})")


@st.composite
def gradings_and_motions(draw, most_steps):
    """The copy keeps at least six digits of the shape of its smallest cell."""
    steps = draw(st.sampled_from([most_steps, most_steps // 3, 0]))
    distance = draw(st.sampled_from([-1, 0.3])) * 2.0 ** ((most_steps - steps) / 2)
    scale = draw(st.sampled_from([1e-9, 3e7, 1.0]))
    return steps, Motion(draw(st.floats(0.1, 6.2)), scale, distance)


def output(command, mesh, motion, folder):
    path = folder / "mesh.vtu"
    meshio.write_points_cells(
        path, np.pad(motion(mesh.points), ((0, 0), (0, 1))), {"triangle": mesh.cells}
    )
    name, *options = map(motion.pulled_back, shlex.split(command))
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([name, str(path), *options, "--json"]) == 0
    return json.loads(out.getvalue())


def numbers(record, powers, scale):
    """The entries named in `powers`, less that power of the scale."""
    rows = record.get("cases", [record])
    return [row[key] / scale**power for row in rows for key, power in powers.items()]


CONSTANTS = {"c_stab": 0, "c_qopt": 0, "dim": 0}
ERRORS = {"error": 0, "best_error": 0, "energy": 0}
DATA = "--coefficient '1 + 4*(X > Y)' --neumann 'Y < 1e-3*X'"
EXACT = "--exact 'exp(X)*cos(2*Y)' --boundary-values exact"
FLOW = "--exact 'VECTOR' --boundary-values exact"
PLATE = "--space morley --poisson-ratio 0.3 --simply-supported 'Y < 1e-3*X' --smoother hct"
COMMANDS = {
    "mesh": {"gamma": 0, "h": 1, "boundary_faces": 0, "holes": 0},
    f"constants {DATA} --degree 2 --averaging weighted": CONSTANTS,
    f"constants {DATA} --space dg --form nip": CONSTANTS,
    f"constants {PLATE}": CONSTANTS,
    f"solve {DATA} --degree 3 {EXACT}": ERRORS,
    f"solve --space dg --degree 2 --classical {EXACT}": ERRORS,
    f"solve {PLATE} --exact 'X^2*Y*exp(X)' --boundary-values exact": {"error": -1, "energy": -2},
    "constants --problem stokes --neumann 'Y < 1e-3*X'": CONSTANTS | {"inf_sup": 0},
    "constants --lame 100,1": CONSTANTS,
    f"solve --viscosity 0.01 {FLOW} --pressure 'X > 0.3'": ERRORS,
    f"solve --lame 100,1 {FLOW}": ERRORS,
    f"study {DATA} --refinements 1 {EXACT}": CONSTANTS | {"error": 0, "h": 1},
}


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
@settings(max_examples=3, phases=[Phase.generate])
@given(case=gradings_and_motions(most_steps=48))
def test_a_command_is_invariant(command, case, tmp_path_factory):
    (steps, motion), powers = case, COMMANDS[command]
    mesh = bisected_towards(fem.read_mesh("square:2"), (0, 0), steps)
    found, expected = (
        output(command, mesh, each, tmp_path_factory.mktemp("mesh")) for each in (motion, Motion())
    )
    assert numbers(found, powers, motion.scale) == pytest.approx(numbers(expected, powers, 1), 1e-5)


@pytest.mark.slow
@settings(max_examples=2, phases=[Phase.generate])
@given(case=gradings_and_motions(most_steps=24))
def test_the_limit_is_invariant(case, tmp_path_factory):
    steps, motion = case
    tile = bisected_towards(fem.read_mesh("crisscross:1"), (0.5, 0.5), steps // 12)
    found, expected = (
        output("limit --averaging mean", tile, each, tmp_path_factory.mktemp("tile"))
        for each in (motion, Motion())
    )
    assert found["c_qopt"] == pytest.approx(expected["c_qopt"], rel=1e-5)
