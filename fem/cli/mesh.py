"""`absqopt mesh`."""

import argparse
import dataclasses

from . import common

HELP = "print what was understood of a mesh"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_mesh_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    from ..meshes.summary import summarize

    summary = summarize(common.mesh_of(arguments))
    if arguments.json:
        common.print_json(dataclasses.asdict(summary), arguments)
    else:
        print(summary)
