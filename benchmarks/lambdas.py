"""Times a day of the example's Lambdas in the twin, and then with plain moto in one process.

Run it with the worker's Python, and give it a release build of sidetwin. The plain side gets the
uplinks of the twin's run, so it makes the same invocations without simulating a device or a radio.
"""

import importlib
import io
import json
import os
import subprocess
import sys
import tempfile
import time
import urllib.request
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "lambdas"
START = datetime(2026, 7, 14, 16, tzinfo=UTC)
BUCKET, KEY, IMAGE_BYTES = "firmware-dev", "firmware/app-v2.bin", 4096
DEVICE = "home-0"
LEAST_RATIO = 3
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

Invocation = tuple[datetime, str, dict[str, Any]]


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


def run_plain(uplinks: Path) -> int:
    """Gives the number of invocations."""
    import time_machine
    from botocore.client import BaseClient
    from moto import mock_aws

    pending, plain_call = list(reversed(agenda(uplinks))), BaseClient._make_api_call

    # moto has no IoT Wireless, and needs Docker for Invoke.
    def call(client: BaseClient, operation: str, params: dict[str, Any]) -> object:
        if operation == "Invoke":
            pending.append((datetime.now(UTC), "sender", json.loads(params["Payload"])))
        elif client.meta.service_model.service_name != "iotwireless":
            return plain_call(client, operation, params)
        return {"WirelessDeviceList": [{"Id": DEVICE}]}

    BaseClient._make_api_call = call
    watttime = b'{"token": "any", "data": [{"value": 30}]}'
    vars(urllib.request)["urlopen"] = lambda _: io.BytesIO(watttime)
    os.environ.update(ENVIRONMENT)
    sys.path.insert(0, str(EXAMPLE / "src"))
    sys.dont_write_bytecode = True
    count = 0
    with mock_aws(), time_machine.travel(START, tick=False) as clock:
        create_resources()
        while pending:
            at, function, event = pending.pop()
            clock.move_to(at)
            importlib.import_module(function).handler(event, None)
            count += 1
    return count


def main() -> None:
    (sidetwin,) = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        uplinks = Path(scratch) / "uplinks.jsonl"
        command = [sidetwin, "run", "--json", str(EXAMPLE / "scenarios" / "day.ron")]
        options = ["--lambdas", str(EXAMPLE / "lambdas.ron"), "--uplinks", str(uplinks)]
        started = time.perf_counter()
        signals = json.loads(subprocess.check_output(command + options))["signals"]
        twin_s = time.perf_counter() - started
        plain_count = run_plain(uplinks)
        plain_s = time.perf_counter() - started - twin_s
    count = sum(value for name, value in signals.items() if name.endswith(".invocations"))
    print(f"twin:       {count} invocations in {twin_s:.2f} s")
    print(f"plain moto: {plain_count} invocations in {plain_s:.2f} s")
    print(f"The twin is {plain_s / twin_s:.1f} times as fast")
    sys.exit(plain_s / twin_s < LEAST_RATIO)


if __name__ == "__main__":
    main()
