"""What a datasheet would say about a vehicle: the nominal, linear figures from which a controller is designed."""

from dataclasses import dataclass

from yawline.dbc.signals import WHEELS
from yawline.numerics.errors import InputError
from yawline.numerics.scalar import GRAVITY
from yawline.plant.chassis.nominal import axles, nominal_masses, nominal_tyres, roll_arm, static_load, wheel_inertia
from yawline.plant.tyres.settings import stiffness_load_power
from yawline.plant.vehicle import Vehicle

BRAKE_RISE_TIME = 0.1  # s, from nothing to full torque at the default rate limit
MOTOR_RISE_TIME = 0.02  # s

_MOTOR_WHEELS = {"front": (0, 1), "rear": (2, 3), "all": (0, 1, 2, 3)}
_MOTOR_FRONT_SHARE = {"front": 1.0, "rear": 0.0, "all": 0.5}
_latest: dict[str, "LinearProperties"] = {}


@dataclass(frozen=True)
class LinearProperties:
    """SI units. Stiffness is an axle's, with steering compliance and roll camber. Tuples are FL, FR, RL, RR."""

    mass: float
    yaw_inertia: float
    front_length: float
    rear_length: float
    track: float
    cg_height: float
    wheel_radius: float
    wheel_inertia: float
    steering_ratio: float
    stiffness_front: float
    stiffness_rear: float
    stiffness_load_power: float
    slip_stiffness: float
    grip: float
    front_transfer_share: float
    roll_gradient: float
    pitch_gradient: float  # rad s^2/m, nose up per unit of forward acceleration
    drag_area: float
    downforce_area_front: float
    downforce_area_rear: float
    rolling_resistance: float
    drive_share: tuple[float, ...]
    drive_torque: float  # the sum at full throttle
    drive_power: float
    pedal_torque: tuple[float, ...]  # each brake at full pedal
    brake_max: tuple[float, ...]  # what the controller may ask for
    motor_max: tuple[float, ...]
    motor_min: tuple[float, ...]
    motor_power: float
    top_speed: float
    brake_rate: float
    motor_rate: float
    brake_lag: float
    motor_lag: float

    @property
    def understeer_gradient(self) -> float:
        """Road-wheel angle beyond the kinematic one, per unit of lateral acceleration."""
        balance = self.rear_length / self.stiffness_front - self.front_length / self.stiffness_rear
        return self.mass * balance / (self.front_length + self.rear_length)


def linear_properties(vehicle: Vehicle) -> LinearProperties:
    """The vehicle as its file describes it: without any payload or variation of a scenario."""
    # Many builders of one run ask. A vehicle can be edited in place, so it is known by its content.
    content = vehicle.model_dump_json(exclude={"controller"})
    if (properties := _latest.get(content)) is None:
        _latest.clear()
        properties = _latest[content] = _derive(vehicle)
    return properties


def _derive(vehicle: Vehicle) -> LinearProperties:
    body, radius, motors = vehicle.body, vehicle.wheels.radius, vehicle.motors
    front, rear = nominal_tyres(vehicle)
    grip = float(min(front.grip, rear.grip))
    roll_gradient, front_transfer_share = _roll(vehicle)

    # Slip angle that each axle needs per unit of side force.
    leans = (vehicle.suspension.front.camber_per_roll, vehicle.suspension.rear.camber_per_roll)
    compliance = [
        float(0.5 + tyre.camber_stiffness * lean * roll_gradient / (body.mass * share)) / float(tyre.stiffness)
        for tyre, lean, share in zip((front, rear), leans, body.weight_shares, strict=True)
    ]
    powers = stiffness_load_power(front, static_load(vehicle, 0)), stiffness_load_power(rear, static_load(vehicle, 2))

    weight_torque = body.mass * GRAVITY * radius
    pedal_torque = _by_wheel(_brake_front_share(vehicle, grip), vehicle.brakes.torque or 1.6 * grip * weight_torque)
    drive_share, drive_torque = _drive(vehicle, 0.4 * weight_torque)
    drive_power = vehicle.drive.power or drive_torque / radius * vehicle.drive.top_speed
    if motors and motors.differential and motors.power:
        drive_power = min(drive_power, motors.power / (2 * max(drive_share)))
    motor_max, motor_min = _motor_limits(vehicle)
    strongest_motor = max(*motor_max, drive_torque * max(drive_share))
    return LinearProperties(
        mass=body.mass,
        yaw_inertia=nominal_masses(vehicle).yaw_inertia,
        front_length=body.front_length,
        rear_length=body.rear_length,
        track=sum(body.tracks) / 2,
        cg_height=body.cg_height,
        wheel_radius=radius,
        wheel_inertia=wheel_inertia(vehicle),
        steering_ratio=vehicle.steering.ratio,
        stiffness_front=1 / (compliance[0] + vehicle.steering.compliance),
        stiffness_rear=1 / compliance[1],
        stiffness_load_power=sum(powers) / 2,
        slip_stiffness=float(front.slip_stiffness + rear.slip_stiffness) / 2,
        grip=grip,
        front_transfer_share=front_transfer_share,
        roll_gradient=roll_gradient,
        pitch_gradient=_pitch_gradient(vehicle),
        drag_area=vehicle.aero.drag_area,
        downforce_area_front=vehicle.aero.downforce_area * vehicle.aero.front_share,
        downforce_area_rear=vehicle.aero.downforce_area * (1 - vehicle.aero.front_share),
        rolling_resistance=vehicle.wheels.rolling_resistance,
        drive_share=drive_share,
        drive_torque=drive_torque,
        drive_power=drive_power,
        pedal_torque=pedal_torque,
        brake_max=pedal_torque if vehicle.brakes.controlled else (0.0,) * WHEELS,
        motor_max=motor_max,
        motor_min=motor_min,
        motor_power=(motors and motors.power) or strongest_motor / radius * vehicle.drive.top_speed,
        top_speed=vehicle.drive.top_speed,
        brake_rate=vehicle.brakes.rate or max(pedal_torque) / BRAKE_RISE_TIME,
        motor_rate=vehicle.drive.rate or strongest_motor / MOTOR_RISE_TIME,
        brake_lag=vehicle.brakes.lag,
        motor_lag=vehicle.drive.lag,
    )


def _by_wheel(front_share: float, total: float) -> tuple[float, ...]:
    front, rear = total * front_share / 2, total * (1 - front_share) / 2
    return front, front, rear, rear


def _roll(vehicle: Vehicle) -> tuple[float, float]:
    """The roll gradient, and the front axle's share of lateral load transfer."""
    masses, both = nominal_masses(vehicle), axles(vehicle)
    moment = masses.sprung * roll_arm(vehicle, masses, *both)
    stiffness = sum(axle.roll_stiffness_on_tyres for axle in both) - moment * GRAVITY
    if stiffness <= 0:
        raise InputError("vehicle: suspension: too soft in roll to hold the body up. Raise roll_stiffness (N m/rad).")
    # The moment that passes through the links loads the tyres, and so rolls the car on them, but spares the springs.
    links = [
        masses.mass * share * axle.roll_centre_height
        + 2 * masses.unsprung * (vehicle.wheels.radius - axle.roll_centre_height)
        for axle, share in zip(both, vehicle.body.weight_shares, strict=True)
    ]
    on_tyres = [1 - axle.roll_stiffness_on_tyres / axle.roll_stiffness for axle in both]
    through_tyres = [link * (1 - rigid) for link, rigid in zip(links, on_tyres, strict=True)]
    gradient = (moment + sum(links) - sum(through_tyres)) / stiffness
    front, rear = (
        (axle.roll_stiffness_on_tyres * gradient + link) / axle.track
        for axle, link in zip(both, through_tyres, strict=True)
    )
    return gradient, front / (front + rear)


def _pitch_gradient(vehicle: Vehicle) -> float:
    body = vehicle.body
    compliance = sum(1 / axle.spring + 1 / axle.tyre_stiffness for axle in axles(vehicle)) / 2
    return body.mass * body.cg_height * compliance / body.wheelbase**2


def _brake_front_share(vehicle: Vehicle, grip: float) -> float:
    """By default, the share with which the front wheels lock just before the rear ones on a dry road."""
    if vehicle.brakes.front_share is not None:
        return vehicle.brakes.front_share
    body = vehicle.body
    return min(body.weight_shares[0] + grip * body.cg_height / body.wheelbase + 0.03, 0.85)


def _drive(vehicle: Vehicle, usual_torque: float) -> tuple[tuple[float, ...], float]:
    """Each wheel's share of the driver's torque, and that torque at full throttle."""
    drive, motors = vehicle.drive, vehicle.motors
    by_default = _MOTOR_FRONT_SHARE[motors.wheels] if motors else 0.0
    shares = _by_wheel(by_default if drive.front_share is None else drive.front_share, 1.0)
    if motors is None:
        return shares, drive.torque or usual_torque
    return shares, drive.torque or motors.max_torque / max(shares) / (2 if motors.differential else 1)


def _motor_limits(vehicle: Vehicle) -> tuple[tuple[float, ...], tuple[float, ...]]:
    motors = vehicle.motors
    if motors is None or motors.differential:
        return (0.0,) * WHEELS, (0.0,) * WHEELS
    least = -motors.max_torque if motors.min_torque is None else motors.min_torque
    fitted = [wheel in _MOTOR_WHEELS[motors.wheels] for wheel in range(WHEELS)]
    return tuple(motors.max_torque if has else 0.0 for has in fitted), tuple(least if has else 0.0 for has in fitted)
