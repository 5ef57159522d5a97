"""Times a day of the example's Lambdas in the twin, and then with plain moto in one process.

Run it with the worker's Python, and give it a build of sidetwin. The plain side gets the uplinks of
the twin's run, so it makes the same invocations without simulating a device or a radio. It has no
time-outs and no /tmp of its own, and its HTTP requests and sends cost nothing. It runs twice: with
the twin's cold starts, each of which imports the function anew, and with no cold starts at all.
"""

import importlib
import io
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, TypeVar

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "lambdas"
START = datetime(2026, 7, 14, 16, tzinfo=UTC)
BUCKET, KEY, IMAGE_BYTES = "firmware-dev", "firmware/app-v2.bin", 4096
DEVICE = "home-0"
LEAST_RATIO = 3
ROUNDS = 3
# The twin's containers last for this long when idle, and for about this long in all.
IDLE_LIFE, LIFE = timedelta(minutes=10), timedelta(minutes=150)
ENVIRONMENT = {
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "BUCKET": BUCKET,
    "CHARGERS_TABLE": "chargers",
    "HISTORY_TABLE": "history",
    "MOER_THRESHOLD": "70",
    "SENDER": "sender",
    "WATTTIME_LOGIN": "example:example",
    "ZONE": "America/Denver",
}

T = TypeVar("T")
Invocation = tuple[datetime, str, dict[str, Any]]


@dataclass
class Container:
    handler: Callable[[object, object], object]
    started: datetime
    used: datetime


@dataclass
class Work:
    """What a side has done, by which the two are compared."""

    invocations: int = 0
    sends: int = 0
    reports: int = 0
    cold_starts: int = 0


def agenda(uplinks: Path) -> list[Invocation]:
    upload = {"Records": [{"s3": {"object": {"key": KEY, "sequencer": "1"}}}]}
    found: list[Invocation] = [(START + timedelta(minutes=5), "sender", upload)]
    for minute in range(1, 24 * 60):
        for function in ["sender"] + ["scheduler"] * (minute % 5 == 0):
            found.append((START + timedelta(minutes=minute), function, {}))
    for event in map(json.loads, uplinks.read_text().splitlines()):
        at = datetime.fromisoformat(event["WirelessMetadata"]["Sidewalk"]["Timestamp"])
        found.append((at, "decoder", event))
    return sorted(found, key=lambda invocation: invocation[0])


def create_resources() -> None:
    import boto3

    for table, keys in [("chargers", ["device_id"]), ("history", ["device_id", "number"])]:
        schema = zip(keys, ["HASH", "RANGE"], "SN", strict=False)
        parts = [({"AttributeName": name}, role, kind) for name, role, kind in schema]
        boto3.client("dynamodb").create_table(
            TableName=table,
            KeySchema=[name | {"KeyType": role} for name, role, _ in parts],
            AttributeDefinitions=[name | {"AttributeType": kind} for name, _, kind in parts],
            BillingMode="PAY_PER_REQUEST",
        )
    boto3.client("s3").create_bucket(Bucket=BUCKET)
    boto3.client("s3").put_object(Bucket=BUCKET, Key=KEY, Body=b"\x01" * IMAGE_BYTES)


def import_anew(function: str) -> Callable[[object, object], object]:
    for module in [function, "charger"]:
        sys.modules.pop(module, None)
    handler: Callable[[object, object], object] = importlib.import_module(function).handler
    return handler


def run_plain(uplinks: Path, has_cold_starts: bool) -> Work:
    import boto3
    import time_machine
    from botocore.client import BaseClient
    from moto import mock_aws

    pending, plain_call = list(reversed(agenda(uplinks))), BaseClient._make_api_call
    work, containers = Work(), dict[str, Container]()

    # moto has no IoT Wireless, and needs Docker for Invoke.
    def call(client: BaseClient, operation: str, params: dict[str, Any]) -> object:
        if operation == "Invoke":
            pending.append((datetime.now(UTC), "sender", json.loads(params["Payload"])))
        elif client.meta.service_model.service_name != "iotwireless":
            return plain_call(client, operation, params)
        work.sends += operation == "SendDataToWirelessDevice"
        return {"WirelessDeviceList": [{"Id": DEVICE}]}

    BaseClient._make_api_call = call
    watttime = b'{"token": "any", "data": [{"value": 30}]}'
    vars(urllib.request)["urlopen"] = lambda _: io.BytesIO(watttime)
    os.environ.update(ENVIRONMENT)
    sys.path.insert(0, str(EXAMPLE / "src"))
    sys.dont_write_bytecode = True
    with mock_aws(), time_machine.travel(START, tick=False) as clock:
        create_resources()
        while pending:
            at, function, event = pending.pop()
            clock.move_to(at)
            old = containers.get(function)
            has_expired = old and at >= min(old.used + IDLE_LIFE, old.started + LIFE)
            if not old or (has_expired and has_cold_starts):
                containers[function] = Container(import_anew(function), at, at)
                work.cold_starts += 1
            containers[function].used = at
            containers[function].handler(event, None)
            work.invocations += 1
        work.reports = boto3.client("dynamodb").scan(TableName="history", Select="COUNT")["Count"]
    return work


def run_plain_apart(uplinks: Path, has_cold_starts: bool) -> Work:
    """A process of its own has to import moto, as the twin's worker does."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("fork")) as pool:
        return pool.submit(run_plain, uplinks, has_cold_starts).result()


def run_twin(sidetwin: str, *options: str) -> subprocess.CompletedProcess[str]:
    command = [sidetwin, "run", "--json", str(EXAMPLE / "scenarios" / "day.ron"), *options]
    command += ["--lambdas", str(EXAMPLE / "lambdas.ron")]
    return subprocess.run(command, capture_output=True, text=True, check=True)


def count_twin(sidetwin: str, uplinks: Path) -> Work:
    """Takes the counts from the full log, which the timed runs do without."""
    done = run_twin(sidetwin, "-vv", "--uplinks", str(uplinks))
    signals = json.loads(done.stdout)["signals"]
    return Work(
        invocations=sum(count for name, count in signals.items() if name.endswith(".invocations")),
        sends=done.stderr.count("calls iotwireless SendDataToWirelessDevice"),
        reports=signals["table.history.items"],
        cold_starts=done.stderr.count("starts cold"),
    )


def timed(run: Callable[[], T]) -> tuple[float, T]:
    started_s = time.perf_counter()
    result = run()
    return time.perf_counter() - started_s, result


def main() -> None:
    (sidetwin,) = sys.argv[1:]
    twin_s = plain_s = warm_s = float("inf")
    with tempfile.TemporaryDirectory() as scratch:
        uplinks = Path(scratch) / "uplinks.jsonl"
        twin = count_twin(sidetwin, uplinks)
        # The sides take turns, so that they share any slow spell of the machine.
        for _ in range(ROUNDS):
            twin_s = min(twin_s, timed(lambda: run_twin(sidetwin))[0])
            seconds, plain = timed(lambda: run_plain_apart(uplinks, True))
            plain_s = min(plain_s, seconds)
            seconds, warm = timed(lambda: run_plain_apart(uplinks, False))
            warm_s = min(warm_s, seconds)
    print(f"{'':22}  invocations  cold starts  sends  reports  seconds")
    for title, work, seconds in [
        ("twin", twin, twin_s),
        ("plain moto", plain, plain_s),
        ("plain moto, all warm", warm, warm_s),
    ]:
        counts = f"{work.invocations:13}{work.cold_starts:13}{work.sends:7}{work.reports:9}"
        print(f"{title:22}{counts}{seconds:9.2f}")
    print(f"The twin is {plain_s / twin_s:.1f} times as fast, or {warm_s / twin_s:.1f} if all warm")
    sys.exit(plain_s / twin_s < LEAST_RATIO)


if __name__ == "__main__":
    main()
