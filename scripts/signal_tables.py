#!/usr/bin/env python3
"""Reproduce Tables 4.2 and 4.3 of Costantini's thesis.

Exits with 1 if an area is over 5% larger than the published one, or an interval is wider. A published figure stands for all numbers that round to it.
"""

import json
import subprocess
import sys
import tempfile
from decimal import Decimal
from pathlib import Path
from typing import Any

from project import CLANG, release_binary

STEPS = (4, 8, 16, 32, 64, 128)
ALLOWED_EXCESS = 1.05
# The areas on [0, 10].
TABLE_4_2 = {
    ("sin(t)", "tsf"): "4.14 1.15 0.30 0.08 0.02 4.70E-03",
    ("sin(t)", "ivsf"): "15.10 7.99 4.01 2.04 1.02 0.51",
    ("t^3", "tsf"): "235.04 58.64 14.65 3.66 0.92 0.23",
    ("t^3", "ivsf"): "2500.00 1250.00 625.00 312.50 156.25 78.13",
    ("exp(t)", "tsf"): "15894.07 4211.62 1069.68 268.50 67.19 16.80",
    ("exp(t)", "ivsf"): "55063.66 27531.83 13765.92 6882.96 3441.48 1720.74",
    ("ln(t+1)", "tsf"): "0.63 0.17 0.04 0.01 2.77E-03 6.93E-04",
    ("ln(t+1)", "ivsf"): "5.99 3.00 1.50 0.75 0.37 0.19",
}
# The widths of the integrator's last value. The first interval of TSF is printed without its minus sign; the
# table's own ratio of 28% shows that it is [-1.0263, 1.7367].
TABLE_4_3 = {
    "tsf": "2.7630 0.6550 0.1610 0.0392 0.0096 0.0024",
    "ivsf": "9.7500 0.9520 0.2474 0.0624 0.0156 0.0040",
}
# Each of two ends is rounded to four places.
ROUNDING_OF_A_WIDTH = 1e-4
# The second loop only makes the last value an invariant.
INTEGRATOR = """
#include <math.h>
#include <stdio.h>
#ifdef __IRA__
volatile float sensor;
#else
#define sensor (float)sin(2 * M_PI * tick / 8)
#endif
int main(void) {
  float total = 0;
  for (int tick = 0; tick < 104; tick++) {
    total += sensor * 0.125f;
    if (total > 4) total = 4;
    if (total < -4) total = -4;
  }
  for (int line = 0; line < 1; line++) printf("%.9g\\n", total);
}
"""


def run(*arguments: str | Path) -> Any:
    return json.loads(subprocess.check_output([*arguments, "--format=json"]))


def largest_rounding_to(figure: str) -> float:
    return float(Decimal(figure)) + 0.5 * 10.0 ** int(Decimal(figure).as_tuple().exponent)


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|")


def print_head(first: str) -> None:
    print_row(first, *map(str, STEPS))
    print_row(*["---"] * (1 + len(STEPS)))


def areas(binary: Path) -> int:
    """Returns the number of cells that miss, as does `integrator`."""
    misses = 0
    print_head("Area (published), by steps")
    for (formula, domain), published in TABLE_4_2.items():
        cells = []
        for steps, figure in zip(STEPS, published.split(), strict=True):
            flags = ("--until=10", f"--signal-step=10/{steps}", f"--signal-domain={domain}")
            area = run(binary, "signal", formula, *flags)["area"]
            misses += not area <= ALLOWED_EXCESS * largest_rounding_to(figure)
            cells.append(f"{area:.2f} ({figure})" if area >= 1 else f"{area:.3g} ({figure})")
        print_row(f"`{formula}`, {domain}", *cells)
    return misses


def integrator(binary: Path, scratch: Path) -> int:
    source, program, misses = scratch / "integrator.c", scratch / "integrator", 0
    source.write_text(INTEGRATOR)
    subprocess.run([CLANG, source, "-lm", "-o", program], check=True)
    real = float(subprocess.check_output([program]))
    print(f"\nThe real run ends with {real:.3g}.\n")
    print_head("Last value (published width), by steps in a period")
    for domain, published in TABLE_4_3.items():
        cells = []
        for steps, width in zip(STEPS, published.split(), strict=True):
            signal = ("--signal=sensor=sin(2*pi*t)", "--sample-period=1/8", f"--signal-step=1/{steps}")
            result = run(binary, source, "--domain=intervals", *signal, f"--signal-domain={domain}")
            low, high = map(float, result["functions"][0]["loops"][1]["bounds"]["total"])
            misses += not (low <= real <= high and high - low <= float(width) + ROUNDING_OF_A_WIDTH)
            cells.append(f"[{low:.4f}, {high:.4f}] ({width})")
        print_row(domain, *cells)
    return misses


def main() -> int:
    binary = release_binary()
    with tempfile.TemporaryDirectory() as scratch:
        misses = areas(binary) + integrator(binary, Path(scratch))
    print(f"\n{misses} cells miss")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
