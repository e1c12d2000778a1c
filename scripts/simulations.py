#!/usr/bin/env python3
"""Time explore against a million random runs of each simulation, compiled with -O2."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from ball import BALL, explore
from project import CLANG, ROOT, cpu_seconds, publish, release_binary, table

FOLDER = ROOT / "c-tests" / "simulations"
# The name, the source, and the percentage to decide.
SIMULATIONS = (
    ("Ball", BALL, 99),
    ("Ball", BALL, 99.9),
    ("Pendulum, 300 steps", FOLDER / "pendulum.c", 99),
    ("Spring, 1,000 steps", FOLDER / "damped_spring.c", 99),
    ("Orbit of two bodies, one period", FOLDER / "orbit.c", 90),
    ("Cart and pole", FOLDER / "cart_pole.c", 90),
)
RUNS = """
#include <assert.h>
#include <math.h>
#include <stdio.h>
static long failures;
static unsigned long state = 1;
static double ira_range(double low, double high) {
  state = state * 6364136223846793005u + 1442695040888963407u;
  return low + (high - low) * (state >> 11) * 0x1p-53;
}
#undef assert
#define assert(condition) if (!(condition)) return failures++
#define main run_once
%s
#undef main
int main(void) {
  for (int i = 0; i < 1000000; i++) run_once();
  printf("%%f", 1 - failures / 1e6);
}
"""
# Four standard deviations of a share of a million runs.
SAMPLING_ERROR = 0.002


def sample(source: Path) -> tuple[float, float]:
    """The share of the runs that pass, and their CPU time."""
    text = RUNS % source.read_text().replace('#include "../harness.h"', "")
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(scratch, "runs")
        subprocess.run(
            [CLANG, "-O2", "-w", "-xc", "-", "-lm", "-o", program], input=text.encode(), check=True
        )
        started = cpu_seconds()
        return float(subprocess.check_output([program])), cpu_seconds() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true", help="also write the table into the manual")
    arguments, binary = parser.parse_args(), release_binary()
    rows: list[list[object]] = []
    for name, source, goal in SIMULATIONS:
        passing, baseline = sample(source)
        result, seconds = explore(binary, source, f"--goal={goal}")
        if not result["yes"] - SAMPLING_ERROR <= passing <= 1 - result["no"] + SAMPLING_ERROR:
            sys.exit(f"{source}: {passing:.2%} of the runs pass, which the regions rule out")
        shares = (f"{share:.2%}" for share in (result["yes"], result["no"], passing))
        rows.append([name, goal, *shares, f"{seconds:.2f}", f"{seconds / baseline:.2f}"])
    columns = ["Simulation", "`--goal`", "`yes`", "`no`", "Runs that pass", "CPU s", "Against the runs"]
    lines = table(columns, rows)
    print(*lines, sep="\n")
    if arguments.publish:
        publish("simulations", lines)


if __name__ == "__main__":
    main()
