"""What users wrote and stored with release 0.1.0 still works."""

import dataclasses
import pickle
import runpy

import numpy as np
import pytest

import fem
from fem.cli import main
from tests.examples import blocks, commands, run_examples
from tests.support import ROOT

RELEASE = ROOT / "tests/data/release-0.1.0"


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(RELEASE.glob("*.examples")), ids=lambda page: page.stem)
def test_its_examples_run_unchanged(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


def test_its_first_command_prints_the_same_constants(capsys):
    page = RELEASE / "readme.examples"
    main(commands(page)[0])
    assert blocks(page, "text")[0] in capsys.readouterr().out


@pytest.fixture(scope="module")
def stored():
    """Each result with the text that the release printed for it."""
    return pickle.loads((RELEASE / "results.pickle").read_bytes())


def assert_contained(old, new):
    """Later releases may add keys, and give narrower or slightly wider bounds."""
    if isinstance(old, dict):
        for key in old.keys() - {"package_version", "seconds", "tolerance"}:
            assert_contained(old[key], new[key])
    elif isinstance(old, tuple | list):
        assert type(old) is type(new)
        for pair in zip(old, new, strict=True):
            assert_contained(*pair)
    elif isinstance(old, np.ndarray):  # a witness, whose sign and symmetric copies are arbitrary
        assert old.shape == new.shape and np.isfinite(old).all() and old.any()
    else:
        assert old == (pytest.approx(new, rel=1e-7) if isinstance(old, float) else new)


def test_its_pickled_results_load_whole(stored):
    fresh = runpy.run_path(str(RELEASE / "make_pickles.py"))["results"]()
    assert stored.keys() == fresh.keys()
    for name, (result, printed) in stored.items():
        assert type(result) is type(fresh[name]) and repr(result) == printed
        if dataclasses.is_dataclass(result) and not isinstance(result, fem.Mesh):
            assert all(hasattr(result, field.name) for field in dataclasses.fields(result))
            assert_contained(vars(result), vars(fresh[name]))
    assert_contained(stored["bounds"][0], fresh["bounds"])
    assert not stored["check"][0] and stored["study"][0].failed == fresh["study"].failed


@pytest.mark.parametrize("name", ["mesh", "fresh mesh"])
def test_its_pickled_meshes_can_be_computed_on(name, stored):
    mesh, fresh = stored[name][0], fem.read_mesh("square:2")
    np.testing.assert_array_equal(mesh.points, fresh.points)
    np.testing.assert_array_equal(mesh.cells, fresh.cells)
    c_qopt = fem.CrouzeixRaviart(mesh).method().constants().c_qopt
    assert c_qopt == pytest.approx(stored["certified constants"][0].c_qopt, rel=1e-12)
