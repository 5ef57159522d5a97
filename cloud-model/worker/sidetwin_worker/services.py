"""The services that moto provides."""

import contextlib
from typing import NoReturn

import boto3
from botocore.client import BaseClient
from botocore.config import Config
from botocore.exceptions import ClientError, ParamValidationError
from moto import backend_index, mock_aws
from moto.core.base_backend import BackendDict
from moto.core.model_instances import reset_model_data
from moto.moto_api._internal import mock_random

from . import tables
from .channel import Message

CREATES_OBJECT = {"PutObject", "CopyObject", "CompleteMultipartUpload"}
# These give the same answer until something in their service is changed.
REPEATABLE = {"dynamodb": tables.READS, "s3": {"GetObject", "HeadObject"}}
# A function never works without these, and most would only print the error.
MISSING = {
    ("dynamodb", "ResourceNotFoundException"): "a table or index that `tables` does not list",
    ("s3", "NoSuchBucket"): "a bucket that `buckets` does not list",
    ("sqs", "AWS.SimpleQueueService.NonExistentQueue"): "a queue that no function has created",
}


class Unserved(BaseException):
    """A call cannot be answered as AWS would. No `except Exception` in moto stops this."""


def refuse(cause: str) -> NoReturn:
    raise Unserved(cause)


class Services:
    def __init__(self, region: str) -> None:
        self.region = region
        self.clients: dict[str, BaseClient] = {}
        self.tables = tables.Tables(region)
        mock_aws().start()

    def reset(self, request: Message) -> None:
        BackendDict.reset()
        reset_model_data()
        mock_random.seed(request["seed"])
        self.tables = tables.Tables(self.region)
        for name, table in request["tables"].items():
            self.table_call("CreateTable", tables.definition(name, table))
        location = {"CreateBucketConfiguration": {"LocationConstraint": self.region}}
        for name in request["buckets"]:
            self.client("s3").create_bucket(
                Bucket=name, **({} if self.region == "us-east-1" else location)
            )

    def client(self, service: str) -> BaseClient:
        if service not in self.clients:
            config = Config(retries={"total_max_attempts": 1})
            client = boto3.client(service, region_name=self.region, config=config)
            url = f"{client.meta.endpoint_url}/"
            if not any(pattern.match(url) for _, pattern in backend_index.backend_url_patterns):
                refuse("moto has no such service")
            self.clients[service] = client
        return self.clients[service]

    def call(
        self, service: str, operation: str, params: Message, is_stale: bool = False
    ) -> tuple[Message, Message]:
        """Gives the answer for the caller, and what the call has done, for the twin."""
        is_table = service == "dynamodb"
        lag = self.tables.lagging(operation, params) if is_table and is_stale else None
        try:
            with lag or contextlib.nullcontext():
                response = (
                    self.table_call(operation, params)
                    if is_table
                    else self.request(service, operation, params)
                )
        except ParamValidationError as error:
            return {"invalid": error.kwargs["report"]}, {"error": "ParamValidationError"}
        except ClientError as error:
            code = error.response["Error"]["Code"]
            if (service, code) in MISSING and not operation.startswith(("Describe", "Head")):
                refuse(f"it names {MISSING[service, code]}")
            if error.response["Error"].get("Message") == "Not yet implemented":
                refuse("moto has no such operation")
            return {"response": error.response}, {"error": code}
        except NotImplementedError:
            refuse("moto has no such operation")
        except Exception as error:
            refuse(f"moto failed with {type(error).__name__}: {error}")
        is_read = operation in REPEATABLE.get(service, ())
        effects: Message = {"is_repeatable": is_read and not is_stale}
        if is_table:
            effects["rows"] = self.tables.changes(operation, params)
        elif service == "s3" and operation in CREATES_OBJECT:
            effects["object"] = self.stored_object(params["Bucket"], params["Key"])
            effects["object"]["made_by"] = operation.removesuffix("Object")
        return {"response": response}, effects

    def table_call(self, operation: str, params: Message) -> Message:
        is_update = operation == "UpdateItem"
        with self.tables.updating(params) if is_update else contextlib.nullcontext() as undo:
            response = self.tables.call_directly(operation, params)
            if response is None:
                if undo:
                    undo()
                response = self.request("dynamodb", operation, params)
        return response

    def request(self, service: str, operation: str, params: Message) -> Message:
        if (service, operation) == ("sns", "Publish") and params.get("TopicArn"):
            # A topic has nothing to set up, so it exists as soon as it is used.
            name = params["TopicArn"].rpartition(":")[2]
            fifo = {"FifoTopic": "true", "ContentBasedDeduplication": "true"}
            attributes = fifo if name.endswith(".fifo") else {}
            params = {**params, **self.client("sns").create_topic(Name=name, Attributes=attributes)}
            del params["ResponseMetadata"]
        response: Message = self.client(service)._make_api_call(operation, dict(params))
        response["ResponseMetadata"].pop("HTTPHeaders", None)
        return {
            name: part.read() if hasattr(part, "read") else part for name, part in response.items()
        }

    def stored_object(self, bucket: str, key: str) -> Message:
        head = self.client("s3").head_object(Bucket=bucket, Key=key)
        etag = head["ETag"].strip('"')
        return {"bucket": bucket, "key": key, "size_bytes": head["ContentLength"], "etag": etag}
