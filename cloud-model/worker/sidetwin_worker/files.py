"""Gives a container the files that it has on AWS: its code, and a /tmp of its own."""

import builtins
import contextlib
import errno
import importlib
import io
import os
from collections.abc import Callable, Iterator
from typing import Any, Self

from .audit import CHECKS

# Python's functions that take paths, and how many.
FUNCTIONS = {
    1: "access chdir chflags chmod chown getxattr listdir listxattr lstat mkdir open readlink "
    "remove rmdir setxattr stat statvfs truncate unlink utime",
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
        for name in options.keys() & {"database", "file", "path", "src", "dst"}:
            options[name] = place(options[name])
        return function(*map(place, arguments[:paths]), *arguments[paths:], **options)

    return redirected


class Entry:
    """An entry of a folder, under the path that the handler knows it by."""

    def __init__(self, entry: os.DirEntry[Any], folder: str | bytes) -> None:
        self.entry, self.path = entry, os.path.join(folder, entry.name)

    def __getattr__(self, name: str) -> object:
        return getattr(self.entry, name)

    def __fspath__(self) -> object:
        return self.path


class Listing:
    """Stands in for what `os.scandir` gives, in a folder that has an alias."""

    def __init__(self, folder: str | bytes, entries: Iterator[os.DirEntry[Any]]) -> None:
        self.entries = iter([Entry(entry, folder) for entry in entries])

    def __iter__(self) -> Self:
        return self

    __enter__ = __iter__

    def __next__(self) -> Entry:
        return next(self.entries)

    def close(self, *_: object) -> None:
        """The folder has been read to its end, which closed it."""

    __exit__ = close


def install() -> None:
    """Call this before other imports, since a module may keep a function that it imported."""
    for paths, names in FUNCTIONS.items():
        for name in names.split():
            # Some exist only on Linux, or only on macOS.
            if hasattr(os, name):
                setattr(os, name, redirect(getattr(os, name), paths))
    builtins.open = io.open = redirect(io.open, 1)
    plain_scandir = os.scandir

    def scandir(path: Any = None) -> object:  # noqa: ANN401
        real: Any = place(path)
        return (
            plain_scandir(path) if real is path else Listing(os.fspath(path), plain_scandir(real))
        )

    vars(os)["scandir"] = scandir
    # SQLite opens its files in C. Python can be built without it.
    with contextlib.suppress(ImportError):
        sqlite = vars(importlib.import_module("_sqlite3"))
        sqlite["connect"] = redirect(sqlite["connect"], 1)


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
