"""The script behind the page: it keeps the rig going, and carries out the pages' orders."""

import queue
import time
from collections.abc import Callable

from yawline.hil.judging.fault_events import fault_label
from yawline.hil.rig import Rig
from yawline.hil.scenario import Run
from yawline.hil.setup.assembly import xcp_of
from yawline.numerics.errors import InputError
from yawline.tools.live.board import Board
from yawline.tools.live.description import describe
from yawline.tools.live.orders import Clear, Friction, Hands, Inject, Order, Stop, Tune
from yawline.tools.live.tuning import Tuner

ROUND = 0.02  # s between looks at the orders
TIMING_EVERY = 0.5  # s
WHEEL_RATE_DEG = 360.0  # /s


class Bench:
    def __init__(self, rig: Rig, run: Run, board: Board) -> None:
        self._rig, self._run, self._board = rig, run, board
        catalogue = xcp_of(run)
        self._tuner = None if catalogue is None else Tuner(rig, run, catalogue)
        self._hands = Hands()
        self._faults = {number: fault_label(fault) for number, fault in enumerate(run.faults)}
        self._script = sorted(run.script, key=lambda change: -change.at)
        self._timed_at = self._busy = 0.0
        self._stopped = False

    def keep_going(self, interrupted: Callable[[], bool]) -> None:
        """Until the run's duration is over, or it is stopped."""
        rig, run, board = self._rig, self._run, self._board
        rig.advance(0.0)
        if self._tuner is not None and run.stage == "hil" and run.core is None:
            try:
                self._tuner.read_from_ecu()
            except InputError as error:
                self._tuner = None
                board.post(notice=str(error))
        may_stop = run.stage != "vehicle" or run.bus.xcp
        board.post(about=describe(run, board.columns) | {"may_stop": may_stop}, mu=run.road.mu, driving=False)
        board.post(gains=self._tuner and self._tuner.shown(), faults=list(self._faults.items()))
        due = time.perf_counter()
        while (left := run.duration - rig.time) > run.controller.step / 2 and not (self._stopped or interrupted()):
            began = rig.time
            rig.advance(min(ROUND, left))
            self._follow_script()
            self._show_timing()
            if run.stage != "vehicle":
                self._drive()
            try:
                if may_stop and (order := self._next_order()) is not None:
                    self._obey(order)
                    board.post(notice="")
            except InputError as error:
                board.post(notice=str(error))
            if run.lockstep:  # which would otherwise run flat out
                due = max(due + rig.time - began, time.perf_counter())
                time.sleep(max(due - time.perf_counter(), 0.0))

    def _next_order(self) -> Order | None:
        try:
            return self._board.orders.get_nowait()
        except queue.Empty:
            return None

    def _obey(self, order: Order) -> None:
        rig, board = self._rig, self._board
        match order:
            case Stop():
                self._stopped = True
            case Tune(key=key, value=value):
                if self._tuner is None:
                    raise InputError("No gain can be set. Start the run with --xcp.")
                try:
                    board.mark(self._tuner.set(key, value), f"{key} = {value:g}")
                finally:
                    board.post(gains=self._tuner.shown())
            case Friction(mu=mu):
                rig.road(mu=mu)
                board.mark(rig.time, f"mu = {mu:g}")
                board.post(mu=mu)
            case Inject(part=part, kind=kind, target=target):
                number = rig.inject(part, kind, target, value=order.value, duration=order.duration)
                self._faults[number] = " ".join(filter(None, (part, kind, target)))
                board.mark(rig.time, self._faults[number])
                board.post(faults=list(self._faults.items()))
            case Clear(fault=number) if number in self._faults:
                rig.clear(number)
                board.mark(rig.time, f"end of {self._faults.pop(number)}")
                board.post(faults=list(self._faults.items()))

    def _drive(self) -> None:
        """A failure here ends the run, since the wheel could not be let go."""
        driving, before = self._board.driving, self._hands
        self._hands = hands = Hands() if driving is None else driving.hands
        keys: dict[str, object] = {}
        released = []
        if hands.steer_deg != before.steer_deg:
            keys |= {} if hands.steer_deg is None else {"steer_deg": hands.steer_deg, "rate_deg": WHEEL_RATE_DEG}
            released += ["steering"] * (hands.steer_deg is None)
        if hands.pedals != before.pedals:
            keys |= {"speed": dict(zip(("throttle", "brake"), hands.pedals, strict=True))} if hands.pedals else {}
            released += ["speed"] * (hands.pedals is None)
        if keys or released:
            self._rig.change(**keys, release="both" if released[1:] else next(iter(released), None))
            if Hands() in (hands, before):
                self._board.mark(self._rig.time, "handed back" if hands == Hands() else "taken over")
                self._board.post(driving=hands != Hands())

    def _follow_script(self) -> None:
        """What the scenario itself changes shows on the page too."""
        while self._script and self._script[-1].at <= self._rig.time:
            change = self._script.pop()
            if change.tune or change.road:
                self._board.mark(change.at, change.text())
            if change.road and "mu" in change.road:
                self._board.post(mu=change.road["mu"])
            if change.tune and self._tuner is not None:
                self._tuner.note(*next(iter(change.tune.items())))
                self._board.post(gains=self._tuner.shown())

    def _show_timing(self) -> None:
        if (passed := time.perf_counter() - self._timed_at) >= TIMING_EVERY and (timing := self._rig.timing()):
            busy = timing.pop("busy_s")
            self._board.post(timing=timing | {"load": (busy - self._busy) / passed if self._timed_at else None})
            self._timed_at, self._busy = self._timed_at + passed, busy
