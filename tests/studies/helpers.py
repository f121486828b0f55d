"""What the tests of studies share."""

import json
import math
import signal
import time
from pathlib import Path

import fem
from tests.support import REFERENCE, ROOT

FROZEN = ROOT / "tests/data/study-v1.jsonl"


def reference(mesh, **options):
    """The constants in reference.json."""
    defaults = {"space": "cr", "degree": 1, "smoother": "paper", "averaging": "simplified"}
    (expected,) = (
        case["expect"]
        for case in REFERENCE["cases"]
        if case["mesh"] == mesh and defaults | case["options"] == defaults | options
    )
    return {name: math.inf if value is None else value for name, value in expected.items()}


def write_mesh(path, mesh):
    lines = ["OFF", f"{len(mesh.points)} {len(mesh.cells)} 0"]
    lines += [f"{x!r} {y!r} 0" for x, y in mesh.points.tolist()]
    lines += [f"3 {a} {b} {c}" for a, b, c in mesh.cells]
    Path(path).write_text("\n".join(lines) + "\n")


def stored(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result


def watched(name, watch):
    """A mesh that calls `watch` with the level whenever one of its cases is computed."""

    class Watched(fem.Mesh):
        def refined(self, times=1):
            watch(times)
            return mesh.refined(times)

    mesh = fem.read_mesh(name)
    return {name: Watched(mesh.points, mesh.cells)}


def mesh_that_arrives_as(function, *arguments):
    """A mesh whose unpickling, which happens in the worker, is the given call."""

    class Impostor(fem.Mesh):
        def __reduce__(self):
            return function, arguments

    mesh = fem.read_mesh("crisscross:1")
    return Impostor(mesh.points, mesh.cells)


def fatal_mesh():
    return mesh_that_arrives_as(signal.raise_signal, signal.SIGKILL)
