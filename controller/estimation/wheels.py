"""Each wheel's load and longitudinal force, from the accelerations and the applied torques."""

from yawline.controller.car import CarModel, static_axle_load
from yawline.controller.situation import Estimate, Situation
from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import AIR_DENSITY, GRAVITY, clamp

SMOOTHING = 0.03  # s, on ax and on the wheels' accelerations
LEAST_LOAD_SHARE = 0.02  # of the static load; keeps a lifted wheel's load positive


@record
class WheelState:
    started: bool = field("", "the filters hold a first sample")
    spin: Array[float] = field("rad/s", "smoothed wheel speeds", shape=WHEELS)
    torque: Array[float] = field("N m", "net wheel torques, smoothed alike", shape=WHEELS)


@kernel
def estimate_loads(car: CarModel, ay: float, estimate: Estimate) -> None:
    """Static load, downforce and quasi-static transfer."""
    pressure = 0.5 * AIR_DENSITY * estimate.vx * estimate.vx
    pitch_transfer = car.mass * estimate.ax * car.cg_height / (car.front_length + car.rear_length)
    roll_transfer = car.mass * ay * car.cg_height / car.track
    for axle in range(2):
        static = static_axle_load(car, axle == 0)
        if axle == 0:
            load = static + pressure * car.downforce_area_front - pitch_transfer
            transfer = car.front_transfer_share * roll_transfer
        else:
            load = static + pressure * car.downforce_area_rear + pitch_transfer
            transfer = (1.0 - car.front_transfer_share) * roll_transfer
        half = max(0.5 * load, 2.0 * LEAST_LOAD_SHARE * static)
        most = half - LEAST_LOAD_SHARE * static
        transfer = clamp(transfer, -most, most)
        estimate.load[2 * axle] = half - transfer
        estimate.load[2 * axle + 1] = half + transfer


@kernel
def estimate_wheel_forces(state: WheelState, car: CarModel, situation: Situation) -> None:
    """Fx = (torque - inertia * spin acceleration)/radius; a driver's torque that is not measured comes from ax."""
    measured = situation.measured
    estimate = situation.estimate
    share = situation.step / (SMOOTHING + situation.step)
    estimate.ax += share * (measured.ax - estimate.ax)
    estimate_loads(car, estimate.ay - situation.learnt.gravity_y, estimate)
    missing = car.mass * estimate.ax + 0.5 * AIR_DENSITY * car.drag_area * estimate.vx * abs(estimate.vx)
    for wheel in range(WHEELS):
        if not (state.started and measured.wheel_valid[wheel]):
            state.spin[wheel] = measured.wheel_spin[wheel]
        change = share * (measured.wheel_spin[wheel] - state.spin[wheel])
        state.spin[wheel] += change
        torque = measured.own_torque[wheel]
        if measured.has_torques:
            torque = measured.motor_torque[wheel] - measured.brake_torque[wheel] * clamp(estimate.vx, -1.0, 1.0)
        state.torque[wheel] += share * (torque - state.torque[wheel])
        inertial = car.wheel_inertia * change / situation.step
        estimate.force_x[wheel] = (state.torque[wheel] - inertial) / car.wheel_radius
        missing -= estimate.force_x[wheel]
    if not measured.has_torques:
        for wheel in range(WHEELS):
            axle = wheel & 2
            by_load = (estimate.load[axle] + estimate.load[axle + 1]) / (2.0 * car.mass * GRAVITY)
            estimate.force_x[wheel] += missing * (car.drive_share[wheel] if missing > 0.0 else by_load)
    state.started = True
