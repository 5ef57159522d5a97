"""Sends each call of boto3 to the twin, before it would become an HTTP request."""

import functools
import io
import pickle
from datetime import datetime
from decimal import Decimal

from botocore.awsrequest import AWSResponse
from botocore.client import BaseClient, ClientCreator
from botocore.exceptions import ParamValidationError
from botocore.model import OperationModel, ServiceModel
from botocore.response import StreamingBody
from botocore.validate import validate_parameters

from . import values
from .channel import TWIN, Message

# The twin answers calls to these itself.
SERVED_BY_TWIN = {"iotwireless", "lambda"}
METADATA = {"HTTPStatusCode": 200, "RequestId": "sidetwin", "RetryAttempts": 0}


def plain(value: object) -> object:
    """A parameter as it can cross to the worker, which has neither the team's files nor classes."""
    if type(value) is str:
        return value
    if isinstance(value, dict):
        return {plain(name): plain(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    if isinstance(value, str):
        # `str` would give the name of an enum's member, where boto3 sends its value.
        return str.__str__(value)
    if value is None or isinstance(value, bool | Decimal | datetime):
        return value
    if isinstance(value, int | float):
        return int(value) if isinstance(value, int) else float(value)
    if isinstance(value, bytes | bytearray | memoryview):
        return bytes(value)
    return value.read() if hasattr(value, "read") else values.Foreign(type(value).__name__)


def ask_twin(service: str, model: OperationModel, params: Message) -> Message:
    validate_parameters(params, model.input_shape)
    details = {"service": service, "operation": model.name, "params": plain(params)}
    response: Message = TWIN.call("call", b"", subject=values.subject(params), **details)[
        "response"
    ]
    return response


def ask_moto(service: str, model: OperationModel, params: Message) -> Message:
    params = {name: plain(value) for name, value in params.items()}
    body = pickle.dumps((service, model.name, params))
    details = {"service": service, "operation": model.name, "subject": values.subject(params)}
    answer: Message = pickle.loads(TWIN.call("call", body, **details)["packed"])
    if "invalid" in answer:
        raise ParamValidationError(report=answer["invalid"])
    response: Message = answer["response"]
    return response


def call(client: BaseClient, operation: str, params: Message) -> Message:
    service = client.meta.service_model.service_name
    model = client.meta.service_model.operation_model(operation)
    # boto3's tables convert their values in these events. The worker's client raises those of the
    # other services, and checks their parameters.
    is_table = service == "dynamodb"
    if is_table:
        context = {"client_region": client.meta.region_name, "client_config": client.meta.config}
        params = client._emit_api_params(params, model, context)
        validate_parameters(params, model.input_shape)
    response = (ask_twin if service in SERVED_BY_TWIN else ask_moto)(service, model, params)
    metadata = {**METADATA, "HTTPHeaders": {}, **response.get("ResponseMetadata", {})}
    # The worker's client never tries again, and would say so.
    metadata.pop("MaxAttemptsReached", None)
    response["ResponseMetadata"] = metadata
    if "Error" in response:
        raise client.exceptions.from_code(response["Error"]["Code"])(response, operation)
    if name := streamed_member(model):
        body = response.get(name, b"")
        body = body.encode() if isinstance(body, str) else body
        response[name] = StreamingBody(io.BytesIO(body), len(body))
    if is_table:
        client.meta.events.emit(
            f"after-call.dynamodb.{operation}",
            http_response=AWSResponse("", metadata["HTTPStatusCode"], {}, None),
            parsed=response,
            model=model,
            context=context,
        )
    return response


@functools.cache
def streamed_member(model: OperationModel) -> str | None:
    return model.output_shape.serialization["payload"] if model.has_streaming_output else None


def route_calls() -> None:
    plain_load = ClientCreator._load_service_model
    models: dict[tuple[str, str | None], ServiceModel] = {}

    def load(creator: ClientCreator, service: str, version: str | None = None) -> ServiceModel:
        """The clients of one service share what has been worked out about it."""
        if (service, version) not in models:
            models[service, version] = plain_load(creator, service, version)
        return models[service, version]

    ClientCreator._load_service_model = load
    BaseClient._make_api_call = call
