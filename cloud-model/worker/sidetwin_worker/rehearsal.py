"""Goes through the usual calls once in the zygote, against made-up answers.

Python and botocore put much off until first use: imports, a service's description, the classes of
its errors. What the zygote has done, no container has to do again.
"""

import importlib
import pickle
import urllib.request
from decimal import Decimal
from zoneinfo import ZoneInfo

import boto3
from boto3.dynamodb.conditions import Attr, Key

from .channel import TWIN, Message

ROW = {"text": {"S": "a"}, "number": {"N": "1"}, "map": {"M": {"list": {"L": [{"BOOL": True}]}}}}
# These are imported by the first use of something else.
LATE_IMPORTS = ["_strptime", "encodings.idna", "encodings.ascii"]
# Python specialises a function's byte code once it has run a few times.
ROUNDS = 3


def answer(*_: object, **__: object) -> Message:
    response = {"Item": ROW, "Items": [dict(ROW)], "Attributes": dict(ROW)}
    return {
        "packed": pickle.dumps({"response": response}),
        "response": {},
        "status": 200,
        "body": "{}",
    }


def run() -> None:
    for module in LATE_IMPORTS:
        importlib.import_module(module)
    ZoneInfo("UTC")
    services = ["s3", "lambda", "iotwireless", "sns"]
    s3, lambdas, wireless, sns = clients = [boto3.client(service) for service in services]
    table = boto3.resource("dynamodb").Table("table")
    for client in [*clients, table.meta.client]:
        client.exceptions.from_code("")
    key, item = {"id": "a"}, {"n": 1, "d": Decimal(1), "b": b"", "m": {"l": [True, None]}}
    names = {"ExpressionAttributeNames": {"#n": "n"}, "ExpressionAttributeValues": {":n": 1}}
    opener = urllib.request.build_opener()
    vars(TWIN)["ask"] = answer
    for _ in range(ROUNDS):
        table.get_item(Key=key, ConsistentRead=True)
        table.put_item(Item=item, ConditionExpression=Attr("n").not_exists())
        table.update_item(Key=key, UpdateExpression="SET #n = :n", **names)
        table.delete_item(Key=key)
        table.query(KeyConditionExpression=Key("id").eq("a"), Limit=1)
        table.scan()
        s3.get_object(Bucket="bucket", Key="key")["Body"].read()
        lambdas.invoke(FunctionName="function", InvocationType="Event", Payload="{}")
        wireless.send_data_to_wireless_device(Id="id", TransmitMode=1, PayloadData="")
        sns.publish(TopicArn="topic", Message="")
        opener.open("https://host.invalid/").read()
    del vars(TWIN)["ask"]
