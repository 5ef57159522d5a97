"""One execution environment of one function, as AWS keeps it between invocations."""

import faulthandler
import importlib
import json
import logging
import os
import selectors
import signal
import socket
import sys
import tempfile
import threading
import time
import traceback
import uuid
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NoReturn

from . import clock, files, network, sdk
from .channel import Message, Twin, receive

MEMORY_MB = "128"
PROCESS_ID = 8


@dataclass
class Context:
    """The second argument of a handler."""

    function_name: str
    invoked_function_arn: str
    aws_request_id: str
    log_group_name: str
    deadline_us: int
    log_stream_name: str = "sidetwin"
    function_version: str = "$LATEST"
    memory_limit_in_mb: str = MEMORY_MB
    identity: None = None
    client_context: None = None

    def get_remaining_time_in_millis(self) -> int:
        return max(0, (self.deadline_us - time.time_ns() // 1000) // 1000)


def run_threads_in_place() -> None:
    """A thread runs to its end when it is started, since real ones would not repeat."""

    def submit(
        _: object, work: Callable[..., object], /, *arguments: object, **options: object
    ) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(work(*arguments, **options))
        except Exception as error:
            future.set_exception(error)
        return future

    def start(thread: threading.Thread) -> None:
        try:
            thread.run()
        except Exception:
            traceback.print_exc()

    # With no other thread to end it, a wait lasts until its time-out. asyncio waits in a selector.
    select, wait = selectors.DefaultSelector.select, threading.Condition.wait

    def select_or_sleep(
        selector: selectors.DefaultSelector, timeout: float | None = None
    ) -> object:
        ready = select(selector, None if timeout is None else 0)
        if timeout and timeout > 0 and not ready:
            time.sleep(timeout)
        return ready

    def sleep_instead(condition: threading.Condition, timeout: float | None = None) -> bool:
        if timeout is None:
            return wait(condition)
        time.sleep(max(0, timeout))
        return False

    replacements: list[tuple[object, str, object]] = [
        (selectors.DefaultSelector, "select", select_or_sleep),
        (threading.Condition, "wait", sleep_instead),
        (ThreadPoolExecutor, "submit", submit),
        (threading.Thread, "start", start),
        (threading.Thread, "join", lambda *_, **__: None),
    ]
    for owner, name, replacement in replacements:
        setattr(owner, name, replacement)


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


def prepare(twin: Twin, start: Message) -> None:
    log = os.open(start["log"], os.O_WRONLY | os.O_CREAT)
    os.dup2(log, 1)
    os.dup2(log, 2)
    faulthandler.enable(2)
    for limit in [signal.SIGPROF, signal.SIGALRM]:
        faulthandler.register(limit, 2, chain=True)
    sys.stdout = sys.stderr = twin.output
    logging.basicConfig(stream=twin.output, format="[%(levelname)s] %(message)s", force=True)
    os.environ.update(start["env"])
    time.tzset()
    os.chdir(start["task"])
    tempfile.tempdir = "/tmp"
    sys.path.insert(0, start["task"])
    sys.path += start["search_path"]
    sys.dont_write_bytecode = True
    os.getpid = lambda: PROCESS_ID
    vars(uuid)["_node"] = PROCESS_ID
    clock.seed(start["seed"])
    clock.CLOCK.move_to(start["now_us"])
    clock.CLOCK.started_us = start["now_us"]
    clock.CLOCK.wait = twin.wait
    run_threads_in_place()
    sdk.route_calls(twin)
    network.route_http(twin)
    network.forbid(twin.refuse)
    files.confine(start["task"], start["tmp"])


def run(line: socket.socket) -> NoReturn:
    start = receive(line)
    if start is None:
        os._exit(0)
    twin, task, name = Twin(line, start["cpu_limit_s"]), start["task"], start["function"]
    prepare(twin, start)
    request = twin.listen()
    module, _, function = start["handler"].replace("/", ".").rpartition(".")
    try:
        handler = getattr(importlib.import_module(module), function)
    except BaseException as error:
        failure = describe(error, task)
        place = "".join(f", at {frame}" for frame in failure["traceback"][-1:])
        twin.refuse(f"its import failed with {failure['error_type']}: {failure['message']}{place}")
    while True:
        group = f"/aws/lambda/{name}"
        context = Context(name, start["arn"], str(uuid.uuid4()), group, request["deadline_us"])
        try:
            result = json.dumps(handler(request["event"], context), default=as_number)
        except ImportError as error:
            twin.refuse(f"an import failed: {describe(error, task)['message']}")
        except BaseException as error:
            request = twin.ask("raised", **describe(error, task))
        else:
            request = twin.ask("returned", result=result)
