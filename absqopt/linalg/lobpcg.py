"""The largest eigenvalue of (K, G) where a solve with G is itself an iteration."""

import warnings

import numpy as np
import scipy.sparse.linalg

from .. import tolerances
from ..arrays import LinearMap, scale_rows
from ..errors import ConvergenceError
from ..progress import progress
from .backend import Backend, Eigenpair, Form

MAX_STEPS = 2000
RESTARTS = 10


def lobpcg(
    backend: Backend, form: Form, tolerance: float, precondition: LinearMap
) -> Eigenpair | None:
    """None if it settles on a large eigenspace, beyond which it cannot see."""
    sizes, rough = backend.basis_norms, backend.estimate(form, 2)
    if rough.value == 0:
        return Eigenpair(0.0, rough.vector)
    vector, start, target = rough.vector, backend.random_functional(), tolerance

    def balanced(apply: LinearMap, factors: np.ndarray) -> LinearMap:
        return lambda x: scale_rows(factors, apply(scale_rows(factors, x)))

    with progress(None, "LOBPCG") as bar:

        def apply(x: np.ndarray) -> np.ndarray:
            bar.update()
            return form.apply(x) / rough.value

        for _ in range(RESTARTS):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # convergence is judged below, in the right norm
                block = scipy.sparse.linalg.lobpcg(
                    balanced(apply, 1 / sizes),
                    (sizes * vector)[:, None],
                    B=balanced(backend.apply, 1 / sizes),
                    M=balanced(precondition, sizes),
                    tol=target,
                    maxiter=MAX_STEPS,
                )[1]
            vector = backend.unit(block[:, 0] / sizes)
            image = form.apply(vector)
            value, share = float(vector @ image), abs(float(start @ vector))
            # One eigenvector has a normally distributed share of the start; many have more.
            if share > tolerances.LARGE_EIGENSPACE * np.linalg.norm(sizes * vector):
                return None
            residual = backend.dual().norm(image - value * backend.apply(vector)) / value
            margin = residual * max(share, 1) / tolerances.LEAST_WEIGHT
            if margin <= tolerance or residual <= tolerances.LOBPCG_RESIDUAL:
                return Eigenpair(value, vector, margin * value)
            target *= min(max(tolerance / margin, tolerances.LOBPCG_RESIDUAL / residual), 1) / 4
    raise ConvergenceError(f"LOBPCG stopped at a relative residual of {residual:.1e}")
