"""What a worker does: one `sidetwin --shard i/n`."""

import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from distributed import get_worker

BAD_INPUT = 2
INTERRUPTED = 130


class ShardLostError(Exception):
    """Something outside stopped sidetwin, so another attempt may succeed."""


@dataclass(frozen=True)
class Job:
    """What all shards share."""

    command: list[str]
    files: dict[Path, bytes]


@dataclass(frozen=True)
class Output:
    status: int
    stdout: bytes
    stderr: bytes


def travels(path: Path) -> bool:
    """Whether a copy can have the same name on a worker. Reports repeat the name."""
    return not path.is_absolute() and ".." not in path.parts


def place(files: dict[Path, bytes], folder: Path) -> None:
    for path, content in files.items():
        if travels(path):
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)
        elif not (path.is_absolute() and path.is_file() and path.read_bytes() == content):
            raise OSError(
                f"{path} is missing or different here; "
                "only a relative path without `..` is sent to the workers"
            )


def run_shard(job: Job, index: int, count: int) -> Output:
    worker = get_worker()
    # Dask clears this folder even after a worker was killed.
    with tempfile.TemporaryDirectory(dir=worker.local_directory) as scratch:
        folder = Path(scratch, "files")
        folder.mkdir()
        try:
            place(job.files, folder)
            done = subprocess.run(
                [*job.command, "--shard", f"{index}/{count}"],
                cwd=folder,
                # A lost worker's sidetwin may live on, and hold the lock of a shared journal.
                env=os.environ | {"XDG_CACHE_HOME": scratch},
                stdin=subprocess.DEVNULL,
                capture_output=True,
            )
        except OSError as error:
            return Output(BAD_INPUT, b"", f"Worker {worker.address}: {error}\n".encode())
    if done.returncode < 0 or done.returncode == INTERRUPTED:
        raise ShardLostError(f"shard {index}/{count} was stopped with status {done.returncode}")
    return Output(done.returncode, done.stdout, done.stderr)
