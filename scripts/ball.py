#!/usr/bin/env python3
"""Reproduce the published experiments on the bouncing ball.

The figures are those of Tables 1 and 2 of Costantini et al. on parametric hypercubes, and of Table 5.4 of
Costantini's thesis. Exits with 1 if a row is less precise than the published one.
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from project import ROOT, cpu_seconds, release_binary

BALL = ROOT / "c-tests" / "hypercubes" / "ball.c"
BALL_3D = ROOT / "c-tests" / "simulations" / "ball_3d.c"
# The least width, and the decided percentage.
TABLE_1 = ((3, 88), (5, 66), (12, 27), (24, 17), (45, 0))
# The ranges, the least width, and the percentages of yes and of no.
TABLE_2 = (
    ("vx=-120:0", 45, 0, 100),
    ("vx=60:120", 45, 100, 0),
    ("vx=0:60", 5, 45, 21),
    ("vx=0:15", 24, 0, 100),
    ("vx=30:60", 5, 100, 0),
    ("vx=15:30", 3, 27, 25),
    ("vx=15:18", 5, 0, 100),
    ("vx=25:30", 3, 82, 0),
    ("vx=25:30,py=40:50,px=5:10", 5, 100, 0),
)
# The ranges, the least width, the distance to reach, and the decided percentage.
TABLE_3D = (
    ("py=0:50,vx=0:60,vz=30:50", 5, 100, 100.0),
    ("py=40:50,vx=0:10,vz=40:50", 5, 100, 100.0),
    ("py=40:50,vx=50:60,vz=40:50", 5, 100, 100.0),
    ("py=40:50,vx=0:10,vz=0:10", 5, 100, 100.0),
    ("py=40:50,vx=0:30,vz=25:55", 5, 100, 79.2),
    ("py=10:20,vx=0:30,vz=25:55", 5, 100, 79.2),
    ("py=40:50,vx=20:30,vz=25:35", 5, 100, 37.5),
    ("py=40:50,vx=20:30,vz=25:35", 3, 100, 100.0),
    ("py=40:50,vx=50:60,vz=40:50", 5, 200, 100.0),
)


def explore(binary: Path, source: Path, *flags: str) -> tuple[dict[str, Any], float]:
    started = cpu_seconds()
    done = subprocess.run(
        [binary, "explore", source, "--format=json", *flags], stdout=subprocess.PIPE, check=False
    )
    return json.loads(done.stdout), cpu_seconds() - started


def reproduce(binary: Path) -> bool:
    rows: list[tuple[str, Path, list[str], dict[str, float]]] = []
    for width, decided in TABLE_1:
        rows.append(("1", BALL, [f"--min-width={width}"], {"decided": decided}))
    for ranges, width, yes, no in TABLE_2:
        rows.append(("2", BALL, [f"--min-width={width}", f"--range={ranges}"], {"yes": yes, "no": no}))
    for ranges, width, reach, share in TABLE_3D:
        flags = [f"--min-width={width}", f"--range={ranges}", "--", f"-DREACH={reach}"]
        rows.append(("5.4", BALL_3D, flags, {"decided": share}))
    print("| Table | Options | Published % | Measured % | CPU s |\n" + "| --- " * 5 + "|")
    is_reproduced = True
    for table, source, flags, published in rows:
        result, seconds = explore(binary, source, *flags)
        result["decided"] = result["yes"] + result["no"]
        is_met = all(100 * result[name] >= share - 1e-9 for name, share in published.items())
        is_reproduced &= is_met
        theirs = ", ".join(f"{name} {share}" for name, share in published.items())
        ours = ", ".join(f"{100 * result[name]:.1f}" for name in published) + ("" if is_met else " (less)")
        print(f"| {table} | `{' '.join(flags)}` | {theirs} | {ours} | {seconds:.1f} |", flush=True)
    return is_reproduced


if __name__ == "__main__":
    sys.exit(0 if reproduce(release_binary()) else 1)
