#!/usr/bin/env python3
"""Analyse the corpus, and print a table of what was completed and proved. Run corpus.py first."""

import argparse
import json
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from project import CORPUS, cpu_seconds, release_binary

PROVED = {"safe", "unreachable"}


def analyse(binary: Path, flags: list[str], bitcode: Path) -> tuple[list[dict[str, Any]], float]:
    """The functions of one program, and the CPU time that they took."""
    started = cpu_seconds()
    done = subprocess.run([binary, *flags, "--format", "json", bitcode], stdout=subprocess.PIPE, check=False)
    if not done.stdout:
        sys.exit(f"{bitcode}: ira-rs ended with status {done.returncode}")
    return json.loads(done.stdout)["functions"], cpu_seconds() - started


def totals(functions: list[dict[str, Any]]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for function in functions:
        counts.update(functions=1, failed=function["status"] == "failed", checks=len(function["checks"]))
        counts.update(proved=sum(check["verdict"] in PROVED for check in function["checks"]))
        if function["loops"]:
            counts.update(with_loops=1, complete=function["status"] == "complete")
    return counts


def proved_checks(functions: list[dict[str, Any]]) -> set[int]:
    """By position: every domain lists the same checks in the same order."""
    checks = (check for function in functions for check in function["checks"])
    return {position for position, check in enumerate(checks) if check["verdict"] in PROVED}


def compare_auto(proved: dict[str, set[int]]) -> str:
    by_others = set().union(*(checks for domain, checks in proved.items() if domain != "auto"))
    shared = len(by_others & proved["auto"])
    return (
        f"auto proves {shared} of the {len(by_others)} checks that some other domain proves "
        f"({shared / len(by_others):.1%}), and {len(proved['auto'] - by_others)} more"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to ira-rs.")
    parser.add_argument("--domains", default="intervals,boxes")
    parser.add_argument("--levels", default="O0,O2")
    arguments, flags = parser.parse_known_args()
    binary, failed, notes = release_binary(), 0, []
    print("| Level | Domain | Functions | Failed | Complete, of those with loops | Checks proved | CPU s |")
    print("| --- " * 7 + "|")
    for level in arguments.levels.split(","):
        programs = sorted((CORPUS / level).glob("*.bc")) or sys.exit(
            f"run scripts/corpus.py to build {level}"
        )
        proved = {}
        for domain in arguments.domains.split(","):
            runs = [analyse(binary, ["--domain", domain, *flags], program) for program in programs]
            functions = [function for of_program, _ in runs for function in of_program]
            counts, proved[domain] = totals(functions), proved_checks(functions)
            complete = f"{counts['complete']} of {counts['with_loops']}"
            print(
                f"| -{level} | `{domain}` | {counts['functions']} | {counts['failed']} "
                f"| {complete} ({counts['complete'] / counts['with_loops']:.1%}) "
                f"| {counts['proved']} of {counts['checks']} | {sum(seconds for _, seconds in runs):.1f} |",
                flush=True,
            )
            failed += counts["failed"]
        if "auto" in proved and len(proved) > 1:
            notes.append(f"\n-{level}: {compare_auto(proved)}")
    print(*notes, sep="\n")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
