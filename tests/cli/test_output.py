"""Help, remarks, and standard output that cannot be written."""

import os
import shlex
import subprocess
import sys

import pytest

from fem.cli import entry

OWNERS = {"": entry, **entry.COMMANDS}
EXAMPLES = [line for owner in OWNERS.values() for line in owner.EXAMPLES]


@pytest.mark.parametrize("command", OWNERS)
def test_help_ends_with_examples(command, run, capfd):
    with pytest.raises(SystemExit):
        run(*command.split(), "--help")
    examples = OWNERS[command].EXAMPLES
    assert capfd.readouterr().out.endswith("".join(f"  {line}\n" for line in examples))
    assert 2 <= len(examples) <= 3


@pytest.mark.slow
@pytest.mark.parametrize("line", EXAMPLES)
def test_the_examples_run(line, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = shlex.split(line)[1:]
    if "." in words[1]:  # the example names a file of the reader's
        words[1] = "square:2"
    if "--matrices" in words:  # which the example before it has written
        run("constants", "square:2", "--export", words[2])
    assert run(*words)[0] == 0


def test_advice_is_given_only_where_the_averaging_is_the_cause(run, record):
    layers, board = "1 + 9999*(x > 0.5)", "1 + 9999*(sin(4*pi*x)*sin(4*pi*y) > 0)"
    assert "weighted gives about 2.04" in run("constants", "square:4", "--coefficient", layers)[1]
    assert "remarks" not in record("square:4", "--coefficient", layers, "--averaging", "weighted")
    on_board = record("square:4", "--coefficient", board, "--averaging", "mean")
    assert on_board["c_qopt"] > 20 and "remarks" not in on_board


def test_a_best_constant_above_c_qopt_is_explained(record):
    assert "remarks" not in record("square:2", "--best")
    penalised = record("square:4", "--best", "--penalty", 10, "--averaging", "mean")
    assert penalised["bounds"]["c_qopt"][1] < penalised["bounds"]["c_best"][0]
    assert "δ > 0" in penalised["remarks"][0]
    for space in ("dg", "c0ip"):
        result = record("square:2", "--best", "--space", space)
        assert result["c_best"] is None and "δ > 0" in result["remarks"][0]


def test_a_first_solve_points_to_the_mean(run):
    command = "solve", "square:2", "--load", "1"
    assert "--averaging mean" in run(*command)[1]
    for other in ("--averaging=simplified", "--smoother=relaxed", "--classical", "--json"):
        assert "Tip" not in run(*command, other)[1]


def status_and_errors(output, *words):
    command = [sys.executable, "-m", "fem.cli", *words]
    result = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)
    return result.returncode, result.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("word", ["--version", "--help"])
def test_a_full_disk(word):
    with open("/dev/full", "w") as full:
        status, errors = status_and_errors(full, word)
    assert status == 1 and errors.count("\n") == 1 and "No space left" in errors


def test_a_closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        assert status_and_errors(pipe, "--version") == (1, "")
