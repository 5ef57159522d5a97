"""`serve --mqtt`, against a real mosquitto on loopback and its own command-line clients."""

import json
import os
import queue
import shutil
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import Page

PREFIX = "site/1/coord/1/pairing/"
PATIENCE_S = 20
SCENARIO = 'Pairing(duration: "1h", nodes: 2, steps: [("1s", PressPair(0))])'
OPEN = b'{"enable": true, "duration_ms": 60000}'
LAST_WILL = {
    "state": "operational",
    "permit_join_enabled": False,
    "permit_join_remaining_ms": 0,
    "remaining_ms": 0,
    "discovered_count": 0,
    "binding_mac": None,
    "online": False,
}


def parse(payload: str | bytes) -> dict[str, object]:
    fields: dict[str, object] = json.loads(payload)
    return fields


class Program:
    """A running program, and the lines that it has printed."""

    def __init__(self, command: list[str]) -> None:
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        )
        self.seen: list[str] = []
        self.lines: queue.Queue[str] = queue.Queue()
        threading.Thread(target=self.read, daemon=True).start()

    def read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as output:
            for line in output:
                self.lines.put(line)

    def until(self, text: str) -> str:
        """The next line with `text` in it."""
        deadline = time.monotonic() + PATIENCE_S
        while True:
            try:
                self.seen.append(self.lines.get(timeout=max(0, deadline - time.monotonic())))
            except queue.Empty:
                pytest.fail(f"no {text!r} came after {self.seen}")
            if text in self.seen[-1]:
                return self.seen[-1]

    def event(self, name: str) -> dict[str, object]:
        """The payload of a subscriber's next message on this topic."""
        return parse(self.until(f"{PREFIX}{name} ").split(" ", 1)[1])

    def stop(self) -> int:
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()


class Bench:
    """Starts programs that meet at one free port, and stops them when the test ends."""

    def __init__(self, sidetwin: Path, folder: Path, cleanup: ExitStack) -> None:
        self.sidetwin, self.folder, self.cleanup = sidetwin, folder, cleanup
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port: int = probe.getsockname()[1]
        self.address = ["-h", "127.0.0.1", "-p", str(self.port)]

    def start(self, *command: str) -> Program:
        program = Program(list(command))
        self.cleanup.callback(program.stop)
        return program

    def broker(self) -> Program:
        path = shutil.which("mosquitto", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
        assert path, "mosquitto is missing; run scripts/setup"
        settings = self.folder / "mosquitto.conf"
        settings.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")
        broker = self.start(path, "-c", str(settings))
        broker.until(" running")
        return broker

    def twin(self, *arguments: str) -> Program:
        mqtt = f"127.0.0.1:{self.port}"
        return self.start(str(self.sidetwin), "serve", "--port", "0", "--mqtt", mqtt, *arguments)

    def subscriber(self) -> Program:
        return self.start("mosquitto_sub", *self.address, "-v", "-t", f"{PREFIX}#")

    def publish(self, name: str, payload: bytes, *options: str) -> None:
        command = ["mosquitto_pub", *self.address, "-q", "1", "-t", PREFIX + name, "-s", *options]
        subprocess.run(command, input=payload, check=True, timeout=PATIENCE_S)

    def retained_status(self) -> dict[str, object]:
        command = ["mosquitto_sub", *self.address, "-t", f"{PREFIX}status", "--retained-only"]
        return parse(subprocess.check_output([*command, "-C", "1"], timeout=PATIENCE_S))


@pytest.fixture
def bench(sidetwin: Path, tmp_path: Path) -> Iterator[Bench]:
    with ExitStack() as cleanup:
        yield Bench(sidetwin, tmp_path, cleanup)


def test_a_node_is_paired_across_a_restart_of_the_broker(bench: Bench, tmp_path: Path) -> None:
    (tmp_path / "one.ron").write_text(SCENARIO)
    twin = bench.twin(str(tmp_path / "one.ron"))
    twin.until("no broker")
    broker = bench.broker()
    events = bench.subscriber()
    assert events.event("status")["state"] == "operational"
    assert bench.retained_status()["permit_join_enabled"] is False
    bench.publish("permit_join", OPEN)
    mac = events.event("discovered")["mac"]

    events.stop()
    broker.stop()
    twin.until("no broker")
    bench.broker()
    events = bench.subscriber()
    assert events.event("status")["state"] == "discovery_active"
    assert bench.retained_status()["permit_join_enabled"] is True

    bench.publish("approve", json.dumps({"mac": mac}).encode())
    assert events.event("bound") == {"mac": mac, "tower_id": 1}
    # This step simulates the binding again, which must not publish it again.
    bench.publish("unpair", b'{"tower_id": 1}')
    assert events.event("unpaired")["mac"] == mac
    names = [line.split()[0].removeprefix(PREFIX) for line in events.seen]
    assert [names.count(name) for name in ["discovered", "binding_started", "bound"]] == [0, 1, 1]
    assert twin.stop() == 0


def test_malformed_and_retained_commands_change_nothing(bench: Bench) -> None:
    bench.broker()
    bench.publish("permit_join", OPEN, "--retain")
    twin = bench.twin()
    twin.until("it is retained")
    events = bench.subscriber()
    before = events.event("status")
    for payload, cause in [
        (b"open, please", "not a JSON object"),
        (b'")), ("2s", PermitJoin("60s', "not a JSON object"),
        (b"\xff\xfe", "not UTF-8"),
        (OPEN + b" " * 100_000, "more than 512 bytes"),
    ]:
        bench.publish("permit_join", payload)
        assert cause in twin.until("ignored a command")
    for wrong in [{"enable": "yes"}, {"é\u200b": '\\")), ("2s", PermitJoin("60s'}]:
        bench.publish("permit_join", json.dumps(wrong, ensure_ascii=False).encode())
        events.event("refused")
    assert before["state"] == "operational"
    assert bench.retained_status() == before
    bench.publish("permit_join", OPEN)
    events.until("discovery_active")
    assert twin.stop() == 0


@pytest.mark.parametrize(
    ("ending", "status"), [(signal.SIGINT, 0), (signal.SIGTERM, -15), (signal.SIGKILL, -9)]
)
def test_the_window_does_not_outlive_sidetwin(bench: Bench, ending: int, status: int) -> None:
    bench.broker()
    events = bench.subscriber()
    twin = bench.twin()
    events.event("status")
    bench.publish("permit_join", OPEN)
    assert events.event("status")["state"] == "discovery_active"
    twin.process.send_signal(ending)
    assert twin.process.wait(PATIENCE_S) == status
    assert events.event("status") == LAST_WILL
    assert bench.retained_status() == LAST_WILL
    bench.twin()
    assert "online" not in events.event("status")
    assert "online" not in bench.retained_status()


def test_the_window_does_not_outlive_the_coordinator(bench: Bench, page: Page) -> None:
    bench.broker()
    events = bench.subscriber()
    page.goto(bench.twin().until("http://").strip())
    events.event("status")
    bench.publish("permit_join", OPEN)
    assert events.event("status")["state"] == "discovery_active"
    page.get_by_role("button", name="Cut power").click()
    page.get_by_role("button", name="+1 min").click()
    assert events.event("status") == LAST_WILL
    assert bench.retained_status() == LAST_WILL


def test_a_system_without_mqtt_is_bad_input(bench: Bench) -> None:
    twin = bench.twin("ota-loss")
    twin.until("SideCharge does not speak MQTT")
    assert twin.process.wait(PATIENCE_S) == 2
