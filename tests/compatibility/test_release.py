"""What users wrote and stored with the releases still works."""

import dataclasses
import json
import math
import pickle
import re
import runpy

import numpy as np
import pytest

import fem
from fem.cli import main
from tests.compatibility.record import output_of
from tests.support import ROOT

RELEASES = sorted((ROOT / "tests/data").glob("release-*"))
PAGES = [page for release in RELEASES for page in sorted(release.glob("*.examples"))]
NUMBER = r"(?<![\w:.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
ROUNDING = 1e-9  # numbers below it, or above its inverse, differ from machine to machine


def with_keys_of(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: with_keys_of(old[key], new[key]) for key in old if key in new}
    return new


def is_same_line(old, new):
    """Up to rounding. Later releases may add to the end of a line, and move bounds in margins."""

    def words(line):
        return re.sub(r"\s+|≤ ", "", re.sub(NUMBER, "#", line))

    if old.startswith('{"') and new.startswith('{"'):
        new = json.dumps(with_keys_of(json.loads(old), json.loads(new)))
    if not words(new).startswith(words(old)):
        return False
    margin = 1e-5 if "bound" in old or "[" in old else 1e-7
    return all(
        math.isclose(float(x), float(y), rel_tol=margin, abs_tol=ROUNDING)
        or min(float(x), float(y)) > 1 / ROUNDING
        for x, y in zip(re.findall(NUMBER, old), re.findall(NUMBER, new), strict=False)
    )


def lost_lines(old, new):
    """Those of the old output that the new one does not have in the same order."""
    lines, lost = new.splitlines(), []
    for line in filter(None, old.splitlines()):
        found = next((i for i, other in enumerate(lines) if is_same_line(line, other)), None)
        lost += [line] * (found is None)
        lines = lines if found is None else lines[found + 1 :]
    return lost


def test_a_changed_or_missing_number_is_noticed():
    old = "C_stab  3.6575094672\nδ  0\nconsistent  yes (defect 1e-15)"
    assert lost_lines(old, "S  new\n" + old.replace("1e-15", "≤ 3e-14")) == []
    assert lost_lines(old, old.replace("6575", "6576")) == ["C_stab  3.6575094672"]
    assert len(lost_lines(old, old.replace("yes", "no").replace("δ  0", ""))) == 2


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.stem != "readme")) for page in PAGES],
    ids=lambda page: f"{page.parent.name}/{page.stem}",
)
def test_its_examples_print_what_they_did(page):
    changed = json.loads((page.parent / "changed.json").read_text("utf-8"))
    lost = lost_lines(page.with_suffix(".output").read_text("utf-8"), output_of(page))
    assert [line for line in lost if not line.strip().startswith(tuple(changed))] == []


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


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_its_pickled_results_load_whole(release):
    stored = pickle.loads((release / "results.pickle").read_bytes())
    fresh = runpy.run_path(str(release / "make_pickles.py"))["results"]()
    assert stored.keys() == fresh.keys()
    for name, (result, printed) in stored.items():
        assert type(result) is type(fresh[name])
        assert lost_lines(printed, repr(result)) == []
        if isinstance(result, fem.Mesh):
            assert_same_mesh(result, fresh[name])
        elif dataclasses.is_dataclass(result):
            assert all(hasattr(result, field.name) for field in dataclasses.fields(result))
            assert_contained(vars(result), vars(fresh[name]))
    assert_contained(stored["bounds"][0], fresh["bounds"])
    assert not stored["check"][0] and stored["study"][0].failed == fresh["study"].failed


def assert_same_mesh(old, new):
    assert np.array_equal(old.points, new.points) and np.array_equal(old.cells, new.cells)
    for region in old.regions:
        assert np.array_equal(old.region(region), new.region(region))
    for part in old.boundary_parts:
        assert np.array_equal(old.boundary_part(part), new.boundary_part(part))
    first, second = (fem.CrouzeixRaviart(mesh).method().constants() for mesh in (old, new))
    assert first.c_qopt == pytest.approx(second.c_qopt, rel=1e-12)


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_its_exported_matrices_give_its_constant(suffix, capsys):
    path = ROOT / f"tests/data/release-0.2.2/method.{suffix}"
    assert main(["constants", "--matrices", str(path)]) == 0
    assert "C_qopt     1.9795248849" in capsys.readouterr().out
