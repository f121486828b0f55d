"""The kit catches broken smoothers, on a small mesh, and says where they are wrong."""

import re
import runpy
from functools import partial

import numpy as np
import pytest
from scipy import sparse

import absqopt
import fem
from fem.testing import (
    assert_bounded,
    assert_invariant,
    assert_local,
    assert_right_inverse,
    random_meshes,
)
from tests.kit import broken

CR = fem.CrouzeixRaviart
CR_2 = partial(CR, degree=2)


def failure(assertion, *arguments, **options):
    with pytest.raises(AssertionError) as caught:
        assertion(*arguments, **options)
    return str(caught.value)


@pytest.fixture
def rebuilt(tmp_path):
    def run_printed_code(message):
        script = tmp_path / "rebuild.py"
        script.write_text(message[message.index("import fem") :])
        return runpy.run_path(str(script))["mesh"]

    return run_printed_code


def wrong_places(message):
    return re.findall(r"wrong moment +(face|cell|vertex) (\d+)", message)


@pytest.mark.parametrize(
    ("smoother", "space", "dim", "place", "most_cells"),
    [
        (broken.misprinted_face_bubble, CR, 2, "face", 2),
        (broken.misprinted_face_bubble, CR, 3, "face", 2),
        (broken.misprinted_edge_bubble, fem.Morley, 2, "face", 2),
        (broken.missing_cell_bubble, CR_2, 2, "cell", 2),
        (broken.missing_cell_bubble, CR_2, 3, "cell", 2),
        (broken.wrong_normal_sign, fem.Morley, 2, "face", 3),
        (broken.right_on_uniform_meshes, CR, 2, "face", 2),
        (broken.right_on_uniform_meshes, CR, 3, "face", 2),
        (broken.wrong_vertex_values, fem.Morley, 2, "vertex", 6),
    ],
)
def test_a_mistake_is_caught_on_a_few_cells(smoother, space, dim, place, most_cells, rebuilt):
    message = failure(assert_right_inverse, smoother, space, random_meshes(dim))
    mesh = rebuilt(message)
    assert mesh.dim == dim and len(mesh.cells) <= most_cells
    assert [kind for kind, _ in wrong_places(message)] == [place]
    again = failure(assert_right_inverse, smoother, space, mesh)
    assert again.replace("The mesh", "The smallest failing mesh found") == message


def test_the_message_shows_the_factor_of_the_misprint():
    message = failure(assert_right_inverse, broken.misprinted_face_bubble, CR)
    assert "the mean of Eσ is 2, but the mean of σ is 1" in message


def test_the_defect_of_the_misprinted_edge_bubble():
    mesh = fem.read_mesh("square:4")
    message = failure(assert_right_inverse, broken.misprinted_edge_bubble, fem.Morley, mesh)
    assert float(re.search(r"defect +(\S+)", message)[1]) == pytest.approx(0.61, abs=0.005)


def test_the_subtle_mistakes_pass_on_the_meshes_that_people_try_first():
    assert_right_inverse(broken.right_on_uniform_meshes, CR, random_meshes(irregular=False))
    assert_right_inverse(broken.right_on_uniform_meshes, CR, fem.read_mesh("cube:2"))
    assert_right_inverse(broken.wrong_normal_sign, fem.Morley, fem.read_mesh("square:4"))


@pytest.mark.parametrize("name", ["square:3", "square:14"])
@pytest.mark.parametrize(
    ("space", "kind"), [(CR, "face"), (CR_2, "cell"), (fem.Morley, "face"), (fem.Morley, "vertex")]
)
def test_the_place_that_is_named_is_the_one_that_was_spoilt(space, kind, name):
    mesh = fem.read_mesh(name)
    S = space(mesh)
    V, operators = S.smoothing_space, S.operators()
    if kind == "vertex":
        place = np.flatnonzero(~mesh.is_boundary_vertex)[2]
        change = np.eye(1, V.dim, 2)[0]
        change -= operators.B_n @ V.identity @ change
    else:
        place = 7 if kind == "cell" else np.flatnonzero(~mesh.is_boundary_face)[7]
        attribute = "edge_bubbles" if space is fem.Morley else f"{kind}_bubbles"
        bubbles = getattr(operators, attribute)
        change = bubbles @ np.eye(1, bubbles.shape[1], 7)[0]
    E = broken.spoilt_column(S, 11, 1e-5 * change)
    message = failure(assert_right_inverse, E, space, mesh)
    assert wrong_places(message) == [(kind, str(place))]
    assert "basis function 11 " in message
    assert ("import fem" in message) == (name == "square:3")


def test_a_right_inverse_that_moves_conforming_functions_is_caught(rebuilt):
    message = failure(assert_invariant, "bubble", CR)
    mesh = rebuilt(message)
    assert len(mesh.cells) <= 6 and not mesh.is_boundary_vertex.all()
    assert re.search(r"most changed +cell \d", message)


def test_invariance_is_tested_where_morley_has_a_conforming_part():
    def doubled_gradients(S):
        operators, vertices = S.operators(), np.count_nonzero(~S.mesh.is_boundary_vertex)
        A = operators.A_hct.todense()
        A[vertices : 3 * vertices] *= 2
        A = absqopt.Operator(A, S, operators.A_hct.codomain)
        return broken.stabilised(S, A, operators.B_n)

    assert_right_inverse(doubled_gradients, fem.Morley, fem.read_mesh("crisscross:3"))
    assert "not invariant" in failure(assert_invariant, doubled_gradients, fem.Morley)


def test_the_cell_on_which_a_conforming_function_changes_is_named():
    mesh = fem.read_mesh("square:2")
    bubbles = CR_2(mesh).operators().cell_bubbles
    E = broken.spoilt_column(CR_2(mesh), slice(None), bubbles.todense()[:, [5]])
    assert re.search("most changed +cell 5 ", failure(assert_invariant, E, CR_2, mesh))


def test_a_global_smoother_is_caught(rebuilt):
    assert len(rebuilt(failure(assert_local, "optimal", CR)).cells) <= 10


def test_layers_are_counted_exactly():
    mesh = fem.read_mesh("square:4")
    far = CR_2(mesh).operators().cell_bubbles.todense()[:, 31]
    E = broken.spoilt_column(CR_2(mesh), 0, 1e-6 * far)
    # Basis function 0 is that of the vertex (1/4, 1/4). Its star reaches (1/2, 1/2).
    assert re.search("reached +cell 31 ", failure(assert_local, E, CR_2, mesh))
    assert_local(E, CR_2, mesh, layers=2)
    assert "layers = 0" in failure(assert_local, "paper", CR, mesh, layers=0)


def test_an_instability_along_one_line_is_caught():
    def bubbles_on_a_line(S):
        """No averaging at the vertices with x = 1/2, so that ‖E‖² grows like 1/h."""
        operators = S.operators()
        x = S.mesh.points[~S.mesh.is_boundary_vertex, 0]
        lagrange = operators.A_p.codomain
        kept = absqopt.Operator(np.diag(x != 0.5), lagrange, lagrange)
        return broken.stabilised(S, kept @ operators.A_p, operators.B_p)

    mesh = fem.read_mesh("square:1")
    assert "grows" in failure(assert_bounded, bubbles_on_a_line, CR, mesh)
    assert_bounded(bubbles_on_a_line, CR, mesh, max_growth=1.5)


def damped(S, factors):
    operators = S.operators("mean")
    A, B = (operators.A_p, operators.B_p) if S.order == 1 else (operators.A_hct, operators.B_n)
    scaling = sparse.diags_array(np.broadcast_to(factors, A.shape[0]))
    return broken.stabilised(S, absqopt.Operator(scaling, A.codomain, A.codomain) @ A, B)


@pytest.mark.parametrize(
    ("space", "case", "factor"),
    [
        (CR, None, 0.9),
        (CR_2, fem.Poisson(fem.read_mesh("obtuse:1:3"), [[2, 1], [1, 5]], "top"), 1 + 1e-6),
        (fem.Morley, fem.read_mesh("lshape:1"), 0.99999),
        pytest.param(CR, fem.read_mesh("cube:1"), 0.9999, marks=pytest.mark.slow),
    ],
)
def test_growth_that_no_mesh_shows_is_seen_in_the_limit(space, case, factor):
    assert "like 1/h" in failure(assert_bounded, partial(damped, factors=factor), space, case)


def test_late_growth_is_seen_where_there_is_no_limit():
    def on_the_left(S, factor):
        x = S.mesh.points[~S.mesh.is_boundary_vertex, 0]
        return damped(S, np.where(x < np.median(x), factor(S.mesh.h), 1))

    mesh = fem.read_mesh("square:1")
    message = failure(assert_bounded, partial(on_the_left, factor=lambda h: 0.98), CR, mesh)
    assert "smooth σ" in message
    # A damping that fades with h is harmless, though on any one block it looks like the others.
    assert_bounded(lambda S: damped(S, 1 - S.mesh.h / 4), CR, mesh)


def test_growth_that_comes_to_an_end_is_no_instability():
    points = [[0, 0], [1, 0], [0, 1], [1, 1], [2, 1], [1, 2], [2, 2], [1.9375, 1.125]]
    cells = [[3, 6, 7], [3, 5, 6], [1, 3, 7], [2, 3, 5], [0, 1, 3], [0, 2, 3], [1, 4, 7]]
    mesh = fem.Mesh(points, cells)
    coarse, fine = (CR_2(mesh.refined(level)).method().E.norm() for level in (2, 3))
    assert fine > 1.5 * coarse
    assert_bounded("paper", CR_2, mesh, min_cells=400)


def test_a_smoother_that_crashes_keeps_its_error_and_gets_the_mesh(rebuilt):
    def fragile(S):
        if len(S.mesh.cells) > 4:
            raise IndexError("my own mistake")
        return S.operators().E_p

    with pytest.raises(IndexError, match="my own mistake") as caught:
        assert_right_inverse(fragile, CR)
    assert len(rebuilt(caught.value.__notes__[-1]).cells) == 5


def test_the_printed_code_rebuilds_any_mesh_bit_for_bit(rebuilt):
    generator = np.random.default_rng(0)
    cube = fem.read_mesh("cube:2")
    points = 1e-7 * (cube.points + 0.05 * generator.random(cube.points.shape))
    fan = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]]
    for mesh in (
        fem.Mesh(points, generator.permuted(cube.cells, axis=1)),
        fem.Mesh(fan, [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5]], keep_slits=True),
    ):
        copy = rebuilt(failure(assert_right_inverse, "averaging", CR, mesh))
        assert np.array_equal(copy.points, mesh.points) and np.array_equal(copy.cells, mesh.cells)
