"""How derivatives of higher order transform."""

import numpy as np


def tensor_power(matrices: np.ndarray, order: int) -> np.ndarray:
    """The Kronecker power of each matrix of a stack."""
    power = np.ones((len(matrices), 1, 1))
    for _ in range(order):
        shape = np.multiply(power.shape[1:], matrices.shape[1:])
        power = np.einsum("kab,kcd->kacbd", power, matrices).reshape(len(matrices), *shape)
    return power
