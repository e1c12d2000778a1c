#!/usr/bin/env python3
"""Measure how CPU time and peak memory grow with the number of chained branches in one function."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from project import CLANG, release_binary


def repeated(statement: str) -> Callable[[int], str]:
    return lambda count: "\n".join(statement.replace("#", str(index)) for index in range(count))


SHAPES: dict[str, Callable[[int], str]] = {
    "one variable": repeated("if (any()) x = x % 1000 + #;"),
    "a variable each": repeated("int v# = any(); if (v# > 0) x = 100 / v#;"),
    "early returns": repeated("if (x == #) return #;"),
    "inside a loop": lambda count: f"while (any()) {{ {repeated('if (x == #) x = any() & 255;')(count)} }}",
    "all live at once": lambda count: (
        repeated("int v# = 1; if (any()) v# = 2;")(count) + repeated("x ^= v#;")(count)
    ),
}


def measure(command: list[str | Path]) -> tuple[float, float]:
    """CPU seconds, and the peak megabytes of the largest process."""
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        if b"degraded" in process.stdout.read():
            print("the analysis was degraded", file=sys.stderr)
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--domain", default="intervals")
    domain, binary, sizes = parser.parse_args().domain, release_binary(), (5_000, 50_000)
    print(
        "| Shape | CPU s at 5,000 | at 50,000 | Ratio | MB at 5,000 | at 50,000 | Ratio |\n"
        + "| --- " * 7
        + "|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        source, bitcode = Path(scratch, "chain.c"), Path(scratch, "chain.bc")
        for name, shape in SHAPES.items():
            results = []
            for size in sizes:
                source.write_text(f"int any(void); int f(int x) {{\n{shape(size)}\nreturn 1 / x; }}\n")
                subprocess.run([CLANG, "-w", "-g", "-c", "-emit-llvm", source, "-o", bitcode], check=True)
                results.append(measure([binary, "-q", "--domain", domain, bitcode]))
            (small_time, small_memory), (time, memory) = results
            print(
                f"| {name} | {small_time:.2f} | {time:.2f} | {time / small_time:.1f} "
                f"| {small_memory:.0f} | {memory:.0f} | {memory / small_memory:.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
