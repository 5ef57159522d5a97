"""Python's audit events, through which a process learns that its code opens a file or a socket."""

import sys
from collections.abc import Callable
from typing import Any

# By the name of the event. Python cannot remove a hook, but this can be emptied.
CHECKS: dict[str, Callable[[str, tuple[Any, ...]], None]] = {}


def hook(event: str, arguments: tuple[Any, ...]) -> None:
    if event in CHECKS:
        CHECKS[event](event, arguments)


def install() -> None:
    sys.addaudithook(hook)
