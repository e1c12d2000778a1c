#!/usr/bin/env python3
"""Count the integer divisions of the corpus that are proved. Run corpus.py first."""

import argparse
import re
import subprocess
from pathlib import Path

from corpus_report import PROVED, analyse
from project import CORPUS, LLVM_LINK, release_binary

PROGRAMS = ("cudd", "sqlite", "zlib", "bzip2")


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
    flags, binary = parser.parse_known_args()[1], release_binary()
    print("| Program | Integer divisions | Proved | Warnings |\n" + "| --- " * 4 + "|")
    for program in PROGRAMS:
        bitcode = CORPUS / "O0" / f"{program}.bc"
        places, (functions, _) = (
            integer_divisions(bitcode),
            analyse(binary, ["--checks=div-zero", *flags], bitcode),
        )
        are_proved = [
            check["verdict"] in PROVED
            for function in functions
            for check in function["checks"]
            if (function["name"], check["line"], check["column"]) in places
        ]
        print(
            f"| {program} | {len(are_proved)} | {sum(are_proved)} | {are_proved.count(False)} |", flush=True
        )


if __name__ == "__main__":
    main()
