"""boto3's values as JSON, and as short text."""

import base64
import json
from dataclasses import dataclass
from typing import Any

LONGEST_TEXT = 600
# These parameters say what a call is about.
SUBJECTS = ["TableName", "IndexName", "Bucket", "Key", "FunctionName", "TopicArn", "Name"]


@dataclass
class Foreign:
    """Stands in for a parameter of a type that no service takes, so that boto3 refuses it."""

    type_name: str


def encode(value: object) -> object:
    """For `json.dumps`, which knows neither bytes nor dates."""
    if isinstance(value, bytes):
        return {"$base64": base64.b64encode(value).decode()}
    return str(value)


def decode(value: Any) -> Any:  # noqa: ANN401
    """Undoes `encode` for bytes, throughout a value that was read from JSON."""
    if isinstance(value, list):
        return [decode(part) for part in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {"$base64"}:
        return base64.b64decode(value["$base64"])
    return {name: decode(part) for name, part in value.items()}


def attribute(typed: dict[str, Any] | None) -> str:
    if typed is None:
        return "removed"
    ((kind, value),) = typed.items()
    if kind == "M":
        return attributes(value)
    if kind == "L":
        return f"[{', '.join(map(attribute, value))}]"
    if kind in ("SS", "NS", "BS"):
        return f"[{', '.join(sorted(attribute({kind[0]: member}) for member in value))}]"
    if kind == "B":
        return f"0x{(value.encode() if isinstance(value, str) else value).hex()}"
    return str(value) if kind == "N" else json.dumps(None if kind == "NULL" else value)


def attributes(item: dict[str, Any]) -> str:
    return "{" + ", ".join(f"{name}: {attribute(value)}" for name, value in item.items()) + "}"


def shorten(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else f"{text[:LONGEST_TEXT]}..."


def subject(params: dict[str, Any]) -> str:
    values = [params[name] for name in SUBJECTS if name in params]
    words = (attributes(value) if isinstance(value, dict) else str(value) for value in values)
    return shorten(" ".join(words))
