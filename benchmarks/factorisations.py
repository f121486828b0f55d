"""Sparse factorisations on our own matrices: python benchmarks/factorisations.py [MATRIX...]

Times are CPU times, and ratios are to SuperLU.
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import feral
import numpy as np
import psutil
import qdldl  # noqa: F401  # imported here so that the clock does not count it
import rslab  # noqa: F401
from measuring import measure
from scipy import sparse
from scipy.sparse.linalg import splu
from speed import square

import fem
from absqopt.linalg.solvers import definite, ordering, panels, supernodal, tiered
from absqopt.linalg.solvers.base import upper_triangle
from fem.methods.options import MethodOptions

SOLVES = 5


def method_on(mesh, **options):
    chosen = MethodOptions(**options)
    return chosen.method_on(chosen.space_on(mesh))


def gram(n, perturbation, **options):
    return method_on(fem.Mesh(*square(n, perturbation)), **options).setting.S.gram


def shifted(n):
    """μG − K for a μ just above C_qopt²."""
    method = method_on(fem.read_mesh(f"square:{n}"))
    return 3.78**2 * method.setting.S.gram - method.setting.form("conforming", method.E).matrix


def block(name):
    """The largest matrix that the bounds factorise."""
    method = method_on(fem.read_mesh(name), form="conforming")
    with mock.patch.object(definite, "upper_triangle", wraps=upper_triangle) as spy:
        method.constants()
    return max((call.args[0] for call in spy.call_args_list), key=lambda matrix: matrix.nnz)


MATRICES = {
    "uniform": lambda: gram(256, 0.0),
    "perturbed": lambda: gram(256, 0.2),
    "morley": lambda: gram(128, 0.0, space="morley"),
    "shifted": lambda: shifted(192),
    "bounds-2d": lambda: block("square:48"),
    "bounds-3d": lambda: block("cube:8"),
}


# Each candidate orders the matrix, and returns the function that factorises it and gives a solver.
# Where a library does both in one call, the ordering counts as factorisation.


def with_superlu(matrix):
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return lambda: splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", **options).solve


def with_qdldl(matrix):
    return lambda: definite.simplicial_solver(upper_triangle(matrix), verify=False).solve


def with_rslab(matrix):
    analysis = supernodal.Analysis(upper_triangle(matrix), "ldlt")
    return lambda: analysis.factorise().solve


def with_feral(matrix):
    def factorise():
        solver = feral.Solver(parallel=False)
        solver.factor(feral.from_scipy(matrix))
        return solver.solve

    return factorise


def with_tiered(matrix):
    upper = upper_triangle(matrix)
    graph = ordering.graph_of(upper)
    structure = panels.find_panels(graph, ordering.nested_dissection(graph))
    return lambda: tiered.TieredCholesky(structure.permuted_upper(upper), structure).solve


CANDIDATES = [with_superlu, with_qdldl, with_rslab, with_feral, with_tiered]


def save(name, path):
    matrix = sparse.csr_array(MATRICES[name]())
    sparse.save_npz(path, matrix, compressed=False)
    return f"{name}: {matrix.shape[0]} unknowns, {matrix.nnz} entries"


def run(candidate, path):
    """Seconds for ordering, factorisation and one solve, and the gigabytes in use before."""
    matrix = sparse.load_npz(path)
    rhs = matrix @ np.random.default_rng(0).standard_normal(matrix.shape[0])
    before, clock = psutil.Process().memory_info().rss / 1e9, [time.process_time()]
    factorise = candidate(matrix)
    clock.append(time.process_time())
    solve = factorise()
    clock.append(time.process_time())
    for _ in range(SOLVES):
        solution = solve(rhs)
    clock.append(time.process_time())
    if not np.linalg.norm(matrix @ solution - rhs) < 1e-12 * np.linalg.norm(rhs):
        sys.exit(f"{candidate.__name__} is inaccurate")
    return *np.diff(clock) / [1, 1, SOLVES], before


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "matrix.npz"
        for name in sys.argv[1:] or MATRICES:
            print(measure(save, name, path).value)
            baseline = None
            for candidate in CANDIDATES:
                result = measure(run, candidate, path)
                analysis, factorisation, solve, before = result.value
                total = analysis + factorisation + 100 * solve
                baseline = baseline or total
                print(
                    f"  {candidate.__name__[5:]:10} ordering {analysis:5.2f} s, factorisation "
                    f"{factorisation:5.2f} s, solve {1e3 * solve:5.1f} ms, "
                    f"{1e3 * (result.gigabytes - before):4.0f} MB; "
                    f"with 100 solves {baseline / total:.1f}x",
                    flush=True,
                )


if __name__ == "__main__":
    main()
