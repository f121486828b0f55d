"""What `--certify` costs: the CPU time of a certified run over that of a plain one.

python benchmarks/certificates.py [TEXT] runs the cases that contain TEXT.
"""

import contextlib
import io
import json
import sys
import time

from measuring import measure

from fem.cli import main

CASES = (
    "square:90",
    "square:64 --space morley",
    "square:40 --form conforming --best",
    "square:32 --space dg",
    "cube:6 --form conforming --best",
    "square:24 --space morley --smoother relaxed",
)


def run(arguments: list[str]) -> tuple[float, dict]:
    """The clock starts after a tiny case has made all imports."""
    for mesh in ("square:2", arguments[0]):
        start, output = time.process_time(), io.StringIO()
        with contextlib.redirect_stdout(output):
            main(["constants", mesh, *arguments[1:], "--json"])
    return time.process_time() - start, json.loads(output.getvalue())


if __name__ == "__main__":
    print("| Case | Unknowns | Plain | Certified | Ratio | Not certified |")
    print("| --- " * 6 + "|")
    for case in (case for case in CASES if " ".join(sys.argv[1:]) in case):
        plain, _ = measure(run, case.split()).value
        certified, record = measure(run, [*case.split(), "--certify"]).value
        missing = [name for name, entry in record["certificates"].items() if not entry["proved"]]
        times = f"{plain:.1f} s | {certified:.1f} s | {certified / plain:.1f}"
        print(f"| `{case}` | {record['dim']:,} | {times} | {', '.join(missing)} |", flush=True)
