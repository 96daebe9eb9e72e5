"""From a vehicle and a scenario's conditions to the records that the plant's tick works on."""

import math
from collections.abc import Sequence

import numpy as np

from yawline.dbc.codec import BusTable
from yawline.dbc.signals import WHEEL_NAMES, Signal
from yawline.numerics.errors import InputError
from yawline.plant.chassis.builder import build_chassis, place_car
from yawline.plant.driver.autopilot_builder import agreed_path, build_autopilot
from yawline.plant.driver.builder import NO_SPEED_LIMIT, build_follower, plan_route, plan_speed, plan_steering
from yawline.plant.driver.controls import SteeringKind
from yawline.plant.driver.course import build_course, start_pose
from yawline.plant.hardware.actuators import Actuators
from yawline.plant.hardware.faults import Fault, add_faults
from yawline.plant.hardware.sensors import HISTORY, SENSED, Channel, InertialUnit, SensorSet
from yawline.plant.properties import LinearProperties, linear_properties
from yawline.plant.road.builder import build_surroundings
from yawline.plant.setup.conditions import Conditions, Mounting, Sensors
from yawline.plant.tick import TICK, PlantSetup, PlantState
from yawline.plant.vehicle import Vehicle

SHORTEST_TICK = 0.0005  # s; the longest sensor delay has to fit the history


def build_plant(
    vehicle: Vehicle,
    conditions: Conditions,
    bus: BusTable,
    step: float,
    seed: int,
    faults: Sequence[Fault] = (),
    tick: float = TICK,
) -> tuple[PlantSetup, PlantState]:
    """The plant at time zero. `step` is the controller's period, and `bus` the plant's table for this `tick`."""
    period = round(step / tick)
    if not SHORTEST_TICK <= tick <= TICK:
        raise InputError(f"The plant cannot run at a step of {tick:g} s. Choose from {SHORTEST_TICK} to {TICK}.")
    if period < 1 or not math.isclose(period * tick, step):
        raise InputError(f"controller.step: {step:g} s is no multiple of the plant's {tick:g} s. Round it.")
    seed %= 2**63
    car, driver, speed = linear_properties(vehicle), conditions.driver, conditions.start.speed
    road = build_surroundings(conditions, seed)
    setup = PlantSetup(
        ticks_per_second=1 / tick,
        period=period,
        bus=bus,
        chassis=build_chassis(vehicle, conditions, road.gravity_down, tick, seed),
        road=road,
        actuators=_actuators(car, vehicle.drive.top_speed),
        sensors=_sensors(conditions.sensors, car, seed, tick),
    )
    add_faults(setup, faults)
    plan_steering(setup.steering, driver.steering, car, setup.chassis.steering_lock, speed)
    plan_speed(setup.speed, driver.speed, car, speed)

    state = PlantState()
    state.driver.speed_wanted, state.driver.path_speed, state.driver.reverse = speed, NO_SPEED_LIMIT, speed < 0
    pose = 0.0, 0.0, 0.0
    if driver.steering.kind == SteeringKind.PATH or driver.path.kind != "straight":
        if driver.steering.kind == SteeringKind.PATH and min(speed, setup.speed.target, *driver.speed.speeds) < 0:
            raise InputError("driver.steering.kind: a path cannot be followed in reverse. Use an open-loop input.")
        course = build_course(vehicle, agreed_path(vehicle, conditions))
        plan_route(setup.route, course, driver.speed)
        setup.follower = build_follower(driver, car, setup.chassis)
        if driver.autopilot is not None:
            setup.autopilot = build_autopilot(vehicle, conditions, driver.autopilot)
        pose = start_pose(course)
    place_car(state.motion, setup.chassis, conditions.start, pose)
    return setup, state


def _actuators(car: LinearProperties, top_speed: float) -> Actuators:
    built = Actuators(
        drive_torque=car.drive_torque,
        drive_power=car.drive_power,
        motor_power=car.motor_power,
        top_speed=top_speed / car.wheel_radius,
        brake_rate=car.brake_rate,
        motor_rate=car.motor_rate,
        brake_lag=car.brake_lag,
        motor_lag=car.motor_lag,
    )
    built.pedal_torque[:], built.brake_max[:], built.drive_share[:] = car.pedal_torque, car.brake_max, car.drive_share
    built.motor_max[:], built.motor_min[:] = car.motor_max, car.motor_min
    return built


def _sensors(sensors: Sensors, car: LinearProperties, seed: int, tick: float) -> SensorSet:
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
