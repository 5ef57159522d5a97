"""Sends each call of boto3 to the twin, before it would become an HTTP request."""

import io

import boto3
import botocore.loaders
import botocore.session
from botocore.awsrequest import AWSResponse
from botocore.client import BaseClient
from botocore.exceptions import ParamValidationError
from botocore.response import StreamingBody
from botocore.validate import validate_parameters

from .channel import SERVED_BY_TWIN, Message, Twin

USUAL_SERVICES = ["dynamodb", "s3", "lambda", "iotwireless", "sns"]


def preload() -> None:
    """Reads the usual services' descriptions once, so that a cold start takes milliseconds."""
    loader = botocore.loaders.create_loader()
    botocore.session.create_loader = lambda _=None: loader
    for service in USUAL_SERVICES:
        boto3.client(service)
    boto3.resource("dynamodb").Table("any")


def plain(value: object) -> object:
    """A parameter as it can cross to the worker."""
    if hasattr(value, "read"):
        return value.read()
    return bytes(value) if isinstance(value, memoryview | bytearray) else value


def route_calls(twin: Twin) -> None:
    def call(client: BaseClient, operation: str, params: Message) -> Message:
        service = client.meta.service_model.service_name
        model = client.meta.service_model.operation_model(operation)
        context = {"client_region": client.meta.region_name, "client_config": client.meta.config}
        # boto3's tables convert their values in these events. The worker's client raises those
        # of the other services, and checks their parameters.
        is_table = service == "dynamodb"
        if is_table:
            params = client._emit_api_params(params, model, context)
        if is_table or service in SERVED_BY_TWIN:
            validate_parameters(params, model.input_shape)
        params = {name: plain(value) for name, value in params.items()}
        answer = twin.ask("call", service=service, operation=operation, params=params)
        if "invalid" in answer:
            raise ParamValidationError(report=answer["invalid"])
        response: Message = answer["response"]
        metadata = response.setdefault("ResponseMetadata", {})
        status = metadata.setdefault("HTTPStatusCode", 200)
        if "Error" in response:
            raise client.exceptions.from_code(response["Error"]["Code"])(response, operation)
        if model.has_streaming_output:
            name = model.output_shape.serialization["payload"]
            body = response.get(name, b"")
            body = body.encode() if isinstance(body, str) else body
            response[name] = StreamingBody(io.BytesIO(body), len(body))
        if is_table:
            client.meta.events.emit(
                f"after-call.dynamodb.{operation}",
                http_response=AWSResponse("", status, {}, None),
                parsed=response,
                model=model,
                context=context,
            )
        return response

    BaseClient._make_api_call = call
