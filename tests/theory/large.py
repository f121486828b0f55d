"""Settings above the dense limit whose constants are known in closed form."""

from scipy import sparse

from absqopt import HilbertSpace, Setting


def grid(n):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    return sparse.csr_array(sparse.kronsum(line, line))


def skew_basis(size, rng, contrast=1.0):
    """A sparse invertible matrix whose columns differ in squared norm by up to `contrast`."""
    shear = sparse.eye_array(size) + sparse.diags_array(rng.uniform(-0.6, 0.6, size - 1), offsets=1)
    return sparse.csr_array(shear @ sparse.diags_array(contrast ** rng.uniform(0, 0.5, size)))


def at_angles(cosines, X, solver="sparse"):
    """V = Rⁿ, and S at the given angles to it. X takes coordinates of S to orthonormal ones."""
    V = HilbertSpace(sparse.eye_array(len(cosines)), "V")
    S = HilbertSpace(X.T @ X, "S", solver=solver)
    return Setting(V, S, X.T @ sparse.diags_array(cosines))
