"""Stores each report of a charger, sets its clock, and passes on its replies to an update."""

import base64
import json
import os
import struct

import boto3
from charger import Item, chargers, now_s, send, update

TELEMETRY, DIAGNOSTICS, UPDATE, TIME_SYNC = 0xE5, 0xE6, 0x20, 0x30
CHARGE_NOW = 0x08
OPT_OUT_S = 4 * 3600
SYNC_EVERY_S = 24 * 3600

history = boto3.resource("dynamodb").Table(os.environ["HISTORY_TABLE"])
lambdas = boto3.client("lambda")


def handler(event: Item, _context: object) -> None:
    device_id = event["WirelessDeviceId"]
    frame = bytes.fromhex(base64.b64decode(event["PayloadData"]).decode())
    if frame[0] == UPDATE:
        reply = json.dumps({"device_id": device_id, "reply": frame.hex()})
        lambdas.invoke(FunctionName=os.environ["SENDER"], InvocationType="Event", Payload=reply)
        return
    key = {"device_id": device_id}
    charger = chargers.get_item(Key=key).get("Item", key)
    seq = event["WirelessMetadata"]["Sidewalk"]["Seq"]
    if charger.get("last_seq") == seq:
        print(f"uplink {seq} has come through another gateway too")
        return
    row: Item = {"device_id": device_id, "number": next_number(charger), "frame": frame.hex()}
    if frame[0] == TELEMETRY:
        pilot, _, milliamps, flags, taken_s = struct.unpack_from("<BHHBI", frame, 2)
        row |= {"pilot": "ABCDEF?"[pilot], "milliamps": milliamps, "taken_s": taken_s}
        if flags & CHARGE_NOW:
            update(device_id, opt_out_until_s=now_s() + OPT_OUT_S)
        if taken_s == 0 or now_s() - charger.get("synced_s", 0) > SYNC_EVERY_S:
            send(device_id, struct.pack("<BII", TIME_SYNC, now_s(), 0))
            update(device_id, synced_s=now_s())
    history.put_item(Item=row)
    update(device_id, last_seq=seq, last_number=row["number"])


def next_number(charger: Item) -> int:
    """This has the race that the README describes."""
    return int(charger.get("last_number", 0)) + 1
