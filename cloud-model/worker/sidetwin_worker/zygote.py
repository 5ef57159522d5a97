"""The process from which the functions' templates are forked, so that each starts alike."""

import contextlib
import ctypes
import gc
import os
import signal
import socket
import sys
import traceback

from .channel import Line

PR_SET_CHILD_SUBREAPER = 36


class Zygote:
    """The worker's handle on it. It leads a process group, with all templates and containers."""

    def __init__(self, closing: list[int]) -> None:
        if sys.platform == "linux":
            # Orphans become the worker's children, so that it can wait for the last of them.
            ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        self.control, theirs = socket.socketpair()
        self.pid = os.fork()
        if self.pid == 0:
            os.setpgid(0, 0)
            self.control.close()
            for descriptor in closing:
                os.close(descriptor)
            try:
                serve(theirs)
            except BaseException:
                traceback.print_exc(file=sys.__stderr__)
            os.killpg(0, signal.SIGKILL)
        os.setpgid(self.pid, self.pid)
        theirs.close()

    def fork(self) -> Line:
        """The line to a new template, which waits for its function's description."""
        ours, theirs = socket.socketpair()
        socket.send_fds(self.control, [b"."], [theirs.fileno()])
        theirs.close()
        descriptor = ours.detach()
        return Line(descriptor, descriptor)

    def stop(self) -> None:
        with contextlib.suppress(OSError):
            os.killpg(self.pid, signal.SIGKILL)
        with contextlib.suppress(ChildProcessError):
            while True:
                os.wait()


def serve(control: socket.socket) -> None:
    """Forks on request, until the worker has gone for any reason."""
    from . import container, rehearsal, template

    container.prepare_for_all()
    rehearsal.run()
    gc.freeze()
    while descriptors := socket.recv_fds(control, 1, 1)[1]:
        if os.fork() == 0:
            control.close()
            try:
                template.run(Line(descriptors[0], descriptors[0]))
            except BaseException:
                traceback.print_exc(file=sys.__stderr__)
            os._exit(1)
        os.close(descriptors[0])
        # A template that was replaced has ended by now, or will have by the next time.
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
