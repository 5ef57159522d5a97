"""The line between a container and the worker."""

import io
import os
import pickle
import signal
import socket
import struct
from typing import Any, NoReturn

from .clock import CLOCK

Message = dict[str, Any]

# The twin answers calls to these itself.
SERVED_BY_TWIN = {"iotwireless", "lambda"}
HEADER = struct.Struct("<I")
# Of the lines that a handler prints between two calls, only so many are kept.
MOST_LINES = 200
LONGEST_LINE = 2000
# A handler that neither computes nor calls gets this many times its limit, by the wall clock.
BLOCKED_FACTOR = 6


def send(line: socket.socket, message: Message) -> None:
    data = pickle.dumps(message)
    line.sendall(HEADER.pack(len(data)) + data)


def receive(line: socket.socket) -> Message | None:
    """Gives `None` if the other side has gone."""
    try:
        header = line.recv(HEADER.size, socket.MSG_WAITALL)
        message: Message = pickle.loads(line.recv(HEADER.unpack(header)[0], socket.MSG_WAITALL))
    except (OSError, EOFError, struct.error):
        return None
    return message


class Output(io.TextIOBase):
    """Stands in for a container's standard output and error."""

    def __init__(self) -> None:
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

    def take(self) -> list[str]:
        lines = self.lines + [self.unfinished] * bool(self.unfinished)
        if self.dropped:
            lines.append(f"({self.dropped} more lines)")
        self.lines, self.unfinished, self.dropped = [], "", 0
        return lines


class Twin:
    """What a container sees of the simulation."""

    def __init__(self, line: socket.socket, cpu_limit_s: float) -> None:
        self.line = line
        self.cpu_limit_s = cpu_limit_s
        self.output = Output()

    def ask(self, kind: str, **details: object) -> Message:
        """Stands still until the twin answers. Nothing of the handler runs if it never does."""
        signal.setitimer(signal.ITIMER_REAL, 0)
        try:
            send(self.line, {"kind": kind, "prints": self.output.take(), **details})
        except OSError:
            os._exit(0)
        return self.listen()

    def listen(self) -> Message:
        answer = receive(self.line)
        if answer is None:
            os._exit(0)
        CLOCK.move_to(answer["now_us"])
        # These signals end the process even inside C code, and no `except` can catch them.
        signal.setitimer(signal.ITIMER_PROF, self.cpu_limit_s)
        signal.setitimer(signal.ITIMER_REAL, self.cpu_limit_s * BLOCKED_FACTOR)
        return answer

    def wait(self, duration_us: int) -> None:
        self.ask("sleep", duration_us=duration_us)

    def refuse(self, cause: str) -> NoReturn:
        """Ends the run, whatever the handler would do about an exception."""
        self.ask("unserved", cause=cause)
        os._exit(0)
