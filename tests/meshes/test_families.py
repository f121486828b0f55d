import pickle

import numpy as np
import pytest

import fem
from absqopt import InputError
from tests.support import REFERENCE


@pytest.mark.parametrize("name", [name for name in REFERENCE["meshes"] if ":" in name])
def test_numbering_is_that_of_the_reference(name):
    mesh = fem.read_mesh(name)
    assert mesh.points.tolist() == REFERENCE["meshes"][name]["points"]
    assert mesh.cells.tolist() == REFERENCE["meshes"][name]["cells"]


def test_lshape_lacks_the_lower_right_quarter():
    mesh = fem.read_mesh("lshape:3")
    x, y = mesh.points[mesh.cells].mean(axis=1).T
    assert not ((x > 0) & (y < 0)).any()
    assert mesh.volumes == pytest.approx(np.full(54, 1 / 18))
    assert len(mesh.points) == 40


def largest_angle(mesh):
    corners = mesh.points[mesh.cells] @ [1, 1j]
    ratios = (np.roll(corners, 1, axis=1) - corners) / (np.roll(corners, 2, axis=1) - corners)
    return np.abs(np.angle(ratios)).max()


def test_degenerating_families_differ_in_their_largest_angle():
    assert largest_angle(fem.read_mesh("squeezed:3:100")) == pytest.approx(np.pi / 2)
    assert largest_angle(fem.read_mesh("obtuse:3:1e2")) == pytest.approx(2 * np.arctan(100))
    assert fem.read_mesh("squeezed:3:2.5").points.max(axis=0) == pytest.approx([1, 0.4])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("square:0", "write square:N"),
        ("square:2.5", "write square:N"),
        ("cube:2:3", "write cube:N"),
        ("squeezed:2", "write squeezed:N:R"),
        ("squeezed:2:nan", "aspect ratio"),
        ("obtuse:2:0", "aspect ratio"),
        ("square:1000000", "square:1000000.*--max-memory"),
        ("crisscross:1000000", "--max-memory"),
        ("lshape:1000000", "--max-memory"),
        ("cube:" + "9" * 99, "--max-memory"),
    ],
)
def test_bad_names_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        fem.read_mesh(name)


def test_a_mesh_is_read_only_also_after_pickling():
    original = fem.read_mesh("square:2")
    for mesh in (original, pickle.loads(pickle.dumps(original))):
        assert repr(mesh) == "<Mesh in 2D: 8 triangles, 9 vertices, h = 0.7071, γ = 2.414>"
        for array in (mesh.points, mesh.cells, mesh.faces, mesh.cell_faces, mesh.volumes):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
