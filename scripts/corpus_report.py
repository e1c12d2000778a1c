#!/usr/bin/env python3
"""Analyse the corpus, and print a table of what was completed and proved. Run corpus.py first."""

import argparse
import json
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from project import CORPUS, ROOT, cpu_seconds, listed_domains, publish, release_binary, table

PROVED = {"safe", "unreachable"}
COLUMNS = ["Functions", "Failed", "Complete, of those with loops", "Safe, of the reachable checks", "CPU s"]
OTHER_OPTIONS = (
    ("O0", "--checks all"),
    ("O0", "--domain intervals --checks all"),
    ("O0", "--domain intervals --strings bricks"),
    ("O2", "--domain intervals"),
    ("O2", "--domain boxes"),
)
WHOLE_PROGRAMS = (
    ["corpus/O0/bzip2.bc"],
    *([f"examples/{name}_client.c", f"corpus/O0/{name}.bc"] for name in ("zlib", "lua", "sqlite")),
)


def analyse(binary: Path, flags: list[str], bitcode: Path) -> tuple[list[dict[str, Any]], float]:
    """The functions of one program, and the CPU time that they took."""
    started = cpu_seconds()
    done = subprocess.run([binary, *flags, "--format", "json", bitcode], stdout=subprocess.PIPE, check=False)
    if not done.stdout:
        sys.exit(f"{bitcode}: ira-rs ended with status {done.returncode}")
    return json.loads(done.stdout)["functions"], cpu_seconds() - started


@dataclass
class Run:
    functions: list[dict[str, Any]]
    seconds: float

    def verdicts(self) -> list[str]:
        """Every domain lists the same checks in the same order."""
        return [check["verdict"] for function in self.functions for check in function["checks"]]

    def failed(self) -> int:
        return sum(function["status"] == "failed" for function in self.functions)

    def cells(self) -> list[object]:
        statuses = Counter(function["status"] for function in self.functions if function["loops"])
        verdicts = Counter(self.verdicts())
        reachable = verdicts.total() - verdicts["unreachable"]
        return [
            f"{len(self.functions):,}",
            self.failed(),
            f"{statuses['complete'] / statuses.total():.1%}",
            f"{verdicts['safe']:,} of {reachable:,} ({verdicts['safe'] / reachable:.1%})",
            f"{self.seconds:.0f}",
        ]


def run_corpus(binary: Path, level: str, flags: list[str]) -> Run:
    programs = sorted((CORPUS / level).glob("*.bc")) or sys.exit(f"run scripts/corpus.py to build {level}")
    runs = [analyse(binary, flags, program) for program in programs]
    return Run([function for functions, _ in runs for function in functions], sum(run[1] for run in runs))


def compare_auto(runs: dict[str, Run]) -> str:
    proved = {
        domain: {position for position, verdict in enumerate(run.verdicts()) if verdict in PROVED}
        for domain, run in runs.items()
    }
    by_others = set().union(*(checks for domain, checks in proved.items() if domain != "auto"))
    return (
        f"`auto` leaves {len(by_others - proved['auto'])} checks open that another of these domains proves."
    )


def by_domain(runs: dict[str, Run]) -> list[str]:
    lines = table(["Domain", *COLUMNS], [[f"`{domain}`", *run.cells()] for domain, run in runs.items()])
    return [*lines, "", compare_auto(runs)] if "auto" in runs and len(runs) > 1 else lines


def write_figures(binary: Path) -> None:
    runs = {domain: run_corpus(binary, "O0", ["--domain", domain]) for domain in listed_domains(binary)}
    publish("domains", by_domain(runs))
    rows = [
        [f"`-{level}`", f"`{flags}`", *run_corpus(binary, level, flags.split()).cells()]
        for level, flags in OTHER_OPTIONS
    ]
    publish("options", table(["Code", "Options", *COLUMNS], rows))
    rows = []
    for *sources, bitcode in WHOLE_PROGRAMS:
        run = Run(*analyse(binary, ["--entry=main", *(str(ROOT / name) for name in sources)], ROOT / bitcode))
        rows.append([f"`{' '.join([*sources, bitcode])}`", *run.cells()])
    publish("whole programs", table(["`ira-rs --entry main`", *COLUMNS], rows))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to ira-rs.")
    parser.add_argument("--domains", default="intervals,boxes")
    parser.add_argument("--levels", default="O0,O2")
    parser.add_argument("--publish", action="store_true", help="measure and write the tables of the manual")
    arguments, flags = parser.parse_known_args()
    binary, failed = release_binary(), 0
    if arguments.publish:
        write_figures(binary)
        return 0
    for level in arguments.levels.split(","):
        domains = arguments.domains.split(",")
        runs = {domain: run_corpus(binary, level, ["--domain", domain, *flags]) for domain in domains}
        print(f"-{level}", *by_domain(runs), "", sep="\n", flush=True)
        failed += sum(run.failed() for run in runs.values())
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
