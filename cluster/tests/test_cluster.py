"""The installed command, the real sidetwin, and real worker processes on 127.0.0.1."""

import os
import shlex
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

from sidetwin_cluster.cli import RETRIES, local_cluster

ROOT = Path(__file__).resolve().parents[2]
SIDETWIN = os.path.abspath(os.environ.get("SIDETWIN", ROOT / "target/debug/sidetwin"))
DRIVER = [str(Path(sys.executable).with_name("sidetwin-cluster")), "--sidetwin", SIDETWIN]
PATIENCE_S = 120
SWEEP = ["sweep", "ota-loss", "--seeds", "15", "--vary", "link.loss=0.2,0.8"]
SCENARIO = 'SideCharge(name: "Mine", duration: "20m", steps: [("1m", %s)])'

Done = subprocess.CompletedProcess[bytes]


@pytest.fixture(scope="module")
def cluster() -> Iterator[LocalCluster]:
    with local_cluster(2) as cluster:
        yield cluster


@pytest.fixture
def driver(cluster: LocalCluster) -> list[str]:
    return [*DRIVER, "--scheduler", cluster.scheduler_address]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch, cluster: LocalCluster) -> None:
    """The workers start first, so they never share this folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


def run(*command: str) -> Done:
    return subprocess.run(command, capture_output=True, timeout=PATIENCE_S)


def assert_as_unsharded(driver: list[str], arguments: list[str], status: int) -> None:
    spread, whole = run(*driver, *arguments), run(SIDETWIN, *arguments)
    assert (spread.returncode, whole.returncode) == (status, status), spread.stderr
    assert spread.stdout == whole.stdout != b""


def wrapper(body: str) -> str:
    """A program that notes each start in the file `starts`, then does `body`."""
    path = Path("wrapper").resolve()
    path.write_text(f"#!/bin/sh\necho >> {shlex.quote(str(path.with_name('starts')))}\n{body}\n")
    path.chmod(0o755)
    return str(path)


def starts() -> int:
    return Path("starts").read_text().count("\n")


def freeze_a_shard(workers: list[int]) -> tuple[psutil.Process, psutil.Process]:
    """A worker and its sidetwin, stopped so that the shard cannot finish before the kill."""
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        for worker in map(psutil.Process, workers):
            for child in worker.children():
                with suppress(psutil.NoSuchProcess):
                    if "--shard" in child.cmdline():
                        child.suspend()
                        time.sleep(0.1)
                        if child.status() != psutil.STATUS_ZOMBIE:
                            return worker, child
        time.sleep(0.005)
    pytest.fail("no worker ran a shard")


@pytest.mark.parametrize("victim", ["worker", "sidetwin"])
def test_a_kill_in_mid_shard_changes_nothing(
    cluster: LocalCluster, driver: list[str], victim: str
) -> None:
    arguments = ["explore", "interlock-cool-call", "--runs", "1200", "--json"]
    with Client(cluster) as client:
        client.wait_for_workers(2, timeout=PATIENCE_S)
        workers = list(client.run(os.getpid).values())
    command = [*driver, "--shards", "4", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as spread:
        try:
            worker, shard = freeze_a_shard(workers)
            if victim == "worker":
                worker.kill()
            shard.kill()
            stdout, _ = spread.communicate(timeout=PATIENCE_S)
        finally:
            spread.kill()
    whole = run(SIDETWIN, *arguments)
    assert worker.is_running() == (victim != "worker")
    assert (spread.returncode, stdout) == (whole.returncode, whole.stdout)
    assert b'"runs":1200' in stdout


def test_its_own_cluster_gives_the_same_table_and_csv() -> None:
    assert_as_unsharded([*DRIVER, "--workers", "2"], SWEEP, status=1)
    run(*DRIVER, "--workers", "1", *SWEEP, "--csv", "spread.csv")
    run(SIDETWIN, *SWEEP, "--csv", "whole.csv")
    assert Path("spread.csv").read_bytes() == Path("whole.csv").read_bytes()


def test_every_port_is_on_the_loopback() -> None:
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [each for process in processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_findings_are_written_here(driver: list[str]) -> None:
    arguments = ["explore", "interlock-cool-call", "--runs", "8", "--set", "wiring=PilotOnly"]
    assert run(*driver, *arguments, "--out", "spread").returncode == 1
    run(SIDETWIN, *arguments, "--out", "whole")
    spread, whole = (
        {path.name: path.read_bytes() for path in Path(folder).iterdir()}
        for folder in ("spread", "whole")
    )
    assert spread == whole != {}


def test_more_shards_than_runs(driver: list[str]) -> None:
    assert_as_unsharded([*driver, "--shards", "5"], ["sweep", "ota-delta", "--seeds", "2"], 0)


def test_files_reach_the_workers_and_no_shell_sees_their_names(driver: list[str]) -> None:
    name = "my files/$HOME; 'a'.ron"
    Path("my files").mkdir()
    Path(name).write_text(SCENARIO % 'Deploy(file: "app.bin")')
    Path("my files/app.bin").write_bytes(bytes(range(60)))
    arguments = ["sweep", name, "--seeds", "4"]
    assert_as_unsharded([*driver, "--send", "my files/app.bin"], arguments, status=0)
    unsent = run(*driver, *arguments)
    assert unsent.returncode == 2
    assert b"app.bin" in unsent.stderr


def test_an_image_reaches_the_workers(driver: list[str]) -> None:
    Path("app.bin").write_bytes(b"not an app" * 10)
    arguments = [*SWEEP, "--image=app.bin"]
    spread, whole = run(*driver, *arguments), run(SIDETWIN, *arguments)
    Path("app.bin").unlink()
    # Only a sidetwin that has read the file can object to what is in it.
    assert spread.stderr == whole.stderr != run(SIDETWIN, *arguments).stderr
    assert spread.returncode == 2


def test_other_paths_must_be_shared(driver: list[str]) -> None:
    Path("mine.ron").write_text(SCENARIO % "PlugIn")
    assert_as_unsharded(driver, ["sweep", os.path.abspath("mine.ron"), "--seeds", "4"], status=0)
    done = run(*driver, "sweep", f"../{Path.cwd().name}/mine.ron")
    assert done.returncode == 2
    assert b"mine.ron is missing or different here" in done.stderr


def test_a_bad_scenario_is_reported_once_and_not_retried(driver: list[str]) -> None:
    Path("bad.ron").write_text(SCENARIO % "PlugOn")
    counting = ["--worker-sidetwin", wrapper(f'exec {shlex.quote(SIDETWIN)} "$@"')]
    done = run(*driver, *counting, "--shards", "1", "sweep", "bad.ron")
    assert (done.returncode, done.stdout, starts()) == (2, b"", 1)
    message = run(SIDETWIN, "sweep", "bad.ron").stderr
    assert done.stderr == run(*driver, "sweep", "bad.ron").stderr == message != b""


def test_retries_end(driver: list[str]) -> None:
    done = run(*driver, "--worker-sidetwin", wrapper("kill -KILL $$"), "--shards", "1", *SWEEP)
    assert (done.returncode, starts()) == (2, 1 + RETRIES)
    assert b"shard 1/1 was stopped" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sidetwin", "./absent", *SWEEP], b"there is no program ./absent"),
        (["--worker-sidetwin", "./absent", *SWEEP], b"./absent"),
        (["--send", "absent.bin", *SWEEP], b"absent.bin"),
        (["--shards", "0", *SWEEP], b"at least 1"),
        ([*SWEEP, "--shard", "1/2"], b"the driver sets --shard"),
    ],
)
def test_bad_set_up(driver: list[str], arguments: list[str], message: bytes) -> None:
    done = run(*driver, *arguments)
    assert done.returncode == 2
    assert message in done.stderr
    assert b"Traceback" not in done.stderr


def test_a_scheduler_that_is_not_there() -> None:
    # Bound but not listening, so the port is nobody else's.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        done = run(*DRIVER, "--scheduler", address, "--wait", "1", *SWEEP)
    assert done.returncode == 2
    assert address.encode() in done.stderr
    assert b"Traceback" not in done.stderr
