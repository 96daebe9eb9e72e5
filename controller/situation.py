"""What the blocks of one tick hand to each other: measured, learnt -> estimate -> stability -> reference -> request."""

from yawline.dbc.signals import WHEELS
from yawline.numerics.record import Array, field, record


@record
class Measured:
    """The sensors, with their offsets and gains corrected."""

    steer: float = field("rad", "road-wheel angle")
    throttle: float = field("", "0..1")
    brake_pedal: float = field("", "0..1")
    yaw_rate: float = field("rad/s", "gyro")
    roll_rate: float = field("rad/s", "gyro; 0 on a car without one")
    pitch_rate: float = field("rad/s", "gyro; 0 on a car without one")
    ax: float = field("m/s^2", "accelerometer")
    ay: float = field("m/s^2", "accelerometer")
    level_ax: float = field("m/s^2", "what that accelerometer would read if the road were level")
    level_ay: float = field("m/s^2", "the same across the car")
    vx: float = field("m/s", "speed sensor")
    wheel_spin: Array[float] = field("rad/s", "wheel speeds", shape=WHEELS)
    brake_torque: Array[float] = field("N m", "applied brake torques", shape=WHEELS)
    motor_torque: Array[float] = field("N m", "applied drive torques, at the wheel", shape=WHEELS)
    own_torque: Array[float] = field("N m", "without those: what the controller's requests have made", shape=WHEELS)
    wheel_valid: Array[bool] = field("", "the wheel's speed is present and trusted", shape=WHEELS)
    has_vx: bool = field("", "the speed sensor is present")
    has_ax: bool = field("", "the longitudinal accelerometer is present")
    has_brake_pedal: bool = field("", "the brake pedal is present")
    has_torques: bool = field("", "the applied torques are present and trusted")
    has_attitude_rates: bool = field("", "the roll gyro is present")
    has_pitch_rate: bool = field("", "the pitch gyro is present")


@record
class Learnt:
    """The road's tilt, and how far the corrected signals can be relied on. Doubts are standard deviations."""

    gravity_x: float = field("m/s^2", "gravity along the car; negative uphill")
    gravity_y: float = field("m/s^2", "gravity to the car's left; negative with the left side high")
    understeer: float = field("rad s^2/m", "understeer gradient beyond that of the car's model")
    sliding: bool = field("", "the tyres need more slip angle than a dry road and these doubts explain")
    vy_gripping: float = field("m/s", "the lateral speed that gripping tyres would give")
    vy_room: float = field("m/s", "how far from that it may be, unless they slide")
    steer_doubt: float = field("rad", "of the steering that the present turn needs")
    ay_doubt: float = field("m/s^2", "of the lateral speed's rate")
    ax_gap: float = field("m/s^2", "ax on a level road less the speed's rate: -r vy")
    ax_doubt: float = field("m/s^2", "of that gap")
    yaw_rate_noise: float = field("rad/s", "of the gyro, as if sampled at 100 Hz")
    ay_noise: float = field("m/s^2", "of the lateral accelerometer, likewise")
    held_for: float = field("s", "how much longer than a period the gyro holds a sample")


@record
class Estimate:
    vx: float = field("m/s", "forward speed")
    speed_trust: float = field("", "how far wheels or a speed sensor vouch for it, 0 to 1")
    vy: float = field("m/s", "lateral speed, by the EKF")
    beta: float = field("rad", "sideslip angle")
    yaw_rate: float = field("rad/s", "yaw rate, less the gyro's bias")
    yaw_acceleration: float = field("rad/s^2", "rate of change of the yaw rate")
    ax: float = field("m/s^2", "longitudinal acceleration, smoothed")
    ay: float = field("m/s^2", "lateral acceleration, less bias and body roll")
    mu: float = field("", "peak side force over load on this road")
    ay_max: float = field("m/s^2", "most lateral acceleration on this road, with downforce")
    stiffness_front: float = field("N/rad", "secant stiffness of the front axle")
    stiffness_rear: float = field("N/rad", "secant stiffness of the rear axle")
    load: Array[float] = field("N", "wheel loads", shape=WHEELS)
    slip: Array[float] = field("", "longitudinal slips, negative under braking", shape=WHEELS)
    hidden_slip: Array[float] = field("", "slip that each wheel may have beyond the linear tyre's", shape=WHEELS)
    wheel_trusted: Array[bool] = field("", "the wheel's speed went into this estimate", shape=WHEELS)
    force_x: Array[float] = field("N", "longitudinal tyre forces", shape=WHEELS)
    force_y: Array[float] = field("N", "side forces of the tyres", shape=WHEELS)


@record
class Stability:
    beta_low: float = field("rad", "lower bound of the stable region")
    beta_high: float = field("rad", "upper bound of the stable region")
    yaw_rate_low: float = field("rad/s", "lower bound of the stable region")
    yaw_rate_high: float = field("rad/s", "upper bound of the stable region")
    index_beta: float = field("", "0 at the centre of the sideslip bounds, 1 on a bound")
    index_yaw_rate: float = field("", "0 at the centre of the yaw-rate bounds, 1 on a bound")
    weight: float = field("", "0 for handling, 1 for stability")
    load_transfer: float = field("", "predicted for a tall car: 1 with the left wheels about to lift, -1 the right")
    tipping: float = field("", "how urgently that has to be lowered, 0 to 1")


@record
class Reference:
    yaw_rate_handling: float = field("rad/s", "what the driver asks for")
    yaw_rate_stability: float = field("rad/s", "what keeps the car stable")
    yaw_rate: float = field("rad/s", "the two, merged by the weight")
    yaw_acceleration: float = field("rad/s^2", "how fast the steering is changing the merged reference")
    beta: float = field("rad", "sideslip reference: the estimate, softly limited")
    tolerance: float = field("rad/s", "yaw-rate error that is not worth an intervention")


@record
class Request:
    """What the actuators are asked to add to the driver's demand. All zero is no intervention."""

    brake: Array[float] = field("N m", "brake torques", shape=WHEELS)
    motor: Array[float] = field("N m", "motor torques, at the wheel", shape=WHEELS)
    drive_cut: float = field("", "share of the driver's drive torque to take away")
    brake_limit: Array[float] = field("N m", "most that each brake may apply in all; 0 for no limit", shape=WHEELS)


@record
class Drive:
    """What the drive chain does with each wheel's motor. All zero on a car without one."""

    active: bool = field("", "the driver's torque goes through the drive chain")
    failed: bool = field("", "an inverter or the tractive system has an error")
    low: Array[float] = field("N m", "least torque that the wheel may have", shape=WHEELS)
    high: Array[float] = field("N m", "most torque that the wheel may have", shape=WHEELS)
    held: Array[bool] = field("", "slip control is holding the wheel's torque down", shape=WHEELS)
    driver: Array[float] = field("N m", "the pedals' torque, within that range", shape=WHEELS)
    moment: float = field("N m", "the yaw moment of those torques that the allocator has to even out")
    command: Array[float] = field("N m", "what the inverters are told", shape=WHEELS)


@record
class Situation:
    """All that a control law or an allocator is told."""

    step: float = field("s", "the controller's period")
    measured: Measured = field("", "the sensors")
    learnt: Learnt = field("", "the road's tilt, and what is still in doubt")
    estimate: Estimate = field("", "the car's state")
    stability: Stability = field("", "how close the car is to losing stability")
    reference: Reference = field("", "the target")
    drive: Drive = field("", "the drive chain")
    held: Array[bool] = field("", "a wheel's torque is held down, by the arbiter or the drive chain", shape=WHEELS)
    relaxed: Array[bool] = field("", "ABS has eased the wheel, to see the car's speed", shape=WHEELS)
    astray: bool = field("", "some actuator does not follow its request, or follows it late")
    underbraked: bool = field("", "ABS has eased all the wheels for a slip that they do not have")
    mz_braking: float = field("N m", "the moment that the brakes were asked for")
    mz_demand: float = field("N m", "the moment that the law asked for; a law sees its previous one")
    mz_achieved: float = field("N m", "the part of that demand that was sent, after allocation, slip limits and guard")
