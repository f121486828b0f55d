"""Time and peak memory of large requests: python benchmarks/memory.py [NUMBER...]"""

import contextlib
import io
import json
import sys

from measuring import measure

from fem import cli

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
)


def run(request: str) -> dict[str, object]:
    with contextlib.redirect_stdout(io.StringIO()) as output:
        if cli.main(["constants", *request.split(), "--json"]):
            sys.exit(f"{request} failed")
    return json.loads(output.getvalue())


def main() -> None:
    numbers = [int(word) for word in sys.argv[1:] if word.isdigit()] or range(1, len(REQUESTS))
    base = measure(run, REQUESTS[0])
    for number in (0, *numbers):
        result = measure(run, REQUESTS[number]) if number else base
        record = result.value
        print(
            f"{number} {REQUESTS[number]}: {record['dim']} unknowns, "
            f"C_qopt {record['bounds'].get('c_qopt', record['c_qopt'])}, "
            f"time {result.seconds / base.seconds:.1f}x ({result.seconds:.1f} s), "
            f"memory {result.gigabytes / base.gigabytes:.1f}x ({result.gigabytes:.2f} GB)",
            flush=True,
        )


if __name__ == "__main__":
    main()
