#!/usr/bin/env python3
"""Fail if a real program has fewer proofs than tests/proof_counts.json records. `scripts/test` runs this."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from corpus import PROGRAMS, link_bitcode
from project import ROOT, crate_roots, release_binary

RECORD = ROOT / "tests" / "proof_counts.json"
# The program of the corpus, and the other arguments.
RUNS = (
    ("zlib", "--entry=main examples/zlib_client.c"),
    ("zlib", "--checks=div-zero,assert,shift"),
    ("bzip2", "--entry=main --domain=intervals"),
)


def count_proofs(binary: Path, arguments: str, bitcode: Path) -> int:
    # Only the steps may limit the analysis, so that a slow machine gets the same count.
    command: list[str | Path] = [binary, "--format=json", "--timeout=3600", *arguments.split(), bitcode]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=False)
    if done.returncode not in (0, 1):
        sys.exit(f"ira-rs {arguments} ended with status {done.returncode}")
    checks = (check for function in json.loads(done.stdout)["functions"] for check in function["checks"])
    return sum(check["verdict"] in ("safe", "unreachable") for check in checks)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", action="store_true", help="write the present counts as the new floor")
    is_recording, binary = parser.parse_args().record, release_binary()
    programs = [program for program in PROGRAMS if program.name in dict(RUNS)]
    roots = crate_roots({program.crate: program.version for program in programs})
    with tempfile.TemporaryDirectory() as scratch:
        for program in programs:
            root, bitcode = roots[program.crate], Path(scratch, f"{program.name}.bc")
            link_bitcode(program.source_files(root), program.clang_flags(root), bitcode)
        counts = {
            f"{name} {arguments}": count_proofs(binary, arguments, Path(scratch, f"{name}.bc"))
            for name, arguments in RUNS
        }
    if is_recording:
        RECORD.write_text(json.dumps(counts, indent=2) + "\n")
    floors = json.loads(RECORD.read_text())
    for run, count in counts.items():
        print(f"{run}: {count} proofs, of at least {floors[run]}")
    return int(any(count < floors[run] for run, count in counts.items()))


if __name__ == "__main__":
    sys.exit(main())
