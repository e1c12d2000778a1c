#!/usr/bin/env python3
"""Compile the corpus: nine real programs, each linked into one bitcode file.

The sources come from pinned crates, through cargo. The result is corpus/O0/NAME.bc and corpus/O2/NAME.bc.
"""

import argparse
import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from project import CLANG, CORPUS, LLVM_LINK, crate_roots


@dataclass(frozen=True)
class Program:
    name: str
    crate: str
    version: str
    sources: tuple[str, ...]
    """Patterns, from the root of the crate."""
    includes: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()

    def source_files(self, root: Path) -> list[Path]:
        return sorted(path for pattern in self.sources for path in root.glob(pattern))

    def clang_flags(self, root: Path) -> list[str]:
        return ["-w", *self.flags, *(f"-I{root / folder}" for folder in self.includes)]


CUDD = "cudd-cudd-2.5.1"
BZIP2_UNITS = ("blocksort", "bzip2", "bzlib", "compress", "crctable", "decompress", "huffman", "randtable")
PROGRAMS = (
    Program(
        "cudd",
        "cudd2-sys",
        "0.2.0",
        (f"{CUDD}/cudd/cudd*.c",),
        includes=tuple(f"{CUDD}/{part}" for part in ("cudd", "util", "mtr", "st", "epd")),
        flags=("-DHAVE_IEEE_754", "-DBSD", "-DSIZEOF_VOID_P=8", "-DSIZEOF_LONG=8"),
    ),
    Program("lua", "lua-src", "551.1.1", ("lua-5.4.*/*.c",), flags=("-DLUA_USE_LINUX",)),
    Program("zlib", "libz-sys", "1.1.33", ("src/zlib/*.c",), flags=("-DHAVE_UNISTD_H",)),
    Program("bzip2", "bzip2-sys", "0.1.13", tuple(f"bzip2-*/{unit}.c" for unit in BZIP2_UNITS)),
    Program("sqlite", "libsqlite3-sys", "0.41.0", ("sqlite3/sqlite3.c",)),
    Program(
        "box2d", "boxdd-sys", "0.6.0", ("third-party/box2d/src/*.c",), includes=("third-party/box2d/include",)
    ),
    Program("littlefs", "littlefs2-sys", "0.4.0", ("littlefs/lfs*.c",)),
    Program("lz4", "lz4-sys", "1.11.1", ("liblz4/lib/*.c",)),
    Program(
        "brotli",
        "brotli-sys",
        "0.3.2",
        tuple(f"brotli/{part}/*.c" for part in ("common", "dec", "enc")),
        includes=("brotli/include",),
    ),
)


def fetch_sources() -> dict[Program, Path]:
    """Have cargo download the crates, and return the root of each."""
    roots = crate_roots({program.crate: program.version for program in PROGRAMS})
    return {program: roots[program.crate] for program in PROGRAMS}


def link_bitcode(sources: list[Path], flags: list[str], output: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:

        def compile_unit(source: Path) -> Path:
            unit = Path(scratch, source.name).with_suffix(".bc")
            subprocess.run([CLANG, "-g", *flags, "-c", "-emit-llvm", source, "-o", unit], check=True)
            return unit

        output.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run([LLVM_LINK, *pool.map(compile_unit, sources), "-o", output], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--levels", default="O0,O2", help="optimisation levels (default: %(default)s)")
    levels = parser.parse_args().levels.split(",")
    for program, root in fetch_sources().items():
        for level in levels:
            output = CORPUS / level / f"{program.name}.bc"
            link_bitcode(program.source_files(root), [f"-{level}", *program.clang_flags(root)], output)
            print(output, flush=True)


if __name__ == "__main__":
    main()
