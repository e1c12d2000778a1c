"""Where the scripts find the project's parts and tools."""

import json
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CORPUS = ROOT / "corpus"
CLANG = os.environ.get("IRA_CLANG", "clang-22")
LLVM_LINK = os.environ.get("IRA_LLVM_LINK", "llvm-link-22")


def release_binary() -> Path:
    """Build ira-rs with optimisation, unless IRA_RS names a binary."""
    if chosen := os.environ.get("IRA_RS"):
        return Path(chosen)
    subprocess.run(["cargo", "build", "--quiet", "--release"], cwd=ROOT, check=True)
    return Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"), "release", "ira-rs")


def cpu_seconds() -> float:
    """The CPU time of the child processes that have ended so far."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def listed_domains(binary: Path) -> list[str]:
    return [
        entry["name"] for entry in json.loads(subprocess.check_output([binary, "domains", "--format=json"]))
    ]


def crate_roots(versions: dict[str, str]) -> dict[str, Path]:
    """Have cargo download crates, and return the root of each."""
    dependencies = "".join(f'{crate} = "={version}"\n' for crate, version in versions.items())
    with tempfile.TemporaryDirectory() as scratch:
        manifest = Path(scratch, "Cargo.toml")
        package = '[package]\nname = "downloads"\nedition = "2021"\n[lib]\npath = "lib.rs"\n'
        manifest.write_text(f"{package}[dependencies]\n{dependencies}")
        command = ["cargo", "metadata", "--quiet", "--format-version=1", f"--manifest-path={manifest}"]
        packages = json.loads(subprocess.check_output(command))["packages"]
    return {package["name"]: Path(package["manifest_path"]).parent for package in packages}


def publish(name: str, lines: list[str]) -> None:
    """Put a table into docs/figures.md, between the comments that name it."""
    page = ROOT / "docs" / "figures.md"
    opening, closing = f"<!-- {name} -->\n", f"<!-- end of {name} -->"
    before, _, rest = page.read_text().partition(opening)
    if closing not in rest:
        sys.exit(f"{page} has no place for the table `{name}`")
    table = "".join(f"{line}\n" for line in lines)
    page.write_text(f"{before}{opening}{table}{rest[rest.index(closing) :]}")


def table(columns: list[str], rows: list[list[object]]) -> list[str]:
    """Its lines, in Markdown."""
    lines = [columns, ["---"] * len(columns), *([str(cell) for cell in row] for row in rows)]
    return [f"| {' | '.join(cells)} |" for cells in lines]
