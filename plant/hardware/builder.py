"""The records of the actuators and the sensors."""

import math

import numpy as np

from yawline.dbc.signals import WHEEL_NAMES, Signal
from yawline.plant.hardware.actuators import Actuators
from yawline.plant.hardware.sensors import HISTORY, SENSED, Channel, InertialUnit, SensorSet
from yawline.plant.hardware.settings import Mounting, Sensors
from yawline.plant.properties import LinearProperties


def build_actuators(car: LinearProperties) -> Actuators:
    built = Actuators(
        drive_torque=car.drive_torque,
        drive_power=car.drive_power,
        motor_power=car.motor_power,
        top_speed=car.top_speed / car.wheel_radius,
        brake_rate=car.brake_rate,
        motor_rate=car.motor_rate,
        brake_lag=car.brake_lag,
        motor_lag=car.motor_lag,
    )
    built.pedal_torque[:], built.brake_max[:], built.drive_share[:] = car.pedal_torque, car.brake_max, car.drive_share
    built.motor_max[:], built.motor_min[:] = car.motor_max, car.motor_min
    return built


def build_sensors(sensors: Sensors, car: LinearProperties, seed: int, tick: float) -> SensorSet:
    # Road-wheel angle and speed go out only through a signal map, with the errors of the sensors that they come from.
    stand_ins = {"steer": ("steer_wheel", 1 / car.steering_ratio), "vx": ("wheel_speed", car.wheel_radius)}
    built = SensorSet(seed=seed, unit=_inertial_unit(sensors.mounting))
    draws = np.random.default_rng(seed).standard_normal(SENSED)
    for index in range(SENSED):
        name = Signal(index).name.lower()
        name, scale = stand_ins.get(name, (name[:-3] if name[-2:] in WHEEL_NAMES else name, 1.0))
        if name in ("throttle", "brake_pedal"):
            built.channels[index] = Channel(delay=round(sensors.delay / tick), hold=_hold(sensors.rate, tick))
            continue
        sensor = getattr(sensors, name)
        built.channels[index] = Channel(
            noise=scale * sensors.noise_scale * sensor.noise,
            bias=scale * sensors.bias_scale * (sensor.bias + sensor.bias_spread * draws[index]),
            gain=sensor.gain,
            hold=_hold(sensor.rate or sensors.rate, tick),
            resolution=scale * sensor.resolution,
            delay=round((sensor.delay + sensors.delay) / tick),
            unsigned=name == "brake_torque",
        )
    built.depth = min(max(channel.delay + channel.hold for channel in built.channels), HISTORY)
    return built


def _hold(rate: float | None, tick: float) -> int:
    return max(round(1 / (rate * tick)), 1) if rate else 1


def _inertial_unit(mounting: Mounting) -> InertialUnit:
    unit = InertialUnit(displaced=mounting != Mounting(), x=mounting.x, y=mounting.y, z=mounting.z)
    axes = np.eye(3)
    for about, degrees in enumerate((mounting.roll_deg, mounting.pitch_deg, mounting.yaw_deg)):
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        others, turn = [(about + 1) % 3, (about + 2) % 3], np.eye(3)
        turn[np.ix_(others, others)] = [[cos, sin], [-sin, cos]]
        axes = axes @ turn
    unit.axes[:] = axes
    return unit
