"""Changing the plant's side between two periods. A script and a handle go this one way, so a replay is exact."""

import collections
import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import can
import numpy as np
import numpy.typing as npt

from yawline.dbc.frames import MAILBOX_FRAMES
from yawline.dbc.link import Post
from yawline.hil.script.settings import HAND_RATE_DEG, Change, RawFrame
from yawline.hil.setup.plant_side import PlantSide
from yawline.numerics.record import bytes_of
from yawline.plant.driver.builder import plan_speed, plan_steering
from yawline.plant.driver.controls import SteeringKind
from yawline.plant.driver.settings import Driver, SpeedInput, SteeringInput
from yawline.plant.properties import LinearProperties

Words = npt.NDArray[np.int64]
Write = tuple[str, Words, Words]  # one of the side's records, places in it, and their new words


@dataclasses.dataclass(frozen=True)
class Cue:
    """All that takes time has been worked out, since a plant on the wall clock has a millisecond for it."""

    change: Change | None = None
    writes: Sequence[Write] = ()
    begins: int | None = None  # a fault whose start counts from now
    ends: Sequence[int] = ()  # faults that are over
    masks: tuple[int, int] | None = None  # the side's new `halting` and `restarting`
    command: bytes = b""  # an XCP request for the controller, as the bytes of a `Frame`


def difference(name: str, before: object, after: object) -> Write:
    """What turns one record into the other."""
    old, new = bytes_of(before).view(np.int64), bytes_of(after).view(np.int64)
    places = np.flatnonzero(old != new)
    return name, places, new[places]


def fault_cue(before: PlantSide, after: PlantSide, number: int) -> Cue:
    """The sides of two runs, of which the second has this fault more."""
    old, new = _changeable(before), _changeable(after)
    writes = [difference(name, old[name], new[name]) for name in old]
    return Cue(writes=writes, begins=number, masks=(after.halting, after.restarting))


class Director:
    """`cues` are the scenario's own, each with its period, in order."""

    def __init__(self, car: LinearProperties, driver: Driver, start_speed: float, cues: Iterable[tuple[int, Cue]]):
        self._car, self._driver, self._start_speed = car, driver, start_speed
        self._cues = collections.deque(cues)

    @property
    def next_period(self) -> float:
        return self._cues[0][0] if self._cues else math.inf

    def play(self, side: PlantSide, period: int) -> None:
        while self.next_period <= period:
            self.apply(side, self._cues.popleft()[1])

    def apply(self, side: PlantSide, cue: Cue) -> None:
        time, triggers = side.state.ticks / side.setup.ticks_per_second, side.setup.triggers.entries
        records = _changeable(side) if cue.writes else {}
        for name, places, words in cue.writes:
            bytes_of(records[name]).view(np.int64)[places] = words
        if cue.begins is not None:
            triggers[cue.begins].start = later(time, triggers[cue.begins].start)
        for number in cue.ends:
            triggers[number].start, triggers[number].duration = math.inf, 0.0
        side.halting, side.restarting = cue.masks or (side.halting, side.restarting)
        if cue.command and side.to_controller.count < MAILBOX_FRAMES:
            Post(side.to_controller).add_packed(cue.command)
        if cue.change is not None:
            self._change(side, cue.change, time)

    def _change(self, side: PlantSide, change: Change, time: float) -> None:
        speed = float(side.state.motion.vx)
        if change.release in ("steering", "both") and self._driver.steering.kind == SteeringKind.NONE:
            _turn_to(side, 0.0, HAND_RATE_DEG, time)
        elif change.release in ("steering", "both"):
            self._steer(side, self._driver.steering, 0.0, self._start_speed)
        if change.release in ("speed", "both"):
            self._drive(side, self._driver.speed, 0.0, self._start_speed)
            side.state.driver.change_time = max(time - self._driver.speed.start, 0.0)
        if change.steer_deg is not None:
            _turn_to(side, change.steer_deg, change.rate_deg or HAND_RATE_DEG, time)
        if change.steering is not None:
            self._steer(side, change.steering, time, max(abs(speed), 1.0))
        if change.speed is not None:
            self._drive(side, change.speed, time, speed)
            side.setup.speed.distance += side.state.motion.distance * (change.speed.distance > 0)
        if change.send is not None:
            Post(side.to_controller).add(_message(change.send), change.send.bus)

    def _steer(self, side: PlantSide, steering: SteeringInput, time: float, speed: float) -> None:
        plan = side.setup.steering
        plan.dwell = plan.chirp = side.state.driver.steering_row = 0
        plan_steering(plan, steering, self._car, side.setup.chassis.steering_lock, speed)
        plan.start = later(time, steering.start)

    def _drive(self, side: PlantSide, wanted: SpeedInput, time: float, speed: float) -> None:
        plan, driver = side.setup.speed, side.state.driver
        if plan.holds_pedals:
            driver.speed_wanted, driver.speed_trim = side.state.motion.vx, 0.0
        driver.change_time = driver.speed_row = 0
        plan_speed(plan, wanted, self._car, speed)
        plan.start = later(time, wanted.start)


def later(time: float, delay: float) -> float:
    """As a scenario would write it."""
    return round(float(time + delay), 9)


def _turn_to(side: PlantSide, angle_deg: float, rate_deg: float, time: float) -> None:
    plan, driver, angle = side.setup.steering, side.state.driver, math.radians(angle_deg)
    plan.kind, plan.start, plan.table.count, driver.steering_row = SteeringKind.TABLE, time, 2, 0
    plan.table.times[:2] = 0.0, max(abs(angle - driver.steer_wheel) / math.radians(rate_deg), 1e-9)
    plan.table.values[:2] = driver.steer_wheel, angle


def _message(frame: RawFrame) -> can.Message:
    data = bytes.fromhex(frame.data)
    return can.Message(arbitration_id=frame.id, is_extended_id=frame.extended, is_fd=frame.fd, data=data)


def _changeable(side: PlantSide) -> dict[str, Any]:
    wires = {name: getattr(side, name) for name in ("outward_setup", "inward_setup", "outward_forced", "inward_forced")}
    return {"setup": side.setup, "road": side.setup.road} | {name: r for name, r in wires.items() if r is not None}
