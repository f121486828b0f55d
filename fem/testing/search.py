"""Running an examination on one mesh, or on random ones until the smallest failure is found."""

import random
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

from absqopt import InputError

from ..meshes.mesh import Mesh

# Raises if the property fails. Returns False if on this mesh no smoother could have failed.
Examination = Callable[[Mesh], bool]
PRINTED_CELLS = 200


def run(examine: Examination, meshes: Any, vacuous: str = "", share: float = 1) -> None:
    """`share` is of the profile's `max_examples`.

    With a reason `vacuous`, a search in which no smoother could have failed is an error.
    """
    __tracebackhide__ = True
    if not isinstance(meshes, Mesh):
        return _search(examine, meshes, vacuous, share)
    try:
        examine(meshes)
    except Exception as error:
        is_small = len(meshes.cells) <= PRINTED_CELLS
        raise _with_mesh(error, meshes, "The mesh", is_small) from error.__cause__


def _search(examine: Examination, meshes: Any, vacuous: str, share: float) -> None:
    __tracebackhide__ = True
    from absqopt.testing.extra import hypothesis, st

    if not isinstance(meshes, st.SearchStrategy):
        raise InputError(f"meshes must be a fem.Mesh or a strategy, not {type(meshes).__name__}")
    # Shrinking meets the same mesh again and again.
    outcomes: dict[tuple[bytes, bytes], bool | Exception] = {}

    def outcome(mesh: Mesh) -> bool | Exception:
        if not isinstance(mesh, Mesh):
            raise InputError(f"the strategy must give meshes, not {type(mesh).__name__}")
        key = mesh.points.tobytes(), mesh.cells.tobytes()
        if key not in outcomes:
            try:
                outcomes[key] = examine(mesh)
            except hypothesis.errors.UnsatisfiedAssumption:
                raise
            except Exception as error:  # a smoother that crashes has failed, too
                outcomes[key] = error
        return outcomes[key]

    examples = max(round(share * hypothesis.settings().max_examples), 5)
    settings = hypothesis.settings(
        max_examples=examples,
        deadline=None,
        database=None,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
    )
    try:
        smallest = hypothesis.find(
            meshes,
            lambda mesh: isinstance(outcome(mesh), Exception),
            settings=settings,
            random=random.Random(0),
        )
    except hypothesis.errors.NoSuchExample:
        if vacuous and not any(outcomes.values()):
            raise InputError(f"nothing was tested: on all these meshes {vacuous}") from None
        return
    error = outcome(smallest)
    assert isinstance(error, Exception)
    raise _with_mesh(error, smallest, "The smallest failing mesh found", True)


def _with_mesh(error: Exception, mesh: Mesh, title: str, with_code: bool) -> Exception:
    text = f"{title} is {mesh!r}" + (f":\n\n{rebuilding_code(mesh)}" if with_code else "")
    if isinstance(error, SmootherFailure):
        return AssertionError(f"{error}\n{text}")
    error.add_note(text)
    return error


class SmootherFailure(AssertionError):
    """What an examination raises, as opposed to an error in the user's own code."""


def rebuilding_code(mesh: Mesh) -> str:
    """Python that makes the same mesh, bit for bit and in the same numbering."""

    def argument(name: str, rows: list[Any]) -> str:
        # Lines break between rows only.
        text = f"{name}={rows},".replace(", ", ",\0").replace("],\0", "], ")
        lines = textwrap.fill(text, 88, initial_indent=" " * 4, subsequent_indent=" " * 8)
        return lines.replace("\0", " ") + "\n"

    arguments = argument("points", mesh.points.tolist()) + argument("cells", mesh.cells.tolist())
    try:
        with warnings.catch_warnings(action="ignore"):
            Mesh(mesh.points, mesh.cells)
    except InputError:
        arguments += "    keep_slits=True,\n"
    return f"import fem\nmesh = fem.Mesh(\n{arguments})"
