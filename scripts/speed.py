#!/usr/bin/env python3
"""Time ira-rs on the corpus beside `clang -g -O2 -c` on the same sources, and print the ratios.

Run corpus.py first, and keep the machine quiet.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from corpus import Program, fetch_sources
from project import CLANG, CORPUS, cpu_seconds, publish, release_binary, table

PLAIN = "--inline-depth 0 --checks div-zero"
# The heading of a column, the level of the bitcode, and the options.
SETTINGS = (
    ("`intervals`", "O0", "--domain intervals"),
    ("`boxes`", "O0", "--domain boxes"),
    ("`powerset`", "O0", "--domain powerset"),
    ("`auto`", "O0", ""),
    ("`boxes`, plain", "O0", f"--domain boxes {PLAIN}"),
    ("`boxes`, `-O2`", "O2", "--domain boxes"),
)
SLOW_SECONDS = 0.1


@dataclass(frozen=True)
class Run:
    functions: list[dict[str, Any]]
    cpu: float
    wall: float
    megabytes: float


def compile_time(program: Program, root: Path) -> float:
    started = cpu_seconds()
    for source in program.source_files(root):
        command = [CLANG, "-g", "-O2", *program.clang_flags(root), "-c", str(source), "-o", os.devnull]
        subprocess.run(command, check=True)
    return cpu_seconds() - started


def analyse(binary: Path, level: str, name: str, flags: str) -> Run:
    bitcode = CORPUS / level / f"{name}.bc"
    if not bitcode.exists():
        sys.exit("run scripts/corpus.py first")
    with tempfile.TemporaryFile() as output:
        started = time.monotonic()
        process = subprocess.Popen([binary, "--format=json", *flags.split(), bitcode], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.monotonic() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 1):
            sys.exit(f"ira-rs {flags} {bitcode} ended with status {process.returncode}")
        output.seek(0)
        return Run(
            json.load(output)["functions"], usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024
        )


def against_powerset(boxes: list[Run], powerset: list[Run]) -> str:
    ours, theirs = (
        [function["seconds"] for run in runs for function in run.functions] for runs in (boxes, powerset)
    )
    slow = [pair for pair in zip(ours, theirs, strict=True) if pair[1] > SLOW_SECONDS]
    in_all = sum(run.cpu for run in boxes) / sum(run.cpu for run in powerset)
    in_slow = sum(pair[0] for pair in slow) / sum(pair[1] for pair in slow)
    return (
        f"`boxes` takes {in_all:.2f} of the time of `powerset`. On the {len(slow)} functions where that needs over "
        f"{SLOW_SECONDS} s it takes {in_slow:.2f}, and {statistics.median(a / b for a, b in slow):.2f} in the median."
    )


def in_parallel(binary: Path) -> str:
    alone, both = (analyse(binary, "O0", "sqlite", f"-j{jobs} --domain boxes") for jobs in (1, 2))
    return (
        f"On SQLite, `-j 2` makes it {alone.wall / both.wall:.1f} times as fast, in {both.megabytes:.0f} MB."
    )


def row(name: str, clang: float, seconds: list[float]) -> list[object]:
    return [name, f"{clang:.1f}", *(f"{own / clang:.2f}" for own in seconds)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true", help="write the table of the manual")
    arguments, binary = parser.parse_args(), release_binary()
    clang, runs = {}, {}
    for program, root in fetch_sources().items():
        clang[program.name] = compile_time(program, root)
        runs[program.name] = [
            analyse(binary, level, program.name, f"-j1 {flags}") for _, level, flags in SETTINGS
        ]
    columns = dict(
        zip((setting[0] for setting in SETTINGS), map(list, zip(*runs.values(), strict=True)), strict=True)
    )
    rows = [row(name, clang[name], [run.cpu for run in own]) for name, own in runs.items()]
    rows.append(
        row("All", sum(clang.values()), [sum(run.cpu for run in column) for column in columns.values()])
    )
    lines = [
        *table(["Program", "clang, s", *columns], rows),
        "",
        against_powerset(columns["`boxes`"], columns["`powerset`"]),
        in_parallel(binary),
    ]
    print(*lines, sep="\n")
    if arguments.publish:
        publish("speed", lines)


if __name__ == "__main__":
    main()
