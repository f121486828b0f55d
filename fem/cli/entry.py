"""Parsing the command line, and turning errors and warnings into messages."""

import argparse
import contextlib
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn, TextIO

from absqopt import AccuracyWarning, ConvergenceError, InputError
from absqopt.toolkit import MEMORY_VARIABLE, memory_limit

from ..methods.own_code import showing_own_lines
from . import constants, limit, mesh, solve, study

# Each has HELP, EXAMPLES, add_arguments(parser) and run(arguments), which may return a status.
COMMANDS = {"constants": constants, "limit": limit, "mesh": mesh, "solve": solve, "study": study}
EXAMPLES = (
    "absqopt constants square:8",
    "absqopt solve lshape:4 --load 1 --plot u.png",
    "absqopt study square:2 --refinements 2 --latex table.tex",
)
MEANINGS = """\
constants:
  C_qopt     the least C with error <= C * best error in S, for every load
  C_stab     the least C with |discrete solution| <= C * |exact solution|, in the energy norm
  delta      how far the method is from overconsistent; if it is 0, then C_qopt = C_stab
  cond(b_E)  the condition number of the form b_E on S, in the energy norm
  C_best     the least C_qopt that an overconsistent method on this space can have (--best)
"""
FAILED, REFUSED, INTERRUPTED = 1, 2, 130


class Parser(argparse.ArgumentParser):
    def __init__(self, examples: Sequence[str], notes: str = "", **options: Any) -> None:
        self.examples, self.notes = examples, notes and f"\n{notes}"
        # An abbreviation that works today would break when a similar option is added.
        super().__init__(**options, allow_abbrev=False)

    def format_help(self) -> str:
        examples = "".join(f"  {line}\n" for line in self.examples)  # an epilog would be rewrapped
        return f"{super().format_help()}{self.notes}\nexamples:\n{examples}"

    def print_help(self, file: Any = None) -> None:
        print(self.format_help(), end="", file=file, flush=True)  # argparse hides a failure

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> Parser:
    parser = Parser(
        examples=EXAMPLES,
        notes=MEANINGS,
        prog="absqopt",
        description="Quasi-optimal nonconforming finite elements.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=module.HELP,
            description=module.HELP,
            examples=module.EXAMPLES,
            notes=MEANINGS if module in (constants, limit, study) else "",
        )
        module.add_arguments(command)
        command.add_argument(
            "--max-memory", metavar="GB", help="refuse larger requests (default: all there is)"
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every encoding has δ
    try:
        # Around everything, since functions inside a user's space or smoother are called late.
        with showing_own_lines():
            status = _run(argv)
        print(end="", flush=True)
        return status
    except InputError as error:
        return _report(error, REFUSED)
    except ConvergenceError as error:
        return _report(error, FAILED)
    except MemoryError:
        return _report("the machine ran out of memory", FAILED)
    except KeyboardInterrupt:
        return _report("interrupted", INTERRUPTED)
    except OSError as error:
        return FAILED if isinstance(error, BrokenPipeError) else _report(error, FAILED)
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            _abandon_if_broken(stream)


def _abandon_if_broken(stream: TextIO) -> None:
    """Or Python would try to write the rest as it exits, and print the error itself."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    arguments = parser.parse_args(
        _with_signed_values_attached(sys.argv[1:] if argv is None else argv)
    )
    if arguments.version:
        from importlib.metadata import version

        print("absqopt", version("absqopt"))
        return 0
    if arguments.command is None:
        parser.error(f"name a command: {', '.join(COMMANDS)}")
    with _memory_limit(arguments.max_memory), _printed_warnings() as arguments.warnings:
        return COMMANDS[arguments.command].run(arguments) or 0


def _with_signed_values_attached(words: Sequence[str]) -> list[str]:
    """--load=-hypot(x,y) for --load -hypot(x,y), whose value argparse would take for an option."""
    attached: list[str] = []
    for word in words:
        is_signed = re.match("-[^-]", word) and word != "-h"  # no other option has a single dash
        if is_signed and attached and re.fullmatch("--[a-z-]+", attached[-1]):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def _report(message: object, status: int) -> int:
    with contextlib.suppress(OSError):
        print(f"absqopt: error: {message}", file=sys.stderr)
    return status


@contextlib.contextmanager
def _memory_limit(gigabytes: str | None) -> Iterator[None]:
    """Through the environment, which worker processes inherit."""
    before = os.environ.get(MEMORY_VARIABLE)
    if gigabytes is not None:
        os.environ[MEMORY_VARIABLE] = gigabytes
    try:
        memory_limit()
        yield
    finally:
        os.environ.pop(MEMORY_VARIABLE, None)
        if before is not None:
            os.environ[MEMORY_VARIABLE] = before


@contextlib.contextmanager
def _printed_warnings() -> Iterator[list[str]]:
    """Print each warning once on standard error, and collect them for the JSON output."""
    seen: list[str] = []

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.append(str(message))
            kind = "note" if category.__name__ in ("MeshWarning", "Note") else "warning"
            print(f"absqopt: {kind}: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", AccuracyWarning)
        warnings.filterwarnings("always", category=UserWarning)
        warnings.showwarning = show
        yield seen
