"""Answers sidetwin's requests, which are lines of JSON, one reply for each."""

import compileall
import json
import os
import re
import select
import shutil
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from . import clock, network, values
from .channel import SERVED_BY_TWIN, Message, receive, send
from .services import Services, Unserved, refuse
from .zygote import Zygote


@dataclass
class Container:
    line: socket.socket
    folder: Path
    task: str
    # The call that it waits in.
    call: Message | None = None


class Worker:
    def __init__(
        self, scratch: Path, zygote: Zygote, requests: IO[bytes], replies: IO[bytes]
    ) -> None:
        self.scratch, self.zygote = scratch, zygote
        self.requests, self.replies = requests, replies
        self.containers: dict[int, Container] = {}
        self.setup: Message = {}
        self.services = Services(os.environ["AWS_DEFAULT_REGION"])
        compileall.compile_dir(scratch / "tasks", quiet=2)
        network.forbid(refuse)

    def serve(self) -> None:
        for line in self.requests:
            request = json.loads(line, object_hook=values.decode)
            clock.CLOCK.move_to(request["now_us"])
            try:
                reply = getattr(self, request["do"])(request)
            except Unserved as error:
                reply = {"next": {"kind": "unserved", "cause": str(error)}}
            text = json.dumps(reply, default=values.encode, ensure_ascii=False)
            self.replies.write(text.encode(errors="replace") + b"\n")
            self.replies.flush()

    def reset(self, request: Message) -> Message:
        for number in list(self.containers):
            self.stop({"container": number})
        self.setup = request
        clock.seed(str(request["seed"]))
        try:
            self.services.reset(request)
        except Exception as error:
            refuse(f"its tables and buckets cannot be made: {error}")
        return {}

    def stop(self, request: Message) -> Message:
        if container := self.containers.pop(request["container"], None):
            container.line.close()
            shutil.rmtree(container.folder, ignore_errors=True)
        return {}

    def invoke(self, request: Message) -> Message:
        number = request["container"]
        if number not in self.containers:
            function = self.setup["functions"][request["function"]]
            folder = self.scratch / f"container-{number}"
            (folder / "tmp").mkdir(parents=True)
            container = Container(self.zygote.fork(), folder, function["task"])
            self.containers[number] = container
            places = {"tmp": str(folder / "tmp"), "log": str(folder / "log")}
            seed = f"{self.setup['seed']} {number}"
            send(container.line, {**function, **request, **places, "seed": seed})
        return self.resume(request)

    def call_moto(self, request: Message) -> Message:
        """Carries out the call in which a container waits."""
        call = self.containers[request["container"]].call
        assert call is not None
        answer, effects = self.services.call(call, request["is_stale"])
        return {**effects, **self.resume({**request, **answer})}

    def operate(self, request: Message) -> Message:
        """Carries out a call of the operator's."""
        answer, effects = self.services.call(request, False)
        return {**effects, **answer}

    def resume(self, request: Message) -> Message:
        """Lets a container go on until it needs the twin again."""
        container = self.containers[request["container"]]
        try:
            send(container.line, request)
        except OSError:
            refuse(cause_of_death(container))
        descriptors = [self.requests.fileno(), container.line.fileno()]
        if descriptors[0] in select.select(descriptors, [], [])[0]:
            raise EOFError("sidetwin sends nothing out of turn, so it has gone")
        message = receive(container.line) or refuse(cause_of_death(container))
        prints = [line.replace(container.task, "/var/task") for line in message.pop("prints")]
        if message["kind"] == "call":
            container.call, params = message, message["params"]
            shown = params if message["service"] in SERVED_BY_TWIN else None
            message = {**message, "params": shown, "subject": values.subject(params)}
        return {"prints": prints, "next": message}


def cause_of_death(container: Container) -> str:
    path = container.folder / "log"
    log = path.read_text(errors="replace") if path.exists() else ""
    frame = re.search(rf'"{re.escape(container.task)}/(.*)", line (\d+) in (.*)', log)
    place = f" at {frame[1]}:{frame[2]} in {frame[3]}" if frame else ""
    if fatal := re.search("Fatal Python error: (.*)", log):
        return f"its process crashed{place}: {fatal[1]}"
    if "(most recent call first)" in log:
        return f"it was stopped{place}, where it went on beyond `cpu_limit` with no call or sleep"
    return ": ".join(["its process ended", *log.strip().splitlines()[-1:]])
