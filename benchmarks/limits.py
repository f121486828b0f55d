"""The table of docs/limits.md, C_qopt as h → 0: python benchmarks/limits.py"""

import math
from functools import partial

import fem

CR, DG, C0IP = fem.CrouzeixRaviart, fem.DiscontinuousGalerkin, fem.C0InteriorPenalty
PATTERNS = ("square", "crisscross", "equilateral", "squeezed:4", "obtuse:4", "cube")
# name, pattern, space, options, whether `relaxed` is computed too
ROWS = [("CR_1", pattern, CR, {}, True) for pattern in PATTERNS]
ROWS += [(f"CR_{p}", "square", partial(CR, degree=p), {}, True) for p in (2, 3, 4)]
ROWS += [
    ("CR_2", "cube", partial(CR, degree=2), {}, False),
    ("CR_1, `bubble`", "square", CR, {"smoother": "bubble"}, False),
    ("CR_1, `averaging`", "square", CR, {"smoother": "averaging"}, False),
    ("CR_1, `conforming`", "square", CR, {"form": "conforming"}, False),
    ("CR_1, η = 10", "square", CR, {"penalty": 10}, False),
]
ROWS += [("Morley", pattern, fem.Morley, {}, True) for pattern in PATTERNS[:3]]
ROWS += [(f"Morley, `{E}`", "square", fem.Morley, {"smoother": E}, False) for E in ("rhct", "hct")]
ROWS += [
    (f"{name}, `{form}`, η = 10", "square", partial(kind, penalty=10), {"form": form}, False)
    for name, kind in (("DG_1", DG), ("C0IP_2", C0IP))
    for form in ("sip", "iip", "nip")
]


def enclosure(lower: float, upper: float) -> str:
    if math.isinf(lower):
        return "∞"
    high = "∞" if math.isinf(upper) else f"{math.ceil(1e4 * upper) / 1e4:.4f}"
    return f"[{math.floor(1e4 * lower) / 1e4:.4f}, {high}]"


def entry(found: fem.Limit) -> str:
    if "c_qopt" in found.bounds:
        return enclosure(*found.bounds["c_qopt"])
    if math.isinf(found.c_qopt):
        return "∞"
    return f"{found.c_qopt:.6f}" + ("" if found.direction is None else " °")


def main() -> None:
    print("| Method | Pattern | simplified | mean | `relaxed` | C_best |")
    print("| --- " * 6 + "|")
    best = {}
    for name, pattern, space, options, with_relaxed in ROWS:
        limit, key = partial(fem.limit, pattern, space, **options), (name.split(",")[0], pattern)
        simplified = limit(best=key not in best)
        best.setdefault(key, simplified.best)
        cells = [entry(simplified), entry(limit(averaging="mean"))]
        cells += [entry(limit(smoother="relaxed")) if with_relaxed else "", enclosure(*best[key])]
        print("|", " | ".join([name, f"`{pattern}`", *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
