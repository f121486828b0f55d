"""CPU time and peak memory of large requests: python benchmarks/memory.py --help"""

import argparse
from pathlib import Path

from measuring import measure_request

REQUESTS = (
    "square:8",
    "square:128",
    "square:600",
    "cube:16",
    "cube:32",
    "square:64 --degree 4",
    "square:128 --space morley",
    "square:128 --smoother relaxed",
    "quads:128 --space rannacher-turek",
    "square:64 --space dg",
    "square:130 --form conforming --best",
    "square:53 --degree 4 --form conforming --best",
    "square:112 --space morley --form conforming --best",
    "cube:16 --penalty 10",
    "cube:16 --form conforming --best",
    "cube:11 --degree 3 --form conforming --best",
    "cube:16 --degree 2 --form conforming --best",
)


def main() -> None:
    listing = "\n".join(f"{number:2} {request}" for number, request in enumerate(REQUESTS))
    parser = argparse.ArgumentParser(epilog=listing, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("numbers", nargs="*", type=int, help="the requests; by default all")
    parser.add_argument("--against", type=Path, help="another checkout to compare with")
    arguments = parser.parse_args()
    for request in [REQUESTS[number] for number in arguments.numbers] or REQUESTS:
        result = measure_request(*request.split())
        row = [f"`{request}`", f"{result.value['dim']:,}"]
        row += [f"{result.seconds:.1f} s", f"{result.gigabytes:.2f} GB"]
        if arguments.against:
            other = measure_request(*request.split(), checkout=arguments.against)
            row.append(f"time {result.seconds / other.seconds:.2f}x")
            row.append(f"memory {result.gigabytes / other.gigabytes:.2f}x")
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
