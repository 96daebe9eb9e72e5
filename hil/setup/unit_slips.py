"""Values that are allowed, and yet look as if they were given in another unit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from yawline.hil.scenario import Run
from yawline.numerics.scalar import GRAVITY
from yawline.plant.vehicle import Vehicle

# Each slip is the unit that is wanted, the one that was likely meant, and the factor between them.
Slip = tuple[str, str, float]
PER_DEGREE = math.degrees(1.0)
TONNES, KILOWATTS, KMH = ("kg", "tonnes", 1e3), ("W", "kW", 1e3), ("m/s", "km/h", 1 / 3.6)
CORNERING = ("N/rad", "N/deg", PER_DEGREE), ("N/rad", "kN/rad", 1e3)
PER_MM = ("N/m", "N/mm", 1e3)
FASTEST_USUAL = 62.0  # m/s; few tests are driven at over 220 km/h, and many at 70 to 130


@dataclass(frozen=True)
class _Usual:
    """A value outside its usual range is a slip if that puts it inside."""

    key: str
    value: float | None
    low: float
    high: float
    slips: tuple[Slip, ...]

    def warning(self) -> str | None:
        if not self.value or self.low <= self.value <= self.high:
            return None
        for wanted, meant, factor in self.slips:
            if self.low <= self.value * factor <= self.high:
                return (
                    f"{self.key} = {self.value:g} is read as {wanted}, and looks like {meant}. "
                    f"If it is, write {float(f'{self.value * factor:.4g}'):.10g}."
                )
        return None


def unit_warnings(run: Run) -> list[str]:
    vehicle = run.vehicle
    # About 100 kg to the cube of a metre of wheelbase fits a model car, a racing car and a van within a factor of 10.
    lightest = 2.0 * vehicle.body.wheelbase**3
    masses = {"body.mass": vehicle.body.mass} | {f"load_cases.{n}.mass": c.mass for n, c in vehicle.load_cases.items()}
    checks = [_Usual(f"vehicle.{key}", value, lightest, math.inf, (TONNES,)) for key, value in masses.items()]
    mass = vehicle.body.mass * (1e3 if checks[0].warning() else 1.0)
    checks += [*_of_vehicle(vehicle, mass), _Usual("payload.mass", run.payload.mass, mass / 1e3, mass, (TONNES,))]
    fastest = min(vehicle.drive.top_speed, FASTEST_USUAL)
    speed = run.driver.speed
    # A target above the top speed is a way to ask for full throttle.
    speeds = {"start.speed": (run.start.speed, fastest), "driver.speed.target": (speed.target, FASTEST_USUAL)}
    speeds["driver.speed.speeds"] = max(speed.speeds, default=None), fastest
    checks += [_Usual(key, value, -math.inf, most, (KMH,)) for key, (value, most) in speeds.items()]
    return [warning for check in checks if (warning := check.warning())]


def _of_vehicle(vehicle: Vehicle, mass: float) -> Iterator[_Usual]:
    weight, tyres = mass * GRAVITY, vehicle.tyres
    for axle, share in zip(("front", "rear"), vehicle.body.weight_shares, strict=True):
        load, springs = weight * share, getattr(vehicle.suspension, axle)
        stiffness = getattr(tyres, f"stiffness_{axle}")
        yield _Usual(f"vehicle.tyres.stiffness_{axle}", stiffness, 1.5 * load, 80 * load, CORNERING)
        yield _Usual(f"vehicle.suspension.{axle}.spring", springs.spring, 0.2 * load, math.inf, (PER_MM,))
        least = 0.25 * load * vehicle.body.track**2
        per_degree = ("N m/rad", "N m/deg", PER_DEGREE)
        yield _Usual(
            f"vehicle.suspension.{axle}.roll_stiffness", springs.roll_stiffness, least, math.inf, (per_degree,)
        )
    yield _Usual("vehicle.wheels.vertical_stiffness", vehicle.wheels.vertical_stiffness, weight, math.inf, (PER_MM,))
    # A solar car has 3 W a kilogram, and no car has 1 kW.
    yield _Usual("vehicle.drive.power", vehicle.drive.power, mass, math.inf, (KILOWATTS,))
    yield _Usual("vehicle.motors.power", getattr(vehicle.motors, "power", None), mass / 2, math.inf, (KILOWATTS,))
    yield _Usual("vehicle.drive.top_speed", vehicle.drive.top_speed, 0.0, 99.0, (KMH,))
