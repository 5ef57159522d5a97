"""The process from which containers are forked, so that each starts from the same state."""

import gc
import os
import signal
import socket
import traceback


class Zygote:
    """The worker's handle on it."""

    def __init__(self, closing: list[int]) -> None:
        self.control, theirs = socket.socketpair()
        self.pid = os.fork()
        if self.pid == 0:
            self.control.close()
            for descriptor in closing:
                os.close(descriptor)
            try:
                serve(theirs)
            except BaseException:
                traceback.print_exc(file=open(2, "w", 1))  # noqa: SIM115
            os._exit(0)
        theirs.close()

    def fork(self) -> socket.socket:
        """The line to a new container, which ends when the line is closed."""
        ours, theirs = socket.socketpair()
        socket.send_fds(self.control, [b"."], [theirs.fileno()])
        theirs.close()
        return ours

    def stop(self) -> None:
        self.control.close()
        os.waitpid(self.pid, 0)


def serve(control: socket.socket) -> None:
    """Forks on request. When the worker has gone, for any reason, it ends every container."""
    from . import container, sdk

    sdk.preload()
    # The collector would otherwise copy every page into every container.
    gc.freeze()
    children: set[int] = set()
    try:
        while descriptors := socket.recv_fds(control, 1, 1)[1]:
            children = {pid for pid in children if os.waitpid(pid, os.WNOHANG)[0] == 0}
            line = socket.socket(fileno=descriptors[0])
            if pid := os.fork():
                children.add(pid)
                line.close()
            else:
                children.clear()
                control.close()
                container.run(line)
    finally:
        for pid in children:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
