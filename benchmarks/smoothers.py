"""C_qopt of every smoother beside the best possible constant: python benchmarks/smoothers.py"""

import fem
from fem.methods.options import MethodOptions

PLANE = ("square:6", "squeezed:6:10")
ROWS = [(mesh, MethodOptions(degree=p)) for p in (1, 2, 3, 4) for mesh in PLANE]
ROWS += [("cube:3", MethodOptions(degree=1)), ("cube:2", MethodOptions(degree=2))]
ROWS += [(mesh, MethodOptions(space="morley")) for mesh in PLANE]
COLUMNS = ("bubble", "rhct", "paper", "paper mean", "hct mean", "relaxed", "optimal")


def main() -> None:
    print("| Space | Mesh |", " | ".join(COLUMNS), "| C_best ≥ |")
    print("| --- " * (len(COLUMNS) + 3) + "|")
    for name, options in ROWS:
        space = options.space_on(fem.read_mesh(name))
        cells = [
            f"{space.method(*words).constants().c_qopt:.3f}" if words[0] in space.smoothers else ""
            for words in map(str.split, COLUMNS)
        ]
        least = int(1000 * space.method().setting.best_constant().lower) / 1000
        print("|", " | ".join([space.name, f"`{name}`", *cells, f"{least:.3f}"]), "|")


if __name__ == "__main__":
    main()
