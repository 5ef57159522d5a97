"""The process from which one function's containers are forked.

Most of a cold start is the import of the function's code, which makes its clients. The template
does that once, ahead of all containers, unless the import does something that would differ between
them. Then each container imports the code itself. A handler cannot tell which way it came about.
"""

import gc
import itertools
import os
import random
import shutil
import signal
from typing import NoReturn

from . import clock, files, threads
from .channel import TWIN, Line
from .container import Function


def run(control: Line) -> NoReturn:
    description, _ = control.receive()
    function, folder = Function(description), description["folder"]
    gc.enable()
    # An import cannot be undone, so a copy of this process tries it and serves if it went well.
    if (trial := os.fork()) == 0:
        if not import_ahead(function, f"{folder}-trial"):
            os._exit(1)
    elif os.waitpid(trial, 0)[1] == 0:
        os._exit(0)
    # The collector would otherwise copy every page into every container.
    gc.freeze()
    fork_containers(control, function, folder)


def import_ahead(function: Function, folder: str) -> bool:
    """Tells whether every container's import would have ended the same. A call ends the process."""

    def effects() -> list[object]:
        return [
            clock.CLOCK.readings,
            clock.ENTROPY.getstate(),
            random.getstate(),
            threads.SCHEDULER.waiters.copy(),
            os.getcwd(),
            os.listdir("/tmp"),
            # Forks would share the position in an open file.
            os.listdir("/dev/fd"),
        ]

    os.makedirs(f"{folder}/tmp")
    function.confine(folder)
    before = effects()
    TWIN.limit(TWIN.cpu_limit_s)
    function.handler = function.import_handler()
    TWIN.limit(0)
    is_same = effects() == before
    files.release()
    return is_same


def fork_containers(control: Line, function: Function, prefix: str) -> NoReturn:
    """Keeps one container ready, tells the worker its folder, and waits until it is taken."""
    folders: dict[int, str] = {}
    for number in itertools.count():
        folder = f"{prefix}-{number}"
        os.makedirs(f"{folder}/tmp")
        line = Line(make_pipe(f"{folder}/requests"), make_pipe(f"{folder}/replies"))
        if (pid := os.fork()) == 0:
            control.close()
            function.confine(folder)
            function.serve(line)
        folders[pid] = folder
        line.close()
        try:
            control.send({"folder": folder})
            remove_ended(folders)
            control.receive()
        except (EOFError, OSError):
            break
    for pid, folder in folders.items():
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def make_pipe(path: str) -> int:
    """The container holds both ends, so that sidetwin can open and close its own at will."""
    os.mkfifo(path)
    return os.open(path, os.O_RDWR)


def remove_ended(folders: dict[int, str]) -> None:
    while folders and (ended := os.waitpid(-1, os.WNOHANG))[0]:
        folder = folders.pop(ended[0])
        # The log of one that has died is still needed.
        if ended[1] == 0:
            shutil.rmtree(folder, ignore_errors=True)
