"""VTU files in pieces, and the ways in which XDMF files arrange a mesh."""

import h5py
import numpy as np
import pytest

import fem
from absqopt import InputError
from tests.meshes.reading import assert_labelled, corners, read, written

SQUARE = fem.read_mesh("square:2")
POINTS, CELLS = SQUARE.points, SQUARE.cells
HALVES = 1 + (corners(SQUARE)[:, :, 0].mean(axis=1) > 0.5)
RIGHT = SQUARE.faces[SQUARE.boundary_part("right")]
INCLUDE = """<xi:include xpointer="xpointer(/Xdmf/Domain/Grid{})"/>"""


def words(array):
    return " ".join(map(str, np.ravel(array)))


def piece(points, cells):
    arrays = {
        "connectivity": cells,
        "offsets": 3 + 3 * np.arange(len(cells)),
        "types": [69] * len(cells),
    }
    lists = "".join(
        f'<DataArray type="Int32" Name="{n}">{words(arrays[n])}</DataArray>' for n in arrays
    )
    return (
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}"><Points>'
        f'<DataArray type="Float64" NumberOfComponents="2">{words(points)}</DataArray>'
        f"</Points><Cells>{lists}</Cells></Piece>"
    )


def vtu(*pieces):
    return f"<VTKFile><UnstructuredGrid>{''.join(pieces)}</UnstructuredGrid></VTKFile>"


def part(cells):
    used, local = np.unique(cells, return_inverse=True)
    return POINTS[used], local.reshape(cells.shape)


def item(array):
    return f'<DataItem Dimensions="{words(np.shape(array))}">{words(array)}</DataItem>'


def geometry(points):
    return f'<Geometry GeometryType="XY">{item(points)}</Geometry>'


def topology(cells, kind="Triangle"):
    return f'<Topology TopologyType="{kind}">{item(cells)}</Topology>'


def tags(values):
    return f'<Attribute Name="f" Center="Cell">{item(values)}</Attribute>'


def grid(*content, settings=""):
    return f"<Grid {settings}>{''.join(content)}</Grid>"


def read_xdmf(folder, *grids):
    return read(written(folder / "a.xdmf", f"<Xdmf><Domain>{''.join(grids)}</Domain></Xdmf>"))


PLAIN = grid(topology(CELLS), geometry(POINTS), settings='Name="mesh" GridType="Uniform"')


def test_pieces_are_joined(tmp_path):
    halves = [piece(*part(CELLS[:4])), piece(*part(CELLS[4:]))]
    for index, half in enumerate(halves):
        written(tmp_path / f"{index}.vtu", vtu(half))
    sources = '<Piece Source="0.vtu"/><Piece Source="1.vtu"/>'
    grids = [grid(topology(c), geometry(p)) for p, c in map(part, (CELLS[:4], CELLS[4:]))]
    for mesh, notes in (
        read(written(tmp_path / "a.vtu", vtu(*halves, piece([], [])))),
        read(written(tmp_path / "a.pvtu", vtu(sources).replace("Unstr", "PUnstr"))),
        read_xdmf(tmp_path, grid(*grids, settings='GridType="Collection"')),
    ):
        assert np.array_equal(corners(mesh), corners(SQUARE))
        assert len(mesh.points) == 9
        assert "2 pieces are joined" in notes


def test_a_slit_inside_a_piece_is_not_closed(tmp_path):
    fan = piece(
        [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]],
        [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5]],
    )
    path = written(tmp_path / "a.vtu", vtu(fan, piece([[0, 1], [-1, 0], [-1, 1]], [[0, 1, 2]])))
    with pytest.raises(InputError, match="--keep-slits"):
        fem.read_mesh(path)
    assert len(read(path, keep_slits=True)[0].points) == 7


def test_tags_of_cells_and_faces_in_any_order(tmp_path):
    shared = INCLUDE.format("/Geometry")
    order = np.random.default_rng(0).permutation(8)
    both = INCLUDE.format("[@GridType='Uniform'][1]/*[self::Topology or self::Geometry]")
    mesh, notes = read_xdmf(
        tmp_path,
        grid(shared, topology(RIGHT, "PolyLine"), tags([5, 5])),
        PLAIN,
        grid(shared, topology(CELLS[order, ::-1]), tags(HALVES[order])),
        grid(shared, topology(CELLS[:1]), tags([2]), settings='Name="more"'),
        grid(grid(both, tags(HALVES / 3)), grid(both), settings='CollectionType="Temporal"'),
    )
    assert_labelled(mesh, 2, 5)
    assert np.flatnonzero(mesh.region("more:2")).tolist() == [0]
    assert not notes


def test_mixed_topologies_references_and_split_coordinates(tmp_path):
    mixed = [*np.insert(RIGHT, [0, 0], 2, axis=1).ravel(), *np.insert(CELLS, 0, 4, axis=1).ravel()]
    reference = '<DataItem Reference="XML">/Xdmf/Domain/DataItem[1]</DataItem>'
    split = f'<Geometry Type="X_Y">{reference}{item(POINTS[:, 1])}</Geometry>'
    content = grid(topology(mixed, "Mixed"), split, tags([5, 5, *HALVES]))
    mesh, _ = read_xdmf(tmp_path, item(POINTS[:, 0]), content)
    assert np.array_equal(corners(mesh), corners(SQUARE))
    assert_labelled(mesh, 2, 5)


def test_other_meshes_in_a_file_are_noted(tmp_path):
    moved = grid(topology(CELLS), geometry(2 * POINTS), tags(HALVES))
    series = grid(PLAIN, moved, settings='CollectionType="Temporal"')
    for grids, note in [([series], "changes with time"), ([PLAIN, moved], "is passed over")]:
        mesh, notes = read_xdmf(tmp_path, *grids)
        assert np.array_equal(corners(mesh), corners(SQUARE))
        assert note in notes
        assert not mesh.regions


def test_binary_data_with_an_offset_and_a_byte_order(tmp_path):
    written(tmp_path / "p.bin", b"abc" + POINTS.astype(">f4").tobytes())
    data = '<DataItem Format="Binary" Endian="Big" Seek="3" Dimensions="9 2">p.bin</DataItem>'
    content = grid(topology(CELLS), f'<Geometry Type="XY">{data}</Geometry>')
    assert np.array_equal(corners(read_xdmf(tmp_path, content)[0]), corners(SQUARE))
    written(tmp_path / "p.bin", POINTS.astype(">f4").tobytes())
    with pytest.raises(InputError, match=r"p\.bin ends early"):
        read_xdmf(tmp_path, content)


def test_hdf5_sizes_are_checked_before_reading(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("points", (10**12, 2), "f8", chunks=(100, 2), compression="gzip")
    data = '<Geometry><DataItem Format="HDF" Dimensions="9 2">a.h5:/points</DataItem></Geometry>'
    with pytest.raises(InputError, match="--max-memory"):
        read_xdmf(tmp_path, grid(topology(CELLS), data))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (topology(CELLS) + '<Geometry Reference="/Xdmf/Domain/Grid/Geometry"/>', "in a circle"),
        (topology(CELLS.T) + geometry(POINTS), "rows of 3"),
        (topology(CELLS, "Quadrilateral") + geometry(POINTS), "rows of 4"),
        (topology(CELLS) + '<xi:include href="other.xdmf"/>', "no <Geometry> in this file"),
        (topology(CELLS).replace(">", ' NumberOfElements="9">', 1), "announces 9"),
    ],
)
def test_faults_in_xdmf_are_named(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_xdmf(tmp_path, grid(content))


def read_tags(folder, name="a.h5:/tags"):
    """The mesh with the tags that `name` leads to."""
    data = f'<DataItem Format="HDF" Dimensions="8">{name}</DataItem>'
    attribute = f'<Attribute Name="tags" Center="Cell">{data}</Attribute>'
    return read_xdmf(folder, grid(topology(CELLS), geometry(POINTS), attribute))


def lead_to(file, way, source):
    """Let /tags of an HDF5 file stand for /group/tags of the file `source`."""
    if way == "virtual":
        layout = h5py.VirtualLayout((8,), "i8")
        layout[:] = h5py.VirtualSource(source, "/group/tags", shape=(8,))
        file.create_virtual_dataset("tags", layout)
    elif way == "external":
        file["tags"] = h5py.ExternalLink(source, "/group/tags")
    else:
        file["other"] = h5py.ExternalLink(source, "/group")
        file["tags"] = h5py.SoftLink("/other/tags")


@pytest.mark.parametrize("way", ["virtual", "external", "soft", "relative", "absolute", "symlink"])
@pytest.mark.parametrize("source", ["below/b.h5", "../b.h5", "missing.h5"])
def test_data_come_from_the_folder_of_the_file(way, source, tmp_path):
    folder, name = tmp_path / "mesh", "a.h5:/tags"
    (folder / "below").mkdir(parents=True)
    for path in (folder / "below/b.h5", tmp_path / "b.h5"):
        with h5py.File(path, "w") as file:
            file["group/tags"] = HALVES
    if way == "symlink":
        (folder / "a.h5").symlink_to(source)
        name = "a.h5:/group/tags"
    elif way in ("relative", "absolute"):
        name = f"{source if way == 'relative' else folder / source}:/group/tags"
    else:
        with h5py.File(folder / "a.h5", "w") as file:
            lead_to(file, way, source)
    mesh, notes = read_tags(folder, name)
    if source == "below/b.h5":
        assert_labelled(mesh, 2, None)
    else:
        assert not mesh.regions
        assert ("b.h5', outside the folder" if "b.h5" in source else "is not found") in notes


def test_a_virtual_dataset_of_parts_that_are_linked_or_virtual_themselves(tmp_path):
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["group/tags"] = HALVES
    with h5py.File(tmp_path / "c.h5", "w") as file:
        lead_to(file, "virtual", "b.h5")
        file["linked"] = h5py.ExternalLink("b.h5", "/group/tags")
    layout = h5py.VirtualLayout((8,), "i8")
    layout[::2] = h5py.VirtualSource("c.h5", "/tags", shape=(8,))[::2]
    layout[1::2] = h5py.VirtualSource("c.h5", "/linked", shape=(8,))[1::2]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_virtual_dataset("tags", layout)
    assert_labelled(read_tags(tmp_path)[0], 2, None)


def test_a_piece_outside_the_folder_is_refused(tmp_path):
    (tmp_path / "mesh").mkdir()
    written(tmp_path / "0.vtu", vtu(piece(POINTS, CELLS)))
    text = vtu('<Piece Source="../0.vtu"/>').replace("Unstr", "PUnstr")
    with pytest.raises(InputError, match=r"'\.\./0\.vtu' is .*outside the folder"):
        fem.read_mesh(written(tmp_path / "mesh/a.pvtu", text))


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"shape": (8,)}, "never written"),
        ({"shape": (8,), "maxshape": (None,), "chunks": (10**8,)}, "over the memory limit"),
        ({"shape": (10**5,), "chunks": (1,)}, "over the memory limit"),
    ],
)
def test_hdf5_storage_is_checked_before_reading(settings, note, tmp_path, monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.2")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("tags", dtype="i8", **settings)
    mesh, notes = read_tags(tmp_path)
    assert note in notes
    assert not mesh.regions


def test_data_that_are_asked_for_many_times_count_many_times(tmp_path, monkeypatch):
    monkeypatch.setenv("ABSQOPT_MAX_MEMORY", "0.02")
    written(tmp_path / "p.bin", np.resize(POINTS, (50_000, 2)).tobytes())
    data = '<DataItem Format="Binary" Precision="8" Dimensions="50000 2">p.bin</DataItem>'
    member = grid(topology(CELLS), f'<Geometry Type="XY">{data}</Geometry>')
    assert len(read_xdmf(tmp_path, member)[0].cells) == 8
    with pytest.raises(InputError, match="over the memory limit"):
        read_xdmf(tmp_path, grid(*[member] * 30, settings='GridType="Collection"'))
