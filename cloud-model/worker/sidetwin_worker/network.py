"""Hands HTTP requests to the twin, and refuses every other way out."""

import ctypes
import io
import os
import sys
from collections.abc import Callable
from http import HTTPStatus
from typing import TYPE_CHECKING, Any, NoReturn

from .audit import CHECKS

if TYPE_CHECKING:
    from .channel import Twin

CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000
REASONS = {status.value: status.phrase for status in HTTPStatus}

# Python's audit events, and which of their arguments names the target.
WAYS_OUT = {
    "socket.bind": ("listen on", 1),
    "socket.connect": ("connect to", 1),
    "socket.sendto": ("send to", 1),
    "socket.getaddrinfo": ("look up", 0),
    "socket.gethostbyname": ("look up", 0),
    "socket.gethostbyaddr": ("look up", 0),
    "socket.getnameinfo": ("look up", 0),
    "subprocess.Popen": ("start the program", 0),
    "os.system": ("start the program", 0),
    "os.exec": ("start the program", 0),
    "os.posix_spawn": ("start the program", 0),
}


def isolate() -> None:
    """Leaves the machine's network, where Linux allows that. It holds for C code too."""
    if sys.platform != "linux":
        return
    unshare, user, group = ctypes.CDLL(None).unshare, os.getuid(), os.getgid()
    if unshare(CLONE_NEWNET) == 0 or unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0:
        return
    maps = {"setgroups": "deny", "uid_map": f"{user} {user} 1", "gid_map": f"{group} {group} 1"}
    for name, text in maps.items():
        try:
            with open(f"/proc/self/{name}", "w") as file:
                file.write(text)
        except OSError:
            # Files open as before without the maps, and only their owners look different.
            return


def forbid(refuse: Callable[[str], NoReturn]) -> None:
    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "os.fork":
            refuse("it tries to start a process, which the twin does not allow")
        action, target = WAYS_OUT[event]
        refuse(f"it tries to {action} {arguments[target]!r}, which the twin does not allow")

    CHECKS.update(dict.fromkeys(["os.fork", *WAYS_OUT], audit))


class Exchange:
    """Stands in for the socket of one HTTP request."""

    def __init__(self, twin: "Twin", origin: str) -> None:
        self.twin = twin
        self.origin = origin
        self.request = b""

    def sendall(self, data: bytes) -> None:
        self.request += data

    def makefile(self, *_: object) -> io.BytesIO:
        first, *lines = self.request.split(b"\r\n\r\n")[0].decode("latin-1").split("\r\n")
        method, path, _version = first.split(" ")
        headers = {name.lower(): value for name, _, value in (h.partition(": ") for h in lines)}
        authorization = headers.get("authorization", "")
        url = self.origin + path
        answer = self.twin.call("fetch", method=method, url=url, authorization=authorization)
        body = answer["body"].encode()
        kind = "application/json" if body.lstrip()[:1] in (b"{", b"[") else "text/plain"
        reason = REASONS.get(answer["status"], "")
        head = (
            f"HTTP/1.1 {answer['status']} {reason}\r\nContent-Type: {kind}\r\n"
            f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n"
        )
        return io.BytesIO(head.encode() + body)

    def settimeout(self, _: object) -> None:
        """An answer always comes in time."""

    def close(self) -> None:
        """There is nothing to release."""


def route_http(twin: "Twin") -> None:
    """Covers urllib and http.client, and urllib3 with the libraries above it, such as requests."""
    import http.client
    import ssl

    from urllib3 import connection

    def connect(self: http.client.HTTPConnection) -> None:
        scheme = "https" if self.default_port == 443 else "http"
        port = "" if self.port in (None, self.default_port) else f":{self.port}"
        vars(self).update(sock=Exchange(twin, f"{scheme}://{self.host}{port}"), is_verified=True)

    kinds: list[Any] = [http.client.HTTPConnection, http.client.HTTPSConnection]
    kinds += [connection.HTTPConnection, connection.HTTPSConnection]
    for kind in kinds:
        kind.connect = connect
    # No certificate is ever checked, and loading them takes longer than a whole invocation.
    for name in ["load_default_certs", "load_verify_locations"]:
        setattr(ssl.SSLContext, name, lambda *_, **__: None)
    context = ssl.create_default_context()
    vars(ssl)["_create_default_https_context"] = lambda: context
