"""What the constants of Stokes flow and elasticity cost, beside those of their scalar relatives.

python benchmarks/vectors.py [TEXT] runs the cases that contain TEXT, as whole commands.
"""

import sys

from measuring import measure_request

# A request, and the one that it is compared with.
CASES = (
    ("square:128 --problem stokes", "square:128 --space morley"),
    ("cube:10 --problem stokes", "cube:10"),
    ("square:64 --problem elasticity", "square:64 --space dg"),
    ("square:64 --lame 1e6,1", "square:64 --space dg"),
)

if __name__ == "__main__":
    print("| Request | Unknowns | Time | Memory | Compared with | Ratio of the times |")
    print("| --- " * 6 + "|")
    for case, baseline in (pair for pair in CASES if " ".join(sys.argv[1:]) in pair[0]):
        ours, theirs = measure_request(*case.split()), measure_request(*baseline.split())
        cost = f"{ours.value['dim']:,} | {ours.seconds:.0f} s | {ours.gigabytes:.1f} GB"
        ratio = ours.seconds / theirs.seconds
        print(f"| `{case}` | {cost} | `{baseline}` | {ratio:.1f} |", flush=True)
