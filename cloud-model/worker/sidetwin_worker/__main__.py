"""Starts the worker. Its one argument is a scratch folder, which it removes at the end."""

import gc
import os
import sys
from pathlib import Path


def main() -> None:
    # Ctrl-C is for sidetwin, which finishes its runs and then closes the pipe.
    os.setpgid(0, 0)
    # Starting up makes many objects and no garbage.
    gc.disable()
    requests, replies = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    scratch = Path(sys.argv[1])

    from . import files

    files.install()

    import shutil

    from . import clock, network

    network.isolate()
    clock.install()

    from . import models
    from .channel import Line
    from .zygote import Zygote

    models.install()
    zygote = Zygote(closing=[requests, replies])
    try:
        # This loads moto, which the zygote must not have.
        from .worker import Worker

        Worker(scratch, zygote, Line(requests, replies)).serve()
    except (BrokenPipeError, EOFError):
        pass
    finally:
        zygote.stop()
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


main()
