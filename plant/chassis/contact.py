"""Where the tyres meet the road: the slips and forces of all four wheels at once."""

from yawline.numerics.lane_math import at_least, at_most, atan, cos, sin
from yawline.numerics.lanes import across_lanes, where
from yawline.plant.chassis.records import Chassis, Corner, Model, Motion, Wheel
from yawline.plant.tyres.forces import tyre_formula

RELAXATION_FADE = 2.0  # m/s; below this the tyre's lag fades, since at rest it would ring like a bare spring


@across_lanes
def grip_road(corner: Corner, wheel: Wheel, chassis: Chassis, motion: Motion, step: float) -> None:
    """From each wheel's steer, load, radius, incline and friction."""
    cos_steer, sin_steer, load = cos(wheel.steer), sin(wheel.steer), wheel.load
    # The wheels stay behind when roll and pitch carry the centre of gravity over them.
    base_vx = motion.vx - chassis.pitch_lever * motion.pitch_rate
    base_vy = motion.vy + chassis.roll_lever * motion.roll_rate
    forward, sideways = base_vx - motion.yaw_rate * corner.y, base_vy + motion.yaw_rate * corner.x
    along = forward * cos_steer + sideways * sin_steer
    tread = wheel.speed * wheel.radius
    ground = at_least(abs(along), chassis.creep_speed)
    slip_ratio = (tread - along) / ground
    spin = 1.0 + (abs(tread) - abs(along)) / ground

    # On a single track, both tyres of an axle share the slip angle of its middle.
    forward = where(chassis.model == Model.FULL, forward, base_vx)
    across = sideways * cos_steer - forward * sin_steer
    rolling = abs(forward * cos_steer + sideways * sin_steer)
    unlagged = atan(across / at_least(rolling, chassis.creep_speed))
    lag = corner.tyre.relaxation_length * rolling / (rolling * rolling + RELAXATION_FADE**2)
    slip_angle = wheel.slip_angle + (unlagged - wheel.slip_angle) * (step / (lag + step))

    lean = corner.lean + corner.lean_per_roll * motion.roll
    moving = at_most(rolling / (2.0 * chassis.creep_speed), 1.0)
    fx, fy, slope = tyre_formula(corner.tyre, load, wheel.mu, slip_ratio, slip_angle, spin, lean, moving)
    wheel.thrust = fx * cos_steer - fy * sin_steer - load * where(along >= 0.0, wheel.incline, -wheel.incline)
    wheel.side_force = fx * sin_steer + fy * cos_steer
    wheel.fx, wheel.fy, wheel.slip_damping = fx, fy, slope / ground
    wheel.slip_ratio, wheel.slip_angle = slip_ratio, slip_angle
    wheel.cos_steer, wheel.sin_steer = cos_steer, sin_steer
