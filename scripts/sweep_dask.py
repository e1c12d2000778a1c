#!/usr/bin/env python3
"""Run `ira-rs sweep` on a Dask cluster. It needs `pip install distributed`.

    scripts/sweep_dask.py [--scheduler ADDRESS] --domains D1,D2 --out DIR PATH... [-- CLANG_FLAGS]

Sources are compiled here, and each job goes to a worker with its bitcode. So the workers need
ira-rs, but no compiler and no shared disk. The folder is that of a local sweep: either can resume it.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from project import release_binary

try:
    from distributed import Client, Future, LocalCluster, as_completed
except ImportError:
    sys.exit("error: this script needs Dask: pip install distributed")

# Each job holds its bitcode in the scheduler's memory until it is done.
JOBS_IN_FLIGHT = 256


def run_job(binary: str, job: bytes, bitcode_name: str, bitcode: bytes) -> bytes:
    """Runs on a worker."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "job").write_bytes(job)
        Path(scratch, bitcode_name).write_bytes(bitcode)
        done = subprocess.run([binary, "sweep-job", Path(scratch, "job")], capture_output=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(done.stderr.decode(errors="replace").strip() or f"status {done.returncode}")
    return done.stdout


@contextmanager
def connect(scheduler: str | None, workers: int | None) -> Iterator[Client]:
    if scheduler:
        with Client(scheduler) as client:
            yield client
    else:
        local = LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
        with local, Client(local) as client:
            yield client


def store(path: Path, result: bytes) -> None:
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".ira-rs", delete=False) as file:
        file.write(result)
        file.flush()
        os.fsync(file.fileno())
    os.chmod(file.name, path.parent.stat().st_mode & 0o666)
    os.replace(file.name, path)


def run_pending(client: Client, binary: str, jobs: list[Path], done: Path) -> int:
    """Returns how many jobs gave no result. Dask itself repeats those of a worker that dies."""
    paths: dict[str, Path] = {}

    def submit(path: Path) -> Future[bytes]:
        job = path.read_bytes()
        name = f"{json.loads(job)['digest']}.bc"
        future: Future[bytes] = client.submit(
            run_job, binary, job, name, path.with_name(name).read_bytes(), pure=False, retries=1
        )
        paths[str(future.key)] = path
        return future

    waiting, lost = iter(jobs), 0
    running = as_completed([submit(path) for path in islice(waiting, JOBS_IN_FLIGHT)])
    for count, future in enumerate(running, start=1):
        path = paths.pop(str(future.key))
        try:
            result = future.result()
        except Exception as error:  # noqa: BLE001 - a job can fail in any way, and costs only itself
            lost += 1
            print(f"[{count}/{len(jobs)}] no result: {error}", file=sys.stderr, flush=True)
        else:
            store(done / path.with_suffix(".json").name, result)
            print(f"[{count}/{len(jobs)}]", file=sys.stderr, flush=True)
        running.update([submit(path) for path in islice(waiting, 1)])
    return lost


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="Other arguments go to `ira-rs sweep`.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="default: start a local cluster")
    parser.add_argument("--workers", type=int, help="of the local cluster (default: one for each core)")
    parser.add_argument("--worker-binary", metavar="PATH", help="ira-rs on the workers (default: as here)")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--redo", choices=("failed", "all"))
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    arguments, rest = parser.parse_known_args(sys.argv[1:split])
    binary = os.path.abspath(
        shutil.which(release_binary()) or sys.exit("error: cannot run the binary of ira-rs")
    )
    sweep, rest = [binary, "sweep", f"--out={arguments.out}"], rest + sys.argv[split:]

    redo = [f"--redo={arguments.redo}"] if arguments.redo else []
    planned = subprocess.run([*sweep, "--plan-only", *redo, *rest], stdout=subprocess.PIPE, check=False)
    jobs = [arguments.out / "pending" / name for name in planned.stdout.decode().split()]
    if planned.returncode != 0 and not jobs:
        return planned.returncode
    try:
        with connect(arguments.scheduler, arguments.workers) as client:
            lost = run_pending(client, arguments.worker_binary or binary, jobs, arguments.out / "done")
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if lost == len(jobs) > 0:
        print("error: no job gave a result. Is ira-rs on the workers? See --worker-binary", file=sys.stderr)
        return 2
    # This runs the jobs that were lost, and writes the results, the tables and the plots.
    return subprocess.run([*sweep, *rest], check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
