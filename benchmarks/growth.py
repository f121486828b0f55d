"""Building E and assembling a load at ten times the size: python benchmarks/growth.py"""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np

import fem
from fem.methods.options import MethodOptions

# The two values of N in square:N or cube:N have a tenfold number of cells.
CASES = {
    "CR_1": ("square", 120, 380, MethodOptions()),
    "CR_3": ("square", 60, 190, MethodOptions(degree=3)),
    "CR_1 in 3D": ("cube", 13, 28, MethodOptions()),
    "Morley": ("square", 60, 190, MethodOptions(space="morley")),
    "CR_1 relaxed": ("square", 30, 95, MethodOptions(smoother="relaxed")),
}


def cost(prepare: Callable[[], Callable[[], object]]) -> np.ndarray:
    """The least time of three runs, and the peak of the memory that a fourth allocates."""
    times = []
    for _ in range(3):
        task, start = prepare(), time.process_time()
        task()
        times.append(time.process_time() - start)
    task = prepare()
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([min(times), peak])


def costs(name: str, options: MethodOptions) -> np.ndarray:
    def building() -> Callable[[], object]:
        mesh = fem.read_mesh(name)
        return lambda: options.method_on(options.space_on(mesh)).E

    method = options.method_on(options.space_on(fem.read_mesh(name)))
    load = fem.Density("exp(x*y)")
    return np.array(
        [
            cost(building),
            cost(lambda: lambda: method.E.dual @ load.on_conforming(method.setting.V)),
        ]
    )


def main() -> None:
    for label, (family, small, large, options) in CASES.items():
        ratios = costs(f"{family}:{large}", options) / costs(f"{family}:{small}", options)
        for what, (seconds, memory) in zip(("E", "load"), ratios, strict=True):
            print(f"{label}, {what}: time {seconds:.1f}x, memory {memory:.1f}x", flush=True)


if __name__ == "__main__":
    main()
