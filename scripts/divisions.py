#!/usr/bin/env python3
"""Count the integer divisions of the corpus that are proved. Run corpus.py first."""

import argparse
import re
import subprocess
from collections import Counter
from pathlib import Path

from corpus_report import analyse
from project import CORPUS, LLVM_LINK, publish, release_binary, table

# With intervals, function by function. This script does not run IKOS.
PROVED_BY_IKOS = {"CUDD": 99, "SQLite": 249, "zlib": 19, "bzip2": 15}


def integer_divisions(bitcode: Path) -> set[tuple[str, int, int]]:
    """The function, line and column of each. The results do not tell them from divisions of floats."""
    text = subprocess.check_output([LLVM_LINK, "-S", bitcode], text=True)
    nodes = re.findall(r"^(!\d+) = (?:distinct )?!DILocation\(line: (\d+), column: (\d+)", text, re.MULTILINE)
    places = {node: (int(line), int(column)) for node, line, column in nodes}
    return {
        (name, *places[node])
        for name, body in re.findall(r"^define [^@]*@(\w+)(.*?)^}", text, re.MULTILINE | re.DOTALL)
        for node in re.findall(r"= [su](?:div|rem) .*!dbg (!\d+)", body)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to ira-rs.")
    parser.add_argument("--publish", action="store_true", help="also write the table into the manual")
    arguments, flags = parser.parse_known_args()
    binary = release_binary()
    rows: list[list[object]] = []
    for program, by_ikos in PROVED_BY_IKOS.items():
        bitcode = CORPUS / "O0" / f"{program.lower()}.bc"
        places = integer_divisions(bitcode)
        verdicts = Counter(
            check["verdict"]
            for function in analyse(binary, ["--checks=div-zero", *flags], bitcode)[0]
            for check in function["checks"]
            if (function["name"], check["line"], check["column"]) in places
        )
        rows.append([program, verdicts.total(), verdicts["safe"], verdicts["unreachable"], by_ikos])
    lines = table(["Program", "Divisions", "Safe", "Unreachable", "IKOS"], rows)
    print(*lines, sep="\n")
    if arguments.publish:
        publish("divisions", lines)


if __name__ == "__main__":
    main()
