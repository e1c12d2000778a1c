#!/usr/bin/env python3
"""Measure how CPU time and peak memory grow with the branches of one function, and with the modules of a program."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from project import CLANG, publish, release_binary, table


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

# Each is set up once, and then stepped in a loop. Nothing in it can fail.
MODULE = """
static struct { int period, phase, *history; } state#;
static int level#;
static void start#(int period) {
  state#.period = period;
  state#.history = calloc(8, sizeof(int));
  if (!state#.history) abort();
}
static int step#(int input) {
  state#.history[state#.phase] = input & 255;
  if (++state#.phase == 8) state#.phase = 0;
  if (level# < 100) level#++;
  return state#.history[0] / state#.period + level#;
}
"""


def branches(shape: Callable[[int], str]) -> Callable[[int], str]:
    return lambda count: f"int any(void); int f(int x) {{\n{shape(count)}\nreturn 1 / x; }}\n"


def modules(count: int) -> str:
    return (
        f"#include <stdlib.h>\nint __VERIFIER_nondet_int(void);\nvolatile int output;\n{repeated(MODULE)(count)}"
        f"int main(void) {{\n{repeated('start#(# + 1);')(count)}\n"
        f"for (;;) {{\n{repeated('output = step#(__VERIFIER_nondet_int());')(count)}\n}} }}\n"
    )


def measure(command: list[str | Path]) -> tuple[float, float, int]:
    """CPU seconds, the peak megabytes of the largest process, and the number of alarms."""
    with subprocess.Popen([*command, "--format=json"], stdout=subprocess.PIPE) as process:
        assert process.stdout
        functions = json.load(process.stdout)["functions"]
        usage = os.wait4(process.pid, 0)[2]
    if any(function["status"] != "complete" for function in functions):
        print("the analysis was degraded", file=sys.stderr)
    checks = (check for function in functions for check in function["checks"])
    alarms = sum(check["verdict"] in ("warning", "error") for check in checks)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, alarms


def growth(program: Callable[[int], str], sizes: tuple[int, int], command: list[str | Path]) -> list[object]:
    """The figures for the smaller and the larger program, as a row of the table."""
    with tempfile.TemporaryDirectory() as scratch:
        source, bitcode, results = Path(scratch, "grown.c"), Path(scratch, "grown.bc"), []
        for size in sizes:
            source.write_text(program(size))
            subprocess.run([CLANG, "-w", "-g", "-c", "-emit-llvm", source, "-o", bitcode], check=True)
            results.append(measure([*command, bitcode]))
    (small_time, small_memory, _), (time, memory, alarms) = results
    return [
        f"{sizes[0]:,} to {sizes[1]:,}",
        f"{small_time:.1f} to {time:.1f}",
        f"{time / small_time:.1f}",
        f"{small_memory:.0f} to {memory:.0f}",
        f"{memory / small_memory:.1f}",
        alarms,
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--domain", default="intervals", help="for the branches (default: %(default)s)")
    parser.add_argument("--modules-only", action="store_true")
    parser.add_argument("--publish", action="store_true", help="write the table into docs/figures.md")
    arguments, binary = parser.parse_args(), release_binary()
    rows = [["modules, from `main`", *growth(modules, (200, 2_000), [binary, "--entry=main"])]]
    for name, shape in {} if arguments.modules_only else SHAPES.items():
        command: list[str | Path] = [binary, "--domain", arguments.domain]
        rows.append([f"branches: {name}", *growth(branches(shape), (5_000, 50_000), command)])
    lines = table(["Program", "Size", "CPU s", "Ratio", "MB", "Ratio", "Alarms"], rows)
    print(*lines, sep="\n")
    if arguments.publish:
        publish("scaling", lines)


if __name__ == "__main__":
    main()
