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

import corpus_report
from corpus import fetch_sources
from project import CLANG, CORPUS, cpu_seconds, release_binary

PLAIN = ("--inline-depth=0", "--checks=div-zero")
# A step takes another time in each domain, so the two are compared under a time limit, as in the paper.
BY_TIME = (*PLAIN, f"--budget={10**15}", "--timeout=5")
SLOW_SECONDS = 0.1


@dataclass(frozen=True)
class Run:
    functions: list[dict[str, Any]]
    cpu: float
    wall: float
    megabytes: float


def compile_time() -> float:
    programs, started = fetch_sources(), cpu_seconds()
    for program, root in programs.items():
        for source in program.source_files(root):
            command = [CLANG, "-g", "-O2", *program.clang_flags(root), "-c", str(source), "-o", os.devnull]
            subprocess.run(command, check=True)
    return cpu_seconds() - started


def analyse(binary: Path, files: list[Path], *flags: str) -> Run:
    with tempfile.TemporaryFile() as output:
        started = time.monotonic()
        process = subprocess.Popen([binary, "--format=json", *flags, *files], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.monotonic() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 1):
            sys.exit(f"ira-rs {' '.join(flags)} ended with status {process.returncode}")
        output.seek(0)
        return Run(
            json.load(output)["functions"], usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024
        )


def report(name: str, run: Run, clang: float) -> None:
    _, _, complete, safe, _ = corpus_report.Run(run.functions, run.cpu).cells()
    print(
        f"{name}: {run.cpu:.1f} s, {run.cpu / clang:.3f} of the compile time; "
        f"{complete} of the functions with loops complete; "
        f"{safe} reachable checks safe; "
        f"slowest function {max(function['seconds'] for function in run.functions):.1f} s; "
        f"peak {run.megabytes:.0f} MB",
        flush=True,
    )


def report_baseline(boxes: Run, powerset: Run) -> None:
    pairs = zip(powerset.functions, boxes.functions, strict=True)
    slow = [(theirs, ours) for theirs, ours in pairs if theirs["seconds"] > SLOW_SECONDS]
    ratios = [theirs["seconds"] / ours["seconds"] for theirs, ours in slow]
    total = sum(theirs["seconds"] for theirs, _ in slow) / sum(ours["seconds"] for _, ours in slow)
    solved = [sum(pair[side]["status"] == "complete" for pair in slow) for side in (0, 1)]
    print(
        f"on the {len(slow)} functions where powerset needs over {SLOW_SECONDS} s, boxes is {total:.1f} times as "
        f"fast in total, {statistics.median(ratios):.1f} in the median and {max(ratios):.0f} at most; "
        f"powerset completes {solved[0]} of them, and boxes {solved[1]}",
        flush=True,
    )


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    binary = release_binary()
    files = sorted((CORPUS / "O0").glob("*.bc")) or sys.exit("run scripts/corpus.py first")
    clang = compile_time()
    print(f"clang -g -O2 -c: {clang:.1f} s", flush=True)
    runs = {}
    for domain in ("intervals", "boxes"):
        runs[domain] = analyse(binary, files, "-j1", f"--domain={domain}", *PLAIN)
        report(domain, runs[domain], clang)
    report_baseline(*(analyse(binary, files, f"--domain={name}", *BY_TIME) for name in ("boxes", "powerset")))
    for domain in ("intervals", "boxes"):
        parallel = analyse(binary, files, "-j2", f"--domain={domain}", *PLAIN)
        print(f"{domain}: -j 2 is {runs[domain].wall / parallel.wall:.2f} times as fast as -j 1", flush=True)
    report("auto, with the default options", analyse(binary, files, "-j1"), clang)
    sqlite = analyse(binary, [CORPUS / "O0" / "sqlite.bc"], "-j2", "--domain=boxes", *PLAIN)
    print(f"boxes on SQLite with -j 2: peak {sqlite.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
