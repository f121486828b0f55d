"""The right inverses of section 3 of the paper, on random meshes."""

from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fem
from fem.testing import (
    assert_bounded,
    assert_invariant,
    assert_local,
    assert_right_inverse,
    random_meshes,
)
from tests.theory.brute_force import kernel
from tests.theory.cases import fewer

SEEDS = st.integers(0, 2**32 - 1)
PLANE, SPACE = random_meshes(max_cells=24), random_meshes(3, max_cells=30)
COARSE = random_meshes(max_cells=12)
fewest = settings(max_examples=settings().max_examples // 10)  # for meshes that get refined


def of_degree(degree, basis="local"):
    return partial(fem.CrouzeixRaviart, degree=degree, basis=basis)


@st.composite
def higher_order_spaces(draw):
    mesh = draw(PLANE | random_meshes(3, max_cells=8))
    degree = draw(st.integers(2, 4 if mesh.dim == 2 else 3))
    return fem.CrouzeixRaviart(mesh, degree, basis=draw(st.sampled_from(["local", "full"])))


def moment_matrices(S, names):
    """The moments of the basis of S, and those of the basis of the smoothing space."""
    moments = [getattr(S.operators(), name) for name in names]
    return [
        np.vstack([(moment @ space.identity).todense() for moment in moments])
        for space in (S, S.smoothing_space)
    ]


def random_solution(left, right, seed):
    """A random X with left X = right. No smoother of the paper enters it."""
    sizes = np.linalg.norm(left, axis=1, keepdims=True)
    free = kernel(left / sizes)
    noise = np.random.default_rng(seed).standard_normal((free.shape[1], right.shape[1]))
    return np.linalg.lstsq(left / sizes, right / sizes)[0] + free @ noise


def assert_moments_suffice(S, names, seed):
    of_s, of_v = moment_matrices(S, names)
    assert_right_inverse(random_solution(of_v, of_s, seed), lambda mesh: S, S.mesh)


def assert_moments_are_necessary(S, names, seed):
    of_s, of_v = moment_matrices(S, names)
    V = S.smoothing_space
    coupling = S.method(np.zeros((V.dim, S.dim))).setting.coupling.todense()
    right_inverse = random_solution(coupling, S.gram.toarray(), seed)
    assert of_v @ right_inverse == pytest.approx(of_s, abs=1e-9 * abs(of_v).max())
    # The other way round: a single wrong moment is enough.
    of_s[seed % len(of_s), seed % S.dim] += 1e-3 * abs(of_s[seed % len(of_s)]).max()
    assert not S.method(random_solution(of_v, of_s, seed)).check_right_inverse()


@fewer
@given(PLANE | SPACE, SEEDS)
def test_lemma_3_2_conserving_the_face_means_gives_a_right_inverse(mesh, seed):
    assert_moments_suffice(fem.CrouzeixRaviart(mesh), ["face_moments"], seed)


@fewer
@given(PLANE | SPACE, SEEDS)
def test_lemma_3_2_every_right_inverse_conserves_the_face_means(mesh, seed):
    assert_moments_are_necessary(fem.CrouzeixRaviart(mesh), ["face_moments"], seed)


@pytest.mark.parametrize("dim", [2, 3])
@fewer
@given(st.data())
def test_proposition_3_3_e_1_is_a_local_invariant_right_inverse(dim, data):
    mesh = data.draw(random_meshes(dim))
    for assertion in (assert_right_inverse, assert_invariant, assert_local):
        assertion("paper", fem.CrouzeixRaviart, mesh)


@fewer
@given(PLANE | SPACE, SEEDS)
def test_proposition_3_3_holds_for_every_choice_of_k_z_and_for_the_mean(mesh, seed):
    def rank(points, cells):
        return np.random.default_rng(seed).random(len(cells))

    for averaging in (rank, "mean"):
        for assertion in (assert_right_inverse, assert_invariant):
            assertion(lambda S, by=averaging: S.operators(by).E_p, fem.CrouzeixRaviart, mesh)


def test_proposition_3_3_e_1_is_stable():
    assert_bounded("paper", fem.CrouzeixRaviart)
    assert_bounded("paper", fem.CrouzeixRaviart, fem.read_mesh("cube:2"), min_cells=3000)


def test_remark_3_5_the_bubble_smoother_is_a_right_inverse_but_unstable():
    assert_right_inverse("bubble", fem.CrouzeixRaviart)
    with pytest.raises(AssertionError, match="grows like 1/h"):
        assert_bounded("bubble", fem.CrouzeixRaviart)


@fewer
@given(PLANE)
def test_remark_3_6_averaging_alone_is_inconsistent(mesh):
    assume(not mesh.is_boundary_vertex.all())
    assert not fem.CrouzeixRaviart(mesh).method("averaging").check_consistency()


@fewer
@given(higher_order_spaces(), SEEDS)
def test_lemma_3_7_conserving_the_moments_gives_a_right_inverse(S, seed):
    assert_moments_suffice(S, ["face_moments", "cell_moments"], seed)


def test_lemma_3_7_is_not_an_equivalence():
    S = fem.CrouzeixRaviart(fem.read_mesh("square:2"), 2)
    E = S.method("optimal", enrich=3).E.todense()
    of_s, of_v = moment_matrices(S, ["face_moments", "cell_moments"])
    assert abs(of_v @ E - of_s).max() > 1e-3 * abs(of_s).max()
    assert_right_inverse(E, lambda mesh: S, S.mesh)


@fewer
@given(higher_order_spaces())
def test_lemma_3_8_the_bubble_smoother_conserves_the_moments(S):
    of_s, of_v = moment_matrices(S, ["face_moments", "cell_moments"])
    assert of_v @ S.operators().B_p.todense() == pytest.approx(of_s, abs=1e-10 * abs(of_s).max())
    assert_right_inverse("bubble", lambda mesh: S, S.mesh)
    assert_local("bubble", lambda mesh: S, S.mesh, layers=0)


@pytest.mark.parametrize("degree", [2, 3])
def test_lemma_3_8_the_bubble_smoother_scales_like_one_over_h(degree):
    meshes = (fem.read_mesh(f"square:{n}") for n in (8, 16))
    coarse, fine = (of_degree(degree)(mesh).operators().B_p.norm() for mesh in meshes)
    assert fine / coarse == pytest.approx(2, rel=0.05)


@fewer
@given(higher_order_spaces())
def test_proposition_3_9_e_p_is_a_local_invariant_right_inverse(S):
    for assertion in (assert_right_inverse, assert_invariant, assert_local):
        assertion("paper", lambda mesh: S, S.mesh)


@pytest.mark.parametrize("degree", [2, 3])
@settings(max_examples=settings().max_examples // 6)
@given(random_meshes(holes=1, max_cells=20) | random_meshes(holes=2))
def test_proposition_3_9_on_domains_with_holes(degree, mesh):
    for assertion in (assert_right_inverse, assert_invariant, assert_local):
        assertion("paper", of_degree(degree), mesh)


@pytest.mark.parametrize("degree", [2, 3])
@fewest
@given(COARSE)
def test_proposition_3_9_e_p_is_stable(degree, mesh):
    assert_bounded("paper", of_degree(degree), mesh, min_cells=400)


@fewer
@given(PLANE, SEEDS)
def test_lemma_3_12_conserving_values_and_normal_moments_gives_a_right_inverse(mesh, seed):
    assert_moments_suffice(fem.Morley(mesh), ["vertex_values", "normal_moments"], seed)


@fewer
@given(PLANE, SEEDS)
def test_lemma_3_12_every_right_inverse_conserves_values_and_normal_moments(mesh, seed):
    assert_moments_are_necessary(fem.Morley(mesh), ["vertex_values", "normal_moments"], seed)


MORLEY_SMOOTHERS = pytest.mark.parametrize("smoother", ["paper", "rhct"])


@MORLEY_SMOOTHERS
@fewer
@given(random_meshes())
def test_proposition_3_16_and_remark_3_18_give_local_right_inverses(smoother, mesh):
    assert_right_inverse(smoother, fem.Morley, mesh)
    assert_local(smoother, fem.Morley, mesh)


@MORLEY_SMOOTHERS
@pytest.mark.parametrize("name", ["crisscross:3", "crisscross:4"])
def test_proposition_3_16_and_remark_3_18_give_invariant_smoothers(smoother, name):
    mesh = fem.read_mesh(name)
    assert fem.Morley(mesh).method().setting.conforming_part().shape[1] > 0
    assert_invariant(smoother, fem.Morley, mesh)


@MORLEY_SMOOTHERS
@fewest
@given(COARSE)
def test_proposition_3_16_and_remark_3_18_give_stable_smoothers(smoother, mesh):
    assert_bounded(smoother, fem.Morley, mesh, min_cells=400)
