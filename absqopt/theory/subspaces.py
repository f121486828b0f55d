"""A geometry from bases of V and S in a common space."""

from typing import Any

from scipy import sparse

from ..arrays import Matrix, real_matrix
from ..core.foreign import explicit
from ..core.hilbert import HilbertSpace
from ..errors import InputError
from ..linalg.distance import distance_of_bases
from .geometry import Geometry, GivenGeometry


def spanned_geometry(V: Any, S: Any, gram: Any, distances: Any, solver: str) -> Geometry:
    V, S = real_matrix(explicit(V), "the basis of V"), real_matrix(explicit(S), "the basis of S")
    ambient = HilbertSpace(sparse.eye_array(V.shape[0]) if gram is None else gram, "V + S").gram
    if not V.shape[0] == S.shape[0] == ambient.shape[0]:
        raise InputError(
            "the basis vectors are columns in one space, but the shapes do not match: "
            f"V is {V.shape}, S is {S.shape}"
            + ("" if gram is None else f", gram is {ambient.shape}")
        )

    def span(basis: Matrix, name: str) -> HilbertSpace:
        if basis.shape[1] > basis.shape[0]:
            raise InputError(
                f"the basis of {name} is linearly dependent: it has {basis.shape[1]} columns "
                f"of length {basis.shape[0]}"
            )
        return HilbertSpace(basis.T @ (ambient @ basis), name, solver=solver)

    geometry = GivenGeometry(span(V, "V"), span(S, "S"), S.T @ (ambient @ V), distances)
    backends = geometry.S.backend, geometry.V.backend
    if sharper := distance_of_bases(*backends, S, V, None if gram is None else ambient):
        geometry.distance = sharper
    return geometry
