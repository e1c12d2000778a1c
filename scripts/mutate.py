#!/usr/bin/env python3
"""Give ira-rs damaged bitcode. Each file has to be analysed or refused: no signal, fault or hang."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from project import CLANG, ROOT, release_binary

HANG_SECONDS = 120
OUTCOMES = {0: "analysed", 1: "analysed", 2: "refused"}


def originals() -> list[bytes]:
    return [
        subprocess.check_output(
            [CLANG, "-w", *flags, "-c", "-emit-llvm", source.name, "-o-"], cwd=source.parent
        )
        for source in sorted(ROOT.glob("c-tests/core/*.c"))
        for flags in (["-g", "-O0"], ["-g", "-O2"], ["-O0"])
    ]


def mutated(original: bytes, seed: int) -> bytes:
    """Single flipped bits get furthest into the reader, so they are the most frequent."""
    chance, data = random.Random(seed), bytearray(original)
    for _ in range(chance.choice((1, 1, 1, 2, 8))):
        at, length = chance.randrange(4, len(data)), chance.choice((1, 4, 32))
        match chance.randrange(8):
            case 0:
                data[at : at + length] = chance.randbytes(length)
            case 1:
                data[at : at + length] = chance.choice((b"\x00", b"\xff")) * length
            case _:
                data[at] ^= 1 << chance.randrange(8)
    return bytes(data)


def outcome_of(binary: Path, bitcode: bytes, seed: int) -> str:
    with tempfile.NamedTemporaryFile(suffix=".bc") as file:
        Path(file.name).write_bytes(mutated(bitcode, seed))
        try:
            command = [str(binary), "--checks=all", "-j1", file.name]
            done = subprocess.run(command, capture_output=True, timeout=HANG_SECONDS, check=False)
        except subprocess.TimeoutExpired:
            return f"seed {seed}: a hang"
    if done.returncode == 2 and b"the file is corrupt" in done.stderr:
        return "refused after stopping LLVM's reader"
    return OUTCOMES.get(done.returncode, f"seed {seed}: status {done.returncode}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    count, binary, inputs = parser.parse_args().count, release_binary(), originals()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = Counter(
            pool.map(lambda seed: outcome_of(binary, inputs[seed % len(inputs)], seed), range(count))
        )
    print(*(f"{total} {outcome}" for outcome, total in outcomes.most_common()), sep="\n")
    failed = sum(outcome.startswith("seed") for outcome in outcomes)
    print(f"{count - failed} passed, {failed} failed")
    return 1 if failed or not outcomes["analysed"] else 0


if __name__ == "__main__":
    sys.exit(main())
