"""The car as the controller believes it to be. Wheels are FL, FR, RL, RR."""

from yawline.dbc.signals import WHEELS
from yawline.numerics.kernel import kernel
from yawline.numerics.record import Array, field, record
from yawline.numerics.scalar import GRAVITY


@record
class CarModel:
    mass: float = field("kg", "running mass")
    yaw_inertia: float = field("kg m^2", "yaw inertia")
    front_length: float = field("m", "centre of gravity to front axle")
    rear_length: float = field("m", "centre of gravity to rear axle")
    track: float = field("m", "track width")
    cg_height: float = field("m", "height of the centre of gravity")
    wheel_radius: float = field("m", "rolling radius")
    wheel_inertia: float = field("kg m^2", "one wheel with what turns with it")
    steering_ratio: float = field("", "steering-wheel angle over road-wheel angle")
    stiffness_front: float = field("N/rad", "cornering stiffness of the front axle at its static load")
    stiffness_rear: float = field("N/rad", "cornering stiffness of the rear axle at its static load")
    stiffness_load_power: float = field("", "an axle's stiffness grows as its load to this power")
    slip_stiffness: float = field("N", "one tyre's longitudinal stiffness")
    grip: float = field("", "peak side force over load on a dry road (road.mu = 1)", default=1.0)
    front_transfer_share: float = field("", "the front axle's share of lateral load transfer", default=0.5)
    roll_gradient: float = field("rad s^2/m", "body roll per unit of lateral acceleration")
    pitch_gradient: float = field("rad s^2/m", "body pitch per unit of longitudinal acceleration")
    drag_area: float = field("m^2", "drag coefficient times area")
    downforce_area_front: float = field("m^2", "downforce coefficient times area, on the front axle")
    downforce_area_rear: float = field("m^2", "downforce coefficient times area, on the rear axle")
    drive_share: Array[float] = field("", "each wheel's share of the driver's drive torque", shape=WHEELS)
    drive_torque: float = field("N m", "the sum at full throttle")
    drive_power: float = field("W", "most power that the driver can ask for")
    pedal_torque: Array[float] = field("N m", "each brake at full pedal", shape=WHEELS)
    brake_max: Array[float] = field("N m", "most brake torque the controller may ask for; 0 for none", shape=WHEELS)
    motor_max: Array[float] = field("N m", "most torque of a wheel's own motor, at the wheel; 0 for none", shape=WHEELS)
    motor_min: Array[float] = field("N m", "that motor's most negative torque", shape=WHEELS)
    motor_power: float = field("W", "power limit of one wheel's motor")
    top_speed: float = field("m/s", "tread speed at which the motors give no more torque", default=150.0)
    brake_rate: float = field("N m/s", "fastest change of a brake's torque")
    motor_rate: float = field("N m/s", "fastest change of a motor's torque")
    brake_lag: float = field("s", "time constant of a brake")
    motor_lag: float = field("s", "time constant of a motor")


@kernel
def wheel_x(car: CarModel, wheel: int) -> float:
    """A wheel's distance ahead of the centre of gravity."""
    return car.front_length if wheel < 2 else -car.rear_length


@kernel
def wheel_y(car: CarModel, wheel: int) -> float:
    """A wheel's distance to the left of the centre of gravity."""
    return 0.5 * car.track if (wheel & 1) == 0 else -0.5 * car.track


@kernel
def static_axle_load(car: CarModel, front: bool) -> float:
    share = (car.rear_length if front else car.front_length) / (car.front_length + car.rear_length)
    return car.mass * GRAVITY * share


@kernel
def axle_stiffness(car: CarModel, front: bool, load: float) -> float:
    """A rational stand-in for (load/static)^power: the same value and slope at 1, and no libm call."""
    power = car.stiffness_load_power
    growth = load / (power * static_axle_load(car, front) + max(1.0 - power, 0.0) * load)
    return growth * (car.stiffness_front if front else car.stiffness_rear)


@kernel
def understeer_gradient(car: CarModel) -> float:
    """Road-wheel angle beyond Ackermann for each m/s^2."""
    compliance = car.rear_length / car.stiffness_front - car.front_length / car.stiffness_rear
    return car.mass * compliance / (car.front_length + car.rear_length)


@kernel
def has_wheel_motors(car: CarModel) -> bool:
    return car.motor_max[0] + car.motor_max[2] > 0.0
