"""Solving Stokes flow, beside classical CR/P0 with scikit-fem and SciPy's direct solver.

python benchmarks/flow.py [N] takes square:N, by default square:128. Both start from its arrays.
"""

import sys
from functools import partial

import numpy as np
import skfem
from measuring import measure, median
from skfem.helpers import ddot, div, grad

import fem

LOAD = "[sin(pi*y), x*y]"


def with_scikit_fem(points: np.ndarray, cells: np.ndarray) -> float:
    mesh = skfem.MeshTri(points.T.copy(), cells.T.copy())
    velocities = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriCR()), intorder=4)
    pressures = velocities.with_element(skfem.ElementTriP0())
    A = skfem.BilinearForm(lambda u, v, _: ddot(grad(u), grad(v))).assemble(velocities)
    B = skfem.BilinearForm(lambda u, q, _: -div(u) * q).assemble(velocities, pressures)
    load = skfem.LinearForm(lambda v, w: np.sin(np.pi * w.x[1]) * v[0] + w.x[0] * w.x[1] * v[1])
    right = np.r_[load.assemble(velocities), pressures.zeros()]
    fixed = np.append(velocities.get_dofs().all(), velocities.N)  # and one pressure
    system = skfem.condense(skfem.bmat([[A, B.T], [B, None]], "csr"), right, D=fixed)
    u = skfem.solve(*system)[: velocities.N]
    return float(u @ (A @ u))


def with_absqopt(smoother: str | None, points: np.ndarray, cells: np.ndarray) -> float:
    space, load = fem.CrouzeixRaviart(fem.Stokes(fem.Mesh(points, cells))), fem.Density(LOAD)
    U = fem.solve(space.method(smoother), load) if smoother else fem.solve_classical(space, load)
    return U.energy


if __name__ == "__main__":
    mesh = fem.read_mesh(f"square:{sys.argv[1] if sys.argv[1:] else 128}")
    tasks = {
        "scikit-fem, classical": with_scikit_fem,
        "absqopt, classical": partial(with_absqopt, None),
        "absqopt, divergence": partial(with_absqopt, "divergence"),
    }
    runs = {k: median(partial(measure, task, mesh.points, mesh.cells)) for k, task in tasks.items()}
    baseline = runs["scikit-fem, classical"]
    assert abs(runs["absqopt, classical"].value / baseline.value - 1) < 1e-7
    print("| Program | Energy | Seconds | GB | Time / scikit-fem's |", "| --- " * 5 + "|", sep="\n")
    for name, run in runs.items():
        figures = f"{run.value:.7g} | {run.seconds:.1f} | {run.gigabytes:.2f}"
        print(f"| {name} | {figures} | {run.seconds / baseline.seconds:.2f} |")
