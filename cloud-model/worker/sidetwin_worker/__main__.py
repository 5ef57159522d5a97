"""Starts the worker. Its one argument is a scratch folder, which it removes at the end."""

import os
import sys
from pathlib import Path


def main() -> None:
    # Ctrl-C is for sidetwin, which finishes its runs and then closes the pipe.
    os.setpgid(0, 0)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    scratch = Path(sys.argv[1])

    from . import files

    files.install()

    import shutil

    from . import clock, network

    network.isolate()
    clock.install()

    from .zygote import Zygote

    zygote = Zygote(closing=[requests.fileno(), replies.fileno()])
    try:
        # This loads moto, which the zygote must not have.
        from .worker import Worker

        Worker(scratch, zygote, requests, replies).serve()
    except (BrokenPipeError, EOFError):
        pass
    finally:
        zygote.stop()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


main()
