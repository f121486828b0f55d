"""Mesh to constant, beside a baseline: python benchmarks/speed.py [CASE...]"""

import sys

import numpy as np
from baseline import crouzeix_raviart_constant, top_by_arpack
from measuring import measure_median

import fem
from fem.methods.options import MethodOptions

CASES = {
    "uniform": (256, 0.0, MethodOptions()),
    "perturbed": (256, 0.2, MethodOptions()),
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


def main() -> None:
    for name in sys.argv[1:] or CASES:
        n, perturbation, options = CASES[name]
        arguments = (*square(n, perturbation), options)
        base = measure_median(baseline, *arguments)
        print(f"{name}: baseline {base.seconds:.1f} s, {base.gigabytes:.2f} GB, {base.value:.10f}")
        ours = measure_median(product, *arguments)
        if abs(ours.value / base.value - 1) > 1e-8:
            sys.exit(f"the results differ: {ours.value} against {base.value}")
        ratio = base.seconds / ours.seconds
        print(f"  {ratio:.1f}x ({ours.seconds:.1f} s, {ours.gigabytes:.2f} GB)")


if __name__ == "__main__":
    main()
