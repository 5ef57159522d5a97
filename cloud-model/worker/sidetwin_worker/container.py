"""One execution environment of one function, as AWS keeps it between invocations."""

import faulthandler
import importlib
import json
import logging
import os
import signal
import sys
import tempfile
import time
import traceback
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import NoReturn

from . import audit, clock, files, network, sdk, threads
from .channel import TWIN, Line, Message

Handler = Callable[[object, "Context"], object]

MEMORY_MB = "128"
PROCESS_ID = 8
LOG_STREAM = "sidetwin"
# Lambda sets these for every function. Libraries read them to learn where they run.
VARIABLES = {
    "AWS_EXECUTION_ENV": f"AWS_Lambda_python{sys.version_info.major}.{sys.version_info.minor}",
    "AWS_LAMBDA_INITIALIZATION_TYPE": "on-demand",
    "AWS_LAMBDA_LOG_STREAM_NAME": LOG_STREAM,
}


@dataclass
class Context:
    """The second argument of a handler."""

    function_name: str
    invoked_function_arn: str
    aws_request_id: str
    log_group_name: str
    deadline_us: int
    log_stream_name: str = LOG_STREAM
    function_version: str = "$LATEST"
    memory_limit_in_mb: str = MEMORY_MB
    identity: None = None
    client_context: None = None

    def get_remaining_time_in_millis(self) -> int:
        return max(0, (self.deadline_us - time.time_ns() // 1000) // 1000)


class RequestIdFilter(logging.Filter):
    """Adds the field that Lambda's own log handler has, and that a team's format may name."""

    request_id = ""

    def filter(self, record: logging.LogRecord) -> bool:
        vars(record)["aws_request_id"] = self.request_id
        return True


LOG_FILTER = RequestIdFilter()


def describe(error: BaseException, task: str) -> Message:
    """The exception, and a traceback of the team's own frames."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [
        f"{frame.filename.removeprefix(f'{task}/')}:{frame.lineno} in {frame.name}: {frame.line}"
        for frame in frames
        if frame.filename.startswith(task)
    ]
    text = str(error).replace(task, "/var/task")
    return {"error_type": type(error).__name__, "message": text, "traceback": lines}


def as_number(value: object) -> float:
    """Lambda's runtime returns the numbers that DynamoDB gives, although `json` does not."""
    if isinstance(value, Decimal):
        return float(value)
    raise TypeError(f"the result holds a {type(value).__name__}, which is not JSON")


ENCODE_RESULT = json.JSONEncoder(default=as_number).encode


def prepare_for_all() -> None:
    """Sets up what the containers of every function have alike."""
    faulthandler.enable(2, all_threads=False)
    for limit in [signal.SIGPROF, signal.SIGALRM]:
        faulthandler.register(limit, 2, all_threads=False, chain=True)
    threads.install(TWIN.wait)
    sys.stdout = sys.stderr = TWIN.output
    logging.basicConfig(stream=TWIN.output, format="[%(levelname)s] %(message)s", force=True)
    logging.root.handlers[0].addFilter(LOG_FILTER)
    os.environ.update(VARIABLES)
    tempfile.tempdir = "/tmp"
    sys.dont_write_bytecode = True
    os.getpid = lambda: PROCESS_ID
    vars(uuid)["_node"] = PROCESS_ID
    sdk.route_calls()
    network.route_http(TWIN)


class Function:
    """Making one sets the process up for that function."""

    def __init__(self, description: Message) -> None:
        self.name: str = description["name"]
        self.arn: str = description["arn"]
        self.task: str = description["task"]
        self.handler_name: str = description["handler"]
        self.handler: Handler | None = None
        TWIN.task, TWIN.cpu_limit_s = self.task, description["cpu_limit_s"]
        os.environ.update(description["env"])
        time.tzset()
        os.chdir(self.task)
        sys.path.insert(0, self.task)
        sys.path += description["search_path"]
        self.libraries = [sys.base_prefix, *sys.path]
        audit.install()

    def confine(self, folder: str) -> None:
        """Call this before any of the team's code runs. `folder` has the log and the /tmp."""
        log = os.open(f"{folder}/log", os.O_WRONLY | os.O_CREAT)
        os.dup2(log, 1)
        os.dup2(log, 2)
        os.close(log)
        clock.CLOCK.wait = threads.sleep
        network.forbid(TWIN.refuse)
        files.confine(self.task, f"{folder}/tmp", self.libraries)

    def import_handler(self) -> Handler:
        module, _, name = self.handler_name.replace("/", ".").rpartition(".")
        try:
            handler: Handler = getattr(importlib.import_module(module), name)
        except BaseException as error:
            failure = describe(error, self.task)
            cause = f"{failure['error_type']}: {failure['message']}"
            place = "".join(f", at {frame}" for frame in failure["traceback"][-1:])
            TWIN.refuse(f"its import failed with {cause}{place}")
        return handler

    def serve(self, line: Line) -> NoReturn:
        """Runs one invocation after another."""
        TWIN.line = line
        request = TWIN.listen(line)
        clock.seed(request["seed"])
        clock.CLOCK.started_us = request["now_us"]
        handler = self.handler or self.import_handler()
        group = f"/aws/lambda/{self.name}"
        while True:
            request_id = LOG_FILTER.request_id = str(uuid.uuid4())
            context = Context(self.name, self.arn, request_id, group, request["deadline_us"])
            try:
                result = ENCODE_RESULT(handler(request["event"], context))
            except ImportError as error:
                TWIN.refuse(f"an import failed: {describe(error, self.task)['message']}")
            except BaseException as error:
                request = TWIN.call("raised", **describe(error, self.task))
            else:
                request = TWIN.call("returned", result=result)
