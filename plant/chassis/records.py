"""The chassis's parameters and state.

Fifteen degrees of freedom: x, y and heading of the whole car's centre of gravity in the road's plane; heave, roll and
pitch of the sprung mass; four wheel heights; four wheel spins; the rack. Roll is positive with the right side down and
pitch with the nose down. Heights are measured from the position at rest.
"""

from enum import IntEnum

from yawline.dbc.signals import WHEELS
from yawline.numerics.record import Array, field, record
from yawline.plant.tyres.forces import Tyre


class Model(IntEnum):
    FULL = 0
    SINGLE_TRACK = 1


@record
class Corner:
    x: float = field("m", "ahead of the centre of gravity")
    y: float = field("m", "to the left of the centre of gravity")
    track: float = field("m", "its axle's track, negative on the right")
    radius: float = field("m", "its rolling radius")
    static_load: float = field("N", "load at rest")
    downforce: float = field("N s^2/m^2", "its share of the downforce over speed squared")
    spring: float = field("N/m", "spring rate at the wheel")
    damper: float = field("N s/m", "damper rate at the wheel")
    bar: float = field("N/m", "anti-roll force over the difference in travel across the axle")
    tyre_spring: float = field("N/m", "the tyre's vertical stiffness")
    roll_centre_height: float = field("m", "height of its axle's roll centre")
    toe: float = field("rad", "steer angle with the rack centred")
    lean: float = field("rad", "inclination at rest, positive with the top to the right")
    lean_per_roll: float = field("", "further inclination over body roll")
    tyre: Tyre = field("", "its tyre")


@record
class Chassis:
    model: Model = field("", "which equations move it")
    mass: float = field("kg", "whole car")
    unsprung_mass: float = field("kg", "at one wheel")
    yaw_inertia: float = field("kg m^2", "whole car")
    roll_inertia: float = field("kg m^2", "sprung mass, and the unsprung mass that swings against it")
    pitch_inertia: float = field("kg m^2", "the same in pitch")
    cg_height: float = field("m", "whole car")
    roll_lever: float = field("m", "how far the centre of gravity moves sideways per radian of roll")
    pitch_lever: float = field("m", "how far it moves forward per radian of pitch")
    wheelbase: float = field("m", "front axle to rear axle")
    wheel_radius: float = field("m", "rolling radius")
    wheel_inertia: float = field("kg m^2", "one wheel with what turns with it")
    rolling_resistance: float = field("", "over load")
    drag: float = field("N s^2/m^2", "over speed squared")
    steering_ratio: float = field("", "steering-wheel angle over road-wheel angle")
    steering_lock: float = field("rad", "greatest road-wheel angle")
    steering_compliance: float = field("rad/N", "road-wheel angle lost to the front axle's side force")
    ackermann: float = field("", "0 for parallel steering, 1 for full Ackermann")
    rack_frequency: float = field("rad/s", "natural frequency of the rack on the column")
    creep_speed: float = field("m/s", "slips are taken over at least this speed, which keeps the step stable at rest")
    corners: Array[Corner] = field("", "FL, FR, RL, RR", shape=WHEELS)


@record
class Wheel:
    speed: float = field("rad/s", "spin")
    height: float = field("m", "height of its centre")
    climb: float = field("m/s", "rate of that height")
    brake_torque: float = field("N m", "input: what the brake can hold")
    motor_torque: float = field("N m", "input: drive torque")
    radius: float = field("m", "rolling radius under the present load")
    slip_angle: float = field("rad", "slip angle, lagged by the tyre's relaxation")
    slip_ratio: float = field("", "positive when driving forwards")
    load: float = field("N", "vertical force")
    mu: float = field("", "the road's friction under it")
    fx: float = field("N", "along the wheel")
    fy: float = field("N", "across the wheel")
    thrust: float = field("N", "along the car")
    side_force: float = field("N", "across the car")
    incline: float = field("", "the road's slope under it")
    steer: float = field("rad", "its steer angle")
    cos_steer: float = field("", "of its steer angle")
    sin_steer: float = field("", "of its steer angle")
    slip_damping: float = field("N s/m", "bound on the change of fx with tread speed")


@record
class Motion:
    x: float = field("m", "position in the road's axes")
    y: float = field("m", "position in the road's axes")
    heading: float = field("rad", "not wrapped")
    distance: float = field("m", "driven so far")
    vx: float = field("m/s", "forward speed")
    vy: float = field("m/s", "speed to the left")
    yaw_rate: float = field("rad/s", "to the left")
    heave: float = field("m", "height of the sprung mass")
    heave_rate: float = field("m/s", "its rate")
    roll: float = field("rad", "against the road")
    roll_rate: float = field("rad/s", "its rate")
    pitch: float = field("rad", "against the road")
    pitch_rate: float = field("rad/s", "its rate")
    steer: float = field("rad", "the rack, as a road-wheel angle")
    steer_rate: float = field("rad/s", "its rate")
    steer_wheel: float = field("rad", "input: steering-wheel angle")
    cos_heading: float = field("", "of the heading")
    sin_heading: float = field("", "of the heading")
    tyre_ax: float = field("m/s^2", "the tyres' force along the car, over its mass")
    tyre_ay: float = field("m/s^2", "the same across the car")
    felt_ax: float = field("m/s^2", "acceleration without gravity's part")
    felt_ay: float = field("m/s^2", "the same across the car")
    felt_az: float = field("m/s^2", "what presses the car onto the road: gravity, dips and banked turns")
    station: int = field("", "the terrain's station last passed")
    gravity_x: float = field("m/s^2", "gravity along the car")
    gravity_y: float = field("m/s^2", "gravity to its left")
    gravity_down: float = field("m/s^2", "gravity into the road")
    road_roll_rate: float = field("rad/s", "of the road under the car")
    road_pitch_rate: float = field("rad/s", "of the road under the car")
    ax: float = field("m/s^2", "acceleration along the car, in the road's plane")
    ay: float = field("m/s^2", "the same across the car")
    yaw_acceleration: float = field("rad/s^2", "to the left")
    roll_acceleration: float = field("rad/s^2", "in the last step")
    pitch_acceleration: float = field("rad/s^2", "in the last step")
    heave_acceleration: float = field("m/s^2", "in the last step")
    wheels: Array[Wheel] = field("", "FL, FR, RL, RR", shape=WHEELS)
