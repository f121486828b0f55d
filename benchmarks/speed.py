"""Mesh to constant, beside scikit-fem and ARPACK: python benchmarks/speed.py [CASE...]

The cases with other spaces than CR_1 give our matrices to ARPACK, and run only if they are named.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from baseline import crouzeix_raviart_constant, top_by_arpack
from measuring import Measurement, measure, measure_program, measure_request, median
from scipy.io import savemat

import fem
from fem.methods.options import MethodOptions

CASES = {
    "uniform-200": (200, 0.0, MethodOptions()),
    "moved-64": (64, 0.2, MethodOptions()),
    "moved-200": (200, 0.2, MethodOptions()),
    "moved-256": (256, 0.2, MethodOptions()),
    "morley": (160, 0.0, MethodOptions(space="morley")),
    "degree-3": (96, 0.0, MethodOptions(degree=3)),
}


def square(n: int, perturbation: float) -> tuple[np.ndarray, np.ndarray]:
    mesh = fem.read_mesh(f"square:{n}")
    moves = np.random.default_rng(0).uniform(-1, 1, mesh.points.shape) * perturbation / n
    return mesh.points + moves * ~mesh.is_boundary_vertex[:, None], np.array(mesh.cells)


def product(points: np.ndarray, cells: np.ndarray, options: MethodOptions) -> float:
    """With the validation of the mesh, and the checks behind δ and cond(b_E)."""
    return options.method_on(options.space_on(fem.Mesh(points, cells))).constants().c_qopt


def baseline(points: np.ndarray, cells: np.ndarray, options: MethodOptions) -> float:
    if options == MethodOptions():
        return crouzeix_raviart_constant(points, cells)
    method = options.method_on(options.space_on(fem.Mesh(points, cells)))
    return top_by_arpack(method.setting.form("conforming", method.E).matrix, method.setting.S.gram)


def show(label: str, base: Measurement, ours: Measurement, c_qopt: float) -> None:
    if abs(c_qopt / base.value - 1) > 1e-8:
        sys.exit(f"the results differ: {c_qopt} against {base.value}")
    print(
        f"{label}: {base.seconds / ours.seconds:.1f}x as fast; {ours.seconds:.1f} s and "
        f"{ours.gigabytes:.2f} GB against {base.seconds:.1f} s and {base.gigabytes:.2f} GB",
        flush=True,
    )


def compare_commands(name: str, points: np.ndarray, cells: np.ndarray) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "mesh.mat")
        savemat(path, {"node": points, "elem": cells + 1})
        base = median(partial(measure_program, "benchmarks/baseline.py", path))
        ours = median(partial(measure_request, path))
    show(f"{name}, as a command", base, ours, ours.value["c_qopt"])


def main() -> None:
    with_scikit_fem = [name for name, case in CASES.items() if case[2] == MethodOptions()]
    for name in sys.argv[1:] or with_scikit_fem:
        n, perturbation, options = CASES[name]
        arrays = square(n, perturbation)
        base, ours = (
            median(partial(measure, way, *arrays, options)) for way in (baseline, product)
        )
        show(f"{name}, from arrays", base, ours, ours.value)
        if name in with_scikit_fem:
            compare_commands(name, *arrays)


if __name__ == "__main__":
    main()
