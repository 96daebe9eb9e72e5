"""A short drive before any run, which catches a map's wrong signs and units: a left turn, a brake, then the drive.

A controller on a car that turns the wrong way would be blamed for what it did.
"""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from yawline.hil.fmu.car import ForeignCar
from yawline.hil.fmu.process import FmuProcess, Values
from yawline.hil.fmu.settings import at_wheels
from yawline.numerics.errors import InputError, RunError
from yawline.plant.properties import LinearProperties

SPEED = 12.0  # m/s
SLOWEST = 4.0  # m/s
LATERAL = 1.5  # m/s^2 of a neutral car
PUSH = 1.0  # m/s^2 that one wheel's brake or the drive gives
SPELL = 0.3  # s

Trace = dict[str, Values]


def check_signs(car: ForeignCar, vehicle: LinearProperties) -> None:
    first = {"start_speed": SPEED} | dict.fromkeys(("mu", *at_wheels("mu")), 1.0)
    try:
        process = FmuProcess(car.plant, car.inputs, car.outputs, first)
        with contextlib.closing(process):
            flaw = next(_Drive(process, car.plant.step, vehicle).flaws(), None)
    except RunError as error:
        raise RunError(f"{error} That was in the short drive that checks its signs.") from error
    if flaw is not None:
        raise InputError(f"{car.plant.fmu}: {flaw}")


class _Drive:
    def __init__(self, process: FmuProcess, step: float, vehicle: LinearProperties) -> None:
        self._process, self._step, self._car = process, step, vehicle
        self._torque = PUSH * vehicle.mass * vehicle.wheel_radius
        self._driving = {"drive_torque": self._torque, "throttle": 0.3}
        self._driving |= dict(
            zip(at_wheels("motor_torque"), np.multiply(vehicle.drive_share, self._torque), strict=True)
        )

    def flaws(self) -> Iterator[str]:
        straight = self._hold({}, SPELL)
        for _ in range(10):  # an FMU without start_speed may start at rest
            if abs(straight["vx"][-1]) < SLOWEST:
                straight = self._hold(self._driving, 1.0)
        speed = float(straight["vx"][-1])
        if speed < SLOWEST:
            yield f"it does not drive forwards: vx is {speed:.3g} m/s. Check vx, start_speed and the drive's inputs."
        for name in at_wheels("wheel_speed"):
            rolling = speed / self._car.wheel_radius
            yield from _unlike(name, straight[name][-1], rolling, 1.3, "vx and the vehicle's wheel radius give")
        yield from self._turning(speed)
        yield from self._pushing()

    def _turning(self, speed: float) -> Iterator[str]:
        car, inputs = self._car, self._process.input_names
        steer = min(LATERAL * (car.front_length + car.rear_length) / speed**2, 0.1)
        turn = self._hold({"steer": steer, "steer_wheel": steer * car.steering_ratio}, 1.0, ramp=SPELL)
        rate, vx, wheel = turn["yaw_rate"][-1], turn["vx"][-1], "steer" if "steer" in inputs else "steer_wheel"
        if rate < 0:
            yield (
                f"it turns the wrong way: steered to the left, its yaw rate is {rate:.2g} rad/s. ISO 8855 has y and "
                f"yaw to the left. Give sign = -1 to outputs.yaw_rate or to inputs.{wheel}."
            )
        neutral = vx * steer / (car.front_length + car.rear_length)
        yield from _unlike(f"yaw_rate, or inputs.{wheel},", rate, neutral, 4.0, "a neutral car would give")
        for left, right in (("fl", "fr"), ("rl", "rr")):
            if turn[f"wheel_speed_{left}"][-1] - turn[f"wheel_speed_{right}"][-1] > 0.1 * rate * vx / SPEED:
                yield (
                    f"in a left turn, wheel_speed_{left} is faster than wheel_speed_{right}. Swap them. Or the car "
                    f"turns to the right: then give sign = -1 to inputs.{wheel} and to the lateral outputs."
                )
        if "ay" in turn:
            yield from _unlike("ay", turn["ay"][-1], rate * vx, 1.5, "vx and yaw_rate give")
            slid, gained = self._sum(turn["ay"] - turn["yaw_rate"] * turn["vx"]), turn["vy"][-1] - turn["vy"][0]
            if slid * gained < 0 and min(abs(slid), abs(gained)) > 0.03:
                yield from _unlike("vy", gained, slid, math.inf, "ay and yaw_rate give")
        if "heading" in turn:
            turned = math.remainder(turn["heading"][-1] - turn["heading"][0], math.tau)
            yield from _unlike("heading", turned, self._sum(turn["yaw_rate"]), 1.3, "yaw_rate gives")
            moved = complex(turn["x"][-1] - turn["x"][0], turn["y"][-1] - turn["y"][0])
            speeds = (turn["vx"] + 1j * turn["vy"]) * np.exp(1j * turn["heading"])
            reckoned = complex(self._sum(speeds.real), self._sum(speeds.imag))
            if abs(moved - reckoned) > 0.03 * abs(reckoned):
                yield f"x and y moved by {_pair(moved)}, and not by {_pair(reckoned)}. Check their signs and units."
        if "roll" in turn and not -1e-4 < turn["roll"][-1] - turn["roll"][0] < 0.1:
            yield f"roll is {turn['roll'][-1]:.2g} rad in a gentle left turn. Check its sign and its unit."

    def _pushing(self) -> Iterator[str]:
        before = self._hold({}, 2 * SPELL)
        for torque, speed in zip(at_wheels("brake_torque"), at_wheels("wheel_speed"), strict=True):
            if torque in self._process.input_names:
                braked = self._hold({torque: self._torque / 2}, SPELL / 2)
                slowed = {name: braked[name][-1] / before[name][-1] for name in at_wheels("wheel_speed")}
                if min(slowed, key=slowed.__getitem__) != speed or slowed[speed] >= 1:
                    yield f"inputs.{torque} does not slow {speed} most. Check its sign, its unit and its wheel."
                before = self._hold({}, SPELL / 2)
        if self._driving.keys() & self._process.input_names:
            driven = self._hold(self._driving, 2 * SPELL)
            gained, coasted = (np.diff(trace["vx"])[-1] / self._step for trace in (driven, before))
            if gained < coasted:
                yield "the drive's inputs slow it down. Check their signs."
            if "ax" in driven and gained > 0.2:
                yield from _unlike("ax", driven["ax"][-1], gained, 1.5, "vx gives")

    def _hold(self, inputs: dict[str, float], seconds: float, ramp: float = 1e-9) -> Trace:
        process = self._process
        values = np.array([inputs.get(name, float(name.startswith("mu"))) for name in process.input_names])
        ramped = np.array([name in inputs for name in process.input_names])
        shares = np.minimum(np.arange(1, round(seconds / self._step) + 2) * self._step / ramp, 1.0)
        rows = [process.step(values * np.where(ramped, share, 1.0)) for share in shares]
        return dict(zip(process.output_names, np.transpose(rows), strict=True))

    def _sum(self, values: Values) -> float:
        return float(np.trapezoid(values, dx=self._step))


def _unlike(name: str, found: float, expected: float, factor: float, source: str) -> Iterator[str]:
    """Unless they agree within this factor."""
    if not 1 / factor < found / expected < factor:
        remedy = "Turn its sign" if found * expected < 0 else "Check its unit"
        yield f"outputs.{name} gives {found:.3g} in SI units, where {source} {expected:.3g}. {remedy} in the map."


def _pair(point: complex) -> str:
    return f"({point.real:.3g}, {point.imag:.3g}) m"
