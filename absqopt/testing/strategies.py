"""Hypothesis strategies for small settings, smoothers and methods."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import real_array
from ..errors import InputError, require_choice, require_integer
from ..theory.method import Method
from ..theory.setting import Setting
from .construction import METHOD_KINDS, SMOOTHER_KINDS, Construction, RandomMatrices, subspaces
from .extra import hypothesis, st

MARGIN = 0.05  # of the default angles from 0 and π/2, which keeps the constants moderate
MATRICES = st.integers(0, 2**32 - 1).map(RandomMatrices)


def random_settings(
    *,
    conforming: int | st.SearchStrategy[int] | None = None,
    angles: Sequence[float] | st.SearchStrategy[Sequence[float]] | None = None,
    surplus: int | st.SearchStrategy[int] | None = None,
) -> st.SearchStrategy[Setting]:
    """A strategy for settings, with a random scalar product and non-orthogonal bases of V and S.

    - `conforming`: dim(S ∩ V), by default 0 to 3.
    - `angles`: the angles in (0, π/2] between V and the other directions of S. By default there are
      up to four, in [0.05, π/2 − 0.05].
    - `surplus`: dim(V ∩ S^⊥), by default 0 to 3.

    Each argument is a value or a strategy.
    """
    if angles is None:
        angles = st.lists(st.floats(MARGIN, math.pi / 2 - MARGIN), max_size=4)
    given = [
        st.integers(0, 3) if conforming is None else conforming,
        angles,
        st.integers(0, 3) if surplus is None else surplus,
    ]
    is_drawn = [isinstance(value, st.SearchStrategy) for value in given]
    if not any(is_drawn) and not _has_dimensions(given):
        raise InputError("these values leave V or S without a single dimension")
    shapes = st.tuples(*map(_as_strategy, given)).filter(_has_dimensions)
    return st.tuples(shapes, MATRICES).flatmap(lambda drawn: _setting(*drawn))


def _as_strategy(value: Any) -> st.SearchStrategy[Any]:
    return value if isinstance(value, st.SearchStrategy) else st.just(value)


def _has_dimensions(shape: Sequence[Any]) -> bool:
    conforming = require_integer("conforming", shape[0], 0)
    angles, surplus = real_array(shape[1], "angles"), require_integer("surplus", shape[2], 0)
    if angles.ndim != 1 or not ((angles > 0) & (angles <= math.pi / 2)).all():
        raise InputError(f"angles must be a list of numbers in (0, π/2], not {shape[1]!r}")
    acute = np.count_nonzero(angles < math.pi / 2)
    return bool(conforming + len(angles) > 0 and conforming + acute + surplus > 0)


def _setting(shape: tuple[Any, Any, Any], random: RandomMatrices) -> st.SearchStrategy[Setting]:
    # Hypothesis prints what `builds` made as the call, and lists with all their digits.
    V, S, gram = (st.just(matrix.tolist()) for matrix in subspaces(*shape, random))
    return st.builds(Setting.from_subspaces, V=V, S=S, gram=gram)


def random_smoothers(setting: Setting, kind: str = "any") -> st.SearchStrategy[np.ndarray]:
    """A strategy for the matrices of smoothers E: S → V.

    - `setting`: a `Setting`. If it has no smoother of this kind, `InputError` is raised.
    - `kind`: one of these:
      - "any": no condition.
      - "right_inverse": ΠE = id.
      - "invariant": ΠE = id, and E = id on S ∩ V.
      - "nondegenerate", "degenerate": E is injective, and the word describes b_E.
      - "noninjective": E has a kernel.
    """
    require_choice("kind of smoother", kind, SMOOTHER_KINDS)
    construction = _construction(setting, kind, "smoother")
    return MATRICES.map(lambda random: construction.smoother(kind, random))


def random_methods(
    kind: str | None = None, settings: Setting | st.SearchStrategy[Setting] | None = None
) -> st.SearchStrategy[Method]:
    """A strategy for methods (S, b, E).

    - `kind`: one of these, by default all four:
      - "right_inverse": ΠE = id and b = ã.
      - "overconsistent": b = b_E.
      - "consistent": 0 < δ < ∞.
      - "inconsistent": δ = ∞.
    - `settings`: a `Setting` or a strategy for them, by default `random_settings()`. A drawn
      setting that has no method of this kind is skipped.

    For the last two kinds, b is not symmetric, and E need not be injective.
    """
    if kind is not None:
        require_choice("kind of method", kind, METHOD_KINDS)
    if settings is not None and not isinstance(settings, st.SearchStrategy):
        _construction(settings, kind or "any", "method")
    return _methods(kind, random_settings() if settings is None else _as_strategy(settings))


@st.composite
def _methods(draw: st.DrawFn, kind: str | None, settings: st.SearchStrategy[Setting]) -> Method:
    setting = draw(settings)
    construction = _construction(setting, "any", "method")
    kinds = [name for name in METHOD_KINDS if not construction.obstacle(name)]
    hypothesis.assume(kind is None or kind in kinds)
    b, E = construction.method(kind or draw(st.sampled_from(kinds)), draw(MATRICES))
    return draw(st.builds(Method, st.just(setting), b=st.just(b.tolist()), E=st.just(E.tolist())))


def _construction(setting: Setting, kind: str, what: str) -> Construction:
    if not isinstance(setting, Setting):
        raise InputError(f"the setting must be a Setting, not {type(setting).__name__}")
    construction = Construction(setting)
    if obstacle := construction.obstacle(kind):
        raise InputError(f"this setting has no {what} of the kind {kind!r}: {obstacle}")
    return construction
