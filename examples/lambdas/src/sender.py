"""Sends an uploaded image to every charger, one chunk for each acknowledgement."""

import json
import os
import re
import struct
import zlib

import boto3
from boto3.dynamodb.conditions import Attr
from charger import Item, chargers, now_s, send, update

BUCKET, BASELINE = os.environ["BUCKET"], "ota/baseline.bin"
CHUNK_BYTES = 15
ACK, COMPLETE = 0x80, 0x81
OK, CRC_ERROR, NO_SESSION = 0, 1, 3
QUIET_S = 30
MOST_RETRIES = 8
MOST_STARTS = 5

s3 = boto3.client("s3")


def handler(event: Item, _context: object) -> None:
    if "reply" in event:
        key = {"device_id": event["device_id"]}
        charger = chargers.get_item(Key=key, ConsistentRead=True).get("Item", {})
        if charger.get("ota_status") in ("sending", "installing"):
            on_reply(charger, bytes.fromhex(event["reply"]))
    elif "Records" in event:
        upload = event["Records"][0]["s3"]["object"]
        for device in boto3.client("iotwireless").list_wireless_devices()["WirelessDeviceList"]:
            on_upload(device["Id"], upload["key"], upload["sequencer"])
    else:
        for charger in chargers.scan(ConsistentRead=True)["Items"]:
            if charger.get("ota_status") in ("sending", "installing"):
                on_timer(charger)


def read(key: str) -> bytes:
    try:
        return bytes(s3.get_object(Bucket=BUCKET, Key=key)["Body"].read())
    except s3.exceptions.NoSuchKey:
        return b""


def chunk(image: bytes, index: int) -> bytes:
    return image[index * CHUNK_BYTES : (index + 1) * CHUNK_BYTES]


def changed_chunks(image: bytes, baseline: bytes) -> list[int]:
    indexes = range(-(-len(image) // CHUNK_BYTES))
    return [i for i in indexes if chunk(image, i) != chunk(baseline, i)] or [0]


def on_upload(device_id: str, key: str, sequencer: str) -> None:
    # S3 may report an upload twice, or late.
    is_new = Attr("last_upload").not_exists() | Attr("last_upload").lt(sequencer)
    if update(device_id, is_new, last_upload=sequencer):
        start({"device_id": device_id, "ota_key": key, "ota_starts": 0}, read(BASELINE))


def start(charger: Item, baseline: bytes | None = None) -> None:
    """Begins the transfer. With a baseline, it first chooses the chunks to send."""
    if baseline is not None:
        charger["ota_chunks"] = json.dumps(changed_chunks(read(charger["ota_key"]), baseline))
    charger |= {"ota_acked": -1, "ota_retries": 0, "ota_starts": charger["ota_starts"] + 1}
    charger["ota_status"] = "sending" if charger["ota_starts"] <= MOST_STARTS else "failed"
    session = {name: value for name, value in charger.items() if name.startswith("ota_")}
    update(charger["device_id"], **{**session, "ota_sent_s": now_s()})
    if charger["ota_status"] == "sending":
        send_next(charger)


def send_next(charger: Item) -> None:
    """Sends START, or the chunk after the last one that was acknowledged."""
    key, acked = charger["ota_key"], int(charger["ota_acked"])
    image, chunks = read(key), json.loads(charger["ota_chunks"])
    if acked < 0:
        version = int(re.findall(r"-v(\d+)", key)[-1])
        sizes = struct.pack("<IHH", len(image), len(chunks), CHUNK_BYTES)
        signed = s3.head_object(Bucket=BUCKET, Key=key)["Metadata"].get("signed") == "true"
        frame = b"\x20\x01" + sizes + struct.pack("<II", zlib.crc32(image), version)
        send(charger["device_id"], frame + b"\x01" * signed)
    else:
        index = chunks[min(acked, len(chunks) - 1)]
        send(charger["device_id"], struct.pack("<BBH", 0x20, 2, index) + chunk(image, index))


def on_reply(charger: Item, reply: bytes) -> None:
    device_id, is_sending = charger["device_id"], charger["ota_status"] == "sending"
    kind, status, _, received = struct.unpack_from("<BBHH", reply, 1)
    if kind == ACK and status == OK and is_sending:
        # Only the first copy of an acknowledgement gets past this condition.
        progress = {"ota_acked": received, "ota_retries": 0, "ota_sent_s": now_s()}
        if update(device_id, Attr("ota_acked").lt(received), **progress):
            send_next(charger | progress)
    elif kind == ACK and (status, is_sending) in [(NO_SESSION, True), (OK, False)]:
        start(charger)
    elif kind == COMPLETE and status == OK and is_sending:
        # A reset could still lose the image, so the timer asks again with START.
        update(device_id, ota_status="installing", ota_acked=-1, ota_sent_s=now_s() + 2 * QUIET_S)
    elif kind == COMPLETE and status == OK and charger["ota_retries"] > 0:
        source = {"Bucket": BUCKET, "Key": charger["ota_key"]}
        s3.copy_object(Bucket=BUCKET, Key=BASELINE, CopySource=source)
        update(device_id, ota_status="done")
    elif kind == COMPLETE and status == CRC_ERROR:
        start(charger, baseline=b"")
    elif kind == COMPLETE and status != OK:
        update(device_id, ota_status="failed")


def on_timer(charger: Item) -> None:
    if now_s() - charger["ota_sent_s"] < QUIET_S:
        return
    if charger["ota_retries"] >= MOST_RETRIES:
        update(charger["device_id"], ota_status="failed")
        send(charger["device_id"], b"\x20\x03")
        return
    update(charger["device_id"], ota_retries=charger["ota_retries"] + 1, ota_sent_s=now_s())
    send_next(charger)
