import io
import zipfile

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import absqopt
import fem


@pytest.fixture(scope="module")
def method():
    return fem.CrouzeixRaviart(fem.read_mesh("square:3")).method(form="conforming")


@pytest.fixture
def matrices(method):
    setting = method.setting
    given = setting.S.gram, setting.V.gram, setting.coupling.matrix, method.E.matrix
    return dict(zip("GACE", given, strict=True))


def save_as_version_73(path, matrices):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, matrix in matrices.items():
            if not sparse.issparse(matrix):
                file[name] = matrix.T
                continue
            matrix, group = matrix.tocsc(), file.create_group(name)
            group.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
            group["data"] = matrix.data
            group["ir"], group["jc"] = matrix.indices.astype("u8"), matrix.indptr.astype("u8")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def dense(matrices):
    return {name: matrix.toarray() for name, matrix in matrices.items()}


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("sparse.mat", savemat),
        ("packed.mat", lambda path, m: savemat(path, m, do_compression=True)),
        ("struct.mat", lambda path, m: savemat(path, {"method": m, "b": []})),
        ("dense.mat", lambda path, m: savemat(path, dense(m))),
        ("sparse73.mat", save_as_version_73),
        ("dense73.mat", lambda path, m: save_as_version_73(path, dense(m))),
        ("dense.npz", lambda path, m: np.savez_compressed(path, **dense(m))),
    ],
)
def test_each_way_to_save_gives_the_constant(record, tmp_path, matrices, name, save):
    save(tmp_path / name, matrices)
    found = record("--matrices", tmp_path / name)
    assert found["c_qopt"] == pytest.approx(record("square:3")["c_qopt"], rel=1e-12)
    assert (found["delta"], found["bounds"]) == (0, {})


@pytest.mark.parametrize("suffix", ["mat", "npz"])
@pytest.mark.parametrize(
    "options", [("--degree", 2), ("--space", "dg", "--form", "nip"), ("--problem", "stokes")]
)
def test_what_export_writes_is_read(record, tmp_path, suffix, options):
    path = tmp_path / f"method.{suffix}"
    on_mesh, found = record("square:3", *options, "--export", path), record("--matrices", path)
    assert found["dim"] == on_mesh["dim"]
    assert found["c_stab"] == pytest.approx(on_mesh["c_stab"], rel=1e-9)
    for name, (_, upper) in on_mesh["bounds"].items():
        assert found["bounds"][name][0] <= upper and found["bounds"][name][1] is None


def test_a_smoother_that_is_not_pressure_robust_gets_no_constants(run, tmp_path):
    path = tmp_path / "paper.mat"
    run("constants", "square:3", "--problem", "stokes", "--smoother", "paper", "--export", path)
    status, _, error = run("constants", "--matrices", path)
    assert status == 2 and "not pressure-robust" in error


def test_v_stands_for_a_larger_space_unless_it_is_said_to_be_whole(run, record, tmp_path, matrices):
    G, A, C = (matrices[name].toarray() for name in "GAC")
    savemat(path := tmp_path / "bare.mat", {"G": G, "A": A, "C": C})
    on_v_h = np.linalg.eigvals(np.linalg.solve(G, C @ np.linalg.solve(A, C.T))).real.min() ** -0.5
    found = record("--matrices", path, "--best")
    whole = record("--matrices", path, "--best", "--whole-space")
    assert found["c_qopt"] == pytest.approx(on_v_h, rel=1e-9)
    assert found["bounds"]["c_best"] == pytest.approx([1, on_v_h], rel=1e-6)
    assert whole["bounds"]["c_best"] == pytest.approx([on_v_h, on_v_h], rel=1e-9)
    assert "standing for a larger space" in run("constants", "--matrices", path)[1]
    assert "the whole space" in run("constants", "--matrices", path, "--whole-space")[1]


def test_the_constructor_for_a_larger_space_gives_true_bounds(method, matrices):
    setting = absqopt.Setting.for_larger_space(*(matrices[name] for name in "AGC"))
    found = absqopt.Method(setting, "conforming", matrices["E"]).constants()
    for name, (lower, _) in method.constants().bounds.items():
        assert found.bounds[name].lower <= lower and found.bounds[name].upper == np.inf
    assert setting.best_constant().upper > method.setting.best_constant().upper


def with_boundary(m):
    mesh = fem.read_mesh("square:3")
    free = fem.CrouzeixRaviart(fem.Poisson(mesh).unconstrained()).assemble_gram()
    return {"G": free, "A": m["A"], "C": np.zeros((free.shape[0], m["A"].shape[0]))}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: m | {"C": m["C"].T}, "C is transposed"),
        (lambda m: m | {"E": m["E"].T}, "E is transposed"),
        (lambda m: m | {"C": m["C"][1:]}, "C does not fit"),
        (lambda m: m | {"b": np.eye(2)}, "b does not fit"),
        (lambda m: m | {"C": 1.001 * m["C"]}, "no scalar product has the coupling"),
        (lambda m: m | {"C": 1.00001 * m["C"]}, "in double precision"),
        (lambda m: m | {"div_S": m["G"][:, :2], "div_V": m["A"][:2]}, "div_S is transposed"),
        (lambda m: m | {"A": -m["A"]}, "A: the Gram matrix of V_h is indefinite"),
        (lambda m: m | {"G": sparse.triu(m["G"])}, "G: the Gram matrix of S is not symmetric"),
        (lambda m: m | {"E": 1j * m["E"]}, "E is no real matrix"),
        (lambda m: m | {"E": np.nan * m["E"]}, "E "),
        (lambda m: m | {"B": m["G"]}, "B but no b"),
        (lambda m: m | {"div_S": m["G"][:1]}, "lacks div_V"),
        (lambda m: {"G": m["G"]}, "lacks A"),
        (with_boundary, "Dirichlet boundary"),
        (
            lambda m: {"G": np.diag([1, 9]), "A": np.diag([9, 1]), "C": [[0, 8], [0, 0]]},
            "seems to be transposed",
        ),
    ],
)
def test_faults_in_the_matrices_are_named(run, tmp_path, matrices, change, cause):
    savemat(tmp_path / "m.mat", change(matrices))
    status, _, error = run("constants", "--matrices", tmp_path / "m.mat")
    assert status == 2 and cause in error


def test_faults_in_a_file_are_named(run, tmp_path, matrices):
    def error(path, *options):
        status, _, text = run("constants", "--matrices", path, *options)
        assert status == 2
        return text

    np.savez(path := tmp_path / "m.npz", **matrices)
    assert "pickle" in error(path)
    np.savez(path, G_data=[1.0], G_indices=[7], G_indptr=[0, 1], G_shape=[1, 1])
    assert "G is damaged" in error(path)
    np.savez_compressed(path, G=np.zeros((3000, 3000)))
    assert "unpacking" in error(path, "--max-memory", 0.1)
    header = io.BytesIO()
    announced = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, announced)
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("G.npy", header.getvalue())
    assert "too short" in error(path)
    savemat(path := tmp_path / "m.mat", {"G": np.zeros((3000, 3000))}, do_compression=True)
    assert "unpacking" in error(path, "--max-memory", 0.1)
    savemat(path, matrices)
    path.write_bytes(path.read_bytes()[:-50])
    assert "ends early" in error(path)
    assert "no such file" in error(tmp_path / "absent.mat")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "give a MESH"),
        (("square:2", "--whole-space"), "belongs to --matrices"),
        (("square:2", "--matrices", "m.mat"), "takes no MESH"),
        (("--matrices", "m.mat", "--penalty", 0), "takes no --penalty"),
    ],
)
def test_options_that_do_not_fit_are_refused(run, arguments, cause):
    status, _, error = run("constants", *arguments)
    assert status == 2 and cause in error
