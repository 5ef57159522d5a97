"""Spreads a sidetwin sweep or exploration over a Dask cluster, and merges the shards."""

import argparse
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from pathlib import Path

from distributed import Client, KilledWorker, LocalCluster, as_completed

from .shard import BAD_INPUT, INTERRUPTED, Job, ShardLostError, run_shard

# Small shards even out the load, and a lost one costs little.
SHARDS_PER_THREAD = 4
RETRIES = 3


def positive(text: str) -> int:
    if (number := int(text)) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return number


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="sidetwin-cluster",
        description=__doc__,
        epilog="Example: sidetwin-cluster --workers 4 sweep ota-loss --seeds 1000",
        allow_abbrev=False,
    )
    where = parser.add_mutually_exclusive_group().add_argument
    where("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    where("--workers", metavar="N", type=positive, help="local workers (default: one a core)")
    add = parser.add_argument
    add("--shards", metavar="N", type=positive, help=f"default: {SHARDS_PER_THREAD} a thread")
    add("--sidetwin", metavar="PATH", default="sidetwin", help="the program on this machine")
    add("--worker-sidetwin", metavar="PATH", help="the program on the workers, if elsewhere")
    add("--send", metavar="FILE", action="append", default=[], help="a file the scenario deploys")
    add("--wait", metavar="SECONDS", type=positive, default=30, help="for the cluster to answer")
    add("command", choices=["sweep", "explore"])
    add("arguments", nargs=argparse.REMAINDER, help="as for sidetwin")
    return parser.parse_args()


def plan(args: argparse.Namespace, sidetwin: str) -> tuple[Job, list[str]]:
    """The job for the workers, and the options for `sidetwin merge`."""
    parser = argparse.ArgumentParser(f"sidetwin {args.command}", add_help=False, allow_abbrev=False)
    parser.add_argument("--json", action="store_true")
    for option in ("--csv", "--out", "--image", "--jobs", "--shard"):
        parser.add_argument(option)
    known, others = parser.parse_known_args(args.arguments)
    if known.shard is not None:
        parser.error("the driver sets --shard; give --shards before the command")

    # Only sidetwin knows which argument is the scenario, and one file too many does no harm.
    named = [name for name in [*others, known.image] if name and os.path.isfile(name)]
    files = {path: path.read_bytes() for path in map(Path, [*named, *args.send])}
    # Dask runs a shard on each of a worker's threads already.
    jobs = ["--jobs", "1"] if known.jobs is None else []
    command = [args.worker_sidetwin or sidetwin, args.command, *args.arguments, *jobs]

    values = {"--csv": known.csv, "--out": known.out}
    for_merge = [f"{option}={value}" for option, value in values.items() if value is not None]
    return Job(command, files), for_merge + (["--json"] if known.json else [])


@contextmanager
def connect(args: argparse.Namespace) -> Iterator[Client]:
    if args.scheduler is not None:
        with Client(args.scheduler, timeout=args.wait) as client:
            client.wait_for_workers(1, timeout=args.wait)
            yield client
    else:
        with local_cluster(args.workers) as cluster, Client(cluster) as client:
            yield client


def local_cluster(workers: int | None) -> LocalCluster:
    """Whoever reaches a Dask port can run code, so every port stays on the loopback."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.ERROR,
    )


def gather(client: Client, job: Job, count: int, folder: Path) -> int:
    """Writes each shard's records into `folder`. Stops at the first that fails, with its status."""
    # As a task of its own, the job reaches each worker once, and survives the loss of any.
    shared = client.submit(Job, job.command, job.files, pure=False)
    # Dask moves a dead worker's shards by itself; `retries` is for a sidetwin that was killed.
    futures = {
        client.submit(run_shard, shared, index, count, retries=RETRIES, pure=False): index
        for index in range(1, count + 1)
    }
    for future in as_completed(futures):
        output = future.result()
        sys.stderr.buffer.write(output.stderr)
        sys.stderr.flush()
        if output.status != 0:
            return int(output.status)
        (folder / f"{futures.pop(future)}.jsonl").write_bytes(output.stdout)
        future.release()
    return 0


def run(args: argparse.Namespace) -> int:
    if (found := shutil.which(args.sidetwin)) is None:
        raise OSError(f"there is no program {args.sidetwin}; name it with --sidetwin")
    sidetwin = os.path.abspath(found)
    if {"-h", "--help"} & set(args.arguments):
        return subprocess.call([sidetwin, args.command, "--help"])
    job, for_merge = plan(args, sidetwin)
    with tempfile.TemporaryDirectory() as scratch:
        with connect(args) as client:
            count = args.shards or SHARDS_PER_THREAD * max(1, sum(client.nthreads().values()))
            if status := gather(client, job, count, Path(scratch)):
                return status
        return subprocess.call([sidetwin, "merge", *for_merge, *sorted(Path(scratch).iterdir())])


def main() -> int:
    args = parse()
    try:
        return run(args)
    except (OSError, ValueError, CancelledError, KilledWorker, ShardLostError) as error:
        print(f"sidetwin-cluster: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
