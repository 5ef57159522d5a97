"""Makes a container's threads take turns, in an order that repeats.

One thread runs at a time, until it waits, sleeps or makes a call. Computing takes no time, so the
threads that can compute go first. Then come the calls, one by one, and then virtual time passes.
"""

import _thread
import functools
import itertools
import queue
import selectors
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from .clock import CLOCK

# No function may run for this long, so a wait that nothing ends becomes a time-out.
FOREVER_US = 3600 * 1_000_000


@dataclass(eq=False)
class Waiter:
    is_ready: Callable[[], object]
    until_us: int
    is_calling: bool = False
    # The thread stands still in this lock until it gets the turn.
    gate: _thread.LockType = field(default_factory=_thread.allocate_lock)


class Scheduler:
    def __init__(self) -> None:
        self.waiters: list[Waiter] = []
        self.alive: set[threading.Thread] = set()
        self.let_time_pass: Callable[[int], None] = lambda _: None

    def enqueue(self, is_ready: Callable[[], object], duration_us: int) -> Waiter:
        waiter = Waiter(is_ready, CLOCK.now_us + duration_us)
        waiter.gate.acquire()
        self.waiters.append(waiter)
        return waiter

    def pass_turn(self) -> None:
        ready = (it for it in self.waiters if it.until_us <= CLOCK.now_us or it.is_ready())
        waiter = min(ready, key=lambda it: it.is_calling, default=None)
        if waiter is None:
            waiter = min(self.waiters, key=lambda it: it.until_us)
            self.let_time_pass(min(waiter.until_us - CLOCK.now_us, FOREVER_US))
        self.waiters.remove(waiter)
        waiter.gate.release()

    def block(
        self, is_ready: Callable[[], object], duration_us: int, is_calling: bool = False
    ) -> None:
        waiter = self.enqueue(is_ready, duration_us)
        waiter.is_calling = is_calling
        self.pass_turn()
        waiter.gate.acquire()


SCHEDULER = Scheduler()


def let_others_run() -> None:
    if SCHEDULER.waiters:
        SCHEDULER.block(lambda: True, 0, is_calling=True)


def sleep(duration_us: int) -> None:
    SCHEDULER.block(lambda: False, duration_us)


def wait_for(is_ready: Callable[[], object], timeout_s: float | None) -> None:
    """Returns once `is_ready` holds, or the time is up."""
    if timeout_s is None:
        # A thread that idles in a warm container can outlast any number of hours.
        while not is_ready():
            SCHEDULER.block(is_ready, FOREVER_US)
    elif timeout_s > 0 and not is_ready():
        SCHEDULER.block(is_ready, CLOCK.lead_us + max(1, round(timeout_s * 1e6)))


class Lock:
    """Stands in for `threading.Lock`, on which conditions, events and queues are built."""

    def __init__(self) -> None:
        self.is_held = False

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        if self.is_held and blocking:
            wait_for(lambda: not self.is_held, None if timeout < 0 else timeout)
        was_free, self.is_held = not self.is_held, True
        return was_free

    def release(self) -> None:
        if not self.is_held:
            raise RuntimeError("release unlocked lock")
        self.is_held = False

    def locked(self) -> bool:
        return self.is_held

    __enter__ = acquire

    def __exit__(self, *_: object) -> None:
        self.release()

    def _at_fork_reinit(self) -> None:
        self.is_held = False


def start(thread: threading.Thread) -> None:
    state, active = vars(thread), vars(threading)["_active"]
    if state["_started"].is_set():
        raise RuntimeError("threads can only be started once")
    state["_started"].set()
    SCHEDULER.alive.add(thread)
    waiter = SCHEDULER.enqueue(lambda: True, 0)

    def run() -> None:
        waiter.gate.acquire()
        active[_thread.get_ident()] = thread
        try:
            thread.run()
        except BaseException as error:
            # The first frame is this one.
            frames = error.__traceback__ and error.__traceback__.tb_next
            details = [type(error), error.with_traceback(frames), frames, thread]
            threading.excepthook(threading.ExceptHookArgs(details))
        finally:
            del active[_thread.get_ident()]
            SCHEDULER.alive.remove(thread)
            SCHEDULER.pass_turn()

    state["_ident"] = _thread.start_new_thread(run, ())


def is_alive(thread: threading.Thread) -> bool:
    return thread in SCHEDULER.alive or thread is threading.main_thread()


def join(thread: threading.Thread, timeout: float | None = None) -> None:
    wait_for(lambda: not is_alive(thread), timeout)


def install(let_time_pass: Callable[[int], None]) -> None:
    SCHEDULER.let_time_pass = let_time_pass
    plain_select, numbers = selectors.DefaultSelector.select, itertools.count()

    def select(selector: selectors.DefaultSelector, timeout: float | None = None) -> object:
        """asyncio waits here."""
        wait_for(lambda: plain_select(selector, 0), timeout)
        return plain_select(selector, 0)

    def number(member: object) -> int:
        """Threads and futures are kept in sets, whose order would follow their addresses."""
        state: dict[str, int] = vars(member)
        if "_number" not in state:
            state["_number"] = next(numbers)
        return state["_number"]

    replacements: list[tuple[object, str, Any]] = [
        (threading, "Lock", Lock),
        (threading, "_allocate_lock", Lock),
        # Without the versions in C, these are built on the lock above.
        (threading, "_CRLock", None),
        (functools, "RLock", threading.RLock),
        (queue, "SimpleQueue", vars(queue)["_PySimpleQueue"]),
        (selectors.DefaultSelector, "select", select),
        (threading.Thread, "start", start),
        (threading.Thread, "join", join),
        (threading.Thread, "is_alive", is_alive),
        (threading.Thread, "__hash__", number),
        (Future, "__hash__", number),
    ]
    for owner, name, replacement in replacements:
        setattr(owner, name, replacement)
