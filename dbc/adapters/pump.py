"""Two threads that wait on an adapter's driver, so that a tick never does."""

import collections
import contextlib
import os
import queue
import sys
import threading
import time
from time import perf_counter as now
from typing import NamedTuple

import can

from yawline.dbc.adapters.habits import troubles_of

POLL = 0.005  # s
MAX_WAITING = 4096  # frames, each way
CLOSE_SECONDS = 0.5
SWITCH_INTERVAL = 100e-6  # s for which a thread may keep Python's lock from a tick; 5 ms by default


class Received(NamedTuple):
    message: can.Message
    read: float
    emptied: float  # when the driver last had nothing, so the frame has not waited in it for longer


class Pump:
    """Between one thread, which ticks, and one bus. `failure` is the error that ended either direction."""

    def __init__(self, bus: can.BusABC) -> None:
        self.failure: Exception | None = None
        self.max_wait = float("inf")  # s; a frame that could not be sent by then is dropped
        self._expired = self._refused = 0  # each is counted by one thread
        self._bus, self._closing = bus, False
        self._received: queue.SimpleQueue[Received] = queue.SimpleQueue()
        self._outgoing: collections.deque[tuple[float, can.Message]] = collections.deque()
        self._has_work = threading.Event()
        self._switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_INTERVAL)
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._read, self._write)]
        for thread in self._threads:
            thread.start()

    @property
    def unsent(self) -> int:
        return self._expired + self._refused

    def receive(self, timeout: float) -> Received | None:
        try:
            return self._received.get(timeout > 0.0, timeout)
        except queue.Empty:
            return None

    def send(self, messages: list[can.Message]) -> None:
        moment, outgoing = now(), self._outgoing
        with contextlib.suppress(IndexError):  # it is empty, maybe only since the last look
            while moment - outgoing[0][0] > self.max_wait or len(outgoing) > MAX_WAITING:
                outgoing.popleft()
                self._expired += 1
        outgoing.extend((moment, message) for message in messages)
        self._has_work.set()

    def follow_priority(self) -> None:
        """Run just below the calling thread. One that is put aside while it holds Python's lock holds up a tick."""
        if sys.platform == "linux" and os.sched_getscheduler(0) == os.SCHED_FIFO:
            below = os.sched_param(max(os.sched_getparam(0).sched_priority - 1, 1))
            for thread in self._threads:
                with contextlib.suppress(OSError):
                    os.sched_setscheduler(thread.native_id or 0, os.SCHED_FIFO, below)

    def close(self) -> None:
        self._closing = True
        self._has_work.set()
        for thread in self._threads:
            thread.join(CLOSE_SECONDS)
        sys.setswitchinterval(self._switch_interval)

    def _read(self) -> None:
        emptied, timeout = now(), POLL
        try:
            while not self._closing:
                asked, worked = now(), time.thread_time()
                message = self._bus.recv(timeout)
                if message is None:
                    emptied = asked
                    if timeout:  # some drivers spin, or give up at once, in place of waiting
                        time.sleep(min(time.thread_time() - worked, POLL / 5))
                elif self._received.qsize() < MAX_WAITING:
                    self._received.put(Received(message, now(), emptied))
                else:
                    troubles_of(self._bus)["overruns"] += 1
                timeout = POLL if message is None else 0.0
        except Exception as error:  # each driver fails in its own way
            self.failure = self.failure or error

    def _write(self) -> None:
        while self.failure is None and (self._outgoing or not self._closing):
            try:
                queued, message = self._outgoing.popleft()
            except IndexError:
                self._has_work.wait()
                self._has_work.clear()
                continue
            if now() - queued > self.max_wait or not self._pass_on(message):
                self._refused += 1

    def _pass_on(self, message: can.Message) -> bool:
        try:
            self._bus.send(message)
        except can.CanError:  # a full queue, as a rule; the reader meets what is worse
            return False
        except Exception as error:
            self.failure = self.failure or error
            return False
        return True
