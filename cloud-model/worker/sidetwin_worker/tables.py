"""moto's DynamoDB: a short way into it, the rows that a call changed, and replicas that lag."""

import contextlib
import copy
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from botocore.exceptions import ClientError
from moto.core.models import DEFAULT_ACCOUNT_ID
from moto.core.utils import camelcase_to_underscores
from moto.dynamodb.models import dynamodb_backends
from moto.dynamodb.models.dynamo_type import Item as Row
from moto.dynamodb.models.utilities import dynamo_to_dict
from moto.dynamodb.responses import DynamoHandler

from . import values
from .channel import Message
from .clock import CLOCK

Item = dict[str, Any]

DIRECT = {"CreateTable", "GetItem", "PutItem", "UpdateItem", "DeleteItem", "Query", "Scan"}
READS = {"GetItem", "BatchGetItem", "Query", "Scan"}
# Every replica has a write after this long.
SETTLE_US = 1_000_000
EMPTY_KEY = (
    "One or more parameter values are not valid. "
    "The AttributeValue for a key attribute cannot contain an empty value."
)


def definition(name: str, table: Message) -> Message:
    """The parameters of CreateTable."""
    types: dict[str, str] = {}

    def schema(keys: Message) -> list[Message]:
        roles = [(keys["partition"], "HASH"), (keys["sort"], "RANGE")]
        types.update(dict(key for key, _ in roles if key))
        return [{"AttributeName": key[0], "KeyType": role} for key, role in roles if key]

    params = {"TableName": name, "KeySchema": schema(table), "BillingMode": "PAY_PER_REQUEST"}
    indexes = [
        {"IndexName": index, "KeySchema": schema(keys), "Projection": {"ProjectionType": "ALL"}}
        for index, keys in table["indexes"].items()
    ]
    definitions = [{"AttributeName": name, "AttributeType": kind} for name, kind in types.items()]
    params["AttributeDefinitions"] = definitions
    return {**params, "GlobalSecondaryIndexes": indexes} if indexes else params


def as_item(row: Row | None) -> Item | None:
    return dynamo_to_dict(row.attrs) if row else None


@dataclass
class Write:
    at_us: int
    table: str
    key: Item
    before: Item | None
    after: Item | None


class Tables:
    def __init__(self, region: str) -> None:
        self.region = region
        self.backend = dynamodb_backends[DEFAULT_ACCOUNT_ID][region]
        # What each row held after its last write, by table and key.
        self.rows: dict[tuple[str, str], tuple[Item, Item]] = {}
        self.unsettled: list[Write] = []

    def call_directly(self, operation: str, params: Message) -> Message | None:
        """Skips HTTP, which takes most of moto's time. Gives `None` if the long way is needed."""
        if operation not in DIRECT:
            return None
        handler = DynamoHandler()
        handler.current_account, handler.region = DEFAULT_ACCOUNT_ID, self.region
        handler.body = handler.params = pickle.loads(pickle.dumps(params))
        try:
            result = getattr(handler, camelcase_to_underscores(operation))().result
        except Exception:
            # The long way words the error as AWS does.
            return None
        # moto adds a field that AWS does not have, and leaves it to HTTP to drop that.
        result.pop("ConsumedCapacityUnits", None)
        return {name: value for name, value in result.items() if value is not None}

    def row(self, params: Message) -> Row | None:
        try:
            return self.backend.get_item(params["TableName"], params["Key"])
        except Exception:
            # The call itself will say what is wrong with its table or key.
            return None

    @contextlib.contextmanager
    def updating(self, params: Message) -> Iterator[Callable[[], None]]:
        """Makes an UpdateItem take effect whole or not at all. Gives a function that undoes it.

        moto keeps the part of an update that came before an error.
        """
        before = copy.deepcopy(self.row(params))

        def undo() -> None:
            if as_item(self.row(params)) != as_item(before):
                self.put(params["TableName"], params["Key"], as_item(before))

        try:
            yield undo
            self.check_index_keys(params)
        except ClientError:
            undo()
            raise

    def check_index_keys(self, params: Message) -> None:
        """moto lets an update leave an index's key empty, if the expression has an alias for it."""
        table, row = self.backend.get_table(params["TableName"]), self.row(params)
        for name in table.attribute_keys:
            if row and name in row.attrs and row.attrs[name].value in ("", b""):
                error = {"Code": "ValidationException", "Message": f"{EMPTY_KEY} IndexKey: {name}"}
                metadata = {"HTTPStatusCode": 400}
                raise ClientError({"Error": error, "ResponseMetadata": metadata}, "UpdateItem")

    def written_keys(self, operation: str, params: Message) -> Iterator[tuple[str, Item]]:
        """Gives each table with a key or an item."""
        if operation in ("PutItem", "UpdateItem", "DeleteItem"):
            yield params["TableName"], params.get("Key") or params["Item"]
        elif operation == "TransactWriteItems":
            for entry in params["TransactItems"]:
                for action in entry.values():
                    yield from self.written_keys("PutItem", action)
        elif operation == "BatchWriteItem":
            for table, requests in params["RequestItems"].items():
                for action in (action for request in requests for action in request.values()):
                    yield table, action.get("Key") or action["Item"]
        elif "Execute" in operation:
            # A PartiQL statement may have touched any row.
            yield from [(table, key) for (table, _), (key, _) in self.rows.items()]
            for name, table in self.backend.tables.items():
                yield from ((name, dynamo_to_dict(item.attrs)) for item in table.all_items())

    def changes(self, operation: str, params: Message) -> list[Message]:
        """The rows that a call which has succeeded changed."""
        changed = []
        for name, item in self.written_keys(operation, params):
            table = self.backend.get_table(name)
            key = {part: item[part] for part in table.table_key_attrs}
            after = as_item(self.backend.get_item(table.name, key))
            place = (table.name, values.attributes(key))
            _, before = self.rows.pop(place, (key, None))
            if after:
                self.rows[place] = (key, after)
            if after == before:
                continue
            self.forget_settled()
            self.unsettled.append(Write(CLOCK.now_us, table.name, key, before, after))
            change = "added" if not before else "changed" if after else "deleted"
            shown = dict(key)
            if after:
                shown |= {part: it for part, it in after.items() if (before or {}).get(part) != it}
                shown |= {part: None for part in before or {} if part not in after}
            text = values.shorten(values.attributes(shown))
            changed.append({"table": table.name, "change": change, "item": text})
        return changed

    def forget_settled(self) -> None:
        self.unsettled = [w for w in self.unsettled if CLOCK.now_us - w.at_us < SETTLE_US]

    @contextlib.contextmanager
    def lagging(self, operation: str, params: Message) -> Iterator[None]:
        """Hides each row's last write from a read, unless it has settled."""
        self.forget_settled()
        is_strong = any(
            part.get("ConsistentRead")
            for part in [params, *params.get("RequestItems", {}).values()]
            if isinstance(part, dict)
        )
        writes = self.unsettled if operation in READS and not is_strong else []
        last = {(write.table, values.attributes(write.key)): write for write in writes}
        for write in last.values():
            self.put(write.table, write.key, write.before)
        try:
            yield
        finally:
            for write in last.values():
                self.put(write.table, write.key, write.after)

    def put(self, table: str, key: Item, item: Item | None) -> None:
        if item:
            self.call_directly("PutItem", {"TableName": table, "Item": item})
        else:
            self.call_directly("DeleteItem", {"TableName": table, "Key": key})
