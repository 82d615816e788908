#!/usr/bin/env python3
"""Write large XCX programs, or time how long a binary takes to get through them."""

import argparse
import resource
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

SIZES = (5_000, 50_000)


def functions(lines: int) -> Iterator[str]:
    """Yield small functions, each with a loop and one call from the top-level code."""
    yield "i: total = 0;"
    for k in range(lines // 8):
        yield f"func f{k}(i: n -> i) {{"
        yield f"    i: t = {k};"
        yield "    for k in 1 to n do"
        yield "        if (t % 3 == 0) then t = t + k; else t = t * 2 - 1; end"
        yield "    end"
        yield "    return t;"
        yield "}"
        yield f"total = total + f{k}(total % 5);"
    yield ">! total;"


def statements(lines: int) -> Iterator[str]:
    """Yield top-level code that works on a few variables."""
    yield "array:i: seen {1};"
    yield "i: total = seen[0];"
    for k in range(lines // 2):
        yield f"total = (total * 31 + {k}) % 1000003;"
        yield f"if (total % 7 == {k % 7}) then seen.push(total); end"
    yield ">! seen.size();"


def many_globals(lines: int) -> Iterator[str]:
    """Yield a global on each line, which depends on the one before."""
    yield "array:i: seed {1};"
    yield "i: g0 = seed[0];"
    for k in range(1, lines):
        yield f"i: g{k} = g{k - 1} * 3 + {k};"
    yield f">! g{lines - 1};"


SHAPES: dict[str, Callable[[int], Iterator[str]]] = {
    "functions": functions,
    "statements": statements,
    "globals": many_globals,
}


def seconds(binary: str, source: str) -> float:
    """Return the processor time of running `source`, nearly all of which is spent compiling it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "main.xcx")
        path.write_text(source)
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([binary, "--no-jit", path], check=True, stdout=subprocess.DEVNULL)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    """Print one program, or a table of times."""
    parser = argparse.ArgumentParser(description=__doc__)
    mode = parser.add_mutually_exclusive_group(required=True)
    mode.add_argument("--shape", choices=SHAPES, help="print a program of this shape")
    mode.add_argument("--time", metavar="XEBEC_BINARY", help="time each shape at two sizes")
    parser.add_argument("--lines", type=int, default=SIZES[-1], help="the size for --shape")
    args = parser.parse_args()
    if args.shape:
        print("\n".join(SHAPES[args.shape](args.lines)))
        return
    print(f"{'lines':<12}" + "".join(f"{size:>10}" for size in SIZES))
    for name, shape in SHAPES.items():
        times = [seconds(args.time, "\n".join(shape(size))) for size in SIZES]
        print(f"{name:<12}" + "".join(f"{time:>9.3f}s" for time in times))


if __name__ == "__main__":
    main()
