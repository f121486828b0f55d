"""Running an examination on one mesh or problem, or on random ones until the smallest one fails."""

import random
from collections.abc import Callable
from typing import Any

from absqopt import InputError
from absqopt.toolkit import text_table

from ..meshes.mesh import Mesh
from ..methods.options import mesh_of
from ..problems.problem import Problem
from .rebuilding import rebuilding_code

# Raises if the property fails. Returns False if on this mesh no smoother could have failed.
Examination = Callable[[Mesh | Problem], bool]
PRINTED_CELLS = 200


def run(
    examine: Examination,
    meshes: Any,
    vacuous: str = "",
    share: float = 1,
    max_cells: int | None = None,
) -> None:
    """`share` is of the profile's `max_examples`, and `max_cells` is for the default meshes.

    With a reason `vacuous`, a search in which no smoother could have failed is an error.
    """
    __tracebackhide__ = True
    if meshes is None:
        from .strategies import random_meshes  # late, since one given mesh needs no Hypothesis

        meshes = random_meshes(max_cells=max_cells)
    if not isinstance(meshes, Mesh | Problem):
        return _search(examine, meshes, vacuous, share)
    try:
        examine(meshes)
    except Exception as error:
        is_small = len(mesh_of(meshes).cells) <= PRINTED_CELLS
        raise _with_mesh(error, meshes, "The mesh", is_small) from error.__cause__


def _search(examine: Examination, meshes: Any, vacuous: str, share: float) -> None:
    __tracebackhide__ = True
    from absqopt.testing.extra import hypothesis, st

    if not isinstance(meshes, st.SearchStrategy):
        raise InputError(
            f"meshes must be a problem, a fem.Mesh or a strategy, not {type(meshes).__name__}"
        )
    # Shrinking meets the same mesh again and again.
    outcomes: dict[str, bool | Exception] = {}

    def outcome(case: Mesh | Problem) -> bool | Exception:
        if not isinstance(case, Mesh | Problem):
            raise InputError(
                f"the strategy must give meshes or problems, not {type(case).__name__}"
            )
        key = rebuilding_code(case)
        if key not in outcomes:
            try:
                outcomes[key] = examine(case)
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
            lambda case: isinstance(outcome(case), Exception),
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


def _with_mesh(error: Exception, case: Mesh | Problem, title: str, with_code: bool) -> Exception:
    text = f"{title} is {mesh_of(case)!r}" + (f":\n\n{rebuilding_code(case)}" if with_code else "")
    if isinstance(error, SmootherFailure):
        headline, rows = error.args
        return AssertionError(f"{headline}\n{text_table(rows)}\n{text}")
    error.add_note(text)
    return error


class SmootherFailure(AssertionError):
    """What an examination raises, with a headline and rows. Other errors are the user's own."""
