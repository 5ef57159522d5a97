"""Answers sidetwin's requests, one reply for each."""

import compileall
import gc
import os
import pickle
import re
import select
from dataclasses import dataclass
from pathlib import Path

from . import audit, clock, network, shortcuts, values
from .channel import Line, Message
from .services import Services, Unserved, refuse
from .zygote import Zygote


@dataclass
class Template:
    description: Message
    line: Line


class Worker:
    def __init__(self, scratch: Path, zygote: Zygote, line: Line) -> None:
        self.scratch, self.zygote, self.line = scratch, zygote, line
        self.templates: dict[str, Template] = {}
        self.templates_made = 0
        self.services = Services(os.environ["AWS_DEFAULT_REGION"])
        for owner, name, replacement in shortcuts.SHORTCUTS:
            setattr(owner, name, replacement)
        compileall.compile_dir(scratch / "tasks", quiet=2)
        network.forbid(refuse)
        audit.install()

    def serve(self) -> None:
        while True:
            request, body = self.line.receive()
            if "now_us" in request:
                clock.CLOCK.move_to(request["now_us"])
            try:
                if request["do"] == "call_moto":
                    reply, body = self.call_moto(request, body)
                else:
                    reply = getattr(self, request["do"])(request)
            except Unserved as error:
                reply = {"next": {"kind": "unserved", "cause": str(error)}}
            self.line.send(reply, body)

    def reset(self, request: Message) -> Message:
        """Begins a run. The templates stay, unless the run gives a function other variables."""
        for name, description in request["functions"].items():
            if name not in self.templates or self.templates[name].description != description:
                self.make_template(name, description)
        clock.seed(str(request["seed"]))
        try:
            self.services.reset(request)
        except Exception as error:
            refuse(f"its tables and buckets cannot be made: {error}")
        if not gc.isenabled():
            gc.freeze()
            gc.enable()
        return {}

    def make_template(self, name: str, description: Message) -> None:
        if name in self.templates:
            self.templates[name].line.close()
        self.templates_made += 1
        folder = str(self.scratch / f"container-{self.templates_made}")
        self.templates[name] = Template(description, self.zygote.fork())
        self.templates[name].line.send({**description, "name": name, "folder": folder})

    def start(self, request: Message) -> Message:
        """Takes the container that a template has ready, which then prepares the next."""
        template = self.templates[request["function"]].line
        # sidetwin sends nothing out of turn, so its pipe only becomes readable when it has gone.
        if self.line.source in select.select([self.line.source, template.source], [], [])[0]:
            raise EOFError
        try:
            container, _ = template.receive()
            template.send({})
        except (EOFError, OSError):
            refuse("no process can be started for it")
        return container

    def call_moto(self, request: Message, body: bytes) -> tuple[Message, bytes]:
        """Carries out a handler's call. Gives what it has done, and the handler's answer."""
        service, operation, params = pickle.loads(body)
        answer, effects = self.services.call(service, operation, params, request["is_stale"])
        return effects, pickle.dumps(answer)

    def operate(self, request: Message) -> Message:
        """Carries out a call of the operator's."""
        params = values.decode(request["params"])
        answer, effects = self.services.call(request["service"], request["operation"], params)
        return {**effects, **answer}

    def explain_death(self, request: Message) -> Message:
        task = self.templates[request["function"]].description["task"]
        return {"error": cause_of_death(Path(request["folder"]) / "log", task)}


def cause_of_death(path: Path, task: str) -> str:
    log = path.read_text(errors="replace") if path.exists() else ""
    frame = re.search(rf'"{re.escape(task)}/(.*)", line (\d+) in (.*)', log)
    place = f" at {frame[1]}:{frame[2]} in {frame[3]}" if frame else ""
    if fatal := re.search("Fatal Python error: (.*)", log):
        return f"its process crashed{place}: {fatal[1]}"
    if "(most recent call first)" in log:
        return f"it was stopped{place}, where it went on beyond `cpu_limit` with no call or sleep"
    return ": ".join(["its process ended", *log.strip().splitlines()[-1:]])
