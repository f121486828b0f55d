"""CPU time and peak memory of large requests: python benchmarks/memory.py --help"""

import argparse
from pathlib import Path

from measuring import Measurement, measure_request

CHECKOUT = Path(__file__).parents[1]

# The first is the baseline.
REQUESTS = (
    "square:128",
    "square:128 --space morley",
    "square:64 --degree 4",
    "square:600",
    "cube:32",
    "square:128 --smoother relaxed",
    "square:130 --form conforming --best",
    "square:112 --space morley --form conforming --best",
    "cube:16 --form conforming --best",
    "cube:16 --degree 2 --form conforming --best",
    "cube:11 --degree 3 --form conforming --best",
    "square:53 --degree 4 --form conforming --best",
    "cube:16 --penalty 10",
    "square:64 --space dg",
)


def compared(result: Measurement, other: Measurement) -> str:
    """How much faster `result` is, and the ratios of its memory and of its intervals' widths."""
    text = f"{other.seconds / result.seconds:.1f}x as fast, "
    text += f"memory {result.gigabytes / other.gigabytes:.2f}x"
    for name, theirs in other.value["bounds"].items():
        ours = result.value["bounds"][name]
        if None not in (*ours, *theirs):
            text += f", width of {name} {(ours[1] - ours[0]) / (theirs[1] - theirs[0]):.2f}x"
    return text


def main() -> None:
    listing = "\n".join(f"{number:2} {request}" for number, request in enumerate(REQUESTS))
    parser = argparse.ArgumentParser(epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("numbers", nargs="*", type=int, help="the requests; by default all")
    parser.add_argument("--release", type=Path, help="a checkout of a release to compare with")
    arguments = parser.parse_args()
    base = measure_request(REQUESTS[0], CHECKOUT)
    for number in dict.fromkeys([0, *(arguments.numbers or range(len(REQUESTS)))]):
        result = measure_request(REQUESTS[number], CHECKOUT) if number else base
        record = result.value
        print(
            f"{number} {REQUESTS[number]}: {record['dim']} unknowns, "
            f"{record['bounds'] or record['c_qopt']}, "
            f"time {result.seconds / base.seconds:.1f}x ({result.seconds:.1f} s), "
            f"memory {result.gigabytes / base.gigabytes:.1f}x ({result.gigabytes:.2f} GB)",
            flush=True,
        )
        if arguments.release:
            release = measure_request(REQUESTS[number], arguments.release)
            size = f"{release.seconds:.1f} s, {release.gigabytes:.2f} GB"
            print(f"  against the release ({size}): {compared(result, release)}", flush=True)


if __name__ == "__main__":
    main()
