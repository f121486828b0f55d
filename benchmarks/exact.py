"""The cost of absqopt.symbolic at its greatest dimensions: python benchmarks/exact.py"""

import time

import numpy as np
import sympy

from absqopt import symbolic


def seconds(n, m, entry):
    random = np.random.default_rng(0)
    shapes = (m + n, m), (m + n, n), (n, n), (m, n)
    V, S, b, E = (sympy.Matrix(random.integers(-3, 4, shape)) for shape in shapes)
    S[0, 0] = entry
    start = time.process_time()
    str(symbolic.constants(V, S, b + 9 * sympy.eye(n), E))
    return time.process_time() - start


if __name__ == "__main__":
    baseline = min(seconds(3, 6, entry) for entry in (2, 1))
    for n, m, entry in [(12, 24, 1), (3, 6, sympy.sqrt(2)), (3, 6, sympy.Symbol("t"))]:
        taken = seconds(n, m, entry)
        print(f"dim S {n}, dim V {m}, with {entry}: {taken:.1f} s, {taken / baseline:.0f}×")
