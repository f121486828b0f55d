"""Whatever is done to a file, reading it gives a mesh or an InputError, and stays in its memory."""

import base64
import contextlib
import gzip
import re
import shutil
import zlib

import meshio
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fem
from absqopt import InputError
from tests.meshes.reading import DATA, corners, read, written

SAMPLES = [
    *(f"dialects/{name}" for name in (
        "facet-tags.xdmf", "time-series.xdmf", "binary/mesh.xdmf", "dolfin.xml", "freefem.msh",
        "mfem.mesh", "netgen.vol", "netgen.vol.gz", "no-end.mesh", "node-elem.mat", "lz4.vtu",
        "pde-toolbox.mat", "raw-with-fields.vtu", "version-2.2.vtu", "named-groups.msh",
        "matlab-numbered/coordinates.dat", "matlab-numbered/neumann.dat",
        "matlab-save-ascii/n4e.dat",
    )),
    *(f"formats/{name}" for name in (
        "plate-22-binary.msh", "plate-41.msh", "plate.inp", "plate.off", "plate.vtk", "plate.vtu",
        "solid.mesh", "equal-pieces.vtu",
    )),
    *(f"labelled/{path.name}" for path in sorted((DATA / "labelled").glob("*-*"))),
    *(f"cells/{name}" for name in ("gmsh-prisms.inp", "mfem-wedge.mesh", "vtk-pixel.vtk")),
    *(f"labels/{name}" for name in ("two-scopes.inp", "scikit-fem.vtu", "no-endmesh.vol")),
    "binary Medit",
]  # fmt: skip
WORDS = [b"", b"0", b"1", b"2", b"3", b"7", b"-1", b"0.5", b"1e400", b"nan", b"x", b"\n", b'"']
WORDS += [b"9" * 9, b"9" * 18, b"9" * 30, b"\xff\xff\xff\x7f", b"\xff" * 8, b"\0" * 4]
# Where to change a file, as a share of its length. The start and the end hold most counts.
PLACES = st.integers(0, 10**4).map(lambda n: n / 10**4)
EDITS = st.tuples(
    st.sampled_from(["word", "bytes", "drop line", "repeat line", "cut"]),
    PLACES,
    st.sampled_from(WORDS) | st.binary(min_size=1, max_size=3),
)


def copied(name, folder):
    """A sample in `folder`, with the files that belong to it."""
    if name == "binary Medit":
        mesh = fem.read_mesh("cube:1")
        meshio.write_points_cells(folder / "a.meshb", mesh.points, {"tetra": mesh.cells})
        return folder / "a.meshb"
    source = DATA / name
    for path in source.parent.iterdir() if name.count("/") > 1 else [source]:
        shutil.copy(path, folder)
    return folder / source.name


def edited(data, kind, place, new):
    if kind in ("bytes", "cut"):
        at = int(place * len(data))
        return data[:at] + (new + data[at + len(new) :] if kind == "bytes" else b"")
    spans = [m.span() for m in re.finditer(rb"[\w.+-]+" if kind == "word" else rb".*\n", data)]
    start, stop = spans[int(place * (len(spans) - 1))] if spans else (0, 0)
    middle = {"word": new, "drop line": b"", "repeat line": 2 * data[start:stop]}[kind]
    return data[:start] + middle + data[stop:]


@pytest.mark.parametrize("examples", [5, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_mesh_or_an_input_error(name, examples, tmp_path, monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.2")
    path = copied(name, tmp_path)
    original = path.read_bytes()

    @settings(max_examples=examples, derandomize=True, deadline=None, database=None,
              suppress_health_check=list(HealthCheck))  # fmt: skip
    @given(st.lists(EDITS, min_size=1, max_size=3))
    def check(edits):
        data = original
        for edit in edits:
            data = edited(data, *edit)
        with contextlib.suppress(InputError):
            mesh, _ = read(written(path, data))
            assert mesh.volumes.min() > 0
            assert all(mesh.region(label).any() for label in mesh.regions)
            for label in mesh.boundary_parts:
                assert mesh.is_boundary_face[mesh.boundary_part(label)].all()

    check()


@pytest.mark.parametrize("step", [97, pytest.param(5, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", [name for name in SAMPLES if "own-points" not in name])
def test_no_truncation_is_silent(name, step, tmp_path):
    path = copied(name, tmp_path)
    whole = corners(read(path)[0])
    with path.open("r+b", buffering=0) as file:
        for length in range(path.stat().st_size - 1, -1, -step):
            file.truncate(length)
            with contextlib.suppress(InputError):
                mesh, notes = read(path)
                assert "cut short" in notes or np.array_equal(corners(mesh), whole), length


@pytest.mark.parametrize("root", ["VTKFile", "Xdmf", "dolfin"])
@pytest.mark.parametrize("entity", ['"ha"', 'SYSTEM "words.txt"'])
def test_entities_are_not_expanded(root, entity, tmp_path):
    written(tmp_path / "words.txt", "ha")
    text = f'<?xml version="1.0"?><!DOCTYPE {root} [<!ENTITY a {entity}>]><{root}>&a;</{root}>'
    with pytest.raises(InputError, match="entities such as &a; are not expanded"):
        fem.read_mesh(written(tmp_path / "a.xml", text))


def test_a_gzip_file_is_not_unpacked_beyond_the_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.05")
    path = written(tmp_path / "a.vol.gz", gzip.compress(b"mesh3d\n" + b"0\n" * 10**7, 1))
    with pytest.raises(InputError, match=r"unpacking the file needs about 0\.05"):
        fem.read_mesh(path)


def test_a_mat_variable_is_not_unpacked_beyond_the_limit(tmp_path, monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.05")
    packed = zlib.compress(np.array([14, 10**9], "<u4").tobytes())
    header = (DATA / "dialects/node-elem.mat").read_bytes()[:128]
    content = header + np.array([15, len(packed)], "<u4").tobytes() + packed
    with pytest.raises(InputError, match="unpacking a variable needs about 2 GB"):
        fem.read_mesh(written(tmp_path / "a.mat", content))


@pytest.mark.parametrize(
    ("announced", "message"), [(600, "does not unpack to the 600 bytes"), (10**6, "header says")]
)
def test_a_vtu_block_is_not_unpacked_beyond_its_array(announced, message, tmp_path):
    packed = zlib.compress(bytes(10**6))
    header = np.array([1, announced, announced, len(packed)], "<u4").tobytes()
    array = (base64.b64encode(header) + base64.b64encode(packed)).decode()
    text = (DATA / "dialects/lz4.vtu").read_text().replace("LZ4", "ZLib")
    text = re.sub(r'(?<=format="binary">)[^<]*', array, text, count=1)
    with pytest.raises(InputError, match=message):
        fem.read_mesh(written(tmp_path / "a.vtu", text))


def test_medit_cut_between_two_sections_is_noted(tmp_path):
    text = (DATA / "formats/solid.mesh").read_text().partition("Tetrahedra")[0].rstrip() + "\n"
    assert "may be cut short" in read(written(tmp_path / "a.mesh", text))[1]


@pytest.mark.parametrize(
    ("ending", "is_complete"),
    [
        ("Corners\n2\n1\n5\n", True),
        ("Corners\n2\n1\n", False),
        ("Tetrahedra\n", False),
        ("E", False),
    ],
)
def test_medit_without_end_needs_complete_counts(ending, is_complete, tmp_path):
    path = written(tmp_path / "a.mesh", (DATA / "dialects/no-end.mesh").read_text() + ending)
    with contextlib.nullcontext() if is_complete else pytest.raises(InputError, match="ends early"):
        assert len(fem.read_mesh(path).cells) == 32
