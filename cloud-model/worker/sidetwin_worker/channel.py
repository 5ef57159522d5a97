"""The pipes to sidetwin, whose side is `line.rs`, and a container's use of them."""

import io
import json
import os
import signal
import struct
from typing import TYPE_CHECKING, Any, NoReturn

from . import threads, values
from .clock import CLOCK

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

Message = dict[str, Any]

# The lengths of a message's JSON, and of its body: a call to moto or its answer, pickled.
HEADER = struct.Struct("<II")
ENCODE = json.JSONEncoder(default=values.encode, ensure_ascii=False).encode
DECODE = json.JSONDecoder().raw_decode
# Of the lines that a handler prints between two calls, only so many are kept.
MOST_LINES = 200
LONGEST_LINE = 2000
# A handler that neither computes nor calls gets this many times its limit, by the wall clock.
BLOCKED_FACTOR = 6


class Line:
    """Raises `EOFError` or `OSError` if the other side has gone."""

    def __init__(self, source: int, sink: int) -> None:
        self.source = io.BufferedReader(io.FileIO(source, "r", closefd=False))
        self.sink = sink

    def send(self, message: Message, body: bytes = b"") -> None:
        text = ENCODE(message).encode(errors="replace")
        data = HEADER.pack(len(text), len(body)) + text + body
        while data:
            data = data[os.write(self.sink, data) :]

    def receive(self) -> tuple[Message, bytes]:
        header = self.source.read(HEADER.size)
        if len(header) < HEADER.size:
            raise EOFError
        text_bytes, body_bytes = HEADER.unpack(header)
        data = self.source.read(text_bytes + body_bytes)
        if len(data) < text_bytes + body_bytes:
            raise EOFError
        return DECODE(data[:text_bytes].decode())[0], data[text_bytes:]

    def close(self) -> None:
        for descriptor in {self.source.fileno(), self.sink}:
            os.close(descriptor)


class Output(io.TextIOBase):
    """Stands in for a container's standard output and error."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self.buffer = RawOutput(self)
        self.lines: list[str] = []
        self.unfinished = ""
        self.dropped = 0

    def write(self, text: str) -> int:
        *lines, rest = (self.unfinished + text).split("\n")
        self.unfinished = rest[:LONGEST_LINE]
        room = MOST_LINES - len(self.lines)
        self.lines += [line[:LONGEST_LINE] for line in lines[:room]]
        self.dropped += max(0, len(lines) - room)
        return len(text)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        """What is written to this goes to the container's log, and is not shown."""
        return 1

    def reconfigure(self, **_: object) -> None:
        """Nothing is buffered or encoded, so there is nothing to set."""

    def take(self) -> list[str]:
        lines = self.lines + [self.unfinished] * bool(self.unfinished)
        if self.dropped:
            lines.append(f"({self.dropped} more lines)")
        self.lines, self.unfinished, self.dropped = [], "", 0
        return lines


class RawOutput(io.RawIOBase):
    """Stands in for `sys.stdout.buffer`."""

    def __init__(self, output: Output) -> None:
        self.output = output

    def write(self, data: "ReadableBuffer") -> int:
        self.output.write(bytes(data).decode(errors="replace"))
        return len(bytes(data))

    def writable(self) -> bool:
        return True


class Twin:
    """What a container sees of the simulation."""

    def __init__(self) -> None:
        # A template has no line, so it ends if its import needs the twin.
        self.line: Line | None = None
        self.task = ""
        self.cpu_limit_s = 0.0
        self.output = Output()

    def call(self, kind: str, body: bytes = b"", **details: object) -> Message:
        """Asks for something that takes time, during which other threads would get on."""
        threads.let_others_run()
        return self.ask(kind, body, **details)

    def ask(self, kind: str, body: bytes = b"", **details: object) -> Message:
        """Stands still until the twin answers. Nothing of the handler runs if it never does."""
        if self.line is None:
            os._exit(1)
        signal.setitimer(signal.ITIMER_REAL, 0)
        prints = [line.replace(self.task, "/var/task") for line in self.output.take()]
        self.line.send({"prints": prints, "next": {"kind": kind, **details}}, body)
        return self.listen(self.line)

    def listen(self, line: Line) -> Message:
        answer, body = line.receive()
        if "stop" in answer:
            os._exit(0)
        answer["packed"] = body
        CLOCK.move_to(answer["now_us"])
        self.limit(self.cpu_limit_s)
        return answer

    def limit(self, cpu_s: float) -> None:
        """The signals end the process even inside C code, and no `except` can catch them."""
        signal.setitimer(signal.ITIMER_PROF, cpu_s)
        signal.setitimer(signal.ITIMER_REAL, cpu_s * BLOCKED_FACTOR)

    def wait(self, duration_us: int) -> None:
        self.ask("sleep", duration_us=duration_us)

    def refuse(self, cause: str) -> NoReturn:
        """Ends the run, whatever the handler would do about an exception."""
        self.ask("unserved", cause=cause)
        os._exit(0)


TWIN = Twin()
