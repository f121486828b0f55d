"""Hypothesis strategies for coefficients, boundary parts, and problems made of them."""

import math

import numpy as np

from absqopt import InputError
from absqopt.testing.extra import hypothesis, st

from ..expressions.scalars import finite_number
from ..meshes.mesh import Mesh
from ..problems.elasticity import Elasticity
from ..problems.plate import Plate
from ..problems.poisson import Poisson
from ..problems.problem import Problem, require_mesh
from ..problems.stokes import Stokes
from .strategies import SEEDS, random_meshes

MAX_ANISOTROPY = 10
POISSON_RATIOS = (0.0, 0.3, 0.5, -0.5)
VISCOSITIES = (1.0, 1e-3, 1e-8, 50.0)
LAME_RATIOS = (1.0, 0.0, -0.5, 100.0, 1e4)


def random_coefficients(
    mesh: Mesh, *, max_contrast: float = 1e4, anisotropic: bool = True
) -> st.SearchStrategy[np.ndarray]:
    """A strategy for coefficients of `fem.Poisson`, with a value for each cell. They shrink to 1.

    - `mesh`: a `Mesh`.
    - `max_contrast`: all eigenvalues lie between 1 and this number.
    - `anisotropic`: also draw matrices, whose eigenvalues differ by a factor of up to 10.
    """
    require_mesh(mesh, "a coefficient")
    if finite_number(max_contrast, "max_contrast") < 1:
        raise InputError(f"max_contrast must be at least 1, not {max_contrast!r}")
    contrasts = st.integers(0, 4).map(lambda k: max_contrast ** (k / 4))
    matrices = st.booleans() if anisotropic else st.just(False)
    return st.builds(_coefficient, st.just(mesh), contrasts, matrices, SEEDS)


def _coefficient(mesh: Mesh, contrast: float, is_matrix: bool, seed: int) -> np.ndarray:
    random, count = np.random.default_rng(seed), len(mesh.uncut.cells)
    if not is_matrix:
        return contrast ** (random.integers(3, size=count) / 2)[mesh.uncut.parents]
    spread = min(MAX_ANISOTROPY, math.sqrt(contrast))
    sizes = (contrast / spread) ** random.random((count, 1, 1))
    axes = np.linalg.qr(random.normal(size=(count, mesh.dim, mesh.dim)))[0]
    scaled = axes * spread ** random.random((count, 1, mesh.dim))
    return (sizes * scaled @ axes.transpose(0, 2, 1))[mesh.uncut.parents]


def random_boundary_parts(mesh: Mesh) -> st.SearchStrategy[np.ndarray]:
    """Masks over `mesh.faces` of some boundary faces but not all, which shrink to a single face.

    Some are the faces beyond a plane, and some are scattered.
    """
    # Of the pieces into which a face is cut, the first stands for all.
    firsts = require_mesh(mesh, "a boundary part").uncut.places(mesh.faces)
    faces = np.unique(firsts[mesh.is_boundary_face])

    def part(size: int, is_scattered: bool, seed: int) -> np.ndarray:
        random = np.random.default_rng(seed)
        heights = mesh.points[mesh.faces[faces]].mean(axis=1) @ random.normal(size=mesh.dim)
        chosen = random.permutation(faces) if is_scattered else faces[np.argsort(heights)]
        return np.isin(firsts, chosen[:size])

    return st.builds(part, st.integers(1, len(faces) - 1), st.booleans(), SEEDS)


def random_problems(
    kind: type[Problem] = Poisson,
    meshes: Mesh | st.SearchStrategy[Mesh] | None = None,
) -> st.SearchStrategy[Problem]:
    """A strategy for problems. They shrink to the default problem of their kind.

    - `kind`: `fem.Poisson` gives random coefficients and Neumann faces. `fem.Plate` gives random
      Poisson ratios, and simply supported and free edges. `fem.Stokes` gives random viscosities,
      and `fem.Elasticity` Lamé constants for each cell; both have random Neumann faces.
    - `meshes`: a mesh or a strategy for meshes, by default `random_meshes()`.
    """
    makers = {Poisson: _poisson_problems, Plate: _plates, Stokes: _flows, Elasticity: _bodies}
    if not isinstance(kind, type) or kind not in makers:
        names = ", ".join(f"fem.{known.__name__}" for known in makers)
        raise InputError(f"the kind of problem must be one of {names}, not {kind!r}")
    if not isinstance(meshes, st.SearchStrategy):
        meshes = random_meshes() if meshes is None else st.just(require_mesh(meshes, "a problem"))
    return meshes.flatmap(makers[kind])


@st.composite
def _poisson_problems(draw: st.DrawFn, mesh: Mesh) -> Problem:
    return Poisson(mesh, draw(random_coefficients(mesh)), draw(_optional_parts(mesh)))


@st.composite
def _plates(draw: st.DrawFn, mesh: Mesh) -> Problem:
    nu = draw(st.sampled_from(POISSON_RATIOS))
    supported, free = draw(_optional_parts(mesh)), draw(_optional_parts(mesh))
    if supported is not None and free is not None:
        supported = supported & ~free if (supported & ~free).any() else None
    try:
        return Plate(mesh, nu, supported, free)
    except InputError as error:
        hypothesis.assume("too little support" not in str(error))
        raise


@st.composite
def _flows(draw: st.DrawFn, mesh: Mesh) -> Problem:
    return Stokes(mesh, draw(st.sampled_from(VISCOSITIES)), draw(_optional_parts(mesh)))


@st.composite
def _bodies(draw: st.DrawFn, mesh: Mesh) -> Problem:
    mu = draw(random_coefficients(mesh, max_contrast=100, anisotropic=False))
    lame = draw(st.sampled_from(LAME_RATIOS)) * mu, mu
    return Elasticity(mesh, lame, draw(_optional_parts(mesh)))


def _optional_parts(mesh: Mesh) -> st.SearchStrategy[np.ndarray | None]:
    return st.none() | random_boundary_parts(mesh)
