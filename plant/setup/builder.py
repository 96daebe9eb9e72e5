"""From a vehicle and a scenario's conditions to the records that the plant's tick works on."""

import math
from collections.abc import Sequence

from yawline.dbc.codec import BusTable
from yawline.numerics.errors import InputError
from yawline.plant.chassis.builder import build_chassis, place_car
from yawline.plant.chassis.records import Model
from yawline.plant.driver.autopilot_builder import agreed_path, build_autopilot
from yawline.plant.driver.builder import NO_SPEED_LIMIT, build_follower, plan_route, plan_speed, plan_steering
from yawline.plant.driver.controls import SteeringKind
from yawline.plant.driver.course import build_course, start_pose
from yawline.plant.hardware.builder import build_actuators, build_sensors
from yawline.plant.hardware.faults import Fault, add_faults
from yawline.plant.properties import linear_properties
from yawline.plant.road.builder import build_surroundings
from yawline.plant.setup.conditions import Conditions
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
    if conditions.road.uneven and conditions.model != Model.FULL:
        raise InputError('road: the single-track model has no suspension for an uneven road. Set model = "full".')
    road = build_surroundings(conditions.road, conditions.pulses, seed)
    setup = PlantSetup(
        ticks_per_second=1 / tick,
        period=period,
        bus=bus,
        chassis=build_chassis(vehicle, conditions, road.gravity_down, tick, seed),
        road=road,
        actuators=build_actuators(car),
        sensors=build_sensors(conditions.sensors, car, seed, tick),
    )
    add_faults(faults, setup.triggers, setup.sensors, setup.actuators)
    plan_steering(setup.steering, driver.steering, car, setup.chassis.steering_lock, speed)
    plan_speed(setup.speed, driver.speed, car, speed)

    state = PlantState()
    state.driver.speed_wanted, state.driver.path_speed, state.driver.reverse = speed, NO_SPEED_LIMIT, speed < 0
    pose = 0.0, 0.0, 0.0
    if driver.steering.kind == SteeringKind.PATH or driver.path.kind != "straight":
        if driver.steering.kind == SteeringKind.PATH and min(speed, setup.speed.target, *driver.speed.speeds) < 0:
            raise InputError("driver.steering.kind: a path cannot be followed in reverse. Use an open-loop input.")
        course = build_course(vehicle, agreed_path(vehicle, driver, conditions.road, speed))
        plan_route(setup.route, course, driver.speed)
        setup.follower = build_follower(driver, car, setup.chassis)
        if driver.autopilot is not None:
            setup.autopilot = build_autopilot(vehicle, driver.autopilot, conditions.road, speed)
        pose = start_pose(course)
    place_car(state.motion, setup.chassis, conditions.start, pose)
    return setup, state
