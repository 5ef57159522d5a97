"""Gives a container the files that it has on AWS: its code, and a /tmp of its own."""

import builtins
import errno
import io
import os
import sys
from collections.abc import Callable
from typing import Any

from .audit import CHECKS

# Python's functions that take paths, and how many.
FUNCTIONS = {
    1: "access chdir chmod listdir lstat mkdir open readlink remove rmdir scandir stat statvfs "
    "truncate unlink utime",
    2: "link rename replace symlink",
}
# The audit events that change a file, and how many paths each has.
CHANGES = {"os.chmod": 1, "os.mkdir": 1, "os.remove": 1, "os.rename": 2, "os.rmdir": 1}
SYSTEM_FOLDERS = ["/usr", "/lib", "/etc"]
WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT


def is_under(path: str, folders: list[str]) -> bool:
    return f"{path}/".startswith(tuple([f"{folder}/" for folder in folders]))


# These two are empty until the process becomes a container.
ALIASES: dict[str, str] = {}
# The container's own folders, and Python's. Any of them may itself lie in the machine's /tmp.
OWN: list[str] = []


def place(path: object) -> object:
    if not ALIASES or not isinstance(path, str | bytes | os.PathLike):
        return path
    text = os.path.normpath(os.fsdecode(path))
    for alias, folder in ALIASES.items():
        if is_under(text, [alias]) and not is_under(text, OWN):
            return folder + text.removeprefix(alias)
    return path


def redirect(function: Callable[..., object], paths: int) -> Callable[..., Any]:
    def redirected(*arguments: object, **options: object) -> object:
        for name in options.keys() & {"file", "path", "src", "dst"}:
            options[name] = place(options[name])
        return function(*map(place, arguments[:paths]), *arguments[paths:], **options)

    return redirected


def install() -> None:
    """Call this before other imports, since a module may keep a function that it imported."""
    for paths, names in FUNCTIONS.items():
        for name in names.split():
            setattr(os, name, redirect(getattr(os, name), paths))
    builtins.open = io.open = redirect(io.open, 1)


def confine(task: str, tmp: str, libraries: list[str]) -> None:
    ALIASES.update({"/tmp": tmp, "/var/task": task})
    OWN[:] = [task, tmp, *libraries]

    def check(path: int | str | bytes, is_change: bool) -> None:
        if isinstance(path, int):
            return
        text = os.path.abspath(os.fsdecode(path))
        if is_under(text, [tmp, os.devnull]):
            return
        if is_change or not is_under(text, OWN + SYSTEM_FOLDERS):
            code = errno.EROFS if is_change else errno.ENOENT
            raise OSError(code, os.strerror(code), text.replace(task, "/var/task"))

    def audit(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            check(arguments[0], bool(arguments[2] & WRITING))
        elif arguments[-1] == -1:
            for path in arguments[: CHANGES[event]]:
                check(path, True)

    CHECKS.update(dict.fromkeys(["open", *CHANGES], audit))


def release() -> None:
    """Gives a template the machine's files again, once the team's code has run."""
    ALIASES.clear()
    CHECKS.clear()
