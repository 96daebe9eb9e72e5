"""An FMU joined to the plant's records."""

import cmath
import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from yawline.dbc.signals import WHEEL_NAMES
from yawline.hil.fmu.description import Port
from yawline.hil.fmu.process import FmuProcess, Values
from yawline.hil.fmu.settings import POSE, FmuPlant, at_wheels
from yawline.numerics.errors import InputError, RunError
from yawline.numerics.record import bytes_of, dtype_of
from yawline.plant.road.surroundings import friction_at
from yawline.plant.tick import TICK, PlantSetup, PlantState

START_SPEED_TOLERANCE = 0.5  # m/s
PACE_STEPS = 500
SLOW_SHARE = 0.9  # of its step, which leaves too little for the rest of the plant
_IN_THE_DRIVER = {"throttle": "driver.throttle", "brake_pedal": "driver.brake"}
_SUMS = {"drive_torque": ("motor_torque", 1.0), "mu": ("mu", 0.25)}


@dataclasses.dataclass(frozen=True)
class ForeignCar:
    """An FMU and its map, checked against each other."""

    plant: FmuPlant
    inputs: Sequence[Port]
    outputs: Sequence[Port]


class Coupling:
    """`tick` stands in for the plant's. Compiled code calls it, so it keeps what went wrong in `failure`."""

    def __init__(self, car: ForeignCar, setup: PlantSetup, state: PlantState, own_tick: Callable[[], None]) -> None:
        self.failure: BaseException | None = None
        self.ticks = 0  # that went well
        self._own_tick, self._plant = own_tick, car.plant
        self._words = bytes_of(state).view(np.float64)
        speed, mu = float(state.motion.vx), friction_at.function(setup.road, state.motion.x, state.motion.y)
        first = {"start_speed": speed} | dict.fromkeys(("mu", *at_wheels("mu")), float(mu))
        self.process = process = FmuProcess(car.plant, car.inputs, car.outputs, first)
        self._sources, self._weights = _gathering(process.input_names)
        self._targets = np.array([_place(name) for name in process.output_names])
        self._every = round(car.plant.step / TICK)
        self._slow_steps, self._busy = 0, 0.0
        self._pose = [process.output_names.index(name) for name in POSE if name in process.output_names]
        self._motion_places = [_place(name) for name in ("vx", "vy", "yaw_rate", "ax", "ay")]
        self._derived = [place for place, name in ((3, "ax"), (4, "ay")) if name not in process.output_names]
        self._pose_places = [_place(name) for name in POSE]
        if self._pose:  # wherever the FMU thinks that it starts, it starts at the scenario's pose
            x, y, heading = process.outputs[self._pose]
            self._origins = complex(x, y), complex(state.motion.x, state.motion.y)
            self._turn = float(state.motion.heading - heading)
        self._words[self._motion_places[:2]] = process.outputs[[process.output_names.index(n) for n in ("vx", "vy")]]
        self._take(process.outputs)
        if abs(state.motion.vx - speed) > START_SPEED_TOLERANCE:
            process.close()
            raise InputError(
                f"{car.plant.fmu}: it starts at {state.motion.vx:.4g} m/s, and the scenario at {speed:g}. "
                "Map inputs.start_speed and check its unit, or change start.speed."
            )

    def tick(self) -> None:
        if self.failure is not None:
            return
        try:
            self._own_tick()
            if (self.ticks + 1) % self._every == 0:
                began = time.perf_counter()
                self._take(self.process.step(self._weights @ self._words[self._sources]))
                took = time.perf_counter() - began
                self._slow_steps = max(self._slow_steps + (1 if took > SLOW_SHARE * self._plant.step else -1), 0)
                self._busy += (took - self._busy) / 50
            self.ticks += 1
        except BaseException as error:
            self.failure = error

    def check(self, on_the_clock: bool = False) -> None:
        if self.failure is not None:
            raise self.failure
        if on_the_clock and self._slow_steps * self._every >= PACE_STEPS:
            raise RunError(
                f"The FMU {Path(self._plant.fmu).name} is too slow for the wall clock on this host: a step of "
                f"{self._plant.step * 1e3:g} ms takes it {self._busy * 1e3:.2g} ms. Add --lockstep or raise plant.step."
            )

    def _take(self, outputs: Values) -> None:
        words, places = self._words, self._motion_places
        vx_before, vy_before, heading_before = words[places[0]], words[places[1]], words[self._pose_places[2]]
        words[self._targets] = outputs
        if self._derived:
            vx, vy, yaw_rate = words[places[:3]].tolist()
            step = self._plant.step
            found = {3: (vx - vx_before) / step - yaw_rate * vy, 4: (vy - vy_before) / step + yaw_rate * vx}
            for place in self._derived:
                words[places[place]] = found[place]
        if self._pose:
            x, y, heading = outputs[self._pose].tolist()
            at = self._origins[1] + (complex(x, y) - self._origins[0]) * cmath.rect(1.0, self._turn)
            turned = math.remainder(heading + self._turn - heading_before, math.tau)
            words[self._pose_places] = at.real, at.imag, heading_before + turned


def _gathering(names: Sequence[str]) -> tuple[Any, Values]:
    """Places in the plant's state, and the matrix that makes the inputs of them."""
    terms = [
        dict.fromkeys(map(_place, at_wheels(_SUMS[name][0])), _SUMS[name][1]) if name in _SUMS else {_place(name): 1.0}
        for name in names
    ]
    places = sorted({place for term in terms for place in term})
    return np.array(places), np.array([[term.get(place, 0.0) for place in places] for term in terms])


def _place(name: str) -> int:
    """Among the doubles of a `PlantState`."""
    stem, _, wheel = name.rpartition("_")
    path = f"motion.wheels.{stem.removeprefix('wheel_')}" if wheel in WHEEL_NAMES else f"motion.{name}"
    kind: Any = dtype_of(PlantState)
    offset = 0
    for part in _IN_THE_DRIVER.get(name, path).split("."):
        kind, start = kind.fields[part][:2]
        offset += start + (WHEEL_NAMES.index(wheel) * kind.base.itemsize if kind.shape else 0)
        kind = kind.base
    return offset // 8
