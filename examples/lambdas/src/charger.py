"""What the three functions share: the chargers' table, their clock and the way to send."""

import base64
import hashlib
import hmac
import os
import time
from typing import Any

import boto3

Item = dict[str, Any]

# A charger counts seconds from the start of 2026.
EPOCH_S = 1_767_225_600

chargers = boto3.resource("dynamodb").Table(os.environ["CHARGERS_TABLE"])
wireless = boto3.client("iotwireless")


def now_s() -> int:
    return int(time.time()) - EPOCH_S


def send(device_id: str, frame: bytes) -> None:
    wireless.send_data_to_wireless_device(
        Id=device_id, TransmitMode=1, PayloadData=base64.b64encode(frame).decode()
    )


def send_order(device_id: str, order: bytes) -> None:
    """Adds the tag, if the chargers have a key."""
    key = bytes.fromhex(os.environ.get("COMMAND_KEY", ""))
    send(device_id, order + (hmac.digest(key, order, hashlib.sha256)[:8] if key else b""))


def update(device_id: str, condition: object = None, **values: object) -> bool:
    """Sets attributes of a charger's item. Tells whether the condition held."""
    try:
        chargers.update_item(
            Key={"device_id": device_id},
            UpdateExpression="SET " + ", ".join(f"{name} = :{name}" for name in values),
            ExpressionAttributeValues={f":{name}": value for name, value in values.items()},
            **({"ConditionExpression": condition} if condition else {}),
        )
    except chargers.meta.client.exceptions.ConditionalCheckFailedException:
        return False
    return True
