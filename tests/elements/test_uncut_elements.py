"""Elements that users define on cells that are no simplices."""

import numpy as np
import pytest
import scipy.linalg
import skfem
from skfem.models.poisson import laplace, mass

import fem
from absqopt import InputError
from fem.catalogue.rannacher_turek import shape_functions as rotated
from tests.meshes.test_cells import tower, village

VERTICES, EDGES, FACES, CELLS = map(fem.Dofs, ("vertices", "edges", "faces", "cells"))


def tensor_products(degree):
    def shape_functions(x, lam):
        return [(x**powers).prod(axis=1) for powers in np.ndindex((degree + 1,) * x.shape[1])]

    return shape_functions


def spectrum(space):
    """Of the Laplacian. The mass matrix comes from the norms of sums and differences."""
    units = np.eye(space.dim)
    squares = [[fem.Function(space, a + b).l2_norm ** 2 for a in units] for b in units]
    own = np.diag(squares) / 4
    return scipy.linalg.eigvalsh(space.gram.toarray(), (squares - own - own[:, None]) / 2)


@pytest.mark.parametrize(
    ("dim", "degree", "dofs", "peer"),
    [
        (2, 1, [VERTICES], skfem.ElementQuad1),
        (2, 2, [VERTICES, EDGES, CELLS], skfem.ElementQuad2),
        (2, 2, [VERTICES, EDGES, fem.Dofs("cells", points=[[0.25] * 4])], skfem.ElementQuad2),
        (2, 3, [VERTICES, fem.Dofs("edges", 1)], lambda: skfem.ElementQuadP(3)),
        (3, 1, [VERTICES], skfem.ElementHex1),
    ],
)
def test_tensor_product_elements_have_scikit_fems_spectrum(dim, degree, dofs, peer):
    ticks = [[0, 0.3, 1], [0, 0.6, 0.8], [0, 1, 1.5]][:dim] if degree > 1 else [[0, 1, 3, 4]] * dim
    theirs = (skfem.MeshQuad if dim == 2 else skfem.MeshHex).init_tensor(*map(np.array, ticks))
    cells = theirs.t.T if dim == 2 else theirs.t.T[:, [0, 1, 4, 2, 3, 5, 7, 6]]
    kind = fem.JumpConditions if degree == 3 else fem.FiniteElement
    element = kind(dofs, tensor_products(degree))
    space = fem.PolynomialSpace(fem.Mesh(theirs.p.T, cells), dim * degree, element)
    basis = skfem.Basis(theirs, peer())
    free = np.ix_(*[basis.complement_dofs(basis.get_dofs())] * 2)
    expected = scipy.linalg.eigvalsh(*(f.assemble(basis).toarray()[free] for f in (laplace, mass)))
    assert spectrum(space) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("make", "u"), [(village, "x**2 - y**2"), (tower, "x**2 - z**2 + x*y")])
def test_moments_on_mixed_cells_pass_the_patch_test_of_their_degree(make, u):
    conditions = fem.JumpConditions([fem.Dofs("faces", 1), fem.Dofs("cells", 1)])
    space = fem.PolynomialSpace(make(), 4, conditions)
    assert space.basis.on_uncut_cells
    assert fem.solve_classical(space, fem.Density(0), boundary_values=u).errors(u).error < 1e-9


def test_boundary_values_are_means_on_whole_faces():
    space = fem.RannacherTurek(fem.read_mesh("hexes:2"))
    U = fem.solve_classical(space, fem.Density(0), boundary_values="x**4 * y")
    gauss = 0.25 + np.array([-0.25, 0.25]) / 3**0.5
    mean = U([[x, y, 0] for x in gauss for y in gauss]).mean()
    assert mean == pytest.approx(0.5**4 / 5 * 0.25)


def test_shape_functions_see_their_cell():
    def barycentric(x, lam, cell):
        assert np.einsum("ni,nid->nd", lam, cell.vertices) == pytest.approx(x)
        functions = 1 / 3 + np.einsum("nid,nd->ni", cell.barycentric_gradients, x)
        assert functions == pytest.approx(lam)
        return [*functions.T]

    mesh = fem.read_mesh("obtuse:2:3")
    assert fem.PolynomialSpace(mesh, 1, fem.FiniteElement([FACES], barycentric)).dim == 20
    with_default = fem.FiniteElement([FACES], lambda x, lam, power=1: [*lam.T**power])
    assert fem.PolynomialSpace(mesh, 1, with_default).dim == 20


@pytest.mark.parametrize("make", [fem.Morley, fem.EnrichedCrouzeixRaviart, fem.Specht])
def test_an_element_for_simplices_runs_on_the_cut_mesh(make):
    with pytest.warns(fem.MeshWarning, match="defined on simplices"):
        cut = make(fem.read_mesh("quads:2"))
    triangles = make(fem.read_mesh("crisscross:2"))
    assert cut.gram.toarray() == pytest.approx(triangles.gram.toarray())


@pytest.mark.parametrize(
    ("dofs", "message"),
    [
        ([VERTICES, CELLS], "on quadrilaterals, a cell has 5 degrees of freedom, but 6"),
        ([fem.Dofs("cells", points=[[0.1, 0.2, 0.3, 0.4]])], "only the centre"),
    ],
)
def test_unfit_dofs_are_refused(dofs, message):
    with pytest.raises(InputError, match=message):
        fem.PolynomialSpace(fem.read_mesh("quads:2"), 2, fem.FiniteElement(dofs))


def test_values_at_the_centres_of_quadrilateral_faces():
    element = fem.FiniteElement([fem.Dofs("faces", points=[[0.25] * 4])], rotated)
    space = fem.PolynomialSpace(fem.read_mesh("hexes:2"), 2, element)
    U = fem.solve_classical(space, fem.Density(1), boundary_values="x**4 * y")
    assert space.dim == 12 and U([[0.75, 0.25, 0]]) == pytest.approx(0.75**4 * 0.25)
    left, right = U([[0.5 - 1e-9, 0.25, 0.75], [0.5 + 1e-9, 0.25, 0.75]])
    assert left == pytest.approx(right, abs=1e-8)
    for mesh in (fem.read_mesh("cube:1"), tower()):
        with pytest.raises(InputError, match="that are simplices"):
            fem.PolynomialSpace(mesh, 2, fem.JumpConditions(element.dofs))


def test_points_of_a_simplex_make_an_element_one_for_simplices():
    gradients = fem.Dofs("vertices", derivative="gradient")
    hermite = fem.FiniteElement([VERTICES, gradients, fem.Dofs("cells", points=[[1 / 3] * 3])])
    with pytest.warns(fem.MeshWarning, match="defined on simplices"):
        cut = fem.PolynomialSpace(fem.Poisson(fem.read_mesh("quads:2")), 3, hermite)
    triangles = fem.PolynomialSpace(fem.Poisson(fem.read_mesh("crisscross:2")), 3, hermite)
    assert cut.gram.toarray() == pytest.approx(triangles.gram.toarray())


def test_a_face_has_one_condition():
    mesh = fem.read_mesh("hexes:2")
    one_triangle = np.arange(len(mesh.faces)) == mesh.is_boundary_face.argmax()
    with pytest.raises(InputError, match="changes within the face"):
        fem.RannacherTurek(fem.Poisson(mesh, neumann=one_triangle))


def test_a_problem_follows_the_refinement_of_trapezoids():
    points, cells = (uncut := fem.read_mesh("trapezoids:2").uncut).points, uncut.cells
    mesh = fem.Mesh(points, cells, regions=[1, 2, 2, 2])
    coarse = fem.Poisson(mesh, {1: 10, 2: 1}, "x > 0.99")
    fine = mesh.refined().refined()
    assert coarse.on(fine).is_same(fem.Poisson(fine, {1: 10, 2: 1}, "x > 0.99"))
