"""The JSON Lines file: resuming from it, and never harming it."""

import errno
import hashlib
import math
import os
import struct
from pathlib import Path

import numpy as np
import pytest

import fem
from absqopt import AccuracyWarning, InputError
from tests.studies.helpers import FROZEN, reference, stored, watched, write_mesh

RESULTS = Path("r.jsonl")


def run(meshes=("square:1", "square:2"), **options):
    return fem.study(meshes, results=RESULTS, **options)


def test_the_frozen_file_of_version_1_opens():
    with pytest.warns(AccuracyWarning, match="rounding"):
        plain, bounded, infinite, solved, doubtful, failed = fem.Study.read(FROZEN).rows
    assert plain["c_qopt"] == pytest.approx(reference("square:2")["c_qopt"], rel=1e-9)
    assert bounded["bounds"]["delta"] == pytest.approx((1.161443, 1.174466), abs=1e-6)
    assert infinite["c_qopt"] == math.inf
    assert solved["error"] > solved["best_error"] > 0
    assert doubtful["warnings"] and "degenerate" in failed["failure"]


@pytest.mark.filterwarnings("ignore:some results were computed by")
def test_the_frozen_file_of_version_1_resumes():
    RESULTS.write_bytes(FROZEN.read_bytes())
    assert run(["square:2", "square:1"]).reused == 1
    assert run("square:2", form="conforming", best=True).reused == 1
    assert RESULTS.read_bytes().startswith(FROZEN.read_bytes())


def test_the_hash_is_the_documented_one():
    mesh = fem.Mesh([[0, 0], [1, 0], [0, 1], [1, 1]], [[0, 1, 2], [1, 3, 2]])
    data = b"2 4 2 0\n" + struct.pack("<8d6q", 0, 0, 1, 0, 0, 1, 1, 1, 0, 1, 2, 1, 3, 2)
    assert run(mesh).rows[0]["mesh_hash"] == hashlib.sha256(data).hexdigest()


def test_each_case_is_synced_before_the_next_starts(monkeypatch):
    synced, at_start, fsync = [0], [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda fd: (fsync(fd), synced.append(len(stored(RESULTS)))))
    run(watched("square:1", lambda _: at_start.append(synced[-1])), refinements=2)
    assert [*at_start, synced[-1]] == [0, 1, 2, 3]


@pytest.mark.filterwarnings("ignore:the unfinished last line")
def test_a_file_cut_anywhere_keeps_what_was_finished():
    expected, content = run().rows, RESULTS.read_bytes()
    first = content.index(b"\n")
    for cut in (0, 1, 20, 47, first - 1, first, first + 1, first + 9, -2, -1, None):
        RESULTS.write_bytes(content[:cut])
        finished = sum(len(content[:cut]) >= end for end in (first, len(content) - 1))
        assert len(fem.Study.read(RESULTS).rows) == finished
        study = run()
        assert (study.reused, study.rows) == (finished, expected)
        assert RESULTS.read_bytes() == content


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda ours: b"my notes", "not the results file"),
        (lambda ours: b'{"a": 1}\n', "not the results file"),
        (lambda ours: b"\x89PNG\r\n\x00\xff", "not the results file"),
        (lambda ours: b"[" * 10**5, "not the results file"),
        (lambda ours: ours.replace(b'_version": 1', b'_version": 4'), "upgrade"),
        (lambda ours: ours.replace(b'_version": 1', b'_version": 3'), "version 3"),
        (lambda ours: ours.replace(b"\n", b" "), "line 1 is damaged"),
        (lambda ours: ours + ours.replace(b"\n", b"\0"), "line 3 is damaged"),
        (lambda ours: ours + ours.replace(b'_version": 1', b'_version": 12')[:60], "version 12"),
        (lambda ours: ours[:90] + ours[99:], "line 1 is damaged"),
        (lambda ours: ours.replace(b'"c_qopt"', b'"c"'), "line 1 is damaged"),
    ],
)
def test_a_foreign_newer_or_damaged_file_is_left_untouched(spoil, cause):
    run()
    RESULTS.write_bytes(content := spoil(RESULTS.read_bytes()))
    for use in (run, lambda: fem.Study.read(RESULTS)):
        with pytest.raises(InputError, match=cause):
            use()
    assert RESULTS.read_bytes() == content


@pytest.mark.parametrize("end", [b"\r", b"\r\n"])
def test_other_line_ends_are_read_and_only_the_torn_record_is_moved(end):
    run()
    whole = RESULTS.read_bytes().replace(b"\n", end)
    RESULTS.write_bytes(whole + whole[:200])
    Path("r.jsonl.torn").write_bytes(b"earlier\n")
    with pytest.warns(UserWarning, match=r"moved to r\.jsonl\.torn"):
        assert run(["square:1", "square:2", "square:3"]).reused == 2
    assert RESULTS.read_bytes().startswith(whole) and len(fem.Study.read(RESULTS).rows) == 3
    assert Path("r.jsonl.torn").read_bytes() == b"earlier\n" + whole[:200] + b"\n"


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_gives_a_note(code, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with pytest.warns(UserWarning, match="cannot be locked"):
        assert [run().reused, run().reused] == [0, 2]


def test_a_mesh_is_known_by_its_content_and_not_by_its_name():
    mesh = fem.read_mesh("square:3")
    write_mesh("m.off", mesh)
    (before,) = run("m.off").rows
    renamed = run({"other": mesh})
    assert (renamed.reused, renamed.rows[0]["mesh"]) == (1, "other")
    reordered = fem.Mesh(mesh.points, np.random.default_rng(0).permutation(mesh.cells))
    for changed in (reordered, fem.Mesh(mesh.points**1.5, mesh.cells)):
        write_mesh("m.off", changed)
        assert run("m.off").rows[0]["c_stab"] != pytest.approx(before["c_stab"])


def test_only_the_same_options_are_reused():
    changes = [
        {},
        {"space": "cr-full"},
        {"degree": 2},
        {"smoother": "relaxed"},
        {"smoother": "relaxed", "sweeps": 1},
        {"averaging": "mean"},
        {"form": "conforming"},
        {"enrich": 3},
        {"penalty": 1},
        {"best": True},
        {"certify": True},
        {"exact": "x*(1-x)*y*(1-y)"},
        {"exact": "2*x*(1-x)*y*(1-y)"},
    ]
    assert [run("square:2", **x).reused for x in changes] == [0] * len(changes)
    assert [run("square:2", **x).reused for x in changes] == [1] * len(changes)
    assert run("square:2", space="gauss-legendre", degree=[1], refinements=1).reused == 1


def test_a_failed_case_is_stored_and_tried_again_last():
    def fail(_):
        raise InputError("bad luck")

    run(watched("square:1", fail))
    assert fem.Study.read(RESULTS).failed[0]["failure"] == "bad luck"
    assert not run().failed
    assert [line["mesh"] for line in stored(RESULTS)] == ["square:1", "square:2", "square:1"]
    assert not fem.Study.read(RESULTS).failed


def test_results_of_another_release_are_reused_with_a_warning():
    version = run().rows[0]["package_version"]
    RESULTS.write_text(RESULTS.read_text().replace(f'"{version}"', '"0.0.1"'))
    with pytest.warns(UserWarning, match=r"computed by absqopt 0\.0\.1"):
        assert run().reused == 2
