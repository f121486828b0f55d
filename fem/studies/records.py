"""The record of a case, as stored (None for infinity), and as a row for Python (floats)."""

import json
import math
from typing import Any

from absqopt import Bounds

from ..methods.option_table import PROBLEM_OPTIONS

Record = dict[str, Any]
Row = dict[str, Any]

# Stored names: they belong to version 1 of the file, whatever the code calls them later.
CONSTANTS = ("c_stab", "c_qopt", "delta", "cond_b_e", "c_best")
ERRORS = ("error", "best_error", "ratio", "pressure_error")
FIGURES = ("contrast", "lame_ratio", "penalty_threshold", "inf_sup", "smoother_norm")
METHOD = ("space", "degree", "smoother", "averaging", "form", "enrich", "penalty", "sweeps")
OPTIONS = (*METHOD, "best", "certify", "exact")

# Options that a record has only where they were given: those of version 2, and all.
SECOND = (
    *("coefficient", "neumann", "poisson_ratio", "simply_supported", "free", "boundary_values"),
    *("problem_hash", "code_hashes"),
)
PROBLEM = (*PROBLEM_OPTIONS, "pressure", "boundary_values")
# The problems of version 2, which follow from the space, the options or the hash.
IMPLIED_PROBLEMS = ("poisson", "plate")


def format_version(record: Record) -> int:
    """The least one that holds the record, so that an older release reads all that it can show."""
    names = set(record["options"])
    return 1 if names <= set(OPTIONS) else 2 if names <= {*OPTIONS, *SECOND} else 3


def identity(record: Record) -> str:
    """Equal for two records if and only if one can stand for the other."""
    return json.dumps(
        [record[key] for key in ("mesh_hash", "refinements", "options")], sort_keys=True
    )


def is_well_formed(record: Record) -> bool:
    def are(kinds: Any, *names: str) -> bool:
        return all(isinstance(record.get(name, ...), kinds) for name in names)

    def is_texts(texts: Any) -> bool:
        return isinstance(texts, list) and all(isinstance(text, str) for text in texts)

    def is_pair(pair: Any) -> bool:
        return isinstance(pair, list) and [isinstance(x, float | None) for x in pair] == [True] * 2

    if not (
        are(str, "package_version", "mesh", "mesh_hash")
        and are(int, "refinements")
        and are(list, "warnings")
        and are(str | None, "failure")
        and are(dict, "options")
        and set(OPTIONS) <= set(record["options"])
        and all(isinstance(record.get(name, 1.0), float) for name in FIGURES)
        and all(is_texts(record.get(name, [])) for name in ("remarks", "notes"))
        and isinstance(proofs := record.get("certificates", {}), dict)
        and all(isinstance(proof, dict) and "proved" in proof for proof in proofs.values())
        and isinstance(hashes := record["options"].get("code_hashes", {}), dict)
        and is_texts(list(hashes.values()))
        and all(isinstance(record.get(name, {}), dict) for name in ("likeness", "description"))
        and isinstance(checks := record.get("checks", {}), dict)
        and all(isinstance(check, dict) and "outcome" in check for check in checks.values())
    ):
        return False
    return record["failure"] is not None or (
        are(int, "cells", "dim")
        and are(float, "h", "gamma")
        and are(float | None, *CONSTANTS[: 5 if record["options"]["best"] else 4])
        and (record["options"]["exact"] is None or are(float | None, "error", "best_error"))
        and isinstance(record.get("ratio"), float | None)
        and are(dict, "bounds", "defaults")
        and all(map(is_pair, record["bounds"].values()))
    )


def row_of(record: Record) -> Row:
    def number(value: float | None) -> float:
        return math.inf if value is None else value

    row = record | {name: number(record[name]) for name in CONSTANTS + ERRORS if name in record}
    if "bounds" in record:
        row["bounds"] = {
            name: Bounds(*map(number, pair)) for name, pair in record["bounds"].items()
        }
    return row


def plain(value: Any) -> Any:
    """Rows as JSON holds them."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return None if isinstance(value, float) and math.isinf(value) else value


def doubts(row: Row) -> list[str]:
    """The warnings that are more than notes."""
    return [text for text in row["warnings"] if text not in row.get("notes", ())]


def certified_names(row: Row) -> list[str]:
    return [name for name, proof in row.get("certificates", {}).items() if proof["proved"]]


def undecided_checks(row: Row) -> list[str]:
    return [name for name, x in row.get("checks", {}).items() if x["outcome"] == "undecided"]


def is_only_bounded(row: Row, name: str) -> bool:
    """Finite bounds that are those of C_stab are a certificate for a computed value."""
    bounds = row.get("bounds", {})
    if name not in bounds:
        return False
    return bounds[name] != bounds.get("c_stab") or bounds[name][0] < bounds[name][1] == math.inf
