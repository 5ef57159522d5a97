"""A team's AWS account as boto3 sees it, and the operator who runs sidetwin against it."""

import hashlib
import os
import shlex
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import boto3
import requests

from .servers import Json, Servers

BUCKET, BASELINE = "evse-ota-firmware-dev", "ota/baseline.bin"
TABLES = {"abi3": "sidewalk-v1-device_events_v2", "abi4": "evse-device-state"}
DUMMY_KEYS = {
    "AWS_ACCESS_KEY_ID": "AKIADUMMYDUMMYDUMMY0",
    "AWS_SECRET_ACCESS_KEY": "dummy-secret-key",
    "AWS_SESSION_TOKEN": "dummy-session-token",
}
# What else a device's item holds in the layout of ABI 4.
OTHER_STATE = {"scheduler_last_command": "allow", "quota_note": "kept"}
Result = subprocess.CompletedProcess[str]


def wireless_id(number: int) -> str:
    return f"b319d001-6b08-4d88-b4ca-{number:012}"


def short_id(number: int) -> str:
    return "SC-" + hashlib.sha256(wireless_id(number).encode()).hexdigest()[:8].upper()


class Team:
    """An account that has a bucket, one device, and the table of `layout`."""

    def __init__(self, servers: Servers, layout: str, folder: Path) -> None:
        requests.post(f"{servers.direct_url}/moto-api/reset").raise_for_status()
        servers.hooks, servers.calls, servers.downlinks, servers.authorizations = {}, [], [], []
        self.servers, self.layout, self.folder = servers, layout, folder
        self.started_s = int(time.time()) - 120
        settings = {
            "endpoint_url": servers.direct_url,
            "region_name": "us-east-1",
            "aws_access_key_id": "test",
            "aws_secret_access_key": "test",
        }
        self.s3 = boto3.client("s3", **settings)
        self.dynamo_db = boto3.resource("dynamodb", **settings)
        self.s3.create_bucket(Bucket=BUCKET)
        self.create_table(TABLES[layout])
        self.set_devices(1)
        # Nothing of the machine's own settings reaches the command.
        self.environment = DUMMY_KEYS | {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_REGION": "us-east-1",
            "AWS_MAX_ATTEMPTS": "1",
            # Even a fault that ignored the endpoints could not reach AWS.
            "HTTPS_PROXY": servers.wireless_url,
            "AWS_ENDPOINT_URL": servers.moto_url,
            "AWS_ENDPOINT_URL_IOT_WIRELESS": servers.wireless_url,
        }

    def create_table(self, name: str, partition: str = "device_id") -> None:
        keys = [(partition, "S", "HASH")]
        if self.layout == "abi3":
            keys.append(("timestamp", "N", "RANGE"))
        self.table: Any = self.dynamo_db.create_table(
            TableName=name,
            KeySchema=[{"AttributeName": key, "KeyType": role} for key, _, role in keys],
            AttributeDefinitions=[
                {"AttributeName": key, "AttributeType": kind} for key, kind, _ in keys
            ],
            BillingMode="PAY_PER_REQUEST",
        )

    def set_devices(self, count: int) -> None:
        self.servers.devices = [
            {"Id": wireless_id(number), "Name": f"home-{number}", "Type": "Sidewalk"}
            for number in range(count)
        ]

    def put(self, key: str, body: bytes) -> None:
        self.s3.put_object(Bucket=BUCKET, Key=key, Body=body)

    def objects(self) -> dict[str, bytes]:
        keys = [entry["Key"] for entry in self.s3.list_objects(Bucket=BUCKET).get("Contents", [])]
        return {key: self.s3.get_object(Bucket=BUCKET, Key=key)["Body"].read() for key in keys}

    def items(self) -> list[Json]:
        return list(self.table.scan()["Items"])

    def idle_item(self, device: int = 0) -> Json:
        """The device's item that is no session, and must outlast every command."""
        if self.layout == "abi3":
            return {"device_id": wireless_id(device), "timestamp": 0, "last_command": "allow"}
        return {"device_id": short_id(device)} | OTHER_STATE

    def write_session(self, device: int = 0, **changes: object) -> None:
        """Writes the fields of the deployed sender."""
        session: Json = {
            "status": "sending",
            "s3_bucket": BUCKET,
            "s3_key": "firmware/app-v2.bin",
            "fw_size": 600,
            "fw_crc32": 0xCBF43926,
            "total_chunks": 40,
            "chunk_size": 15,
            "version": 2,
            "next_chunk": 10,
            "highest_acked": 10,
            "retries": 0,
            "restarts": 0,
            "is_signed": False,
            "started_at": self.started_s,
            "updated_at": self.started_s + 120,
        } | changes
        if self.layout == "abi3":
            self.table.put_item(Item=self.idle_item(device))
            item = {"device_id": wireless_id(device), "timestamp": -1} | session
        else:
            item = self.idle_item(device) | {f"ota_{name}": session[name] for name in session}
        self.table.put_item(Item=item)

    def end_session(self, device: int = 0) -> None:
        if self.layout == "abi3":
            self.table.delete_item(Key={"device_id": wireless_id(device), "timestamp": -1})
        self.table.put_item(Item=self.idle_item(device))

    def before_calls(self, operation: str, *steps: Callable[[], object] | None) -> None:
        """Takes one step just before each of the next calls, as a Lambda or a colleague might."""
        waiting = list(steps)

        def hook(_: object) -> None:
            if waiting and (step := waiting.pop(0)):
                step()

        self.servers.hooks[operation] = hook

    def command(self, line: str) -> list[str]:
        return [os.environ["SIDETWIN"], *shlex.split(line)]

    def run(self, line: str, status: int = 0, stdin: int = subprocess.DEVNULL) -> Result:
        result = subprocess.run(
            self.command(line),
            cwd=self.folder,
            env=self.environment,
            stdin=stdin,
            capture_output=True,
            text=True,
            timeout=120,
        )
        said = result.stdout + result.stderr
        assert result.returncode == status, said
        assert not any(secret in said for secret in DUMMY_KEYS.values()), said
        return result
