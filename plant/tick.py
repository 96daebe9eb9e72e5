"""The plant's tick: frames -> decode -> driver -> actuators -> vehicle -> sensors -> frames."""

from yawline.dbc.codec import BusTable, Port, receive, transmit
from yawline.dbc.frames import Mailbox
from yawline.numerics.kernel import kernel
from yawline.numerics.record import field, record
from yawline.plant.chassis.dynamics import advance, find_forces
from yawline.plant.chassis.records import Chassis, Motion
from yawline.plant.driver.autopilot import SteeringMpc, SteeringMpcState, steer_by_mpc
from yawline.plant.driver.controls import (
    DriverState,
    SpeedPlan,
    SteeringKind,
    SteeringPlan,
    steer_open_loop,
    work_pedals,
)
from yawline.plant.driver.path_follower import Follower, FollowerState, Route, locate_car, steer_along
from yawline.plant.hardware.actuators import Actuators, ActuatorState, actuate, available_torque, latch_requests
from yawline.plant.hardware.sensors import SENSED, SensorSet, SensorState, remember, sample
from yawline.plant.hardware.triggers import Triggers, TriggerState, active_faults
from yawline.plant.log import PlantLog, write_log
from yawline.plant.road.surroundings import Surroundings
from yawline.plant.tractive.cockpit import work_cockpit
from yawline.plant.tractive.system import Tractive, TractiveState, report_tractive, run_tractive

TICK = 0.001  # s


@record
class PlantSetup:
    ticks_per_second: float = field("1/s", "rate of the tick")
    period: int = field("ticks", "the controller's period")
    bus: BusTable = field("", "the plant's messages")
    chassis: Chassis = field("", "the car")
    road: Surroundings = field("", "what it drives on")
    actuators: Actuators = field("", "brakes and motors")
    tractive: Tractive = field("", "battery and inverters, on a car with the drive chain")
    sensors: SensorSet = field("", "their errors")
    triggers: Triggers = field("", "when faults begin")
    steering: SteeringPlan = field("", "what the driver's hands do")
    speed: SpeedPlan = field("", "what the driver's feet do")
    follower: Follower = field("", "how the driver follows a path")
    autopilot: SteeringMpc = field("", "the automated driver")
    route: Route = field("", "the path")


@record
class PlantState:
    ticks: int = field("", "ticks done")
    countdown: int = field("ticks", "until the next controller period begins")
    log: PlantLog = field("", "true values at the start of this controller period")
    port: Port = field("", "the codec's state")
    motion: Motion = field("", "the car")
    driver: DriverState = field("", "the driver")
    follower: FollowerState = field("", "the driver's place on the path")
    autopilot: SteeringMpcState = field("", "the automated driver")
    actuators: ActuatorState = field("", "brakes and motors")
    tractive: TractiveState = field("", "battery and inverters")
    triggers: TriggerState = field("", "when faults began")
    sensors: SensorState = field("", "their history")


@kernel
def plant_tick(setup: PlantSetup, state: PlantState, inbox: Mailbox, outbox: Mailbox) -> None:
    """One step. The first tick of each controller period latches the requests, fills the log and samples the sensors.

    So a request acts one period after the sample that it answers, wherever in that period it arrived.
    """
    step, time = 1.0 / setup.ticks_per_second, state.ticks / setup.ticks_per_second
    motion, driver = state.motion, state.driver
    receive(setup.bus, state.port, inbox, step)
    period_begins = state.countdown == 0
    if period_begins:
        state.countdown = setup.period
        latch_requests(setup.bus, state.port, state.actuators)

    if setup.route.count > 0:
        locate_car(setup.route, state.follower, driver, motion)
    if setup.steering.kind != SteeringKind.PATH:
        steer_open_loop(setup.steering, driver, time, motion.roll_rate)
    elif time >= setup.steering.start and setup.autopilot.enabled:
        steer_by_mpc(setup.autopilot, state.autopilot, setup.route, state.follower, driver, motion, step)
    elif time >= setup.steering.start:
        steer_along(setup.follower, setup.route, state.follower, driver, motion, step)
    motion.steer_wheel = driver.steer_wheel
    available = available_torque(setup.actuators, motion)
    work_pedals(setup.speed, driver, motion, available, time, step)
    if setup.actuators.has_inverters:
        work_cockpit(setup.tractive.cockpit, state.tractive.cockpit, driver, state.port, time, step)
        torques = state.actuators.inverters
        run_tractive(setup.tractive, state.tractive, state.port, motion, torques, state.log.faults, time, step)
    actuate(setup.actuators, state.actuators, driver, motion, available, state.log.faults, step)
    find_forces(setup.chassis, setup.road, motion, time, step)

    remember(setup.sensors, state.sensors, motion, driver)
    if period_begins:
        write_log(state.log, time, motion, driver)
        if setup.actuators.has_inverters:
            report_tractive(setup.tractive, state.tractive, state.port, motion, setup.sensors, state.log, state.ticks)
        state.log.faults = active_faults(setup.triggers, state.triggers, state.log)
        sample(setup.sensors, state.sensors, state.triggers, state.log.faults, state.ticks, time)
        for signal in range(SENSED):
            state.port.value[signal] = state.sensors.readings[signal]
    transmit(setup.bus, state.port, outbox)

    advance(setup.chassis, setup.road, motion, step)
    state.ticks += 1
    state.countdown -= 1
