"""The vehicle file. A key whose default is None is derived from the others; docs/vehicles.md says how."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from yawline.numerics.setting_fields import anchor_files, quantity
from yawline.numerics.settings import Settings, Table, check, locate, read_table
from yawline.plant.tyres.settings import Tyres

VEHICLES = Path(__file__).parent / "vehicles"


class Body(Settings):
    mass: float = quantity("kg", "running mass, with the driver", 1, 50_000)
    front_length: float = quantity("m", "centre of gravity to front axle", 0.05, 10)
    rear_length: float = quantity("m", "centre of gravity to rear axle", 0.05, 10)
    track: float = quantity("m", "track width", 0.1, 4)
    track_rear: float | None = quantity("m", "rear track width, if it differs", 0.1, 4, default=None)
    cg_height: float = quantity("m", "height of the centre of gravity", 0.01, 3)
    yaw_inertia: float | None = quantity("kg m^2", "yaw inertia of the whole car", 0.01, 1e6, default=None)
    roll_inertia: float | None = quantity("kg m^2", "roll inertia of the sprung mass", 0.001, 1e6, default=None)
    pitch_inertia: float | None = quantity("kg m^2", "pitch inertia of the sprung mass", 0.001, 1e6, default=None)
    width: float | None = quantity("m", "overall width, without mirrors", 0.1, 5, default=None)
    length: float | None = quantity("m", "overall length", 0.1, 25, default=None)

    @property
    def wheelbase(self) -> float:
        return self.front_length + self.rear_length

    @property
    def tracks(self) -> tuple[float, float]:
        return self.track, self.track_rear or self.track

    @property
    def weight_shares(self) -> tuple[float, float]:
        return self.rear_length / self.wheelbase, self.front_length / self.wheelbase

    @property
    def outline(self) -> tuple[float, float]:
        """Overall length and width. The outline is centred between the axles."""
        return self.length or 1.6 * self.wheelbase, self.width or 1.15 * max(self.tracks)


class Wheels(Settings):
    radius: float = quantity("m", "rolling radius", 0.02, 1.5)
    inertia: float | None = quantity("kg m^2", "one wheel with what turns with it", 1e-5, 200, default=None)
    unsprung_mass: float | None = quantity("kg", "unsprung mass at one wheel", 0.01, 2000, default=None)
    vertical_stiffness: float | None = quantity("N/m", "one tyre's vertical stiffness", 100, 1e7, default=None)
    rolling_resistance: float = quantity("", "rolling resistance over load", 0, 0.2, default=0.012)


class Steering(Settings):
    ratio: float = quantity("", "steering-wheel angle over road-wheel angle", 0.5, 50)
    lock_deg: float = quantity("deg", "greatest road-wheel angle", 1, 60, default=35.0)
    ackermann: float = quantity("", "0 for parallel steering, 1 for full Ackermann", -1, 1.5, default=0.0)
    compliance: float = quantity("rad/N", "road-wheel angle lost to front side force", 0, 1e-4, default=0.0)
    frequency: float = quantity("Hz", "natural frequency of the rack on the column", 0.5, 50, default=25.0)


class AxleSuspension(Settings):
    spring: float | None = quantity("N/m", "spring rate at one wheel", 10, 1e7, default=None)
    damper: float | None = quantity("N s/m", "damper rate at one wheel", 0.1, 1e6, default=None)
    roll_stiffness: float | None = quantity("N m/rad", "springs and bar, without the tyres", 0.1, 1e8, default=None)
    roll_centre_height: float | None = quantity("m", "height of the roll centre", -0.5, 1.5, default=None)
    toe_deg: float = quantity("deg", "toe-in of each wheel", -5, 5, default=0.0)
    camber_deg: float = quantity("deg", "static camber, negative with the top inwards", -10, 10, default=0.0)
    camber_per_roll: float = quantity("", "lean of the wheels over roll of the body", -1, 2, default=0.7)


class Suspension(Settings):
    ride_frequency: float | None = quantity("Hz", "sets the springs that are not given", 0.5, 8, default=None)
    damping_ratio: float = quantity("", "sets the dampers that are not given", 0.05, 1.5, default=0.4)
    front: AxleSuspension = Field(default_factory=AxleSuspension)
    rear: AxleSuspension = Field(default_factory=AxleSuspension)


class Aero(Settings):
    drag_area: float = quantity("m^2", "drag coefficient times area", 0, 15, default=0.0)
    downforce_area: float = quantity("m^2", "downforce coefficient times area; negative for lift", -3, 15, default=0.0)
    front_share: float = quantity("", "the front axle's share of the downforce", 0, 1, default=0.5)


class Brakes(Settings):
    controlled: bool = Field(default=True, description="the controller can brake single wheels", strict=True)
    release: bool = Field(default=False, description="it can also release the driver's braking, for ABS", strict=True)
    torque: float | None = quantity("N m", "all four brakes at full pedal", 0.01, 1e6, default=None)
    front_share: float | None = quantity("", "the front axle's share of that", 0, 1, default=None)
    lag: float = quantity("s", "time constant", 0, 1, default=0.03)
    rate: float | None = quantity("N m/s", "fastest change at one wheel", 0.01, 1e8, default=None)


class Drive(Settings):
    torque: float | None = quantity("N m", "sum at the wheels at full throttle", 0.01, 1e6, default=None)
    power: float | None = quantity("W", "most power that the driver can ask for", 1, 1e7, default=None)
    front_share: float | None = quantity("", "the front axle's share of the driver's torque", 0, 1, default=None)
    top_speed: float = quantity("m/s", "tread speed at which the drive gives no more torque", 1, 150, default=80.0)
    lag: float = quantity("s", "time constant, also of the wheel motors", 0, 2, default=0.02)
    rate: float | None = quantity("N m/s", "fastest change at one wheel", 0.01, 1e8, default=None)


class Motors(Settings):
    """Electric motors. Those that drive one wheel each, the controller can use to turn the car."""

    wheels: Literal["front", "rear", "all"] = Field(description="which wheels have their own motor")
    differential: bool | None = Field(default=None, strict=True, description="one motor an axle, not one a wheel")
    max_torque: float = quantity("N m", "most torque of one motor, at the wheel", 0.01, 1e5)
    min_torque: float | None = quantity("N m", "its most negative torque", -1e5, 0, default=None)
    power: float | None = quantity("W", "power limit of one motor", 1, 1e7, default=None)


class Inverters(Settings):
    """The defaults are assumed values for AMK's racing kit. Torques are the motor's own."""

    map: str | None = Field(default=None, description="a built-in inverter map or a file; AMK's by default")
    buses: int = quantity("", "2 for a bus to each axle, 1 for one to all, 0 for the main bus", 0, 2, default=2)
    gear_ratio: float | None = quantity("", "motor speed over wheel speed", 0.1, 100, default=None)
    nominal_torque: float = quantity("N m", "continuous torque, and the setpoints' unit", 0.01, 1e4, default=9.8)
    torque_constant: float = quantity("N m/A", "torque per torque current", 0.001, 100, default=0.26)
    reluctance: float = quantity("N m/A^2", "1.5 x pole pairs x (Ld - Lq)", -0.1, 0.1, default=0.0009)
    peak_current: float = quantity("A", "the current that is reported as 16384 counts", 1, 5000, default=107.2)
    resistance: float = quantity("ohm", "of one phase", 0, 10, default=0.0675)
    efficiency: float = quantity("", "DC link to wheel, without the windings' loss", 0.5, 1, default=0.85)
    spin_loss: float = quantity("W", "iron loss of one motor at top speed", 0, 1e5, default=300.0)
    base_speed: float = quantity("", "share of top speed at which flux weakening starts", 0.1, 1, default=0.75)
    overload_time: float = quantity("s", "at peak torque, until it derates", 0.01, 1e6, default=2.0)

    @field_validator("map")
    @classmethod
    def _means_the_same_from_any_folder(cls, name: str | None) -> str | None:
        return str(Path(name).absolute()) if name and (Path(name).suffix or Path(name).is_file()) else name


class Battery(Settings):
    voltage: float = quantity("V", "without load", 70, 1200, default=564.0)
    resistance: float = quantity("ohm", "internal", 0, 10, default=0.25)
    precharge_lag: float = quantity("s", "time constant of the DC link's precharge", 0.001, 100, default=0.1)
    discharge_lag: float = quantity("s", "time constant of its discharge", 0.001, 100, default=0.3)


class LoadCase(Settings):
    """The car as weighed with another load. What is left out stays as in [body]."""

    mass: float = quantity("kg", "running mass", 1, 50_000)
    front_length: float | None = quantity("m", "centre of gravity to front axle", 0.05, 10, default=None)
    cg_height: float | None = quantity("m", "height of the centre of gravity", 0.01, 3, default=None)
    cg_left: float = quantity("m", "centre of gravity to the left of the centre line", -1, 1, default=0.0)
    yaw_inertia: float | None = quantity("kg m^2", "yaw inertia", 0.01, 1e6, default=None)


class Vehicle(Settings):
    description: str = ""
    body: Body
    wheels: Wheels
    steering: Steering
    tyres: Tyres = Field(default_factory=Tyres)
    suspension: Suspension = Field(default_factory=Suspension)
    aero: Aero = Field(default_factory=Aero)
    brakes: Brakes = Field(default_factory=Brakes)
    drive: Drive = Field(default_factory=Drive)
    motors: Motors | None = None
    inverters: Inverters | None = Field(default=None, description="for the drive chain")
    battery: Battery | None = Field(default=None, description="for the drive chain")
    load_cases: dict[str, LoadCase] = Field(default_factory=dict, description="other loads, chosen by payload.case")
    controller: dict[str, Any] = Field(default_factory=dict, description="controller tuning for this vehicle")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if 8 * (self.wheels.unsprung_mass or 0) > self.body.mass:
            raise ValueError("wheels.unsprung_mass: four of these are over half of body.mass. Give it for one wheel.")
        if self.brakes.release and not self.brakes.controlled:
            raise ValueError("brakes.release: only controlled brakes can release. Set brakes.controlled, or remove it.")
        for name, case in self.load_cases.items():
            if (case.front_length or 0) >= self.body.wheelbase:
                raise ValueError(f"load_cases.{name}.front_length: that is behind the rear axle. Shorten it.")
        return self


def read_vehicle(name_or_path: str | Path) -> tuple[Table, Path]:
    """A vehicle file's unchecked content, for a caller that overrides keys, and the file's path."""
    path = locate(name_or_path, VEHICLES, "vehicle")
    return anchor_files(read_table(path), path.parent), path


def load_vehicle(name_or_path: str | Path) -> Vehicle:
    """A built-in vehicle by its name, or a vehicle file."""
    return check(Vehicle, *read_vehicle(name_or_path))
