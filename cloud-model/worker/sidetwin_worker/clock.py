"""Virtual time and seeded randomness, in place of the operating system's."""

import os
import random
import time
from collections.abc import Callable
from typing import Any

import time_machine

# Each reading moves the clock, so that a loop which watches it comes to an end.
FINE_READINGS = 1000
FINE_STEP_US = 1
COARSE_STEP_US = 1000
# A container tells the twin once its readings have added up to this.
LONGEST_LEAD_US = 100_000


class Clock:
    def __init__(self) -> None:
        self.now_us = 0
        self.lead_us = 0
        self.readings = 0
        self.started_us = 0
        # Only a container can wait. The worker's clock stands still between requests.
        self.wait: Callable[[int], None] | None = None

    def move_to(self, now_us: int) -> None:
        self.now_us = max(now_us, self.now_us + self.lead_us) if self.wait else now_us
        self.lead_us = self.readings = 0

    def read_ns(self) -> int:
        if self.wait:
            self.readings += 1
            self.lead_us += FINE_STEP_US if self.readings < FINE_READINGS else COARSE_STEP_US
            if self.lead_us >= LONGEST_LEAD_US:
                self.wait(self.lead_us)
        return (self.now_us + self.lead_us) * 1000

    def elapsed_ns(self) -> int:
        return self.read_ns() - self.started_us * 1000

    def sleep(self, seconds: float) -> None:
        if seconds < 0:
            raise ValueError("sleep length must be non-negative")
        if self.wait:
            self.wait(self.lead_us + max(1, round(seconds * 1e6)))


CLOCK = Clock()
ENTROPY = random.Random(0)


def seed(text: str) -> None:
    ENTROPY.seed(text)
    random.seed(ENTROPY.getrandbits(128))


def install() -> None:
    """Call this before other imports, since a module may keep a function that it imported."""
    # time-machine reaches the clocks that C code reads, such as that of `datetime.now`.
    traveller: Any = time_machine.travel(0, tick=False).start()
    traveller.time_ns = CLOCK.read_ns
    for name in ["monotonic", "perf_counter", "process_time", "thread_time"]:
        setattr(time, name, lambda: CLOCK.elapsed_ns() / 1e9)
        setattr(time, f"{name}_ns", CLOCK.elapsed_ns)
    ctime, asctime, plain_seed = time.ctime, time.asctime, random.Random.seed

    def seed_from_entropy(
        self: random.Random, a: int | str | None = None, version: int = 2
    ) -> None:
        plain_seed(self, ENTROPY.getrandbits(128) if a is None else a, version)

    replacements: list[tuple[object, str, object]] = [
        (time, "sleep", CLOCK.sleep),
        (time, "ctime", lambda seconds=None: ctime(time.time() if seconds is None else seconds)),
        (time, "asctime", lambda parts=None: asctime(parts or time.localtime())),
        (os, "urandom", ENTROPY.randbytes),
        (os, "getrandom", lambda size, flags=0: ENTROPY.randbytes(size)),
        # `secrets` draws through this name.
        (random, "_urandom", ENTROPY.randbytes),
        (random.Random, "seed", seed_from_entropy),
    ]
    for owner, name, replacement in replacements:
        setattr(owner, name, replacement)
    # The module's own function was bound before the method was replaced.
    vars(random)["seed"] = vars(random)["_inst"].seed
