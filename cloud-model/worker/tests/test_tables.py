"""The short way into moto's DynamoDB, with its shortcuts, gives what plain moto gives."""

import random
from typing import Any

import pytest
from botocore.exceptions import ClientError
from sidetwin_worker.services import Services, Unserved
from sidetwin_worker.shortcuts import SHORTCUTS

INDEX = {"partition": ["status", "S"], "sort": None}
TABLE = {"partition": ["id", "S"], "sort": ["n", "N"], "indexes": {"by-status": INDEX}}
PAGES: list[dict[str, Any]] = [{}, {"Limit": 1}, {"Select": "COUNT"}, {"ProjectionExpression": "v"}]
UPDATES = [
    "SET v = :v",
    "ADD c :v",
    "SET w = :v REMOVE v",
    "DELETE v :v",
    "SET v = v + :v",
    "SET w = if_not_exists(v, :v), x = :v",
    "SET v = list_append(v, :v)",
    "SET v.bytes = :v",
    "SET w = :v REMOVE v[0], v[1]",
    "SET v = :v, v = :v",
    "SET v = :v SET w = :v",
    "SET id = :v",
]
VALUES = [
    {"S": "text"},
    {"S": ""},
    {"N": "-1.50"},
    {"B": b"\x00\xff"},
    {"B": b"abcd"},
    {"BOOL": False},
    {"NULL": True},
    {"SS": ["a"]},
    {"NS": ["1"]},
    {"BS": [b"\x01"]},
    {"L": [{"N": "1"}, {"B": b"\x02"}, {"M": {}}]},
    {"M": {"inner": {"L": []}, "bytes": {"B": b"\x03"}}},
]


def draw(dice: random.Random) -> tuple[str, dict[str, Any]]:
    key = {"id": {"S": dice.choice("ab")}, "n": {"N": str(dice.randrange(3))}}
    value, status = dice.choice(VALUES), {"S": dice.choice(["on", "off", ""])}
    old = {"ReturnValues": dice.choice(["NONE", "ALL_OLD"])}
    new = {"ReturnValues": dice.choice(["NONE", "ALL_NEW", "UPDATED_NEW"])}
    guard = dice.choice([{}, {"ConditionExpression": "attribute_not_exists(v)"}])
    change = {"UpdateExpression": dice.choice(UPDATES)}
    page = dice.choice(PAGES)
    among = {"KeyConditionExpression": "id = :v", "ExpressionAttributeValues": {":v": key["id"]}}
    calls: list[tuple[str, dict[str, Any]]] = [
        ("PutItem", {"Item": key | {"v": value, "status": status}, **old, **guard}),
        ("UpdateItem", {"Key": key, "ExpressionAttributeValues": {":v": value}} | change | new),
        ("DeleteItem", {"Key": key, **old, **guard}),
        ("GetItem", {"Key": key}),
        ("Query", among | page),
        ("Scan", page | dice.choice([{}, {"IndexName": "by-status"}])),
    ]
    return dice.choices(calls, weights=[2, 5, 1, 1, 1, 1])[0]


@pytest.mark.parametrize("seed", range(3))
def test_both_ways_agree(seed: int) -> None:
    services, dice = Services("us-east-1"), random.Random(seed)
    services.reset({"seed": seed, "tables": {"short": TABLE, "long": TABLE}, "buckets": []})
    count = 0
    for operation, params in (draw(dice) for _ in range(300)):
        call = ("dynamodb", operation, params | {"TableName": "short"})
        with pytest.MonkeyPatch.context() as patch:
            for owner, name, replacement in SHORTCUTS:
                patch.setattr(owner, name, replacement)
            try:
                answer, effects = services.call(*call)
            except Unserved:
                answer, effects = {}, {"error": "unserved"}
        changes = [row["change"] for row in effects.get("rows", [])]
        count += changes.count("added") - changes.count("deleted")
        long = {"TableName": "long", "Key": params.get("Key")}
        before = services.request("dynamodb", "GetItem", long) if long["Key"] else {}
        try:
            expected = services.request("dynamodb", operation, params | {"TableName": "long"})
        except ClientError as error:
            assert effects["error"] == error.response["Error"]["Code"], call
            # Plain moto keeps a part of a failed update, which AWS and the short way do not.
            if "Item" in before:
                services.request(
                    "dynamodb", "PutItem", {"TableName": "long", "Item": before["Item"]}
                )
            elif before:
                services.request("dynamodb", "DeleteItem", long)
        except Exception:
            # moto itself fails on a few updates of the wrong type, which ends a run.
            assert effects["error"] == "unserved", call
        else:
            del expected["ResponseMetadata"]
            if "ConsumedCapacity" in expected:
                expected["ConsumedCapacity"]["TableName"] = "short"
            assert answer["response"] == expected, call
    assert count == services.request("dynamodb", "Scan", {"TableName": "long"})["Count"]
