#!/usr/bin/env python3
"""Show that the campaign finds faults: put one at a time into a copy of the source, and run it."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from project import ROOT

MOST_PROGRAMS = 1500


class Fault(NamedTuple):
    description: str
    file: str
    right: str
    wrong: str
    programs: str = "--generated"


FAULTS = (
    Fault(
        "Wrap-around is dropped",
        "semantics/term.rs",
        "term.into_type(UnaryOp::Wrap, ty)",
        "term.into_type(UnaryOp::Saturate, ty)",
    ),
    Fault(
        "A float's upper bound is rounded inward",
        "numeric/float.rs",
        "format.nearest(low).join(format.nearest(high))",
        "format.nearest(low).join(format.nearest(high.next_down().max(low)))",
    ),
    Fault("Arithmetic never gives NaN", "numeric/float.rs", "nan || result.is_nan()", "nan"),
    Fault(
        "A remainder is never negative",
        "numeric/integer.rs",
        "of_natural(dividend.negate().meet(naturals)).negate()",
        "of_natural(dividend.negate().meet(naturals))",
    ),
    Fault(
        "A right shift rounds toward zero",
        "numeric/integer.rs",
        "value >> amount.min(127)",
        "value / (1 << amount.min(126))",
    ),
    Fault(
        "Zero extension keeps the sign",
        "semantics/integers.rs",
        "Op::Extend { signed } => self.typed(operands[0], signed)",
        "Op::Extend { signed } => self.typed(operands[0], signed || bits > 1)",
    ),
    Fault(
        "The arguments of an edge are passed one by one",
        "semantics/allocate.rs",
        "reads.binary_search(target).is_err()",
        "reads.binary_search(target).is_err() || true",
    ),
    Fault(
        "Projecting a diagram loses a branch",
        "ldd/boolean.rs",
        "self.or(new_high, new_low)?",
        "if new_high == self.zero() { new_low } else { new_high }",
    ),
    Fault(
        "A call returns in only the first of its ways",
        "engine/calls/crossing.rs",
        "in endings.iter().flatten() {",
        "in endings.iter().flatten().take(1) {",
        "--call-programs",
    ),
    Fault(
        "A recursion stops after its first round",
        "engine/calls/search.rs",
        "!is_assumed || !self.assume_more(id, &endings, round)",
        "!is_assumed || !self.assume_more(id, &endings, round) || true",
        "--call-programs",
    ),
    Fault(
        "A widened context does not grow",
        "engine/calls/growth.rs",
        "if !are_within(inputs, &growth.hull) {",
        "if !are_within(inputs, &growth.hull) && false {",
        "--call-programs",
    ),
    Fault(
        "A callee's context leaves out what pointers in memory lead to",
        "engine/calls/reach.rs",
        "reached.insert(object) && !is_root(object)",
        "reached.insert(object) && false",
        "--call-programs",
    ),
    Fault(
        "An object is passed to only the first method that it can lead to",
        "memory/points_to/receivers.rs",
        "method.has(callee)",
        "method.ids().next() == Some(callee)",
        "--call-programs",
    ),
    Fault(
        "A write leaves the segments that it may overlap as they are",
        "domains/segments/contents.rs",
        "_ => segment.values = segment.values.join(values),",
        "_ => {}",
        "--array-programs",
    ),
    Fault(
        "A fill counts for the elements that it covers in part",
        "memory/shading.rs",
        "this.select_parts(fit.covers, &[shadow], &uncovered)",
        "this.select_parts(fit.touches, &[shadow], &uncovered)",
        "--unset-programs",
    ),
    Fault(
        "A NUL makes all before it written",
        "memory/strings/writes.rs",
        "[is_in_text, is_shaded]",
        "[is_in_text, is_shaded, self.emit.truth(true)]",
        "--unset-programs",
    ),
)


def first_violation(copy: Path, programs: str) -> str | None:
    target = ROOT / "target" / "seeded-faults"
    subprocess.run(["cargo", "build", "--quiet", f"--target-dir={target}"], cwd=copy, check=True)
    flags = [f"{programs}={MOST_PROGRAMS}", "--domains=intervals,boxes", "--levels=O0", "--fail-fast"]
    flags.append("--budget=1000000")
    done = subprocess.run(
        [ROOT / "scripts" / "campaign.py", *flags, f"--failures={copy / 'failures'}"],
        env={**os.environ, "IRA_RS": str(target / "debug" / "ira-rs")},
        stdout=subprocess.PIPE,
        text=True,
        check=False,
    )
    # An internal failure would not show that the validator works.
    return next((line.split()[0] for line in done.stdout.splitlines() if "] line " in line), None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--within", nargs="+", default=[""], metavar="FOLDER", help="only these parts of src/"
    )
    folders, missed = tuple(parser.parse_args().within), 0
    print("| Fault | First caught in |\n| --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "ira-rs")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("target", "corpus", ".*"))
        for fault in (fault for fault in FAULTS if fault.file.startswith(folders)):
            path = copy / "src" / fault.file
            original = path.read_text()
            if original.count(fault.right) != 1:
                sys.exit(f"src/{fault.file} no longer has `{fault.right}` exactly once")
            path.write_text(original.replace(fault.right, fault.wrong))
            program = first_violation(copy, fault.programs)
            path.write_text(original)
            missed += program is None
            print(f"| {fault.description} | {program or 'not caught'} |", flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
