"""Matrix-free products of sparse factors, multiplied out, against SciPy's own products."""

import numpy as np
import pytest
from scipy import sparse

from absqopt import Operator, Space
from absqopt.linalg.multiplying import Whole, ready_for_products
from absqopt.linalg.patches import Patches

SIZE = 500


def band(reach, seed):
    rng, offsets = np.random.default_rng(seed), range(-reach, reach + 1)
    return sparse.diags_array([rng.normal(size=SIZE - abs(k)) for k in offsets], offsets=offsets)


@pytest.mark.parametrize(("reach", "kind"), [(2, Whole), (70, Patches)])
def test_narrow_and_wide_columns(reach, kind):
    space, first, second, A = Space(SIZE, "X"), band(reach, 0), band(reach, 1), band(1, 2)
    A = sparse.csr_array(A + A.T)
    T = Operator(second, space, space).matrix_free() @ Operator(first, space, space)
    expected, ready = second @ first.toarray(), ready_for_products(T.map, SIZE, A)
    assert isinstance(ready, kind)
    np.testing.assert_allclose(T.tosparse().toarray(), expected, atol=1e-12)
    np.testing.assert_allclose(ready.after(A).toarray(), A @ expected, atol=1e-11)
    np.testing.assert_allclose(ready.energy(A).toarray(), expected.T @ (A @ expected), atol=1e-9)
